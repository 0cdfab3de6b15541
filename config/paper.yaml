# The paper's simulation study, and the log-determinant estimator on the same samples.
include: [definitions.yaml]
seed: 250410257

# No prices can be shipped, so simulated ones go through the stock stage. `make stocks` has real ones.
stocks:
  simulated:
    simulate: {model: case1.3, size: [40, 400]}
    adjust_splits: true
    bootstrap_samples: 100
    flipped_fits: 2
    spline_kind: interior

studies:
  # The paper's own tables and figures.
  case1:
    models: &case1 [case1.1, case1.2, case1.3, case1.4, case1.5]
    sizes: &case1-sizes [[400, 1600], [600, 2400]]
    estimators: [interior4, interior8, interior12]
    skip: [{size: [400, 1600], estimator: interior12}]
    replicates: 20
    outputs: [published, fits, eigenvalues]
  case2:
    models: &case2 [case2.1, case2.2]
    sizes: &case2-sizes [[400, 1600], [400, 800], [200, 800], [200, 400]]
    estimators: [interior8-product]
    replicates: 100
    outputs: [band-widths, fits]

  # Both estimators side by side, in Case 2 on half of the samples. Shared fits are computed once.
  case1-both:
    models: *case1
    sizes: *case1-sizes
    estimators: [interior8, logdet]
    replicates: 20
    outputs: [published, distances, paired, fits]
  case2-both:
    models: *case2
    sizes: *case2-sizes
    estimators: [interior8-product, logdet]
    replicates: 50
    outputs: [band-widths, distances, fits, bands]
