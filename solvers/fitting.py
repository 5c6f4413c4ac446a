"""Fits a family to samples. The first axis runs over the values, so many samples are fitted at once."""

from collections.abc import Callable

import numpy as np
from scipy import special

from .arrays import Array
from .distributions import FAMILIES, Distribution
from .distributions.common import Exponential, Gamma, Lognormal, Normal
from .distributions.derived import Shifted
from .distributions.extreme import Frechet, Gumbel, GumbelMin, Weibull

_GAPS = np.log(np.geomspace(1e-3, 300, 23))
"""The distances tried from the shift up to the smallest value, in standard deviations."""


def _gumbel(x: Array) -> tuple[Array, Array]:
    """Newton's method on scale = mean - (the mean weighted by exp(-x / scale)), which has one root."""
    least, sd = x.min(axis=0), x.std(axis=0)
    y = (x - least) / sd
    mean, scale = y.mean(axis=0), np.full(np.shape(sd), np.sqrt(6) / np.pi)
    for _ in range(100):
        weights = np.exp(-y / scale)
        total, weighted = weights.sum(axis=0), weights * y
        centre = weighted.sum(axis=0) / total
        step = (mean - centre - scale) / (1 + ((weighted * y).sum(axis=0) / total - centre**2) / scale**2)
        scale = np.maximum(scale + step, scale / 2)
        if not (np.abs(step) > 1e-9 * scale).any():
            break
    return least - sd * scale * np.log(np.exp(-y / scale).mean(axis=0)), sd * scale


def _gumbel_min(x: Array) -> GumbelMin:
    location, scale = _gumbel(-x)
    return GumbelMin(-location, scale)


def _power_law(kind: type[Weibull]) -> Callable[[Array], Weibull]:
    """Its logarithm is a Gumbel variable."""

    def fit(x: Array) -> Weibull:
        location, scale = _gumbel(kind.side * np.log(x))
        return kind(1 / scale, np.exp(kind.side * location))

    return fit


def _gamma(x: Array) -> Gamma:
    mean = x.mean(axis=0)
    gap = -(np.log(x / mean) - (x / mean - 1)).mean(axis=0)
    shape = (3 - gap + np.sqrt((gap - 3) ** 2 + 24 * gap)) / (12 * gap)
    for _ in range(6):  # beyond 1e5 the first guess is exact, and Newton's step is only noise
        step = (np.log(shape) - special.digamma(shape) - gap) / (1 / shape - special.polygamma(1, shape))
        shape = np.where(shape < 1e5, shape - step, shape)
    return Gamma(shape, mean / shape)


LIKELIHOOD: dict[str, Callable[[Array], Distribution]] = {
    "normal": lambda x: Normal(x.mean(axis=0), x.std(axis=0)),
    "lognormal": lambda x: Lognormal(np.log(x).mean(axis=0), np.log(x).std(axis=0)),
    "gumbel": lambda x: Gumbel(*_gumbel(x)),
    "gumbel_min": _gumbel_min,
    "weibull": _power_law(Weibull),
    "frechet": _power_law(Frechet),
    "gamma": _gamma,
    "exponential": lambda x: Exponential(x.mean(axis=0)),
}


def by_moments(family: str, x: Array) -> Distribution:
    """With the sample mean, and the sd with n - 1 in its denominator."""
    moments = (x.mean(axis=0), x.std(axis=0, ddof=1))
    return FAMILIES[family].from_moments(*moments[: 2 if FAMILIES[family].spread else 1])


def with_shift(family: str, x: Array) -> tuple[Shifted, Array]:
    """The highest local maximum of the likelihood over the shift, and whether there is one.

    The likelihood itself can grow without bound as the shift nears the smallest value, or as it falls for ever.
    """
    least, sd = x.min(axis=0), x.std(axis=0)
    if family == "exponential":
        shift = least - (x.mean(axis=0) - least) / (len(x) - 1)  # unbiased, and keeps the least value inside
        return Shifted(Exponential(x.mean(axis=0) - shift), shift), np.ones(np.shape(sd), bool)

    def height(log_gap: Array) -> Array:
        y = x - least + sd * np.exp(log_gap)
        return np.nan_to_num(LIKELIHOOD[family](y).logpdf(y).sum(axis=0), nan=-np.inf)

    heights = np.array([height(each) for each in _GAPS])
    peaks = np.where((heights[1:-1] >= heights[:-2]) & (heights[1:-1] >= heights[2:]), heights[1:-1], -np.inf)
    exists = np.isfinite(peaks).any(axis=0)
    centre, reach = _GAPS[np.where(exists, peaks.argmax(axis=0) + 1, heights.argmax(axis=0))], _GAPS[1] - _GAPS[0]
    for _ in range(3):  # the top of the parabola through three ever closer points
        left, middle, right = (height(centre + each) for each in (-reach, 0, reach))
        move = np.clip(np.nan_to_num(reach * (left - right) / (2 * (left - 2 * middle + right))), -reach, reach)
        centre, reach = centre + exists * move, reach / 8
    shift = least - sd * np.exp(centre)
    return Shifted(LIKELIHOOD[family](x - shift), shift), np.asarray(exists)
