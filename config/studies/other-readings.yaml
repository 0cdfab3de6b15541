# Other readings of the paper, on the samples of its study.
include: [definitions.yaml]
seed: 250410257

grids:
  coarse:
    - {ar1: {from: -0.9, to: 0.9, step: 0.1}, variance: {from: 0.5, to: 2.5, step: 0.5}}

estimators:
  clamped4:
    label: Stieltjes, 4 clamped splines
    method: stieltjes
    grid: study
    options: {splines: 4, spline_kind: clamped}
  clamped8:
    label: Stieltjes, 8 clamped splines
    method: stieltjes
    grid: study
    options: {splines: 8, spline_kind: clamped}
  squares:
    label: Squared loss
    method: stieltjes
    grid: study
    options: {spline_kind: interior, kappa: 2}
  no-steps:
    label: No fixed-point steps
    method: stieltjes
    grid: study
    options: {spline_kind: interior, iterations: 0}
  coarse-grid:
    label: Variances in steps of 0.5
    method: stieltjes
    grid: coarse
    options: {spline_kind: interior}

studies:
  splines:
    models: &case1 [case1.1, case1.2, case1.3, case1.4, case1.5]
    sizes: &size [[400, 1600]]
    estimators: [interior8, interior4, splines8, splines4, clamped8, clamped4]
    replicates: 20
    outputs: [agreement, published, paired, units]
  # One setting at a time, with 8 interior splines.
  settings:
    models: *case1
    sizes: *size
    estimators: [interior8, squares, no-steps, coarse-grid]
    replicates: 20
    outputs: [agreement, published]
  # What our own estimator owes to a grid that holds the truth.
  no-grid:
    models: *case1
    sizes: *size
    estimators: [logdet-free]
    replicates: 20
    outputs: [agreement, published]
