# The log-determinant estimator on panels with common volatility or a frequency filter.
include: [definitions.yaml]
seed: 20261222

models:
  white-persistent:
    label: AR 0, log-normal scale
    function: &draw hdspectra.study.kinds.robustness.models:draw
    options: {law: {ar1: 0, variance: [1, 2]}, scale: log-normal}
  one-persistent:
    label: AR 0.6, log-normal scale
    function: *draw
    options: {law: &one {ar1: 0.6, variance: [1, 2]}, scale: log-normal}
  two-persistent:
    label: AR −0.4 and 0.7, log-normal scale
    function: *draw
    options: {law: &two {ar1: [-0.4, 0.7], variance: [1, 2]}, scale: log-normal}
  one-t4: {label: "AR 0.6, t4 scale", function: *draw, options: {law: *one, scale: t4}}
  two-t4: {label: "AR −0.4 and 0.7, t4 scale", function: *draw, options: {law: *two, scale: t4}}
  one-constant: {label: "AR 0.6, constant scale", function: *draw, options: {law: *one}}
  four-t4:
    label: AR −0.4 and 0.7, each with both variances, t4 scale
    function: *draw
    options: {law: {ar1: [-0.4, -0.4, 0.7, 0.7], variance: [1, 2, 1, 2]}, scale: t4}
  two-garch: {label: GARCH scale, function: *draw, options: {law: *two, scale: garch}}
  moving-average-regimes:
    label: MA −0.5 and 0.4, two regimes
    function: *draw
    options: {law: {ma1: [-0.5, 0.4], variance: [1, 3]}, scale: regimes}

  ideal: {label: Ideal band-pass, function: *draw, options: {law: *one, passed_through: ideal}}
  butterworth:
    label: Butterworth band-pass
    function: *draw
    options: {law: *one, passed_through: butterworth}
  causal:
    label: Butterworth band-pass, run once
    function: *draw
    options: {law: *two, passed_through: causal}
  low-pass:
    label: Butterworth low-pass
    function: *draw
    options: {law: *two, passed_through: butterworth, band: [0, 1.3]}
  notch:
    label: Notch
    function: *draw
    options: {law: *two, passed_through: notch, band: [1.86, 1.92]}
  band-and-scale:
    label: Butterworth band-pass, log-normal scale
    function: *draw
    options: {law: *one, scale: log-normal, passed_through: butterworth}
  near-unit-root:
    label: AR 0.99, unfiltered
    function: *draw
    options: {law: {ar1: 0.99, variance: [1, 2]}}

estimators:
  logdet-plain: {label: Neither allowed for, method: logdet, options: {volatility: null, band: null}}

studies:
  volatility:
    kind: robustness
    models: [white-persistent, one-persistent, two-persistent, one-t4, two-t4, one-constant]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 400
  four-atoms:
    kind: robustness
    models: [four-t4]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 50
  other-scales:
    kind: robustness
    models: [two-garch, moving-average-regimes]
    sizes: [[100, 400], [150, 100]]
    estimators: [logdet-free]
    replicates: 30
    outputs: [errors, worst]
  filters:
    kind: robustness
    models: [ideal, butterworth]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 200
    settings: &inside {frequencies: [0.3, 1.0]}
  other-filters:
    kind: robustness
    models: [causal, low-pass, notch, band-and-scale, near-unit-root]
    sizes: [[200, 800]]
    estimators: [logdet-free]
    replicates: 10
    settings: *inside
    outputs: [errors, worst]
  ignored:
    kind: robustness
    models: [white-persistent, one-persistent, two-persistent, one-t4, two-t4]
    sizes: [[200, 800]]
    estimators: [logdet-plain]
    replicates: 5
    outputs: [errors]
