# The log-determinant estimator with no grid: accuracy, test of fit, intervals and order.
include: [definitions.yaml]
seed: 20261221

models:
  one-atom:
    label: One atom
    atoms: [{ar1: 0.3, variance: 1.4, weight: 1}]
    jitter: {ar1: 0.5, variance: 0.5}
  two-atoms:
    label: Two atoms
    atoms:
      - {ar1: -0.3, variance: 1.6, weight: 0.35}
      - {ar1: 0.55, variance: 0.9, weight: 0.65}
    jitter: &anywhere {ar1: 0.1, variance: 0.3}
  three-atoms:
    label: Three atoms
    atoms:
      - {ar1: -0.6, variance: 1.2, weight: 0.25}
      - {ar1: 0.1, variance: 0.8, weight: 0.35}
      - {ar1: 0.75, variance: 2.0, weight: 0.4}
    jitter: *anywhere
  uniform-ar:
    label: Uniform AR and variance
    marginals:
      ar1: {distribution: uniform, loc: -0.3, scale: 1}
      variance: {distribution: uniform, loc: 1, scale: 1}
  beta-ar:
    label: Beta AR, log-normal variance
    marginals:
      ar1: {distribution: beta, a: 5, b: 2, loc: -0.5, scale: 1.3}
      variance: {distribution: lognorm, s: 0.3}
  extreme:
    label: Root 0.99, variances 0.01 to 100
    atoms:
      - {ar1: 0.99, variance: 1, weight: 0.25}
      - {ar1: -0.6, variance: 0.01, weight: 0.4}
      - {ar1: 0.2, variance: 100, weight: 0.35}
  factors:
    label: Two atoms and three factors
    atoms: &pair
      - {ar1: -0.25, variance: 1.5, weight: 0.4}
      - {ar1: 0.6, variance: 1, weight: 0.6}
    factors: [400, 100, 30]
  complex: {label: "Two atoms, complex", atoms: *pair, complex: true}
  pair: {label: "Two atoms, Gaussian", atoms: *pair}
  pair-t6: {label: "Two atoms, t6", atoms: *pair, df: 6}
  case1.3-t6: {label: "Case 1.3, t6", marginals: {ar1: [-0.5, 0.8], variance: 1}, df: 6}
  close-atoms:
    label: Four close atoms
    marginals: {ar1: [0.1, 0.5], variance: {values: [1, 3], weights: [0.8, 0.2]}}
  wide-variances:
    label: Variances from 0.001 to 1000
    marginals: {ar1: 0.5, variance: {distribution: loguniform, a: 0.001, b: 1000}}
  weak-pair: {label: "Weak: two AR atoms", atoms: [{ar1: -0.06, variance: 1, weight: 0.5}, {ar1: 0.1, variance: 2, weight: 0.5}]}
  weak-smooth:
    label: "Weak: normal MA"
    marginals:
      ma1: {distribution: norm, loc: -0.03, scale: 0.07}
      variance: {distribution: lognorm, s: 0.5}
  half-1-half-2: {marginals: {variance: [1, 2]}}
  one-three-ten: {marginals: {variance: {values: [1, 3, 10], weights: [0.2, 0.4, 0.4]}}}
  uniform-1-3: {marginals: {variance: {distribution: uniform, loc: 1, scale: 2}}}
  weibull: {marginals: {variance: {distribution: weibull_min, c: 2, loc: 0.5, scale: 1.5}}}
  inverse-gamma: {marginals: {variance: {distribution: invgamma, a: 6, scale: 8}}}

estimators:
  logdet-ar1: {label: Fitted as AR(1), method: logdet, order: [1, 0]}
  logdet-auto: {label: Order chosen, method: logdet, order: auto}

studies:
  no-grid:
    models: [one-atom, two-atoms, three-atoms, uniform-ar, beta-ar, extreme, factors, complex]
    sizes: [[400, 1600]]
    estimators: [logdet-free]
    replicates: 20
    outputs: [distances, fits]
  independent:
    models: [half-1-half-2, one-three-ten, uniform-1-3, weibull, inverse-gamma]
    sizes: [[400, 1600]]
    estimators: [logdet-free]
    replicates: 60
    outputs: [distances, fits, bands]
  intervals:
    models: [two-atoms, uniform-ar]
    sizes: [[400, 1600]]
    estimators: [logdet-free]
    replicates: 200
    outputs: [coverage, fits]
  unresolved:
    models: [close-atoms]
    sizes: [[50, 200]]
    estimators: [logdet-free]
    replicates: 200
    outputs: [coverage]
  size:
    models: [pair, pair-t6, case1.3, case1.3-t6, wide-variances]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 200
    outputs: [fits, coverage]
  wrong-order:
    models: [case2.2]
    sizes: [[200, 800]]
    estimators: [logdet-ar1]
    replicates: 200
    outputs: [fits]
  order:
    models: [half-1-half-2, case1.3, case2.1, case2.2]
    sizes: [[400, 1600]]
    estimators: [logdet-auto]
    replicates: 30
    outputs: [fits]
  order-in-doubt:
    kind: robustness
    models: [weak-pair, weak-smooth, pair, uniform-ar]
    sizes: [[60, 240]]
    estimators: [logdet-auto]
    replicates: 200
    outputs: [coverage]
