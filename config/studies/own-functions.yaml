# Estimators and a model that are functions in files, beside the package's own.
# The ledoit-wolf estimator needs scikit-learn.
include: [definitions.yaml]
seed: 11

models:
  linked:
    label: Variance linked to memory
    function: workflow/examples/linked_ar.py:draw
    options: {memory: 0.3}

estimators:
  sample:
    label: Sample eigenvalues
    function: workflow/examples/sample_eigenvalues.py:fit
  ledoit-wolf:
    label: Ledoit–Wolf
    function: workflow/examples/ledoit_wolf.py:fit
  component-ar:
    label: AR fit per component
    function: workflow/examples/component_ar.py:fit
    sweep: {rotate: [true, false]}
  splines8-free:
    label: Stieltjes, no grid
    method: stieltjes

studies:
  comparison:
    models: [case1.5, linked]
    sizes: [[100, 400]]
    estimators: [sample, ledoit-wolf, component-ar, splines8-free, logdet-free]
    replicates: 10
    baseline: logdet-free
    outputs: [distances, paired]
