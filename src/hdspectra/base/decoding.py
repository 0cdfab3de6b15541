"""Turn what a saved fit or model holds into dataclasses, by their annotations, and check it."""

from typing import Any

import cattrs
import numpy as np

from hdspectra.base.arrays import Array


def require(condition: object, fault: str) -> None:
    """Raise a ValueError unless the condition holds. ``fault`` says what is wrong with the file."""
    if not condition:
        raise ValueError(fault)


def are_shares(weights: Array) -> bool:
    """Whether there are rows, and each sums to 1 with no negative entry, but for rounding."""
    return bool(weights.size and weights.min() > -1e-6 and np.allclose(weights.sum(axis=1), 1))


def cause_of(error: BaseException) -> str:
    """The first fault in words, with the place of its field in the file."""
    if isinstance(error, cattrs.BaseValidationError):
        first = cattrs.transform_error(error, "", format_exception=_fault)[0]
        fault, _, field = first.rpartition(" @ .")
        return f"{field!r} {fault}"
    return f"{error} is missing" if isinstance(error, KeyError) else str(error)


def _fault(error: BaseException, _: type | None) -> str:
    return "is missing" if isinstance(error, KeyError) else f"is wrong: {error}"


def _unconverted(value: Any, kind: type) -> Any:
    require(isinstance(value, kind), f"it is not of type {kind.__name__}")
    return value


def _number(value: Any, _: type) -> float:
    require(not isinstance(value, str) or value in ("inf", "-inf", "nan"), "it is not a number")
    return float(value)


def _array(value: Any, _: Any) -> Array:
    return value if isinstance(value, np.ndarray) else np.array(_unconverted(value, list), float)


CONVERTER = cattrs.Converter()
CONVERTER.register_structure_hook_func(lambda kind: kind == Array, _array)
# By default cattrs would convert the text "1" to a number, any value to text, and the text "false"
# to True. These hooks refuse such values of the wrong type.
CONVERTER.register_structure_hook(float, _number)
CONVERTER.register_structure_hook(str, _unconverted)
CONVERTER.register_structure_hook(bool, _unconverted)
