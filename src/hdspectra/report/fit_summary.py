"""A fit as text: its summary, and the small tables that the summary and the page share."""

import textwrap

import numpy as np
import pandas as pd

from hdspectra.law.components import Components
from hdspectra.law.result import Fit
from hdspectra.process.arma import order_name
from hdspectra.process.marginal import Marginal
from hdspectra.report import sentences
from hdspectra.report.sentences import FrequencyUnit, error_size, identified_titles, number

_MOST_ATOMS_LISTED = 12
_SERIES_NAMED = 6
_WIDTH = 80


def summary(fit: Fit, *, notes: bool = True) -> str:
    """What was found and the verdict first, and the ARMA parameters after them."""
    listed = atoms(fit)
    reservations = [_filled(f"- {each}", indent="  ") for each in sentences.reservations(fit)]
    test_is_quoted = fit.verdict is not None and "test" in fit.verdict.reservations
    parts = [
        _filled(" ".join([sentences.headline(fit), *sentences.found(fit)])),
        "\n".join([_filled(sentences.verdict(fit)), *reservations]),
        *(_filled(f"Note: {note}", indent="  ") for note in sentences.cautions(fit) if notes),
        _filled(" ".join(sentences.allowed_for(fit))),
        "Across directions:\n" + identified_quantities(fit).to_string(index=False),
        "ARMA parameters:\n" + parameters(fit).to_string(index=False),
        _filled(sentences.coefficients_caution(fit)),
        f"The law has {len(fit.law)} atoms, too many to list."
        if listed is None
        else "Atoms of the law:\n" + listed.to_string(index=False),
        "" if test_is_quoted else _filled(sentences.test_of_fit(fit)),
        sentences.convergence(fit),
    ]
    return "\n\n".join(filter(None, parts))


def _filled(text: str, indent: str = "") -> str:
    return textwrap.fill(text, _WIDTH, subsequent_indent=indent, break_on_hyphens=False)


def meaning(name: str) -> str:
    """What a parameter of the law is."""
    if name == "variance":
        return "the variance of the fresh noise (the innovation) at each step"
    source = "the value" if name.startswith("ar") else "the noise"
    steps = int(name[2:])
    return f"how much of {source} from {sentences.counted(steps, 'step')} ago carries over"


def identified_quantities(fit: Fit) -> pd.DataFrame:
    """The mean and spread across directions of the quantities that cancelling roots leave alone."""
    titles, marginals = identified_titles(fit), fit.marginals
    return _moments(fit, {name: marginals[name] for name in titles}, titles)


def parameters(fit: Fit) -> pd.DataFrame:
    """The same for the ARMA coefficients and the innovation variance."""
    marginals = {name: fit.law.marginal(name) for name in fit.law.names}
    return _moments(fit, marginals, {"variance": "innovation variance"})


def _moments(fit: Fit, marginals: dict[str, Marginal], titles: dict[str, str]) -> pd.DataFrame:
    rows = []
    for name, marginal in marginals.items():
        # The spread of a single value is zero but for rounding.
        rounding = 1e-12 * max(abs(marginal.mean), "variance" not in name)
        moments = fit.moments_of(name) if fit.describes_panel else None
        estimates = moments or marginal
        for title, value, index in (("mean", estimates.mean, 0), ("spread", estimates.std, 1)):
            numbers = [value, *(moments.intervals()[index] if moments else ())]
            estimate, *ends = (number(each * (abs(each) > rounding), 3) for each in numbers)
            row = {"quantity": f"{title} of {titles.get(name, name)}", "estimate": estimate}
            # Nearly all draws lay on one side, and the interval was widened to hold the estimate.
            is_rough = estimate != "0" and len(set(ends)) == 2 and value in numbers[1:]
            interval = " to ".join(ends) + (" (rough)" if is_rough else "")
            rows.append(row | ({"90% interval": interval} if ends else {}))
    return pd.DataFrame(rows).fillna("none")


def atoms(fit: Fit) -> pd.DataFrame | None:
    """The atoms, heaviest first. None where there are too many to read."""
    frame = fit.law.to_frame().sort_values("weight", ascending=False, kind="stable")
    if len(frame) > _MOST_ATOMS_LISTED:
        return None
    return frame.map(number).assign(weight=frame["weight"].map("{:.1%}".format))


def orders(fit: Fit) -> pd.DataFrame:
    ranked = sorted(fit.order_scores.items(), key=lambda item: item[1])
    rows = [(order_name(order), f"{score:.1f}") for order, score in ranked]
    return pd.DataFrame(rows, columns=["model", "penalised loss"])


def comparisons(fit: Fit) -> pd.DataFrame | None:
    """The errors behind the verdict."""
    if (verdict := fit.verdict) is None:
        return None
    unit, named = FrequencyUnit.of(fit), [("mean spectrum", verdict.spectrum)]
    named += [("eigenvalues", band) for band in verdict.eigenvalues]
    rows = [
        (name, unit.between(each.low, each.high), error_size(each.error), error_size(each.chance))
        for name, each in named
    ]
    return pd.DataFrame(rows, columns=["compared", "frequencies", "missed by", "chance explains"])


def factors(parts: Components) -> pd.DataFrame:
    """For each factor that was set aside: its size, and the series that load on it most."""
    powers = (np.abs(parts.scores / np.abs(parts.scores).max()) ** 2).sum(axis=0)
    are_numbered = parts.columns is None or pd.api.types.is_integer_dtype(parts.columns)
    prefix = "column " if are_numbered else ""
    rows = []
    for k in range(parts.factors):
        # An eigenvector's sign or phase is arbitrary, so its largest loading is made positive.
        ranked = np.argsort(-np.abs(parts.axes[:, k]), kind="stable")
        loadings = parts.axes[ranked, k] / parts.axes[ranked[0], k] * abs(parts.axes[ranked[0], k])
        carriers = int(np.searchsorted(np.cumsum(np.abs(loadings) ** 2), 0.9)) + 1
        names = ranked if parts.columns is None else parts.columns[ranked]
        largest = zip(names[: min(carriers, _SERIES_NAMED)], loadings.real, strict=False)
        one_sign = ""
        if carriers > 1 and loadings[:carriers].real.min() > 0:
            one_sign = ", all with one sign"
        # A zero at each join keeps the lag within its segment.
        series = np.insert(
            parts.scores[:, k] / np.abs(parts.scores[:, k]).max(), list(parts.joins), 0
        )
        rows.append(
            {
                "factor": k + 1,
                "share of all variance": f"{number(100 * powers[k] / powers.sum(), 3)}%",
                "lag-one autocorrelation": (
                    f"{(np.vdot(series[:-1], series[1:]) / np.vdot(series, series)).real:.2f}"
                ),
                "90% of it lies on": f"{carriers} series{one_sign}",
                "largest loadings": ", ".join(
                    f"{prefix}{name} ({size:.2f})" for name, size in largest
                ),
            }
        )
    return pd.DataFrame(rows)
