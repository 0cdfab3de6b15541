# The studies beyond the paper's tables and figures.
include: [definitions.yaml]
seed: 250410258

studies:
