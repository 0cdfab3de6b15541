def gap(law, truth):
    return abs(law.variance.max() - truth.variance.max())
