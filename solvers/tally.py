"""The moments and histogram of a sampled quantity, gathered block by block in constant memory."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array


@dataclass(frozen=True)
class Statistics:
    """Moments of the samples at which the quantity is finite."""

    count: int
    mean: float
    sd: float
    skewness: float
    edges: Array
    density: Array
    """The histogram, as a probability density over `edges`."""


def power_sums(values: Array, centre: float) -> Array:
    """The count and the first three sums of powers about `centre`, leaving out values that are not finite."""
    with np.errstate(all="ignore"):
        shifted = values - centre
        total = shifted.sum()
        if not np.isfinite(total):
            shifted = shifted[np.isfinite(shifted)]
            total = shifted.sum()
        squares = shifted * shifted
        return np.array([shifted.size, total, squares.sum(), np.einsum("i,i", squares, shifted)])


def centre_of(values: Array) -> float:
    """A value near the middle, about which sums of powers lose no digits."""
    finite = values[:256][np.isfinite(values[:256])]
    return float(np.median(finite)) if finite.size else 0.0


def summarise(sums: Array, centre: float, kept: Array) -> Statistics:
    """Moments from `power_sums`, and the histogram of the middle 99.9 % of the `kept` values."""
    with np.errstate(all="ignore"):
        first, second, third = sums[1:] / sums[0]
        variance = max(second - first**2, 0.0)
        skewness = (third - 3 * first * second + 2 * first**3) / np.float64(variance) ** 1.5
        sd = np.sqrt(variance * sums[0] / (sums[0] - 1))
    finite = kept[np.isfinite(kept)]
    edges, density = np.empty(0), np.empty(0)
    if finite.size > 1:
        low, high = np.quantile(finite, [0.0005, 0.9995])
        if high - low > 1e-12 * max(abs(low), abs(high)):
            counts, edges = np.histogram(finite, 40, (low, high))
            density = counts / (finite.size * np.diff(edges))
    return Statistics(int(sums[0]), float(centre + first), float(sd), float(skewness), edges, density)
