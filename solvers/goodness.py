"""How well a fitted law suits its sample, with p-values that allow for the fitting."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy import special

from .arrays import Array, stream
from .distributions import FAMILIES, Distribution
from .distributions.common import Normal
from .distributions.extreme import Gumbel
from .errors import AnalysisError, ParameterError
from .fitting import LIKELIHOOD, by_moments, with_shift

REPLICATES, SHIFTED_REPLICATES = 999, 199
LARGEST_REPLICATE = 400
"""Suitably scaled, the statistics of a larger sample have the same distribution."""
_PIVOTS = {"normal": "normal", "lognormal": "normal"} | dict.fromkeys(
    ("gumbel", "gumbel_min", "weibull", "frechet"), "gumbel"
)
"""Families whose statistics, by maximum likelihood, are distributed like another's, whatever the parameters."""


@dataclass(frozen=True)
class Recipe:
    family: str
    moments: bool = False
    shift: bool = False

    @property
    def shifted(self) -> bool:
        return self.shift and FAMILIES[self.family].positive

    @property
    def parameters(self) -> int:
        return len(FAMILIES[self.family].native) + self.shifted

    def fit(self, x: Array) -> tuple[Distribution, Array | bool]:
        if self.shifted:
            return with_shift(self.family, x)
        return by_moments(self.family, x) if self.moments else LIKELIHOOD[self.family](x), True


@dataclass(frozen=True)
class Fit:
    law: Distribution
    log_likelihood: float
    aic: float
    ks: float
    ad: float
    ks_p: float
    ad_p: float
    ks_p_plain: float
    """As if the parameters had been known beforehand, which flatters the fit."""


def _statistics(law: Distribution, ordered: Array) -> tuple[Array, Array]:
    """Kolmogorov-Smirnov's D and Anderson-Darling's A^2."""
    n, u = len(ordered), np.clip(law.to_normal(ordered), -38, 38)
    rank = np.arange(1, n + 1).reshape(-1, *[1] * (ordered.ndim - 1))
    tail = special.ndtr(-np.abs(u))
    below, above = np.where(u < 0, tail, 1 - tail), np.where(u < 0, 1 - tail, tail)
    ks = np.maximum(rank / n - below, below - (rank - 1) / n).max(axis=0)
    return ks, -n - ((2 * rank - 1) * (np.log(below) + np.log(above[::-1]))).sum(axis=0) / n


def _scaled(ks: Array | float, n: int) -> Array:
    return ks * (np.sqrt(n) + 0.17)


def _simulate(recipe: Recipe, law: Distribution, n: int, seed: int) -> tuple[Array, Array]:
    """A parametric bootstrap: samples from the fitted law, each fitted again."""
    x = np.empty((n, SHIFTED_REPLICATES if recipe.shifted else REPLICATES))
    law.sample(stream(seed, 10), x)
    x.sort(axis=0)
    ks, ad = _statistics(recipe.fit(x)[0], x)
    return _scaled(ks, n), ad


@lru_cache(maxsize=64)
def _pivotal(family: str, n: int, seed: int) -> tuple[Array, Array]:
    with np.errstate(all="ignore"):
        return _simulate(Recipe(family), Normal(0.0, 1.0) if family == "normal" else Gumbel(0.0, 1.0), n, seed)


def _plain_p(ks: float, n: int) -> float:
    from scipy.stats import kstwo

    return float(kstwo.sf(ks, n))


def fit_and_test(recipe: Recipe, x: Array, seed: int) -> Fit:
    """Raises an AnalysisError if the family cannot describe these values."""
    ordered, n = np.sort(x), x.size
    if n < recipe.parameters + 1 or ordered[0] == ordered[-1]:
        raise AnalysisError("no-fit", f"{recipe.parameters + 1} values or more are needed, and they must differ")
    if FAMILIES[recipe.family].positive and not recipe.shifted and ordered[0] <= 0:
        raise AnalysisError("no-fit", "it needs values above zero", "add shift = true")
    size = min(n, LARGEST_REPLICATE)
    try:
        with np.errstate(all="ignore"):
            law, exists = recipe.fit(ordered)
            height = float(law.logpdf(ordered).sum())
            if not exists or not np.isfinite(law.quantile(0.5)):
                raise AnalysisError("no-fit", "the likelihood has no maximum", "fit it without a shift")
            ks, ad = map(float, _statistics(law, ordered))
            pivotal = recipe.family in _PIVOTS and not recipe.moments and not recipe.shifted
            null = _pivotal(_PIVOTS[recipe.family], size, seed) if pivotal else _simulate(recipe, law, size, seed)
    except ParameterError as error:
        raise AnalysisError("no-fit", error.cause) from None
    ks_p, ad_p = (
        (1 + (each >= own).sum()) / (1 + np.isfinite(each).sum())
        for each, own in zip(null, (_scaled(ks, n), ad), strict=True)
    )
    return Fit(law, height, 2 * recipe.parameters - 2 * height, ks, ad, ks_p, ad_p, _plain_p(ks, n))
