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

# {splines} stands for any number of splines: interior6 is the first of these with six. A study that
# lists such a name as it stands gets an estimator for each of its `splines`.
estimators:
  # The paper does not give its splines. Interior ones agree best with its tables.
  interior{splines}:
    label: Stieltjes, {splines} interior splines
    method: stieltjes
    grid: study
    options: {spline_kind: interior, product: false}
  interior{splines}-product:
    label: Stieltjes, {splines} interior splines, product form
    method: stieltjes
    grid: study
    options: {spline_kind: interior, product: true}

  # The library's default, periodic splines.
  splines{splines}:
    label: Stieltjes, {splines} periodic splines
    method: stieltjes
    grid: study
    options: {product: false}
  splines{splines}-product:
    label: Stieltjes, {splines} periodic splines, product form
    method: stieltjes
    grid: study
    options: {product: true}

  logdet:
    label: Log-determinant
    method: logdet
    grid: study
  logdet-free:
    label: Log-determinant, no grid
    method: logdet
