# The accuracy of spectral_density(x) on random processes with a known H, beside four plain
# estimates. Every replicate draws new coefficients.
seed: 30

models:
  steady:
    label: Steady
    function: workflow/examples/processes.py:draw
    sweep: &kinds
      kind: [atoms, smooth law, dense VAR, sparse links, factors, independent, moving average,
             rhythms, seasonal VAR, lagged factors, diffusion, VARMA]
  volatile:
    label: Volatile
    function: workflow/examples/processes.py:draw
    options: {volatility: 0.5}
    sweep: *kinds

estimators:
  default:
    label: hdspectra
    function: workflow/examples/matrices.py:default
  plain:
    label: Plain
    function: workflow/examples/plain_estimates.py:fit

studies:
  short: &study
    kind: density
    models: [steady]
    sizes: [[30, 200]]
    estimators: [default, plain]
    baseline: plain
    replicates: 3
    metrics: [whittle, frobenius, long_run]
    outputs: [best-rival, errors, comparison]
  long:
    <<: *study
    sizes: [[20, 1200]]
  volatile:
    <<: *study
    models: [volatile]
    sizes: [[30, 400]]
