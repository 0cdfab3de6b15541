include: [definitions.yaml]
seed: 7

models:
  heavy: {marginals: {ar1: 0.5, variance: [1, 2]}, sweep: {df: [5, 9]}}
  volatile:
    function: hdspectra.study.kinds.robustness.models:draw
    options: {law: {ar1: 0.6, variance: [1, 2]}, scale: log-normal}

metrics:
  gap: {function: "measures.py:gap"}

studies:
  swept:
    models: [heavy]
    sizes: [[12, 48], [12, 96]]
    estimators: [interior8]
    replicates: 2
    metrics: [gap]
    outputs: [distances, consistency]
  robustness:
    {kind: robustness, models: [volatile], sizes: [[20, 80]], estimators: [splines4], replicates: 2}
  density: {kind: density, models: [case1.3], sizes: [[12, 48]], estimators: [splines4], replicates: 2}
  verdict: {kind: verdict, models: [case1.3], sizes: [[12, 48]], estimators: [splines4], replicates: 2}
