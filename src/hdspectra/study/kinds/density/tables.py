"""The table of the density study."""

import pandas as pd

from hdspectra.study.design.plan import Study
from hdspectra.study.outputs.summary import summarise, with_swept_columns


def errors(replicates: pd.DataFrame, study: Study) -> pd.DataFrame:
    table = summarise(replicates, means=["error", "forecast_error"], by=["density"])
    table = with_swept_columns(table, study)
    return table.assign(**{name: table[name].map(study.label) for name in ("model", "estimator")})
