# The studies beyond the paper's tables and figures.
include: [definitions.yaml]
seed: 250410258

grids:
  # Distinct AR values at one variance, as in the paper's proposition on AR(1) models.
  distinct: [{ar1: [-0.5, 0, 0.4, 0.8], variance: [1]}]

estimators:
  splines8-free:
    label: Paper's, product form, no grid
    method: stieltjes
    options: {product: true}
  theorem:
    label: Least squares, no fixed-point steps
    method: stieltjes
    grid: distinct
    options: {splines: 8, kappa: 2, iterations: 0}

studies:
  # The estimator of the paper's consistency theorem, as p and n grow together.
  consistency:
    models: [case1.4]
    sizes: [[24, 96], [48, 192], [100, 400], [200, 800], [400, 1600]]
    estimators: [theorem]
    replicates: 50
    batch_size: 50
    outputs: [distances, identifiability, consistency]
  density:
    kind: density
    models: [case1.1, case1.2, case1.3, case1.4, case1.5, case2.1, case2.2]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 10
  selection:
    kind: selection
    models: [case1.3, case2.1, case2.2]
    sizes: [[200, 800]]
    estimators: [splines8-free, logdet-free]
    replicates: 20
    batch_size: 10
    settings: {bootstrap_samples: 20}
