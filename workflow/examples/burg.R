# An estimator in R: Burg's autoregression of each principal component. Each fit is one atom.
#
#     Rscript burg.R PANEL LAW AR_ORDER

arguments <- commandArgs(trailingOnly = TRUE)
x <- read.csv(arguments[1])
lags <- as.integer(arguments[3])

components <- prcomp(x, rank. = min(ncol(x), nrow(x) - 1))$x
atoms <- lapply(seq_len(ncol(components)), function(k) {
  series <- components[, k]
  if (lags == 0) return(c(variance = mean(series^2)))
  fit <- ar.burg(series, aic = FALSE, order.max = lags)
  c(setNames(fit$ar, paste0("ar", seq_len(lags))), variance = fit$var.pred)
})
write.csv(do.call(rbind, atoms), arguments[2], row.names = FALSE)
