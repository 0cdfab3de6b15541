"""A fit in plain words and small tables, for the terminal and for HTML alike."""

import textwrap

import pandas as pd

from hdspectra.estimators.result import Estimate
from hdspectra.process.arma import order_name

TEST_LEVEL = 0.05
_MOST_ATOMS_LISTED = 12
_WIDTH = 80


def number(value: float) -> str:
    return f"{value + 0.0:.4g}"


def p_value(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def meaning(name: str) -> str:
    if name == "variance":
        return "the variance of the fresh noise at each step"
    source = "the value" if name.startswith("ar") else "the noise"
    steps = int(name[2:])
    return f"how much of {source} from {steps} step{'s' * (steps > 1)} ago carries over"


def headline(fit: Estimate) -> str:
    chosen = ", order chosen from the data" if fit.order_scores else ""
    return f"Model: {order_name(fit.order)}{chosen}. {fit.n} times of {fit.p} series."


def is_rejected(fit: Estimate) -> bool:
    return fit.goodness_of_fit is not None and fit.goodness_of_fit.pvalue < TEST_LEVEL


def verdict(fit: Estimate) -> str:
    test = fit.goodness_of_fit
    if test is None:
        return f"Method {fit.method!r} has no test of fit and no intervals; 'logdet' has both."
    if is_rejected(fit):
        return (
            f"The test rejects the model ({p_value(test.pvalue)}): the data differ from it by more "
            "than chance explains. Read the law as an approximation, and the intervals as rough."
        )
    return (
        f"The test does not reject the model ({p_value(test.pvalue)}): "
        "chance can explain what differences there are between the data and the fit."
    )


def marginal_table(fit: Estimate) -> pd.DataFrame:
    """Text cells: each marginal's mean and standard deviation, with intervals where known."""
    intervals = fit.intervals().set_index(["parameter", "statistic"]) if fit.draws else None
    rows = []
    for name in fit.law.names:
        marginal = fit.law.marginal(name)
        for key, title, value in (("mean", "mean", marginal.mean), ("std", "spread", marginal.std)):
            # The spread of a single value is zero but for rounding.
            cut = 1e-12 * abs(marginal.mean)
            row = {
                "quantity": f"{title} of {name}",
                "estimate": number(value * (abs(value) > cut)),
            }
            if intervals is not None:
                ends = intervals.loc[(name, key), ["lower", "upper"]]
                row["90% interval"] = " to ".join(number(end * (abs(end) > cut)) for end in ends)
            rows.append(row)
    return pd.DataFrame(rows)


def atom_table(fit: Estimate) -> pd.DataFrame | None:
    """Text cells: the atoms, heaviest first. None where there are too many to read."""
    atoms = fit.law.to_frame().sort_values("weight", ascending=False, kind="stable")
    if len(atoms) > _MOST_ATOMS_LISTED:
        return None
    return atoms.map(number).assign(weight=atoms["weight"].map("{:.1%}".format))


def order_table(fit: Estimate) -> pd.DataFrame:
    ranked = sorted(fit.order_scores.items(), key=lambda item: item[1])
    rows = [(order_name(order), f"{score:.1f}") for order, score in ranked]
    return pd.DataFrame(rows, columns=["model", "penalised loss"])


def convergence(fit: Estimate) -> str:
    state = "converged" if fit.converged else "DID NOT CONVERGE"
    return f"Method {fit.method!r} {state} in {fit.iterations} steps, at loss {number(fit.loss)}."


def summary(fit: Estimate) -> str:
    atoms = atom_table(fit)
    parts = [
        headline(fit) + "\n" + convergence(fit),
        marginal_table(fit).to_string(index=False),
        f"The law has {len(fit.law)} atoms, too many to list."
        if atoms is None
        else "Atoms of the law:\n" + atoms.to_string(index=False),
        textwrap.fill(verdict(fit), _WIDTH),
        *(textwrap.fill(f"Note: {note}", _WIDTH, subsequent_indent="  ") for note in fit.notes),
    ]
    return "\n\n".join(parts)
