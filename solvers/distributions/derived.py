"""Laws made from another: shifted, truncated, the maximum of repetitions, and the exponential."""

from dataclasses import dataclass
from functools import cache, cached_property

import numpy as np
from numpy.polynomial import hermite_e
from scipy import special

from ..arrays import Array, Real
from ..errors import require
from .base import Distribution
from .extreme import Gumbel


@cache
def hermite_rule(nodes: int) -> tuple[Array, Array]:
    """Gauss-Hermite points and weights for a standard normal variable."""
    points, weights = hermite_e.hermegauss(nodes)
    return points, weights / weights.sum()


@dataclass(frozen=True, eq=False)
class Shifted(Distribution):
    family = "shifted"
    parent: Distribution
    shift: Real

    @property
    def title(self) -> str:
        return f"{self.parent.title}, shifted"

    @property
    def mean(self) -> Real:
        return self.parent.mean + self.shift

    @property
    def sd(self) -> Real:
        return self.parent.sd

    @property
    def skewness(self) -> Real:
        return self.parent.skewness

    def from_normal(self, u: Array) -> Array:
        return self.parent.from_normal(u) + self.shift

    def to_normal(self, x: Array) -> Array:
        return self.parent.to_normal(x - self.shift)

    def logpdf(self, x: Array) -> Array:
        return self.parent.logpdf(x - self.shift)

    def score(self, x: Array) -> Array:
        return self.parent.score(x - self.shift)

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        self.parent.sample(generator, out)
        out += self.shift

    def native(self) -> dict[str, Real]:
        return self.parent.native() | {"shift": self.shift}


@dataclass(frozen=True, eq=False)
class _Integrated(Distribution):
    """Its moments come from quadrature, and exist where the parent's do."""

    parent: Distribution

    def _exists(self, moment: Real) -> Real:
        return np.isfinite(moment)

    @cached_property
    def _moments(self) -> list[Real]:
        points, weights = hermite_rule(200)
        with np.errstate(all="ignore"):
            batched = np.ndim(self.from_normal(np.asarray(0.0)))
            x = self.from_normal(points[:, None] if batched else points)
            mean = weights @ x
            sd = np.sqrt(weights @ (x - mean) ** 2)
            found = (mean, sd, weights @ ((x - mean) / sd) ** 3)
            theirs = (self.parent.mean, self.parent.sd, self.parent.skewness)
        return [np.where(self._exists(other), own, other) for own, other in zip(found, theirs, strict=True)]

    @property
    def mean(self) -> Real:
        return self._moments[0]

    @property
    def sd(self) -> Real:
        return self._moments[1]

    @property
    def skewness(self) -> Real:
        return self._moments[2]


def _log_between(low: Array, high: Array) -> Array:
    """ln(Phi(high) - Phi(low)), taken in whichever tail keeps its digits."""
    near, far = np.where(low > 0, -low, high), np.where(low > 0, -high, low)
    with np.errstate(all="ignore"):
        gap = np.log(-np.expm1(special.log_ndtr(far) - special.log_ndtr(near)))
        return np.where(high > low, special.log_ndtr(near) + gap, -np.inf)


def _from_log_tails(below: Array, above: Array) -> Array:
    return np.where(below < above, 1, -1) * special.ndtri_exp(np.minimum(below, above))


@dataclass(frozen=True, eq=False)
class Truncated(_Integrated):
    """The parent, given that it lies between two bounds. Either may be infinite."""

    family = "truncated"
    lower: Real
    upper: Real

    @property
    def title(self) -> str:
        return f"{self.parent.title}, truncated"

    @cached_property
    def _range(self) -> tuple[Array, Array, Array]:
        """The bounds as the parent's standard normal values, and the logarithm of the probability between them."""
        with np.errstate(all="ignore"):
            low, high = (
                np.where(np.isinf(end), end, self.parent.to_normal(np.asarray(end))) for end in (self.lower, self.upper)
            )
        return low, high, _log_between(low, high)

    def _exists(self, moment: Real) -> Real:
        low_end = np.isfinite(self.lower) | (self.parent.family != "student_t")
        return np.isfinite(moment) | (np.isfinite(self.upper) & low_end)

    def from_normal(self, u: Array) -> Array:
        low, high, log_mass = self._range
        below = np.logaddexp(special.log_ndtr(low), special.log_ndtr(u) + log_mass)
        above = np.logaddexp(special.log_ndtr(-high), special.log_ndtr(-u) + log_mass)
        return np.clip(self.parent.from_normal(_from_log_tails(below, above)), self.lower, self.upper)

    def to_normal(self, x: Array) -> Array:
        low, high, log_mass = self._range
        v = self.parent.to_normal(x)
        return _from_log_tails(_log_between(low, v) - log_mass, _log_between(v, high) - log_mass)

    def logpdf(self, x: Array) -> Array:
        return self.parent.logpdf(x) - self._range[2]

    def score(self, x: Array) -> Array:
        return self.parent.score(x)

    def native(self) -> dict[str, Real]:
        bounds = {"lower": self.lower, "upper": self.upper}
        return self.parent.native() | {name: end for name, end in bounds.items() if np.all(np.isfinite(end))}


def truncated(parent: Distribution, lower: Real = -np.inf, upper: Real = np.inf) -> Truncated:
    require(upper > lower, "upper", "upper must be greater than lower")
    law = Truncated(parent, lower, upper)
    require(
        law._range[2] > -300, "lower", "the distribution has no probability between these bounds", "check their units"
    )
    return law


@dataclass(frozen=True, eq=False)
class Maximum(_Integrated):
    """The largest of n independent values: F^n. With n below 1 it is the maximum over part of the period."""

    family = "maximum_of"
    n: Real

    @property
    def title(self) -> str:
        return f"Maximum of {self.parent.title}"

    def from_normal(self, u: Array) -> Array:
        return self.parent.from_normal(special.ndtri_exp(special.log_ndtr(u) / self.n))

    def _log_cdf(self, x: Array) -> Array:
        return special.log_ndtr(self.parent.to_normal(x))

    def to_normal(self, x: Array) -> Array:
        return special.ndtri_exp(self.n * self._log_cdf(x))

    def logpdf(self, x: Array) -> Array:
        return np.log(self.n) + (self.n - 1) * self._log_cdf(x) + self.parent.logpdf(x)

    def score(self, x: Array) -> Array:
        return (self.n - 1) * np.exp(self.parent.logpdf(x) - self._log_cdf(x)) + self.parent.score(x)

    def native(self) -> dict[str, Real]:
        return self.parent.native() | {"n": self.n}


def maximum_of(parent: Distribution, n: Real) -> Distribution:
    require(n > 0, "n", "the number of repetitions must be greater than zero")
    if type(parent) is Gumbel:
        return Gumbel(parent.location + parent.scale * np.log(n), parent.scale)
    return parent if parent.family == "fixed" else Maximum(parent, n)


@dataclass(frozen=True, eq=False)
class LogStudent(Distribution):
    """exp(parent) for a Student parent: the predictive law of a lognormal sample. It has no finite moments."""

    family = "log_student_t"
    parent: Distribution

    @property
    def mean(self) -> Real:
        return np.inf

    @property
    def sd(self) -> Real:
        return np.inf

    @property
    def skewness(self) -> Real:
        return np.nan

    def from_normal(self, u: Array) -> Array:
        return np.exp(self.parent.from_normal(u))

    def to_normal(self, x: Array) -> Array:
        return self.parent.to_normal(np.log(np.maximum(x, 0)))

    def logpdf(self, x: Array) -> Array:
        return self.parent.logpdf(np.log(x)) - np.log(x)

    def score(self, x: Array) -> Array:
        return (self.parent.score(np.log(x)) - 1) / x

    def native(self) -> dict[str, Real]:
        own = self.parent.native()
        return {"log_mean": own["location"], "log_scale": own["scale"], "dof": own["dof"]}
