"""The normal, lognormal, gamma, exponential, uniform and beta laws."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array, Real, normal_logpdf
from ..normals import fill_normal
from .base import Distribution


def from_tails(below: Array, above: Array) -> Array:
    """The standard normal value of a point, from whichever of its two tail probabilities is smaller."""
    return np.where(below < above, special.ndtri(below), -special.ndtri(above))


@dataclass(frozen=True, eq=False)
class Normal(Distribution):
    family = "normal"
    location: Real
    scale: Real

    @property
    def mean(self) -> Real:
        return self.location

    @property
    def sd(self) -> Real:
        return self.scale

    @property
    def skewness(self) -> Real:
        return 0.0

    def from_normal(self, u: Array) -> Array:
        return self.location + self.scale * u

    def to_normal(self, x: Array) -> Array:
        return (x - self.location) / self.scale

    def logpdf(self, x: Array) -> Array:
        return normal_logpdf(self.to_normal(x)) - np.log(self.scale)

    def score(self, x: Array) -> Array:
        return -self.to_normal(x) / self.scale

    def slope(self, u: Array, x: Array) -> Real:
        return self.scale

    def bend(self, u: Array, x: Array) -> Real:
        return 0.0

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        fill_normal(generator, out)
        out *= self.scale
        out += self.location


@dataclass(frozen=True, eq=False)
class Lognormal(Distribution):
    family = "lognormal"
    log_mean: Real
    log_sd: Real

    @property
    def mean(self) -> Real:
        return np.exp(self.log_mean + np.square(self.log_sd) / 2)

    @property
    def sd(self) -> Real:
        return self.mean * np.sqrt(np.expm1(np.square(self.log_sd)))

    @property
    def skewness(self) -> Real:
        cov = self.sd / self.mean
        return 3 * cov + cov**3

    def from_normal(self, u: Array) -> Array:
        return np.exp(self.log_mean + self.log_sd * u)

    def to_normal(self, x: Array) -> Array:
        return (np.log(np.maximum(x, 0)) - self.log_mean) / self.log_sd

    def logpdf(self, x: Array) -> Array:
        return normal_logpdf(self.to_normal(x)) - np.log(self.log_sd * x)

    def score(self, x: Array) -> Array:
        return -(1 + self.to_normal(x) / self.log_sd) / x

    def slope(self, u: Array, x: Array) -> Real:
        return self.log_sd * x

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        fill_normal(generator, out)
        out *= self.log_sd
        out += self.log_mean
        np.exp(out, out=out)


@dataclass(frozen=True, eq=False)
class Gamma(Distribution):
    family = "gamma"
    shape: Real
    scale: Real

    @property
    def mean(self) -> Real:
        return self.shape * self.scale

    @property
    def sd(self) -> Real:
        return np.sqrt(self.shape) * self.scale

    @property
    def skewness(self) -> Real:
        return 2 / np.sqrt(self.shape)

    def from_normal(self, u: Array) -> Array:
        shape, u = np.broadcast_arrays(self.shape, u)
        tail, high = np.asarray(special.ndtr(-np.abs(u))), u > 0
        x = np.empty(u.shape)
        x[high] = special.gammainccinv(shape[high], tail[high])
        x[~high] = special.gammaincinv(shape[~high], tail[~high])
        return x * self.scale

    def to_normal(self, x: Array) -> Array:
        reduced = np.maximum(x, 0) / self.scale
        return from_tails(special.gammainc(self.shape, reduced), special.gammaincc(self.shape, reduced))

    def logpdf(self, x: Array) -> Array:
        reduced = x / self.scale
        return special.xlogy(self.shape - 1, reduced) - reduced - special.gammaln(self.shape) - np.log(self.scale)

    def score(self, x: Array) -> Array:
        return (self.shape - 1) / x - 1 / self.scale

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        generator.standard_gamma(self.shape, out=out)
        out *= self.scale


@dataclass(frozen=True, eq=False)
class Exponential(Distribution):
    family = "exponential"
    scale: Real

    @property
    def mean(self) -> Real:
        return self.scale

    @property
    def sd(self) -> Real:
        return self.scale

    @property
    def skewness(self) -> Real:
        return 2.0

    def from_normal(self, u: Array) -> Array:
        return -self.scale * special.log_ndtr(-u)

    def to_normal(self, x: Array) -> Array:
        return -special.ndtri_exp(-np.maximum(x, 0) / self.scale)

    def logpdf(self, x: Array) -> Array:
        return -x / self.scale - np.log(self.scale)

    def score(self, x: Array) -> Array:
        return np.zeros_like(x) - 1 / self.scale

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        generator.standard_exponential(out=out)
        out *= self.scale


@dataclass(frozen=True, eq=False)
class Uniform(Distribution):
    family = "uniform"
    lower: Real
    upper: Real

    @property
    def mean(self) -> Real:
        return (self.lower + self.upper) / 2

    @property
    def sd(self) -> Real:
        return (self.upper - self.lower) / np.sqrt(12)

    @property
    def skewness(self) -> Real:
        return 0.0

    def from_normal(self, u: Array) -> Array:
        inset = (self.upper - self.lower) * special.ndtr(-np.abs(u))
        return np.where(u > 0, self.upper - inset, self.lower + inset)

    def to_normal(self, x: Array) -> Array:
        width, x = self.upper - self.lower, np.clip(x, self.lower, self.upper)
        return from_tails((x - self.lower) / width, (self.upper - x) / width)

    def logpdf(self, x: Array) -> Array:
        return np.zeros_like(x) - np.log(self.upper - self.lower)

    def score(self, x: Array) -> Array:
        return np.zeros_like(x)

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        generator.random(out=out)
        out *= self.upper - self.lower
        out += self.lower


@dataclass(frozen=True, eq=False)
class Beta(Distribution):
    """Density proportional to (x - lower)^(shape_a - 1) (upper - x)^(shape_b - 1)."""

    family = "beta"
    shape_a: Real
    shape_b: Real
    lower: Real
    upper: Real

    @property
    def mean(self) -> Real:
        return self.lower + (self.upper - self.lower) * self.shape_a / (self.shape_a + self.shape_b)

    @property
    def sd(self) -> Real:
        a, b = self.shape_a, self.shape_b
        return (self.upper - self.lower) * np.sqrt(a * b / (a + b + 1)) / (a + b)

    @property
    def skewness(self) -> Real:
        a, b = self.shape_a, self.shape_b
        return 2 * (b - a) * np.sqrt(a + b + 1) / ((a + b + 2) * np.sqrt(a * b))

    def from_normal(self, u: Array) -> Array:
        near, far = np.where(u > 0, self.shape_b, self.shape_a), np.where(u > 0, self.shape_a, self.shape_b)
        log_tail = special.log_ndtr(-np.abs(u))
        # Close to a bound the first term of the series is exact, and SciPy's inverse is not.
        series = np.exp((log_tail + np.log(near) + special.betaln(near, far)) / near)
        share = np.where(series * (1 + far) < 1e-14, series, special.betaincinv(near, far, np.exp(log_tail)))
        inset = (self.upper - self.lower) * share
        return np.where(u > 0, self.upper - inset, self.lower + inset)

    def to_normal(self, x: Array) -> Array:
        width, x = self.upper - self.lower, np.clip(x, self.lower, self.upper)
        return from_tails(
            special.betainc(self.shape_a, self.shape_b, (x - self.lower) / width),
            special.betainc(self.shape_b, self.shape_a, (self.upper - x) / width),
        )

    def logpdf(self, x: Array) -> Array:
        width = self.upper - self.lower
        return (
            special.xlogy(self.shape_a - 1, (x - self.lower) / width)
            + special.xlogy(self.shape_b - 1, (self.upper - x) / width)
            - special.betaln(self.shape_a, self.shape_b)
            - np.log(width)
        )

    def score(self, x: Array) -> Array:
        return (self.shape_a - 1) / (x - self.lower) - (self.shape_b - 1) / (self.upper - x)

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        out[:] = self.lower + (self.upper - self.lower) * generator.beta(self.shape_a, self.shape_b, out.shape)
