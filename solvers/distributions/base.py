"""What every distribution provides."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields, replace
from typing import Any, ClassVar, Self

import numpy as np
from scipy import special

from ..arrays import Array, Real, normal_logpdf, take
from ..normals import fill_normal

_TITLES = {
    "gumbel": "Gumbel (max)",
    "gumbel_min": "Gumbel (min)",
    "frechet": "Fréchet",
    "gev": "GEV",
    "student_t": "Student t",
    "log_student_t": "Log-Student t",
    "moments": "Moments only",
}


def title_of(family: str) -> str:
    return _TITLES.get(family, family.replace("_", " ").capitalize())


@dataclass(frozen=True, eq=False)
class Distribution(ABC):
    """A continuous law, defined by its map from a standard normal value: x = F^-1(Phi(u)).

    Working with u instead of a probability keeps both tails accurate, since 1 - F is never formed.
    A moment that does not exist is infinite or NaN.
    """

    family: ClassVar[str]

    @property
    def title(self) -> str:
        """The name of the family in a report."""
        return title_of(self.family)

    @property
    @abstractmethod
    def mean(self) -> Real: ...

    @property
    @abstractmethod
    def sd(self) -> Real: ...

    @property
    @abstractmethod
    def skewness(self) -> Real: ...

    @abstractmethod
    def from_normal(self, u: Array) -> Array:
        """The value whose probability of non-exceedance is Phi(u)."""

    @abstractmethod
    def to_normal(self, x: Array) -> Array:
        """The inverse of `from_normal`; infinite outside the support."""

    @abstractmethod
    def logpdf(self, x: Array) -> Array:
        """The logarithm of the density, inside the support."""

    @abstractmethod
    def score(self, x: Array) -> Array:
        """The derivative of `logpdf`."""

    def slope(self, u: Array, x: Array) -> Real:
        """dx/du at x = from_normal(u)."""
        return np.exp(normal_logpdf(u) - self.logpdf(x))

    def bend(self, u: Array, x: Array) -> Real:
        """d2x/du2 at x = from_normal(u)."""
        slope = self.slope(u, x)
        return -slope * (u + slope * self.score(x))

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        """Fill `out` with independent values."""
        out[:] = self.from_normal(fill_normal(generator, out))

    def cdf(self, x: Real) -> Array:
        with np.errstate(all="ignore"):
            return special.ndtr(self.to_normal(np.asarray(x, float)))

    def pdf(self, x: Array) -> Array:
        with np.errstate(all="ignore"):
            return np.where(np.isfinite(self.to_normal(x)), np.exp(self.logpdf(x)), 0.0)

    def quantile(self, probability: Real) -> Array:
        with np.errstate(all="ignore"):
            return self.from_normal(np.asarray(special.ndtri(probability)))

    def native(self) -> dict[str, Real]:
        """The family's own parameters, under the names that a study uses."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def take(self, cases: Array | int) -> Self:
        """The same law for the given cases of a batch."""
        changes: dict[str, Any] = {}
        names: tuple[str, ...] = self.__match_args__
        for name in names:
            value = getattr(self, name)
            chosen = value.take(cases) if isinstance(value, Distribution) else take(value, cases)
            if chosen is not value:
                changes[name] = chosen
        return replace(self, **changes) if changes else self


@dataclass(frozen=True, eq=False)
class Fixed(Distribution):
    """A variable with no spread. It takes no part in standard normal space."""

    family = "fixed"
    value: Real

    @property
    def mean(self) -> Real:
        return self.value

    @property
    def sd(self) -> Real:
        return 0.0

    @property
    def skewness(self) -> Real:
        return 0.0

    def from_normal(self, u: Array) -> Array:
        return np.zeros_like(u) + self.value

    def to_normal(self, x: Array) -> Array:
        return np.where(x < self.value, -np.inf, np.inf)

    def logpdf(self, x: Array) -> Array:
        return np.where(x == self.value, np.inf, -np.inf)

    def score(self, x: Array) -> Array:
        return np.zeros_like(x)

    def native(self) -> dict[str, Real]:
        return {}
