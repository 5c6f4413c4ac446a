"""Laws with a free shape: the generalised extreme value, Student's t, and a variable known by three moments."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..arrays import Array, Real, normal_logpdf
from .base import Distribution
from .extreme import power_cov, power_skewness


def _away_from_zero(value: Real, least: float) -> Array:
    """The formulas below divide by their shape, and are continuous through zero."""
    return np.where(np.abs(value) < least, least, value)


@dataclass(frozen=True, eq=False)
class Gev(Distribution):
    """F = exp(-(1 + shape (x - location) / scale)^(-1 / shape)). A positive shape gives a heavy upper tail."""

    family = "gev"
    location: Real
    scale: Real
    shape: Real

    @property
    def _xi(self) -> Array:
        return _away_from_zero(self.shape, 1e-12)

    @property
    def mean(self) -> Real:
        xi = self._xi
        log_gamma = np.where(np.abs(xi) < 1e-5, xi * (np.euler_gamma + xi * np.pi**2 / 12), special.gammaln(1 - xi))
        return np.where(xi < 1, self.location + self.scale * np.expm1(log_gamma) / xi, np.inf)

    @property
    def sd(self) -> Real:
        xi = self._xi
        return np.where(xi < 0.5, self.scale * special.gamma(1 - xi) * power_cov(-xi) / np.abs(xi), np.inf)

    @property
    def skewness(self) -> Real:
        xi = _away_from_zero(self.shape, 1e-7)
        return np.sign(xi) * power_skewness(-xi)

    def _reduced(self, x: Array) -> Array:
        """The Gumbel variate that has the same probability."""
        return np.log1p(np.maximum(self._xi * (x - self.location) / self.scale, -1)) / self._xi

    def from_normal(self, u: Array) -> Array:
        return self.location + self.scale * np.expm1(-self._xi * np.log(-special.log_ndtr(u))) / self._xi

    def to_normal(self, x: Array) -> Array:
        return special.ndtri_exp(-np.exp(-self._reduced(x)))

    def logpdf(self, x: Array) -> Array:
        reduced = self._reduced(x)
        return -(1 + self._xi) * reduced - np.exp(-reduced) - np.log(self.scale)

    def score(self, x: Array) -> Array:
        reduced = self._reduced(x)
        return (np.expm1(-reduced) - self._xi) * np.exp(-self._xi * reduced) / self.scale


@dataclass(frozen=True, eq=False)
class StudentT(Distribution):
    family = "student_t"
    location: Real
    scale: Real
    dof: Real

    @property
    def mean(self) -> Real:
        return np.where(self.dof > 1, self.location, np.nan)

    @property
    def sd(self) -> Real:
        return np.where(self.dof > 2, self.scale * np.sqrt(self.dof / np.maximum(self.dof - 2, 1e-300)), np.inf)

    @property
    def skewness(self) -> Real:
        return np.where(self.dof > 3, 0.0, np.nan)

    def from_normal(self, u: Array) -> Array:
        half, log_tails = self.dof / 2, np.log(2) + special.log_ndtr(-np.abs(u))
        # share = dof / (dof + t^2) is a beta variable; far out, the first term of its series is exact.
        log_series = (log_tails + np.log(half) + special.betaln(half, 0.5)) / half
        share, rest = (
            special.betaincinv(half, 0.5, np.exp(log_tails)),
            special.betaincinv(0.5, half, special.erf(np.abs(u) / np.sqrt(2))),
        )
        with np.errstate(all="ignore"):
            ratio = np.sqrt(np.where(np.abs(u) < 0.5, rest / (1 - rest), (1 - share) / share))
            ratio = np.where(log_series < -35, np.exp(-log_series / 2), ratio)
        return self.location + self.scale * np.sign(u) * np.sqrt(self.dof) * ratio

    def to_normal(self, x: Array) -> Array:
        t = (x - self.location) / self.scale
        return -np.sign(t) * special.ndtri(special.stdtr(self.dof, -np.abs(t)))

    def logpdf(self, x: Array) -> Array:
        length = np.hypot(1, (x - self.location) / (self.scale * np.sqrt(self.dof)))
        return (
            -(self.dof + 1) * np.log(length)
            - special.betaln(self.dof / 2, 0.5)
            - np.log(self.scale * np.sqrt(self.dof))
        )

    def score(self, x: Array) -> Array:
        offset = x - self.location
        return -(self.dof + 1) * offset / (self.dof * np.square(self.scale) + np.square(offset))

    def sample(self, generator: np.random.Generator, out: Array) -> None:
        out[:] = self.location + self.scale * generator.standard_t(self.dof, out.shape)


@dataclass(frozen=True, eq=False)
class ThreeMoments(Distribution):
    """A variable of which only three moments are known.

    Where a distribution is needed it is the three-parameter lognormal with those moments: mirrored for a negative
    skewness, and normal for none.
    """

    family = "moments"
    first: Real
    second: Real
    third: Real

    @property
    def mean(self) -> Real:
        return self.first

    @property
    def sd(self) -> Real:
        return self.second

    @property
    def skewness(self) -> Real:
        return self.third

    @property
    def _shape(self) -> tuple[Array, Array]:
        """The signed CoV v of the lognormal part, from v^3 + 3 v = skewness, and its signed log-sd."""
        v = 2 * np.sinh(np.arcsinh(_away_from_zero(self.third, 1e-12) / 2) / 3)
        return v, np.sign(v) * np.sqrt(np.log1p(v * v))

    def from_normal(self, u: Array) -> Array:
        v, zeta = self._shape
        return self.first + self.second * np.expm1(zeta * (u - zeta / 2)) / v

    def to_normal(self, x: Array) -> Array:
        v, zeta = self._shape
        return np.log1p(np.maximum(v * (x - self.first) / self.second, -1)) / zeta + zeta / 2

    def slope(self, u: Array, x: Array) -> Real:
        v, zeta = self._shape
        return self.second * zeta / v * np.exp(zeta * (u - zeta / 2))

    def logpdf(self, x: Array) -> Array:
        u = self.to_normal(x)
        return normal_logpdf(u) - np.log(self.slope(u, x))

    def score(self, x: Array) -> Array:
        u = self.to_normal(x)
        return -(u + self._shape[1]) / self.slope(u, x)

    def native(self) -> dict[str, Real]:
        return {"skewness": self.third}
