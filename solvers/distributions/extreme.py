"""The extreme value laws. Each is a simple function of one standard exponential variable E."""

from dataclasses import dataclass
from typing import ClassVar

import numpy as np
from scipy import special

from ..arrays import Array, Real
from .base import Distribution

GUMBEL_SKEWNESS = float(12 * np.sqrt(6) * special.zeta(3) / np.pi**3)


def log_moment_ratio(power: Real, order: int) -> Array:
    """ln(mean(Y^order) / mean(Y)^order) for Y = E^power; infinite where the moment does not exist."""
    power = np.asarray(power, float)
    # For a small power the two log-gammas cancel, so their Taylor series are subtracted term by term.
    series = sum(special.zeta(k) * (-power) ** k * (order**k - order) / k for k in range(2, 12))
    with np.errstate(invalid="ignore"):
        direct = special.gammaln(1 + order * power) - order * special.gammaln(1 + power)
    return np.where(order * power <= -1, np.inf, np.where(np.abs(power) < 0.01, series, direct))


def power_cov(power: Real) -> Array:
    """The coefficient of variation of E^power."""
    return np.sqrt(np.expm1(log_moment_ratio(power, 2)))


def power_skewness(power: Real) -> Array:
    """The skewness of E^power."""
    second, third = np.expm1(log_moment_ratio(power, 2)), np.expm1(log_moment_ratio(power, 3))
    with np.errstate(invalid="ignore"):
        return (third - 3 * second) / second**1.5


@dataclass(frozen=True, eq=False)
class Gumbel(Distribution):
    """Largest values, type I: F = exp(-exp(-(x - location) / scale))."""

    family = "gumbel"
    side: ClassVar[int] = 1
    location: Real
    scale: Real

    @property
    def mean(self) -> Real:
        return self.location + self.side * np.euler_gamma * self.scale

    @property
    def sd(self) -> Real:
        return self.scale * np.pi / np.sqrt(6)

    @property
    def skewness(self) -> Real:
        return self.side * GUMBEL_SKEWNESS

    def _reduced(self, x: Array) -> Array:
        return (x - self.location) / (self.side * self.scale)

    def from_normal(self, u: Array) -> Array:
        return self.location - self.side * self.scale * np.log(-special.log_ndtr(self.side * u))

    def to_normal(self, x: Array) -> Array:
        return self.side * special.ndtri_exp(-np.exp(-self._reduced(x)))

    def logpdf(self, x: Array) -> Array:
        reduced = self._reduced(x)
        return -reduced - np.exp(-reduced) - np.log(self.scale)

    def score(self, x: Array) -> Array:
        return np.expm1(-self._reduced(x)) / (self.side * self.scale)

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        np.log(generator.standard_exponential(out=out), out=out)
        out *= -self.side * self.scale
        out += self.location


@dataclass(frozen=True, eq=False)
class GumbelMin(Gumbel):
    """Smallest values, type I: the mirror image of `Gumbel`."""

    family = "gumbel_min"
    side = -1


@dataclass(frozen=True, eq=False)
class Weibull(Distribution):
    """Smallest values, type III: F = 1 - exp(-(x / scale)^shape)."""

    family = "weibull"
    side: ClassVar[int] = -1
    shape: Real
    scale: Real

    @property
    def _power(self) -> Real:
        return -self.side / self.shape

    @property
    def mean(self) -> Real:
        return np.where(self._power > -1, self.scale * special.gamma(1 + self._power), np.inf)

    @property
    def sd(self) -> Real:
        return self.mean * power_cov(self._power)

    @property
    def skewness(self) -> Real:
        return power_skewness(self._power)

    def _exponential(self, x: Array) -> Array:
        return np.power(np.maximum(x, 0) / self.scale, 1 / self._power)

    def from_normal(self, u: Array) -> Array:
        return self.scale * np.power(-special.log_ndtr(self.side * u), self._power)

    def to_normal(self, x: Array) -> Array:
        return self.side * special.ndtri_exp(-self._exponential(x))

    def logpdf(self, x: Array) -> Array:
        return np.log(self.shape) - np.log(x) + np.log(x / self.scale) / self._power - self._exponential(x)

    def score(self, x: Array) -> Array:
        return ((1 - self._exponential(x)) / self._power - 1) / x

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        np.power(generator.standard_exponential(out=out), self._power, out=out)
        out *= self.scale


@dataclass(frozen=True, eq=False)
class Frechet(Weibull):
    """Largest values, type II: F = exp(-(x / scale)^-shape)."""

    family = "frechet"
    side = 1
