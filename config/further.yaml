# The studies beyond the paper's tables and figures.
include: [definitions.yaml]
seed: 250410258

studies:
  density:
    kind: density
    models: [case1.1, case1.2, case1.3, case1.4, case1.5, case2.1, case2.2]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 5
  selection:
    kind: selection
    models: [case1.3, case2.1, case2.2]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 20
    batch_size: 10
    settings: {bootstrap_samples: 20}
