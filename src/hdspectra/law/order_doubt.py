"""Which orders the data cannot tell apart, and the weight that each of them gets."""

from collections.abc import Mapping

import numpy as np

from hdspectra.process.arma import Order

# An ARMA order's *score* is the penalised loss of its fit, on the scale of a χ² statistic, and
# lower is better. An order is plausible if its score is within this margin of the best. On real
# panels, one row more or less moves the gap between two scores by half of this margin.
ORDER_MARGIN = 15.0


def margin(order: Order, best: Order) -> float:
    """How far an order's score may lie behind the best, if the order is to stay plausible.

    An order that contains the best never fits worse, so it trails by no more than its penalty. It
    gets half the margin, and so counts only if its further lags improve the fit.
    """
    return ORDER_MARGIN / 2 if np.greater_equal(order, best).all() else ORDER_MARGIN


def order_shares(scores: Mapping[Order, float]) -> dict[Order, float]:
    """The weight of each plausible order, best first. It falls evenly to zero at the margin."""
    ranked = sorted(scores, key=scores.__getitem__)
    leads = {
        order: 1 - (scores[order] - scores[ranked[0]]) / margin(order, ranked[0])
        for order in ranked
    }
    total = sum(max(lead, 0) for lead in leads.values())
    return {order: lead / total for order, lead in leads.items() if lead > 0}
