"""Matrices and forecasts for a panel that comes with no fit, chosen by held-out validation.

``covariance`` blends estimators of one covariance matrix, and ``filters`` blends autoregressions.
``paper_model`` fits the model with one eigenbasis, and ``choice`` decides between it and a blend.
"""
