"""The graded verdict: how well a fitted law reproduces the sample that it was fitted to.

A test of fit rejects every model once the panel is large, so the verdict measures the size of the
misfit. It works for any estimator, on the rows of the panel's cosine transform at the fitted
frequencies. docs/panel/verdict.md has the study behind its thresholds.

``comparisons``   the sample's spectrum and eigenvalues against those that the law gives
``commutation``   a test that the coefficient matrices share their eigenvectors
``grading``       the grade that follows from both
"""
