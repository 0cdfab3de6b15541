"""Seeds that follow from names, so that no number depends on the order of the work."""

import hashlib
import json


def digest(value: object) -> str:
    """The SHA-256 of a JSON value, whatever the order of its keys."""
    return hashlib.sha256(json.dumps(value, sort_keys=True).encode()).hexdigest()


def derive_seed(base: int, *names: str | int) -> int:
    """A seed of 48 bits: a spreadsheet, or a float column, still holds it exactly.

    >>> derive_seed(1, "case1.1", 400, 1600, 0) == derive_seed(1, "case1.1", 400, 1600, 1)
    False
    """
    return int(digest([base, *names])[:12], 16)
