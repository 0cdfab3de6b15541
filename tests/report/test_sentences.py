"""The opening sentences, for laws whose autocorrelations and variances have closed forms."""

import numpy as np
import pandas as pd
import pytest

from hdspectra import Law
from hdspectra.law.components import components
from hdspectra.law.draws import MarginalDraws
from hdspectra.law.result import Fit
from hdspectra.report import fit_summary, sentences
from hdspectra.report.fit_tables import FitTables


def fit_of(law, **fields):
    return Fit(law=law, method="x", n=900, p=30, loss=0, converged=True, iterations=1, **fields)


def found(fit):
    return sentences.found(fit, FitTables(fit).intervals)


@pytest.mark.parametrize(
    ("law", "phrases"),
    [
        (Law(ar1=0.5, variance=[0.75, 3]), ["persist", "is 0.50", "1 to 4", "about 300 indep"]),
        (
            Law(ma1=-0.5, variance=4),
            ["reverse", "is -0.40", "same marginal variance, 5", "0.2 times"],
        ),
        (Law(ar1=[-0.3, 0.6], variance=1), ["reverse in others", "between -0.30 and 0.60"]),
        (Law(ar1=0.65, ma1=-0.68, variance=1), ["nearly white", "is -0.03"]),
        (Law(ar1=0.0, ar2=0.6, variance=1), ["hardly predicts"]),
    ],
)
def test_the_opening_says_what_the_law_implies(law, phrases):
    text = " ".join(found(fit_of(law)))
    assert [phrase for phrase in phrases if phrase not in text] == []


@pytest.mark.parametrize(("high", "quoted"), [(6.0, True), (10.0, False)])
def test_a_long_run_variance_is_quoted_only_within_a_factor_of_two(high, quoted):
    draws = {"long_run_variance": MarginalDraws(np.array([[4.0], [high]]), np.ones((2, 1)))}
    sentence = found(fit_of(Law(ar1=0.5, variance=1), draws=draws))[-1]
    assert ("poorly determined" not in sentence) == quoted


def test_frequencies_are_in_hertz_if_there_is_a_sampling_rate():
    fields = {"frequency_band": (np.pi / 8, np.pi / 2), "notches": ((np.pi / 4, 0.3 * np.pi),)}
    fit = fit_of(Law(variance=1), settings={"sampling_rate": 160}, **fields)
    assert "from 10 to 40 Hz, without 20 to 24 Hz" in sentences.allowed_for(fit)[0]
    assert "0.062 to 0.25 cycles" in sentences.allowed_for(fit_of(Law(variance=1), **fields))[0]


def test_the_series_that_load_on_a_factor_are_named():
    rng = np.random.default_rng(0)
    x = pd.DataFrame(rng.standard_normal((900, 30))).add_prefix("s")
    x[["s7", "s20"]] += rng.standard_normal((900, 1)) * [-40, 30]
    fit = fit_of(Law(variance=1), factor_variances=(2500,))
    tables = FitTables(fit, components(x, fit))
    (row,) = fit_summary.factors(tables.factors, tables.loadings).values
    assert (row[-2], row[-1]) == ("2 series", "s7 (0.80), s20 (-0.60)")


@pytest.mark.parametrize(
    ("scores", "phrase"),
    [([10, 11, 12, 900], "from MA(1) or ARMA(1,1)."), ([10, 500, 500, 900], "clearly worse")],
)
def test_the_summary_names_the_orders_that_cannot_be_told_apart(scores, phrase):
    scores = dict(zip([(1, 0), (0, 1), (1, 1), (0, 0)], scores, strict=True))
    summary = fit_of(Law(ar1=0.1, variance=1), order_scores=scores).summary()
    assert phrase in " ".join(summary.split())
