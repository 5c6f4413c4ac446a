"""A sampled probability with its error."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from scipy import special

from .arrays import Array, beta_of

Progress: TypeAlias = Callable[[int, int], None]
"""Called with the samples done and the samples expected."""


@dataclass(frozen=True)
class Estimate:
    """The probability of failure, or of survival if `of_survival`: whichever is small keeps its digits."""

    probability: float
    error: float
    """The standard error."""
    bounds: tuple[float, float]
    """The 95 % interval of `probability`."""
    samples: int
    of_survival: bool = False

    @property
    def found(self) -> bool:
        """Whether the sample held both outcomes, so that there is an estimate and not only a bound."""
        return 0 < self.probability < 1

    @property
    def pf(self) -> float:
        return 1 - self.probability if self.of_survival else self.probability

    @property
    def beta(self) -> float:
        return -beta_of(self.probability) if self.of_survival else beta_of(self.probability)

    @property
    def interval(self) -> tuple[float, float]:
        """The 95 % interval of Pf."""
        low, high = self.bounds
        return (1 - high, 1 - low) if self.of_survival else (low, high)

    @property
    def cov(self) -> float:
        """The coefficient of variation of Pf."""
        return self.error / self.pf if self.found else np.inf

    @property
    def precision(self) -> float:
        """The standard error over the smaller of Pf and 1 - Pf, which is what decides the accuracy of beta."""
        return self.error / min(self.probability, 1 - self.probability) if self.found else np.inf

    def about(self, survival: bool) -> "Estimate":
        """Label the counted event as survival or as failure."""
        return replace(self, of_survival=survival)

    def gap(self, other: "Estimate") -> float:
        """How many standard errors this Pf lies above another, on a logarithmic scale of the smaller tail."""
        if not (self.found and other.found):
            return 0.0 if self.interval[0] <= other.interval[1] and other.interval[0] <= self.interval[1] else np.inf
        side = 1.0 if self.beta > 0 else -1.0
        tails = special.log_ndtr([-side * self.beta, -side * other.beta])
        return side * float(tails[0] - tails[1]) / max(float(np.hypot(self.precision, other.precision)), 1e-9)


def from_count(failures: int, samples: int) -> Estimate:
    """A binomial estimate with the exact Clopper-Pearson interval; one-sided when only one outcome was seen."""
    p = failures / samples
    if failures in (0, samples):
        bound = float(-np.expm1(np.log(0.05) / samples))
        return Estimate(p, 0.0, (0.0, bound) if failures == 0 else (1 - bound, 1.0), samples)
    low = special.betaincinv(failures, samples - failures + 1, 0.025)
    high = special.betaincinv(failures + 1, samples - failures, 0.975)
    return Estimate(p, float(np.sqrt(p * (1 - p) / samples)), (float(low), float(high)), samples)


def from_mean(mean: float, error: float, samples: int, degrees_of_freedom: int) -> Estimate:
    """An estimate with a Student interval on the logarithm, which follows the skew of small probabilities."""
    if mean <= 0:
        return Estimate(0.0, 0.0, (0.0, 1.0), samples)
    mean = min(mean, 1 - 1e-16)
    factor = float(np.exp(min(special.stdtrit(max(degrees_of_freedom, 1), 0.975) * error / mean, 50)))
    return Estimate(mean, error, (mean / factor, min(mean * factor, 1.0)), samples)


def from_replicates(values: Array, samples: int) -> Estimate:
    """The mean of independent, unbiased estimates, with the error that their scatter shows."""
    mean = float(values.mean())
    error = mean * float((values / mean).std(ddof=1) / np.sqrt(values.size)) if mean > 0 else 0.0
    return from_mean(mean, error, samples, values.size - 1)
