# The simulation study of Namdari, Aue and Paul, and the log-determinant estimator on its samples.
# A bare `snakemake --cores N` runs this file. Edit it, or override it for one run:
#
#   snakemake --cores 2 table2 --config name=mine 'models=[case1.5]' 'sizes=[[150,600]]' 'splines=[4,6]' replicates=4
name: paper  # The results go to results/paper/.
seed: 250410257
include: [definitions.yaml]  # What the models and the estimators below are.

studies:
  # Tables 2 and 3, and the paper's conclusion on splines.
  case1: &case1
    models: [case1.1, case1.2, case1.3, case1.4, case1.5]
    sizes: [[400, 1600], [600, 2400]]  # Each size is [p, n].
    splines: [4, 8, 12]
    replicates: 20
    estimators: ["interior{splines}"]
    skip: [{size: [400, 1600], estimator: interior12}]  # The paper has no such cells.
    outputs: [published, fits, eigenvalues]

  # Figures 1 to 6.
  case2: &case2
    models: [case2.1, case2.2]
    sizes: [[400, 1600], [400, 800], [200, 800], [200, 400]]
    splines: [8]
    replicates: 100
    estimators: ["interior{splines}-product"]
    batch_size: 50  # Replicates in one job. Each job spends over a second on loading libraries.
    outputs: [band-widths, fits]

  # Both estimators side by side. `<<` takes all other keys from above, and a fit that two studies
  # share is computed once.
  case1-both:
    <<: *case1
    splines: [8]
    estimators: ["interior{splines}", logdet]
    skip: []
    outputs: [published, distances, paired, fits]
  case2-both:
    <<: *case2
    replicates: 50
    estimators: ["interior{splines}-product", logdet]
    outputs: [band-widths, distances, fits, bands]
