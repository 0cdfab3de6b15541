"""How unlikely a pair's sample coherence is if the pair is not linked, as −log of a p-value.

The sample coherency R of two series is the normalised sum of the cross-products of their K Fourier
coefficients in a band, and their sample coherence is C = |R|².

For unrelated stationary Gaussian series, P(C > c) = (1 − c)^(K − 1) (Brillinger, Time Series: Data
Analysis and Theory, 1981, Chapter 8). That law fails when a few terms carry the sum in R: two
spikes that meet by chance, a storm or a burst that both series share, or a common spectral line.
So the sum is studentised. The squares of its own terms, at the very delay that is tested, give κ,
its variance over that of Gaussian series. K is then replaced by the effective number K/κ.

By Parseval's identity the same sum runs over rows, or over tiles of time and frequency of any
shape. A spike is one term among the rows. A burst of a rhythm is spread over rows that are not
independent, and is one term only among tiles of its own shape. So κ is measured in both ways.
"""

import numpy as np
import scipy.fft

from hdspectra.base.arrays import Array
from hdspectra.matrices.coherence.band import TINY, Band, Pairs, in_batches, squared

# A tile is a cell of a grid in time and frequency. Several grids are tried, and the tiles of each
# are about this many times narrower in frequency, and longer in time, than those of the last.
_TILE_RATIO = 4
# A grid splits a burst's contribution to R among neighbouring tiles. On average over the burst's
# position in the grid, the squares of the pieces sum to this share of the square of the whole
# contribution. The share is the integral of sinc⁴, and applies to each axis that is cut.
_SHARE_WITHIN_CUTS = 2 / 3


def evidence(coherence: Array, count: Array | int) -> Array:
    """For a sum of ``count`` independent Gaussian terms."""
    return -np.maximum(count - 1, 0) * np.log1p(-coherence.clip(0, 1 - np.finfo(float).eps))


def effective_count(count: Array | int, inflation: Array) -> Array:
    """K/κ, at most K. If only ν of K terms carry power, the measured κ is (K + 1)/(ν + 1)."""
    return (count + 1) / inflation.clip(min=1) - 1


def studentised(band: Band, pairs: Pairs) -> Array:
    """Each pair's coherence at its delay, and its effective number of terms: shape (2, pairs)."""

    def of_batch(batch: Pairs) -> Array:
        coherency, in_tiles = _inflation_in_tiles(band, batch)
        in_rows = _inflation_in_rows(band, batch, coherency)
        # ``broad`` is the part of κ that comes from a shared volatility at all frequencies. Where
        # the tiles' κ exceeds both that and 1 plus its standard error, the excess is put down to
        # bursts, and is divided by ``seen``, the share of it that the tiles capture. The first grid
        # cuts a burst in time only, and the next ones in frequency too. The last has single
        # frequencies, and captures a spectral line whole.
        broad = np.minimum(in_rows, band.shared_volatility[batch.first, batch.second])
        seen = np.full((len(in_tiles), 1), _SHARE_WITHIN_CUTS**2)
        seen[0], seen[-1] = _SHARE_WITHIN_CUTS, 1
        bursts = np.max((in_tiles - np.maximum(broad, 1 + band.size**-0.5)) / seen, axis=0)
        terms = effective_count(band.size, np.maximum(in_rows, broad + bursts))
        # Two series of counts can match exactly, but among n rows two events coincide by chance
        # with a probability of at least 1/n. So the coherence is capped at 1 − 1/n.
        return np.array([squared(coherency).clip(max=1 - 1 / band.rows), terms])

    return in_batches(of_batch, pairs, band.rows)


def _inflation_in_tiles(band: Band, pairs: Pairs) -> tuple[Array, Array]:
    """R, and κ for each shape of tile, from the whole band down to single frequencies.

    For K Gaussian tiles a and b with norms of 1, Σ|a|²|b|² has the mean (1 + C)/(K + 1), whether
    or not the series are linked.
    """
    aligned = [stack.aligned(pairs) for stack in band.stacks]
    scale = band.power[pairs.first] * band.power[pairs.second]
    coherency = sum(np.sum(a * b.conj(), axis=(1, 2)) for a, b in aligned) / np.sqrt(scale)
    widest = max(len(stack.numbers) for stack in band.stacks)
    shapes = 1 + round(np.log(widest) / np.log(_TILE_RATIO))
    squares = [
        sum(_squares_in_tiles(a, b, width) for a, b in aligned)
        for width in np.geomspace(widest, 1, shapes).round().astype(int)
    ]
    return coherency, (band.size + 1) * np.array(squares) / scale / (1 + squared(coherency))


def _squares_in_tiles(a: Array, b: Array, width: int) -> Array:
    """Σ|a|²|b|² over the envelopes of each ``width`` neighbouring frequencies of a segment."""
    frequencies = a.shape[-1]
    width = min(width, frequencies)
    sizes = np.diff(np.r_[0:frequencies:width, frequencies])
    # An envelope is the inverse Fourier transform of ``width`` neighbouring coefficients. Its
    # squared modulus has twice their bandwidth, so it is evaluated at about 2 · width times. With
    # fewer, a spike could fall between them.
    times = scipy.fft.next_fast_len(2 * width - 1)
    tiles = np.zeros((2, *a.shape[:-1], len(sizes) * width), complex)
    tiles[0, ..., :frequencies], tiles[1, ..., :frequencies] = a, b
    tiles = tiles.reshape(*tiles.shape[:-1], len(sizes), width)
    first, second = squared(scipy.fft.ifft(tiles, times, norm="ortho"))
    squares = np.einsum("pswt,pswt->pw", first, second) @ (times / sizes)
    # A link that is confined to some frequencies raises ``squares`` by more than the caller's
    # factor 1 + C, for the whole band, allows for. That excess is subtracted, so that such a link
    # is not mistaken for a burst.
    products = tiles[0] * tiles[1].conj()
    sums = products.sum(axis=-1)
    local = (squared(sums) - squared(products).sum(axis=-1)) / np.maximum(sizes - 1, 1)
    allowed = squared(sums.sum(axis=-1)) / frequencies
    return squares - (local.sum(axis=(1, 2)) - allowed.sum(axis=1)).clip(min=0)


def _inflation_in_rows(band: Band, pairs: Pairs, coherency: Array) -> Array:
    """κ when R is a sum over rows.

    |R| is proportional to Σ z_t, where z_t is one series' residual times the other series, filtered
    to the band and brought into phase. For Gaussian factors with norms of 1 and a correlation r,
    Σ z_t² has the mean (1 + 2r²)/n. Each series is the residual in turn.
    """
    own, other = np.array([pairs.first, pairs.second]), np.array([pairs.second, pairs.first])
    sums = np.full((4, *own.shape), TINY)
    for stack in band.stacks:
        turn = stack.half_delays(pairs) ** 2 * np.exp(-1j * np.angle(coherency))[:, None, None]
        residuals = stack.residuals[own]
        spectra = np.zeros((*residuals.shape[:-1], stack.rows // 2 + 1), complex)
        spectra[..., stack.numbers[0] : stack.numbers[-1] + 1] = (
            stack.coefficients[other] * stack.turns[own].conj() * np.array([turn.conj(), turn])
        )
        partners = scipy.fft.irfft(spectra, stack.rows, norm="ortho")
        terms = residuals * partners
        sums[0] += terms.sum(axis=(2, 3))
        sums[1:] += [np.einsum("...st,...st", x, x) for x in (terms, residuals, partners)]
    total, squares, own_power, other_power = sums
    inflation = np.mean(band.rows * squares / (own_power * other_power + 2 * total**2), axis=0)
    # If the two series' spikes never coincide, all z_t are small and the estimate of κ is below 1.
    # That is luck and does not make R more precise, so κ is kept at 1 or more.
    return inflation.clip(min=1)
