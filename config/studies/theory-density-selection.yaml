# The studies beyond the paper's tables and figures.
include: [definitions.yaml]
seed: 250410258

models:
  white:
    label: Independent, variances 1, 2 and 4
    marginals: {variance: {values: [1, 2, 4], weights: [0.5, 0.25, 0.25]}}

grids:
  variances: [{variance: [1, 2, 3, 4]}]
  # Distinct AR values at one variance, as in the paper's proposition on AR(1) models.
  distinct: [{ar1: [-0.5, 0, 0.4, 0.8], variance: [1]}]

estimators:
  splines8-free:
    label: Stieltjes, product form, no grid
    method: stieltjes
    options: {product: true}
  theorem:
    label: Least squares, no fixed-point steps
    method: stieltjes
    grid: distinct
    options: {splines: 8, kappa: 2, iterations: 0}
  theorem-constant:
    label: Least squares, constant window
    method: stieltjes
    grid: variances
    options: {windows: [null], kappa: 2, iterations: 0}  # null is the window g = 1.

studies:
  # The estimator of the paper's consistency theorem, as p and n grow together.
  consistency:
    models: [case1.4]
    sizes: [[24, 96], [48, 192], [100, 400], [200, 800], [400, 1600]]
    estimators: [theorem]
    replicates: 50
    batch_size: 50
    outputs: [distances, identifiability, rates]
  # Its proposition on independent data, for which the constant window is enough.
  independent:
    models: [white]
    sizes: &growing [[24, 96], [48, 192], [100, 400], [200, 800], [400, 1600]]
    estimators: [theorem-constant]
    replicates: 50
    batch_size: 50
    outputs: [distances, identifiability, rates]
  # Its limit theorem, under windows that are not constant.
  limit:
    models: [case1.5]
    sizes: *growing
    estimators: [interior8]
    replicates: 10
    outputs: [limit, window-eigenvalues]
  # Its estimator of the density, fed with its own law. The next study has the same samples.
  density-paper:
    kind: density
    models: [case1.1, case1.2, case1.3, case1.4, case1.5, case2.1, case2.2]
    sizes: [[200, 800]]
    estimators: [interior8, interior8-product]
    skip:
      - {model: case2.1, estimator: interior8}
      - {model: case2.2, estimator: interior8}
      - {model: case1.1, estimator: interior8-product}
      - {model: case1.2, estimator: interior8-product}
      - {model: case1.3, estimator: interior8-product}
      - {model: case1.4, estimator: interior8-product}
      - {model: case1.5, estimator: interior8-product}
    replicates: 10
    settings: {densities: [periodogram basis, selected g₀, averaged g₀]}
    outputs: [errors]
  density:
    kind: density
    models: [case1.1, case1.2, case1.3, case1.4, case1.5, case2.1, case2.2]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 10
    settings:
      densities: [likelihood basis, periodogram basis, selected g₀, averaged g₀,
                  shrunk periodogram, least-squares VAR]
  selection:
    kind: selection
    models: [case1.3, case2.1, case2.2]
    sizes: [[200, 800]]
    estimators: [splines8-free, logdet-free]
    replicates: 20
    batch_size: 10
    settings: {bootstrap_samples: 20}
