# The seven models of Namdari, Aue and Paul (arXiv:2504.10257), and the estimators that fit them.
models:
  case1.1:
    label: Case 1.1
    published_case: "1.1"
    marginals: {ar1: 0.5, variance: [1, 2]}
  case1.2:
    label: Case 1.2
    published_case: "1.2"
    marginals: {ar1: 0.5, variance: {values: [1, 2], weights: [0.75, 0.25]}}
  case1.3:
    label: Case 1.3
    published_case: "1.3"
    marginals: {ar1: [-0.5, 0.8], variance: 1}
  case1.4:
    label: Case 1.4
    published_case: "1.4"
    marginals: {ar1: {values: [-0.5, 0.8], weights: [0.25, 0.75]}, variance: 1}
  case1.5:
    label: Case 1.5
    published_case: "1.5"
    marginals: {ar1: [-0.5, 0.8], variance: [1, 2]}
  case2.1:
    label: Case 2.1
    marginals: {ar1: -0.35, ma1: 0.65, variance: [1, 2]}
  case2.2:
    label: Case 2.2
    marginals: {ar1: 0.5, ar2: -0.8, variance: [1, 2]}

# The paper says only that its grids hold the truth. A fit takes the grid of its order.
grids:
  study:
    - variance: &variance {from: 0.5, to: 2.5, step: 0.1}
    - {ar1: &tenths {from: -0.9, to: 0.9, step: 0.1}, variance: *variance}
    - {ar1: *tenths, ar2: *tenths, variance: *variance}
    - {ar1: &between {from: -0.95, to: 0.95, step: 0.1}, ma1: *between, variance: *variance}

estimators:
  # The reading under which the paper's tables appear: see docs/study/interpretation.md.
  interior4:
    label: Paper's, 4 interior splines
    method: stieltjes
    grid: study
    options: {splines: 4, spline_kind: interior, product: false}
  interior8:
    label: Paper's, 8 interior splines
    method: stieltjes
    grid: study
    options: {splines: 8, spline_kind: interior, product: false}
  interior12:
    label: Paper's, 12 interior splines
    method: stieltjes
    grid: study
    options: {splines: 12, spline_kind: interior, product: false}
  interior8-product:
    label: Paper's, interior product
    method: stieltjes
    grid: study
    options: {splines: 8, spline_kind: interior, product: true}

  # The library's default, periodic splines.
  splines4:
    label: Paper's, 4 periodic splines
    method: stieltjes
    grid: study
    options: {splines: 4, product: false}
  splines8:
    label: Paper's, 8 periodic splines
    method: stieltjes
    grid: study
    options: {splines: 8, product: false}
  splines12:
    label: Paper's, 12 periodic splines
    method: stieltjes
    grid: study
    options: {splines: 12, product: false}
  splines8-product:
    label: Paper's, product form
    method: stieltjes
    grid: study
    options: {splines: 8, product: true}
  logdet:
    label: Log-determinant
    method: logdet
    grid: study
  logdet-free:
    label: Log-determinant, no grid
    method: logdet
