"""A fit as text: its summary, and its tables as the summary and the page spell them."""

import textwrap
from collections.abc import Sequence

import numpy as np
import pandas as pd

from hdspectra.law.identified import VARIANCES
from hdspectra.law.result import Fit
from hdspectra.report import sentences
from hdspectra.report.fit_tables import FitTables
from hdspectra.report.sentences import FrequencyUnit, error_size, number

# The fitted law's atoms (its support points) are listed only if there are at most this many.
_MAX_ATOMS_LISTED = 12
# For each factor, this many series with the largest loadings are named.
_SERIES_NAMED = 6
_LINE_WIDTH = 80
_MEANINGS = {
    "marginal_variance": "the variance of a direction, an eigenvalue of the covariance",
    "autocorrelation": "how much of a move is still there one step later",
    "long_run_variance": "the variance of a sum over many steps, per step",
    "variance": "the variance of the fresh noise (the innovation) at each step",
}


def summary(tables: FitTables, *, notes: bool = True) -> str:
    """What was found and the verdict first, and the parameters after them."""
    fit, listed = tables.fit, atoms(tables.fit)
    reservations = [_filled(f"- {each}", indent="  ") for each in sentences.reservations(fit)]
    test_is_quoted = fit.verdict is not None and "test" in fit.verdict.reservations
    parts = [
        _filled(f"{sentences.headline(fit)} {sentences.order_doubt(fit)}"),
        _filled(eigenvalues_in_words(tables)),
        _filled(" ".join(sentences.found(fit, tables.intervals))),
        "\n".join([_filled(sentences.verdict(fit)), *reservations]),
        *(_filled(f"Note: {note}", indent="  ") for note in sentences.cautions(fit) if notes),
        _filled(" ".join(sentences.allowed_for(fit))),
        ("Across directions, whatever the order:\n" if fit.order else "Across directions:\n")
        + moments(tables, tables.quantities).to_string(index=False),
        f"{parameters_title(fit)}, where variance is that of the innovations:\n"
        + moments(tables, fit.law.names).to_string(index=False),
        _filled(sentences.coefficients_caution(fit)),
        f"The law has {len(fit.law)} atoms, too many to list."
        if listed is None
        else "Atoms of the law:\n" + listed.to_string(index=False),
        "" if test_is_quoted else _filled(sentences.test_of_fit(fit)),
        sentences.convergence(fit),
    ]
    return "\n\n".join(filter(None, parts))


def parameters_title(fit: Fit) -> str:
    return "ARMA parameters" if fit.order else f"Parameters of {fit.law.family.name}"


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _LINE_WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def meaning(name: str, fit: Fit) -> str:
    """What a parameter of the law, or a quantity that follows from it, is."""
    if name in _MEANINGS:
        return _MEANINGS[name]
    if fit.order is None:
        low, high = fit.law.family.parameters[name]
        return f"a parameter of the family, which can lie from {number(low)} to {number(high)}"
    source = "the value" if name.startswith("ar") else "the noise"
    steps = int(name[2:])
    return f"how much of {source} from {sentences.counted(steps, 'step')} ago carries over"


def eigenvalues_in_words(tables: FitTables) -> str:
    """The covariance's largest, middle and smallest eigenvalue, and how far to trust them."""
    fit, table = tables.fit, tables.eigenvalues
    doubt = sentences.eigenvalue_doubt(fit)
    if not fit.describes_panel:
        return doubt
    table = table[table["covariance"] > 0]
    rows = table.iloc[[0, len(table) // 2, -1]]

    def in_words(column: str) -> str:
        cells = rows.map(number, digits=3)
        texts = cells[column]
        if f"{column}_lower" in cells:
            texts += " (" + cells[f"{column}_lower"] + " to " + cells[f"{column}_upper"] + ")"
        return "{} through a median of {} down to {}".format(*texts)

    scope = " within the fitted frequencies" if fit.frequency_band else ""
    limits = ", with 90% intervals" if "covariance_lower" in table else ""
    text = f"The eigenvalues of the covariance{scope} run from {in_words('covariance')}{limits}."
    if "sample_covariance" in table:
        text += (
            f" The sample's, which chance spreads out, run from {in_words('sample_covariance')}."
        )
    return f"{text} {doubt}".strip()


def moments(tables: FitTables, names: Sequence[str]) -> pd.DataFrame:
    """The rows of ``intervals`` for these names, as text."""
    rows, table = [], tables.intervals
    for name in names:
        own = table[table["parameter"] == name].set_index("statistic").drop(columns="parameter")
        # If a quantity's fitted distribution is a single point, its standard deviation is zero up
        # to rounding error. Values of that size are printed as 0.
        size = abs(own["estimate"]["mean"])
        rounding = 1e-12 * (size if name in VARIANCES else max(size, 1))
        for statistic, (value, *limits) in own.iterrows():
            estimate, *ends = (number(0 if abs(k) <= rounding else k, 3) for k in (value, *limits))
            row = {"quantity": f"{statistic} of {name}", "estimate": estimate}
            if limits:
                # An interval has the estimate as one of its ends when nearly all the random draws
                # behind it fell on one side of the estimate. Such an interval is marked as rough.
                is_rough = estimate != "0" and len(set(ends)) == 2 and value in limits
                interval = " to ".join(ends) + (" (rough)" if is_rough else "")
                row["90% interval"] = "none" if np.isnan(limits).any() else interval
            rows.append(row)
    return pd.DataFrame(rows)


def atoms(fit: Fit) -> pd.DataFrame | None:
    """The atoms, heaviest first. None where there are too many to read."""
    frame = fit.law.to_frame().sort_values("weight", ascending=False, kind="stable")
    if len(frame) > _MAX_ATOMS_LISTED:
        return None
    return frame.map(number).assign(weight=frame["weight"].map("{:.1%}".format))


def orders(table: pd.DataFrame) -> pd.DataFrame:
    plausible = table["plausible"].map({True: "yes", False: "no"})
    scores = table["score"].map("{:.1f}".format)
    return pd.DataFrame({"model": table["model"], "score": scores, "plausible": plausible})


def comparisons(fit: Fit, table: pd.DataFrame) -> pd.DataFrame:
    """The errors behind the verdict."""
    unit, columns = FrequencyUnit.of(fit), ["compared", "low", "high"]
    rows = [
        (
            row.compared,
            unit.between(row.low / unit.per_radian, row.high / unit.per_radian),
            error_size(row.log_error),
            error_size(row.log_error_by_chance),
        )
        for row in table.drop_duplicates(columns).itertuples()
    ]
    return pd.DataFrame(rows, columns=["compared", "frequencies", "missed by", "chance explains"])


def factors(sizes: pd.DataFrame, loadings: pd.DataFrame) -> pd.DataFrame:
    """For each factor that was set aside: its size, and the series that load on it most."""
    prefix = "column " if pd.api.types.is_integer_dtype(loadings["series"]) else ""
    rows = []
    for row in sizes.itertuples():
        column = loadings.set_index("series")[f"factor_{row.factor}"]
        ranked = column.sort_values(key=abs, ascending=False, kind="stable")
        carriers = ranked.iloc[: (ranked.abs() ** 2).cumsum().searchsorted(0.9) + 1].map(np.real)
        one_sign = ", all with one sign" if len(carriers) > 1 and carriers.min() > 0 else ""
        largest = carriers.iloc[:_SERIES_NAMED].items()
        rows.append(
            {
                "factor": row.factor,
                "share of all variance": f"{number(100 * row.share, 3)}%",
                "autocorrelation": f"{row.autocorrelation:.2f}",
                "90% of it lies on": f"{len(carriers)} series{one_sign}",
                "largest loadings": ", ".join(f"{prefix}{k} ({size:.2f})" for k, size in largest),
            }
        )
    return pd.DataFrame(rows)
