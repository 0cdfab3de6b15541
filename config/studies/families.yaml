# Both estimators on linear processes that are not ARMA. Each law has two equally likely atoms.
seed: 20261229

families:
  bloomfield:
    function: workflow/examples/families.py:bloomfield
    parameters: {slope: [-2, 2]}
  tempered:
    function: workflow/examples/families.py:tempered
    parameters: {memory: [-0.5, 0.5]}
  quarterly: {seasonal_ar: 4}
  monthly: {seasonal_ar: 12}
  damped-cycle:
    function: workflow/examples/families.py:damped_cycle
    gives: coefficients
    parameters: {damping: [0.1, 0.9], angle: [0.2, 2.6]}
  fractional:
    function: workflow/examples/families.py:fractional
    parameters: {d: [-0.49, 0.49]}

models:
  bloomfield:
    label: Bloomfield
    family: bloomfield
    atoms: [{slope: -0.4, variance: 1}, {slope: 0.7, variance: 2}]
  tempered:
    label: Tempered fractional
    family: tempered
    atoms: [{memory: 0.1, variance: 1}, {memory: 0.45, variance: 2}]
  quarterly:
    label: Seasonal AR, lag 4
    family: quarterly
    atoms: &seasons [{seasonal: 0, variance: 1}, {seasonal: 0.6, variance: 2}]
  monthly:
    label: Seasonal AR, lag 12
    family: monthly
    atoms: *seasons
  damped-cycle:
    label: Damped cycle
    family: damped-cycle
    atoms: [{damping: 0.5, angle: 0.8, variance: 1}, {damping: 0.75, angle: 2.0, variance: 2}]
  fractional:
    label: Fractional differencing
    family: fractional
    atoms: [{d: 0.1, variance: 1}, {d: 0.4, variance: 2}]

# A fit takes the grid that has its family's parameters. Each holds the truth.
grids:
  about-twenty:
    - {slope: {from: -1, to: 1, step: 0.1}, variance: &variance {from: 0.5, to: 2.5, step: 0.1}}
    - {memory: {from: -0.5, to: 0.5, step: 0.05}, variance: *variance}
    - {seasonal: {from: -0.9, to: 0.9, step: 0.1}, variance: *variance}
    - damping: {from: 0.1, to: 0.9, step: 0.05}
      angle: {from: 0.2, to: 2.6, step: 0.12}
      variance: *variance
    - {d: {from: -0.45, to: 0.45, step: 0.05}, variance: *variance}

estimators:
  logdet-free: {label: "Log-determinant, no grid", method: logdet}
  logdet: {label: Log-determinant, method: logdet, grid: about-twenty}
  stieltjes: {label: Stieltjes, method: stieltjes, grid: about-twenty}

studies:
  no-grid:
    models: &all [bloomfield, tempered, quarterly, monthly, damped-cycle, fractional]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 200
    outputs: [distances, fits, coverage]
  on-grid:
    models: *all
    sizes: [[200, 800]]
    estimators: [logdet]
    replicates: 200
    outputs: [distances, fits, coverage]
  rates:
    models: *all
    sizes: [[50, 200], [100, 400], [200, 800], [400, 1600]]
    estimators: [stieltjes]
    replicates: 20
    outputs: [distances, rates]
