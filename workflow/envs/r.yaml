# For an estimator in R, as `conda: workflow/envs/r.yaml`. Add the R packages that it loads.
channels: [conda-forge]
dependencies:
  - r-base>=4.2
