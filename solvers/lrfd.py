"""Load and resistance factors in closed form, for G = R - sum(Q) (Wang 2017, chapter 4).

A design is Rn = sum(gamma * Qn) / phi. Each method returns its factors and its intermediate values.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from scipy import special

from .arrays import Array
from .distributions import Distribution
from .distributions.derived import hermite_rule
from .errors import AnalysisError

PASSES = 6
Product = Sequence[tuple[Distribution, float]]
"""Independent variables, each with its power."""


@dataclass(frozen=True)
class Model:
    """The resistance by its bias, CoV and skewness; the loads by an array of each property."""

    target: float
    bias_r: float
    cov_r: float
    skewness_r: float
    nominal: Array
    mean: Array
    cov: Array
    skewness: Array
    products: Sequence[Product]

    @property
    def sd(self) -> Array:
        return self.mean * self.cov

    @property
    def bias(self) -> Array:
        return self.mean / self.nominal

    def mean_resistance(self, phi: float, gamma: Array) -> float:
        return float(self.bias_r * (gamma @ self.nominal) / phi)


@dataclass(frozen=True)
class Factors:
    phi: float
    gamma: Array
    steps: dict[str, Any] = field(default_factory=dict)
    """Numbers, and arrays with one entry for each load."""


def power_moments(law: Distribution, power: float, approximate: bool) -> tuple[float, float, float]:
    """The mean, CoV and skewness of X^power. Wang's `approximate` formula is for the skewness of a square."""
    if power == 1:
        return float(law.mean), float(law.sd / law.mean), float(law.skewness)
    points, weights = hermite_rule(40)
    with np.errstate(all="ignore"):
        x = law.from_normal(points)
        kept = (x > 0) | (power > 0 and power == round(power)) | (weights > 1e-9)
        y, share = x[kept] ** power, weights[kept] / weights[kept].sum()
        mean = share @ y
        sd = np.sqrt(share @ (y - mean) ** 2)
        skewness = share @ ((y - mean) / sd) ** 3
    if approximate and power == 2 and law.family != "lognormal":
        cov, kurtosis = law.sd / law.mean, weights @ ((x - law.mean) / law.sd) ** 4
        skewness = (1 - cov) * law.skewness + 1.5 * (kurtosis - 1) * cov
    return float(mean), float(sd / mean), float(skewness)


def product_moments(product: Product, approximate: bool) -> tuple[float, float, float]:
    means, covs, skews = np.array([power_moments(law, power, approximate) for law, power in product]).T
    second, third = np.prod(1 + covs**2), np.prod(skews * covs**3 + 3 * covs**2 + 1)
    cov = np.sqrt(second - 1)
    return float(means.prod()), float(cov), float(skews[0] if len(product) == 1 else (third - 3 * second + 2) / cov**3)


def asce7(model: Model, principal: int) -> Factors:
    """The ASCE 7 commentary: alpha is 0.7 for the resistance, 0.8 for the principal action and 0.4 for others."""
    alpha = np.where(np.arange(model.mean.size) == principal, 0.8, 0.4)
    phi = model.bias_r * np.exp(-0.7 * model.target * model.cov_r)
    return Factors(float(phi), model.bias * (1 + alpha * model.target * model.cov), {"alpha_R": 0.7, "alpha": alpha})


def _pass(model: Model, trial: float, second_moment_target: Any) -> Factors:
    """The factors that follow from a trial mean resistance, given how the skewness turns the target into beta_2T."""
    sd_r = model.cov_r * trial
    sd = float(np.sqrt(sd_r**2 + model.sd @ model.sd))
    skewness = float((model.skewness_r * sd_r**3 - model.skewness @ model.sd**3) / sd**3)
    beta = float(second_moment_target(skewness))
    phi = model.bias_r * (1 - sd_r / sd * model.cov_r * beta)
    steps = {
        "trial_mean": trial,
        "sd_G": sd,
        "skewness_G": skewness,
        "beta_2T": beta,
        "alpha_R": sd_r / sd,
        "alpha": model.sd / sd,
    }
    return Factors(phi, model.bias * (1 + model.sd / sd * model.cov * beta), steps)


def second_moment(model: Model) -> Factors:
    """The design at which mean / sd of G equals the target."""
    total, slack = model.mean.sum(), 1 - (model.target * model.cov_r) ** 2
    if slack <= 0:
        raise AnalysisError(
            "no-factors",
            "no second-moment design reaches the target, since target times the CoV of the resistance exceeds 1",
        )
    trial = (total + np.sqrt(total**2 - slack * (total**2 - model.target**2 * (model.sd @ model.sd)))) / slack
    return _pass(model, float(trial), lambda _: model.target)


def _passes(model: Model, exponent: float, second_moment_target: Any) -> list[Factors]:
    trial = float(model.mean.sum() + np.sqrt(model.target**exponent * (model.sd @ model.sd)))
    found = []
    for _ in range(PASSES):
        found.append(_pass(model, trial, second_moment_target))
        trial = float(model.mean.sum() + found[-1].steps["beta_2T"] * found[-1].steps["sd_G"])
    return found


def _history(model: Model, passes: Sequence[Factors]) -> dict[str, Any]:
    return {"passes": [model.mean_resistance(each.phi, each.gamma) for each in passes]}


def third_moment(model: Model) -> Factors:
    """The existing third-moment method: a first pass for the trial mean, and a second for the factors."""
    passes = _passes(model, 3.5, lambda a: (model.target + a / 6) * special.exprel(-a / 3 * (model.target + a / 6)))
    first = {f"first_{name}": passes[0].steps[name] for name in ("trial_mean", "sd_G", "skewness_G", "beta_2T")}
    return Factors(passes[1].phi, passes[1].gamma, first | passes[1].steps | _history(model, passes))


def third_moment_direct(model: Model) -> Factors:
    """Wang's proposal: one pass, from a trial mean that depends on how unequal the loads are."""
    k = float(model.mean.mean() / model.mean.min())
    passes = _passes(model, min(1.8 * k, 5), lambda a: model.target * special.exprel(-a * model.target / 3.8))
    return Factors(
        passes[0].phi, passes[0].gamma, {"k": k, "x": min(1.8 * k, 5)} | passes[0].steps | _history(model, passes)
    )


def _as_lognormal(law: Distribution) -> tuple[float, float]:
    """Mori's lognormal for X / mean, fitted to the upper tail: its log-mean and log-sd."""
    v = float(law.sd / law.mean)
    if law.family == "lognormal":
        return -np.log1p(v * v) / 2, np.sqrt(np.log1p(v * v))
    if law.family == "normal":
        return 0.0, float(np.polyval([0.11, -0.473, 0.830, 0.012], v))
    if law.family == "gamma":
        cubics = [-0.079, -0.267, -0.022, 0.002], [0.087, -0.205, 0.925, 0.009]
        return float(np.polyval(cubics[0], v)), float(np.polyval(cubics[1], v))
    return np.log(1 - 0.164 * v), 0.430 * np.log((1 + 3.14 * v) / (1 - 0.164 * v))


MORI_FAMILIES = ("lognormal", "normal", "gamma", "gumbel")


def mori(model: Model) -> Factors:
    """Mori's method, read consistently: squared weights in N, and each factor a fractile of the converted law."""
    if any(law.family not in MORI_FAMILIES for product in model.products for law, _ in product):
        raise AnalysisError(
            "no-factors",
            "Mori's method converts only normal, lognormal, gamma and Gumbel loads",
            "leave it out of `methods`",
        )
    parts = [np.array([np.multiply(_as_lognormal(law), power) for law, power in product]) for product in model.products]
    log_mean, log_sd = (
        np.array([each[:, 0].sum() for each in parts]),
        np.array([np.linalg.norm(each[:, 1]) for each in parts]),
    )
    log_sd_r, cov = np.sqrt(np.log1p(model.cov_r**2)), np.sqrt(np.expm1(log_sd**2))
    share = model.mean * np.exp(log_mean + log_sd**2 / 2)
    share /= share.sum()
    length = np.hypot(log_sd_r, np.linalg.norm(share * log_sd))
    star_r, star = log_sd_r / length, share * log_sd / length
    u = 1.05 / (1 - (1 - np.hypot(star_r, star.max())) * special.ndtr((cov.max() - 0.6) / 0.4))
    phi = model.bias_r * np.exp(-u * star_r * model.target * log_sd_r) / np.sqrt(1 + model.cov_r**2)
    steps = {"zeta_R": log_sd_r, "N": length, "u": u, "alpha_R": u * star_r}
    steps |= {"lambda": log_mean, "zeta": log_sd, "V_t": cov, "c": share, "alpha": u * star}
    return Factors(float(phi), model.bias * np.exp(log_mean + u * star * model.target * log_sd), steps)
