"""The study of the paper's bootstrap: a replicate records the order that it selects."""

from hdspectra.base import limits
from hdspectra.errors import InputError
from hdspectra.process.arma import as_order, order_name
from hdspectra.selection import select_model
from hdspectra.study.design.cell import Cell, Spec
from hdspectra.study.generate.clock import timed
from hdspectra.study.generate.trial import Trial, nominal_law


def rows(trial: Trial) -> list[Spec]:
    spec, truth, orders = trial.estimator, as_order(trial.truth.order), trial.settings["orders"]
    seed, draws = int(trial.rng.integers(2**32)), trial.settings["bootstrap_samples"]
    options = {"method": spec["method"], **spec["options"]}
    selection, trial.seconds = timed(lambda: select_model(trial.x, orders, draws, seed, **options))
    best, trial.fitted = selection.best, selection.fits[selection.best].law
    return [
        {
            "truth": order_name(truth),
            "chosen": order_name(best),
            **{order_name(order): order == best for order in map(as_order, orders)},
            "contains_truth": best[0] >= truth[0] and best[1] >= truth[1],
            "wrong_order": best != truth,
        }
    ]


def check(cell: Cell) -> None:
    spec = cell.estimator_spec
    if cell.has_own_estimator:
        raise InputError(f"selection needs a built-in method, which {cell.estimator} is not")
    if "family" in spec or nominal_law(cell).order is None:
        raise InputError(
            f"selection is among ARMA orders, so neither model {cell.model} nor estimator "
            f"{cell.estimator} can have a family"
        )
    if spec["grid"] or spec["order"]:
        raise InputError(
            f"selection fits several orders, so estimator {cell.estimator} takes no grid or order"
        )
    limits.DRAWS.check(cell.settings["bootstrap_samples"], "settings.bootstrap_samples")
    limits.ORDERS.check(len(cell.settings["orders"]), "settings.orders")
    limits.ORDER.check(max(map(sum, cell.settings["orders"])), "settings.orders")
