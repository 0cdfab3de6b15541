# Every rule at toy sizes. It shows that the workflow runs; its numbers mean little.
include: [definitions.yaml]
seed: 1

stocks:
  simulated:
    simulate: {model: case1.3, size: [24, 160]}
    adjust_splits: true
    bootstrap_samples: {stieltjes: 10}
    flipped_fits: 1

models:
  volatile:
    function: hdspectra.study.kinds.robustness.models:draw
    options: {law: {ar1: 0.6, variance: [1, 2]}, scale: log-normal}

studies:
  robustness:
    kind: robustness
    models: [volatile]
    sizes: [[40, 160]]
    estimators: [logdet-free]
    replicates: 2
  case1:
    models: [case1.3]
    sizes: [[40, 160], [80, 320]]
    estimators: [splines8]
    replicates: 3
    outputs: [published, identifiability, eigenvalues, rates]
  case2:
    models: [case2.2]
    sizes: [[40, 160]]
    estimators: [splines8-product, logdet]
    replicates: 2
    outputs: [band-widths, distances, paired, fits, coverage, bands]
  density:
    kind: density
    models: [case1.3]
    sizes: [[40, 160]]
    estimators: [logdet-free]
    replicates: 2
  verdict:
    kind: verdict
    models: [case1.3]
    sizes: [[40, 160]]
    estimators: [logdet-free]
    replicates: 2
  selection:
    kind: selection
    models: [case1.3]
    sizes: [[40, 160]]
    estimators: [logdet-free]
    replicates: 2
    settings: {orders: [[0, 0], [1, 0]], bootstrap_samples: 5}
