# Both estimators with no grid: on discrete and smooth laws, and under heavy and skewed innovations.
include: [definitions.yaml]
seed: 20261231

models:
  uniform:
    label: Uniform AR and variance
    marginals:
      ar1: {distribution: uniform, loc: -0.3, scale: 1}
      variance: {distribution: uniform, loc: 1, scale: 1}
  skewed:
    label: Beta AR, log-normal variance
    marginals:
      ar1: {distribution: beta, a: 5, b: 2, loc: -0.5, scale: 1.3}
      variance: {distribution: lognorm, s: 0.5}
  mixed:
    label: Two AR values, gamma variance
    marginals: {ar1: [-0.4, 0.7], variance: {distribution: gamma, a: 4, scale: 0.4}}

  # The paper's cases, with innovations that are independent along the eigenvectors or as in A.0.
  t5-1.1:
    label: Case 1.1, t₅
    marginals: &case1 {ar1: 0.5, variance: [1, 2]}
    df: 5
    sweep: &both {independent: [eigenvectors, series]}
  exponential-1.1:
    label: Case 1.1, exponential
    marginals: *case1
    innovations: {distribution: expon}
    sweep: *both
  t5-1.2:
    label: Case 1.2, t₅
    marginals: &case2 {ar1: 0.5, variance: {values: [1, 2], weights: [0.75, 0.25]}}
    df: 5
    sweep: *both
  exponential-1.2:
    label: Case 1.2, exponential
    marginals: *case2
    innovations: {distribution: expon}
    sweep: *both
  t5-1.3:
    label: Case 1.3, t₅
    marginals: &case3 {ar1: [-0.5, 0.8], variance: 1}
    df: 5
    sweep: *both
  exponential-1.3:
    label: Case 1.3, exponential
    marginals: *case3
    innovations: {distribution: expon}
    sweep: *both
  t5-1.4:
    label: Case 1.4, t₅
    marginals: &case4 {ar1: {values: [-0.5, 0.8], weights: [0.25, 0.75]}, variance: 1}
    df: 5
    sweep: *both
  exponential-1.4:
    label: Case 1.4, exponential
    marginals: *case4
    innovations: {distribution: expon}
    sweep: *both
  t5-1.5:
    label: Case 1.5, t₅
    marginals: &case5 {ar1: [-0.5, 0.8], variance: [1, 2]}
    df: 5
    sweep: *both
  exponential-1.5:
    label: Case 1.5, exponential
    marginals: *case5
    innovations: {distribution: expon}
    sweep: *both

estimators:
  stieltjes-free: {label: "Stieltjes, no grid", method: stieltjes}

studies:
  gaussian:
    models: [case1.1, case1.2, case1.3, case1.4, case1.5, uniform, skewed, mixed]
    <<: &design
      sizes: [[200, 800]]
      estimators: [logdet-free, stieltjes-free]
      baseline: stieltjes-free
      metrics: [wasserstein]
      replicates: 20
      outputs: [distances, paired]
  t5:
    models: [t5-1.1, t5-1.2, t5-1.3, t5-1.4, t5-1.5]
    <<: *design
  exponential:
    models: [exponential-1.1, exponential-1.2, exponential-1.3, exponential-1.4, exponential-1.5]
    <<: *design
