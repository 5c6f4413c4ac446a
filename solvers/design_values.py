"""Design values and partial factors by EN 1990, Annex C."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Array
from .distributions import Distribution

ALPHA_RESISTANCE, ALPHA_LOAD = 0.8, -0.7
SD_RATIO_RANGE = (0.16, 7.6)
NON_DOMINANT = 0.4
LARGEST_LOGNORMAL_COV = 0.2


@dataclass(frozen=True)
class FixedAlphas:
    alpha: Array
    dominant: Array
    sd_ratio: float
    """The standard deviation of the load effect over that of the resistance."""
    in_range: bool


def fixed_alphas(form_alpha: Array, contributions: Array, correlation: Array | None = None) -> FixedAlphas:
    """The standardised sensitivity factors of clause C7.

    The sign of FORM's alpha makes a variable a resistance or a load, and the largest on each side is dominant.
    `contributions` are the first-order standard deviations that the variables give g at the means.

    Within 0.16 < sd_E / sd_R < 7.6 the dominant variables take 0.8 and -0.7, by C7(3). Outside it, the side with
    the larger sd takes 1.0 and the other 0.4, by C7(4). Any other variable takes 0.4 times the value of its side,
    as C7(5) gives for accompanying actions.
    """
    sides = (form_alpha > 0, form_alpha < 0)
    matrix = np.eye(form_alpha.size) if correlation is None else correlation
    sd_resistance, sd_load = (np.sqrt((contributions * side) @ matrix @ (contributions * side)) for side in sides)
    with np.errstate(all="ignore"):
        ratio = float(sd_load / sd_resistance)
    in_range = SD_RATIO_RANGE[0] < ratio < SD_RATIO_RANGE[1]
    leading = (ALPHA_RESISTANCE, ALPHA_LOAD) if in_range else (1.0, -0.4) if ratio < 1 else (0.4, -1.0)
    alpha, dominant = np.zeros(form_alpha.size), np.zeros(form_alpha.size, bool)
    for side, value in zip(sides, leading, strict=True):
        # Variables that tie are all dominant, so that the order of declaration cannot decide.
        largest = side & (np.abs(form_alpha) >= np.abs(form_alpha * side).max() - 1e-6)
        alpha[side] = round(NON_DOMINANT * value, 12)
        alpha[largest] = value
        dominant |= largest
    return FixedAlphas(alpha, dominant, ratio, in_range)


def exact_design_value(law: Distribution, alpha: float, beta: float) -> float:
    """F^-1(Phi(-alpha beta)), for any distribution."""
    with np.errstate(all="ignore"):
        return float(law.from_normal(np.asarray(-alpha * beta)))


def approximate_design_value(law: Distribution, alpha: float, beta: float) -> float | None:
    """The formula of Table C3, or None where the table has none.

    Its Gumbel row is for largest values, and its lognormal row for a coefficient of variation below 0.2.
    """
    mean, sd = float(law.mean), float(law.sd)
    if law.family == "normal":
        return mean - alpha * beta * sd
    if law.family == "lognormal" and sd / mean < LARGEST_LOGNORMAL_COV - 1e-12:
        return mean * float(np.exp(-alpha * beta * sd / mean))
    if law.family == "gumbel":
        a = np.pi / (sd * np.sqrt(6))
        return float(mean - 0.577 / a - np.log(-special.log_ndtr(-alpha * beta)) / a)
    return None


def partial_factor(design: float, characteristic: float, alpha: float) -> float | None:
    """The factor that moves a characteristic value to the design value; above 1 when it adds safety.

    A load is multiplied by it and a resistance divided. For a negative quantity the roles swap, since it is the
    magnitude that is factored. There is no factor if the two values differ in sign or either is zero.
    """
    if not design * characteristic > 0:
        return None
    return characteristic / design if alpha * characteristic > 0 else design / characteristic
