"""Second-order corrections to FORM, from the principal curvatures at the design point."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Array, normal_logpdf


@dataclass(frozen=True)
class Sorm:
    """The generalised index by each formula, for each case. NaN where the formula is undefined."""

    breitung: Array
    hohenbichler: Array
    tvedt: Array


def sorm(beta: Array, curvatures: Array) -> Sorm:
    """Breitung (1984), Hohenbichler and Rackwitz (1988) and Tvedt's three terms (1983).

    `curvatures` has a row for each case. For a negative beta the formulas are applied to the safe domain, which
    is then the one that lies beyond the design point.
    """
    side = np.where(beta < 0, -1.0, 1.0)
    b, kappa = np.abs(beta), side[:, None] * curvatures
    log_tail = special.log_ndtr(-b)
    mills = np.exp(normal_logpdf(b) - log_tail)

    def product(factor: Array) -> Array:
        terms = 1 + factor[:, None] * kappa
        return np.where((terms.real > 1e-6).all(axis=1), np.exp(-0.5 * np.log(terms).sum(axis=1)), np.nan)

    def index(ratio: Array) -> Array:
        generalised = -side * special.ndtri_exp(log_tail + np.log(ratio))
        return np.where(np.isfinite(generalised), generalised, np.nan)

    with np.errstate(all="ignore"):
        first = product(b)
        rest = (first - product(b + 1)) + (b + 1) * (first - product(b + 1j).real)
        return Sorm(index(first), index(product(mills)), index(first + (b - mills) * rest))
