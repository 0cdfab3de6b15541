"""The confusion table of the selection study."""

import pandas as pd

from hdspectra.process.arma import as_order, order_name
from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import summarise, with_swept_columns


def confusion(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    names = [order_name(as_order(order)) for order in study.cells[0].settings["orders"]]
    chosen = replicates.get("chosen")
    shares = replicates.assign(**{name: chosen == name for name in names})
    table = with_swept_columns(summarise(shares, [*names, "contains_truth"], by=["truth"]), study)
    return table.assign(**{name: table[name].map(study.label) for name in ("model", "estimator")})
