"""The choice between ARMA orders by the bootstrap, and the control for temporal dependence."""
