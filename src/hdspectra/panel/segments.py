"""Arrays whose rows are stacked segments of the given ``lengths``; one stretch is one segment.

The cosine transform (DCT-II) turns a segment of n times into rows at θ_k = πk/n. Row 0 holds the
segment's mean and nothing else, so it is left out.
"""

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array
from hdspectra.errors import InputError

Lengths = tuple[int, ...]
SHORTEST = 5
"""The least mean length for a law. A segment loses a row to its mean and one to whitening, and the
three frequencies that are left barely tell an AR coefficient from a variance."""


def check_lengths(lengths: Lengths) -> None:
    """Refuse segments that are too short for a law."""
    if sum(lengths) < SHORTEST * len(lengths):
        raise InputError(
            f"the {len(lengths)} segments hold {sum(lengths)} times in all, and a law needs "
            f"segments of {SHORTEST} times or more on average"
        )


def split(values: Array, lengths: Lengths) -> list[Array]:
    """Views of the segments."""
    return np.split(values, np.cumsum(lengths)[:-1])


def stack(parts: list[Array]) -> Array:
    """The parts one below the other. A single part is not copied."""
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def positions(lengths: Lengths) -> Array:
    """Each row's place in its segment, from 0."""
    return stack([np.arange(length) for length in lengths])


def centre(values: Array, lengths: Lengths) -> None:
    """Subtract each segment's own mean, in place."""
    for part in split(values, lengths):
        part -= part.mean(axis=0)


def cosine_rows(values: Array, lengths: Lengths) -> Array:
    """The orthonormal cosine transform of each segment in turn."""
    return stack([scipy.fft.dct(part, norm="ortho", axis=0)[1:] for part in split(values, lengths)])


def cosine_frequencies(lengths: Lengths) -> Array:
    """The frequency of each of the :func:`cosine_rows`, in radians."""
    return stack([np.pi * (np.arange(1, length) / length) for length in lengths])


def by_segment(rows: Array, lengths: Lengths) -> list[Array]:
    """Each segment's share of the :func:`cosine_rows`."""
    return split(rows, tuple(length - 1 for length in lengths))


def from_cosine_rows(rows: Array, lengths: Lengths) -> Array:
    """The centred segments that have these :func:`cosine_rows`."""
    padded = (np.pad(part, ((1, 0), (0, 0))) for part in by_segment(rows, lengths))
    return stack([scipy.fft.idct(part, norm="ortho", axis=0, overwrite_x=True) for part in padded])
