# The graded verdict: how wrong the law is under each grade, and the level and power of its tests.
include: [definitions.yaml]
seed: 20261222

models:
  pair:
    label: Two atoms
    atoms: &pair
      - {ar1: -0.25, variance: 1.5, weight: 0.4}
      - {ar1: 0.6, variance: 1, weight: 0.6}
  pair-t6: {label: "Two atoms, t6", atoms: *pair, df: 6}
  smooth:
    label: Uniform AR, log-normal variance
    marginals:
      ar1: {distribution: uniform, loc: -0.3, scale: 1.1}
      variance: {distribution: lognorm, s: 0.5}
  ar2-0.05: {marginals: {ar1: [-0.2, 0.4], ar2: 0.05, variance: [1, 2]}}
  ar2-0.1: {marginals: {ar1: [-0.2, 0.4], ar2: 0.1, variance: [1, 2]}}
  ar2-0.2: {marginals: {ar1: [-0.2, 0.4], ar2: 0.2, variance: [1, 2]}}
  ar2-0.35: {marginals: {ar1: [-0.2, 0.4], ar2: 0.35, variance: [1, 2]}}
  ma-0.3: {marginals: {ma1: 0.3, variance: [1, 2]}}
  ma-0.5: {marginals: {ma1: 0.5, variance: [1, 2]}}
  ma-0.8: {marginals: {ma1: 0.8, variance: [1, 2]}}
  slow-and-noisy: {marginals: {ar1: 0.9, ma1: -0.7, variance: [1, 2]}}
  volatility-0.1: {atoms: *pair, volatility: {strength: 0.1}}
  volatility-0.25: {atoms: *pair, volatility: {strength: 0.25}}
  volatility-0.5: {atoms: *pair, volatility: {strength: 0.5}}
  noncommuting-0.2: {atoms: *pair, noncommuting: 0.2}
  noncommuting-0.4: {atoms: *pair, noncommuting: 0.4}
  noncommuting-0.8: {atoms: *pair, noncommuting: 0.8}
  unequal-noncommuting-0.2:
    atoms: &unequal
      - {ar1: -0.25, variance: 4, weight: 0.5}
      - {ar1: 0.6, variance: 1, weight: 0.5}
    noncommuting: 0.2
  unequal-noncommuting-0.8: {atoms: *unequal, noncommuting: 0.8}

estimators:
  # Neither allows for volatility or tries another order, so that the models above are misfitted.
  logdet-ar1: {label: Log-determinant, method: logdet, order: [1, 0], options: {volatility: null}}
  paper-ar1: {label: Stieltjes, method: stieltjes, order: [1, 0]}

studies:
  thresholds:
    kind: verdict
    models: [pair, pair-t6, smooth, ar2-0.05, ar2-0.1, ar2-0.2, ar2-0.35, ma-0.3, ma-0.5, ma-0.8,
             slow-and-noisy, case2.2, volatility-0.1, volatility-0.25, volatility-0.5,
             noncommuting-0.8, unequal-noncommuting-0.2, unequal-noncommuting-0.8]
    sizes: [[50, 200], [200, 800]]
    estimators: [logdet-ar1, paper-ar1]
    replicates: 4
  level:
    kind: verdict
    models: [pair]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 200
    outputs: [grades]
  power:
    kind: verdict
    models: [pair-t6, noncommuting-0.2, noncommuting-0.4, noncommuting-0.8, unequal-noncommuting-0.2]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 50
    outputs: [grades]
