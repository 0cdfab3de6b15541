import numpy as np
import pandas as pd
import pytest

from hdspectra.study.paper import panel_for, simulations, stocks


@pytest.mark.parametrize(
    ("ours", "word", "counts"),
    [
        ([1.0] * 24 + [1.2], "Agrees", "0 are smaller and 1 larger"),
        ([1.09] * 25, "Agrees", "0 are smaller and 0 larger"),
        ([1.0] * 21 + [0.89] * 4, "Differs", "4 are smaller and 0 larger"),
        ([np.nan], "Not comparable", "No cell"),
    ],
)
def test_means_are_judged_by_the_errors_of_both_sides(ours, word, counts):
    # The two standard errors, 0.03 and 0.04, make 0.05 together.
    cells = pd.DataFrame({"mean": ours, "ratio": ours}).assign(
        mean_se=0.03, published_mean=1, published_sd=0.04 * np.sqrt(20)
    )
    verdict = simulations.means_verdict(cells)
    assert verdict[0] == word
    assert counts in verdict[1]


def test_bands_must_tighten_for_each_p():
    sizes = pd.DataFrame({"estimator": "a", "p": [400, 400, 200, 200], "n": [1600, 800, 800, 400]})
    verdicts = [
        simulations.bands_verdict(sizes.assign(band_area=areas))[0]
        for areas in ([1, 2, 3, 4], [1, 2, 4, 3], [1, np.nan, 3, np.nan])
    ]
    assert verdicts == ["Agrees", "Differs", "Not comparable"]


def test_the_published_orderings_agree_with_themselves_and_not_with_other_lags():
    published = stocks.PUBLISHED_ORDERINGS
    assert published.sum().round().tolist() == [100, 100, 100, 100, 105, 100]
    assert stocks.orderings_verdict(published)[0] == "Agrees"
    word, text = stocks.orderings_verdict(
        published.set_axis([1, 0, 2, 4, 3, 5], axis=1).T.sort_index().T
    )
    assert word == "Differs"
    assert "at 4 of 6 lags" in text
    assert text.endswith("at 2.")


def test_the_factor_structure_is_judged_by_what_the_paper_says():
    assert stocks.scree_verdict({"shares": [0.321]})[0] == "Agrees"
    assert stocks.scree_verdict({"shares": [0.25]})[0] == "Differs"
    bins, positive, centred = [-1, -0.5, 0, 0.5, 1], [0, 0, 2, 0], [0, 1, 1, 0]
    verdicts = [
        stocks.correlations_verdict({"bins": bins, "densities": densities})[0]
        for densities in ([positive, centred], [centred, centred], [positive, positive])
    ]
    assert verdicts == ["Agrees", "Differs", "Differs"]


def test_real_prices_go_before_simulated_ones():
    papers, ours = ({"bootstrap_samples": {method: 5}} for method in ("stieltjes", "logdet"))
    assert panel_for({"a": papers | {"simulate": {}}, "b": ours, "c": papers}) == "c"
    assert panel_for({"b": ours}) is None
