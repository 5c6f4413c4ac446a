"""The mean-value first-order second-moment method (Cornell 1969)."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array, norm
from .problem import Problem


@dataclass(frozen=True)
class Fosm:
    """One entry for each case. `beta` is not finite where the method has no answer."""

    beta: Array
    mean: Array
    sd: Array
    contributions: Array
    """The derivative of g at the means times the standard deviation, for each variable."""


def fosm(problem: Problem, pearson: Array | None = None) -> Fosm:
    """beta = g(means) / sd, with the sd of g linearised at the means and the variables' Pearson correlations."""
    laws = problem.joint.laws
    means = np.array([np.broadcast_to(law.mean, problem.cases) for law in laws])
    sds = np.array([np.broadcast_to(law.sd, problem.cases) for law in laws])
    with np.errstate(all="ignore"):
        value, gradient = problem.function.gradient(means)
        parts = gradient * sds
        sd = norm(parts) if pearson is None else np.sqrt(np.einsum("i...,...ij,j...->...", parts, pearson, parts))
        return Fosm(np.where(np.isfinite(sd), value / sd, np.nan), value, sd, parts)
