"""The mean and covariance of the log-determinants under a law: leading term and corrections."""
