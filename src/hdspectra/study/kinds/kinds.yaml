# What each kind of study offers. __init__.py explains the keys.

# The headers for readers, where a column's name is not yet plain words.
titles:
  p: $p$
  n: $n$
  c: $p/n$
  metric: Measure
  statistic: Statistic
  axis: Growing size
  along: Setting
  wins: Wins
  line_pvalue: Linearity p-value
  sizes: Sizes used
  rmse: RMSE
  needed: Replicates needed
  median_seconds: Median time (s)
  sd: SD
  published_sd: Published SD
  std_covered: SD covered
  std_width: SD width
  chi2_per_dof: χ²/dof

common:
  tables:
    metrics: {maker: "summary:metrics", caption: The mean of each of the study's metrics.}
    paired:
      maker: paired:paired
      caption: Paired comparison with a baseline, on the same samples.
    bias:
      maker: precision:bias
      caption: The bias and the root mean squared error (RMSE) of each estimate.
    precision:
      maker: precision:replicates_needed
      only_in_csv: [precision]
      caption: >-
        The replicates needed for the Monte Carlo standard error of each mean to be {precision} of
        the error's mean size, as estimated from this run.
    timing:
      maker: summary:timing
      only_in_csv: [mean_seconds, mean_seconds_se]
      caption: The median processor time of one fit, in seconds on one thread.
    rates:
      maker: rates:rates
      caption: "Rates of convergence: least-squares slopes of log mean error on log size."
  figures:
    comparison:
      maker: curves:by_cell
      caption: Mean errors for each model and size.
    rates:
      maker: curves:against_size
      caption: Mean error against size.
    sweep:
      maker: curves:against_option
      split: [option]
      caption: Mean error against the swept value.

estimation:
  errors: {l2: L² distance, wasserstein: Wasserstein distance}
  deviations: {mean_minus_true: Mean of the marginal, std_minus_true: SD of the marginal}
  usual: [distances, fits]
  tables:
    distances:
      arguments: {columns: [l2, wasserstein], by: [parameter]}
      caption: Mean errors of the fitted laws.
    fits:
      maker: laws:fits
      caption: Diagnostics of the fits.
    coverage:
      arguments:
        columns: [mean_covered, mean_width, std_covered, std_width, band_covered,
                  inner_band_covered, band_width]
        by: [parameter]
      caption: >-
        Coverage and width of the 90% intervals for each marginal's mean and standard deviation, and
        of the 90% pointwise band for its CDF at 20 fixed points (inner: those at which the true CDF
        is neither 0 nor 1).
    published:
      maker: published:table
      wide: false
      split: [parameter]
      caption: >-
        L² distance between the true and the fitted CDF, beside the values of Namdari, Aue and Paul
        (arXiv:2504.10257). The ratio is this mean over theirs. Distances depend on the candidate
        grid, which the paper does not give.
    agreement:
      maker: published:agreement
      wide: false
      caption: >-
        The mean L² distances over the published ones, for both parameters together, and how many
        lie within two standard errors of them.
    units:
      maker: theory:units
      caption: >-
        The variance of the series, and the limit of the unit in which the Stieltjes estimator is
        fitted.
    limit:
      maker: theory:distances
      caption: >-
        Largest relative distance, over the paper's points z and the estimator's splines, from the
        Stieltjes transform of the weighted periodogram to its limit, and to the limit under a
        constant window of the same mean.
    identifiability:
      maker: theory:diagnostics
      wide: false
      caption: >-
        Rank and smallest eigenvalue of the Gram matrix G of the candidate spectra, and of the
        information matrix B'MB. The weights are identifiable when the second has rank one less than
        the number of atoms.
    band-widths:
      maker: laws:widths
      caption: >-
        Mean L² distance, and the area between the pointwise 5% and 95% quantiles of the fitted
        CDFs.
  figures:
    bands:
      maker: law_figures:bands
      split: [model, parameter]
      caption: The true CDF, and the pointwise median and 90% band of the fitted CDFs.
    eigenvalues:
      maker: law_figures:eigenvalues
      caption: Eigenvalues of one sample's covariance matrix against their limiting density.
    window-eigenvalues:
      maker: law_figures:window_eigenvalues
      caption: >-
        Eigenvalues of one sample's periodogram, weighted by each spline that peaks in [0, π],
        against their limiting density.

density:
  errors:
    whittle: Whittle divergence
    frobenius: Relative error of H(θ)
    long_run: Relative error of H(0)
    covariance: Relative error of Γ(0)
    forecast_error: Relative forecast error
    error: Relative error of H(θ), at midpoints
  headline: [whittle, frobenius, long_run]
  deviations:
    variance_deviation: Total variance, relative to the truth
    long_run_deviation: Total long-run variance, relative to the truth
    eigenvalue_deviation: Largest eigenvalue of H(0), relative to the truth
  part: density
  cost: 5
  usual: [errors, comparison]
  tables:
    errors:
      arguments:
        columns: [error, forecast_error, whittle, frobenius, long_run, covariance]
        by: [density]
      only_in_csv: [error, error_se]
      caption: Mean errors of the estimated spectral density matrix.
    best-rival:
      maker: best_rival:over_best_rival
      wide: false
      only_in_csv: [whittle_rival, frobenius_rival, long_run_rival, covariance_rival,
                    forecast_error_rival, error_rival]
      caption: >-
        Geometric mean of the error over the best rival's, on the same samples. Below 1 is a win.
        That rival is picked with hindsight for each row and measure. Worst: the largest ratio in
        any sample and measure.
  settings:
    frequencies:
      description: the number of frequencies over which H(θ) is summed for the covariance
      type: integer
      minimum: 1
      default: 48
    forecasts:
      description: the number of one-step forecasts of a fresh panel
      type: integer
      minimum: 1
      default: 400
    densities:
      description: the estimators of the density to compare
      type: array
      minItems: 1
      uniqueItems: true
      default: [likelihood basis, periodogram basis, shrunk periodogram, least-squares VAR]
      items:
        enum: [likelihood basis, periodogram basis, selected g₀, averaged g₀, shrunk periodogram,
               least-squares VAR]

robustness:
  errors:
    spectrum_error: Error of the mean spectrum
    ar1_error: Error of AR₁
    variance_error: Error of the variance
  cost: 1.5
  usual: [errors, worst, coverage]
  tables:
    errors:
      arguments:
        columns: [volatility_found, filter_found, ar1_error, variance_error, spectrum_error,
                  chi2_per_dof, rejected]
      caption: >-
        Shares of samples in which volatility and a filter were found, mean Wasserstein errors, the
        mean spectrum's largest relative error within the study's frequencies, and the test of fit
        at 5%.
    worst:
      maker: summary:largest
      arguments: {columns: [spectrum_error, chi2_per_dof]}
      caption: The largest error of the mean spectrum, and the largest χ²/dof, in any sample.
    coverage:
      arguments: {columns: [mean_covered, std_covered], by: [quantity]}
      caption: >-
        Coverage of the 90% intervals for each quantity's mean and standard deviation across
        directions.
  settings:
    frequencies:
      description: the range in radians over which the mean spectrum is judged
      type: array
      minItems: 2
      maxItems: 2
      items: {type: number, minimum: 0}
      default: [0, 3.14]

selection:
  errors: {wrong_order: Share of wrong orders}
  cost: 12
  usual: [confusion]
  tables:
    confusion:
      arguments: {by: [truth]}
      wide: false
      caption: >-
        Share of samples in which the bootstrap chooses each model, in which its choice contains the
        true one, and in which it is not the true one.
  settings:
    orders:
      description: the candidates, each [AR order, MA order]
      type: array
      default: [[0, 0], [1, 0], [2, 0], [1, 1]]
      minItems: 1
      uniqueItems: true
      items: {type: array, minItems: 2, maxItems: 2, items: {type: integer, minimum: 0}}
    bootstrap_samples: {type: integer, minimum: 1, default: 100}

verdict:
  errors:
    autocorrelation: Error of the autocorrelation
    innovation_variance: Error of the innovation variance
    long_run_variance: Error of the long-run variance
  usual: [grades, errors-by-grade, errors-by-misfit]
  tables:
    grades:
      arguments:
        columns: [fits, close, does_not_describe, misfit, test_rejects, commutation_rejected,
                  autocorrelation, innovation_variance, long_run_variance]
      caption: >-
        Share of fits with each verdict, their mean misfit, and the share that the test of fit and
        the test of commuting matrices reject at 5%.
    errors-by-grade:
      maker: summary:quantiles
      arguments: {by: [estimator, grade], in_order_of: misfit}
      wide: false
      caption: >-
        Median and 90th percentile of the law's errors under each verdict. An error is the
        Wasserstein distance between the true and the fitted marginal: of the lag-one
        autocorrelation, and of the logarithms of the innovation and the long-run variance.
    errors-by-misfit:
      maker: summary:quantiles
      arguments: {by: [misfit_range], in_order_of: misfit}
      caption: >-
        Median and 90th percentile of the law's errors for each size of misfit. An error is the
        Wasserstein distance between the true and the fitted marginal: of the lag-one
        autocorrelation, and of the logarithms of the innovation and the long-run variance.
