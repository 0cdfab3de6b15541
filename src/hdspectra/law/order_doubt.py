"""Which orders the data cannot tell apart, and the weight that each of them gets."""

from collections.abc import Mapping

import numpy as np

from hdspectra.process.arma import Order

ORDER_MARGIN = 15.0
"""In χ². On real panels, one row more or less moves the gap between two scores by half as much."""


def margin(order: Order, best: Order) -> float:
    """How far an order's score may lie behind the best, if the order is to stay plausible.

    One that contains the best never fits worse, and trails by its penalty at most. It gets half the
    margin, so that it counts only if its further lags gain something.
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
