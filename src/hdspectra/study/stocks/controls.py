"""The controls of the paper's Table 1: its ranking of four models, repeated on other panels.

A pattern that panels with no dynamics show as well is no evidence of dynamics, and one that changes
when a few stocks are left out cannot be expected from another file of prices.
"""

import math
from dataclasses import replace
from pathlib import Path

import numpy as np

from hdspectra.base.arrays import Array
from hdspectra.law.result import Fit
from hdspectra.panel.transforms import flip_signs
from hdspectra.process.arma import order_name
from hdspectra.process.lags import symmetrised_autocovariances
from hdspectra.process.law import Law
from hdspectra.selection import LAGS, ORDERS, Selection, bootstrap_losses
from hdspectra.study.design.cell import Spec, derive_seed
from hdspectra.study.run.checksummed import write_checksummed
from hdspectra.study.stocks.fits import fit_order, without_dynamics
from hdspectra.study.stocks.preparation import residuals_of

# The number of bootstrap samples for each model on a control panel. A few are enough, since the
# report shows only which model most often ranks first at each lag.
SAMPLES = 9
# The share of the stocks that the control "reduced" leaves out at random.
SHARE_LEFT_OUT = 0.01


def rank_controls(
    returns: Path, steps: Spec, control: str, spline_kind: str, panels: int, seed: int, out: Path
) -> None:
    """Rank the models by the Stieltjes estimator on ``panels`` panels of one kind of control."""
    values, results = np.load(returns), []
    for number in range(panels):
        rng = np.random.default_rng(derive_seed(seed, control, number))
        x = control_panel(values, steps, control, rng)
        fits = {order: fit_order(x, order, "stieltjes", spline_kind) for order in ORDERS[1:]}
        strays = {order_name(order): describe_strays(fit.law, x) for order, fit in fits.items()}
        fits = {ORDERS[0]: without_dynamics(fits[1, 0]), **fits}
        if control == "trimmed":
            fits = {order: without_strays(fit, x) for order, fit in fits.items()}
        losses = {k: bootstrap_losses(x, fit, range(SAMPLES), seed) for k, fit in fits.items()}
        selection = Selection(fits, losses, LAGS)
        results.append(
            {
                "orderings": selection.orderings.T.to_dict("list"),
                "losses": selection.mean_loss.T.to_dict("list"),
                "strays": strays,
            }
        )
    write_checksummed(out, results)


def control_panel(returns: Array, steps: Spec, control: str, rng: np.random.Generator) -> Array:
    """The residuals of these returns, changed as the control asks."""
    if control == "reduced":
        p = returns.shape[1]
        returns = np.delete(returns, rng.choice(p, math.ceil(SHARE_LEFT_OUT * p), False), axis=1)
    x = residuals_of(returns, steps)
    if control == "independent":
        return rng.normal(scale=x.std(axis=0), size=x.shape)
    return flip_signs(x, rng).to_numpy() if control == "flipped" else x


def excess(law: Law, x: Array) -> Array:
    """Each atom's autocovariance over the panel's largest eigenvalue, at the worst of the lags.

    An atom's autocovariance is an eigenvalue of the process's, and the extreme eigenvalues of a
    sample lie beyond those of its process. So the panel rules out an atom whose ratio is above 1.
    """
    matrices = symmetrised_autocovariances(x - x.mean(axis=0), LAGS)
    largest = [np.abs(np.linalg.eigvalsh(matrix)).max() for matrix in matrices]
    return (np.abs(law.autocovariances(max(LAGS))) / largest).max(axis=1)


def without_strays(fit: Fit, x: Array) -> Fit:
    """The fit less its stray atoms, which the panel rules out. The other weights are scaled up."""
    weight = np.where(excess(fit.law, x) > 1, 0, fit.law.weight)
    return replace(fit, law=Law.from_atoms(fit.law.family, fit.law.atoms, weight / weight.sum()))


def describe_strays(law: Law, x: Array) -> Spec:
    """The stray atoms' weight, and the largest variance under the law and in the panel."""
    is_drawn = law.multiplicities(x.shape[1]) > 0
    return {
        "weight": law.weight[excess(law, x) > 1].sum(),
        "largest_variance": law.autocovariances(0)[is_drawn].max(),
        "largest_eigenvalue": np.linalg.eigvalsh(np.cov(x.T))[-1],
    }
