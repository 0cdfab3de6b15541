# A small study to start from. A workflow laid out by snakedeploy reads this file; elsewhere, pass
# --configfile config/config.yaml. The paper's study is paper.yaml.
name: study
include: [definitions.yaml]
seed: 1

studies:
  first:
    models: [case1.3]
    sizes: [[100, 400]]
    estimators: [splines8, logdet]
    replicates: 10
