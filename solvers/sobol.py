"""Sobol's variance-based sensitivity indices, for independent variables."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Array, stream
from .errors import AnalysisError
from .problem import Problem
from .stratified import normal_points

REPLICATES = 8


@dataclass(frozen=True)
class SobolIndices:
    first: Array
    total: Array
    first_error: Array
    """The half-width of the 95 % interval."""
    total_error: Array
    sd: float


def sobol_indices(problem: Problem, samples: int, seed: int) -> SobolIndices:
    """Saltelli's (2010) estimator of the first-order index and Jansen's (1999) of the total, on scrambled Sobol points.

    It takes about `samples` times (n + 2) evaluations.
    """
    if problem.joint.root is not None:
        raise AnalysisError(
            "correlated",
            "Sobol indices are defined for independent variables only",
            "use sensitivity, or the alphas of form",
        )
    size = problem.dimension
    count = 1 << max(samples // REPLICATES, 16).bit_length() - 1
    block = min(count, 4096)
    sums = np.zeros((REPLICATES, 2 * size + 1))
    with np.errstate(all="ignore"):
        for replicate, row in enumerate(sums):
            draw = normal_points("sobol", 2 * size, count, stream(seed, 6, replicate))
            for _ in range(count // block):
                u = draw(block)
                row += (
                    _block(problem, problem.joint.physical(u[:size]), problem.joint.physical(u[size:])) * block / count
                )
        if not sums[:, 0].all():
            raise AnalysisError("no-variance", "the quantity does not vary", "check its formula")
        errors = (
            special.stdtrit(REPLICATES - 1, 0.975)
            * (sums[:, 1:] / sums[:, :1]).std(axis=0, ddof=1)
            / np.sqrt(REPLICATES)
        )
    indices = sums[:, 1:].sum(axis=0) / sums[:, 0].sum()
    return SobolIndices(indices[:size], indices[size:], errors[:size], errors[size:], float(np.sqrt(sums[:, 0].mean())))


def _block(problem: Problem, a: Array, b: Array) -> Array:
    """The variance, then the first-order and the total partial variances."""
    problem.counter.spend((len(a) + 2) * a.shape[1])
    at_a, at_b = problem.function.value(a).copy(), problem.function.value(b).copy()
    centre = (at_a.mean() + at_b.mean()) / 2
    first, total = np.empty(len(a)), np.empty(len(a))
    for row in range(len(a)):
        own, a[row] = a[row].copy(), b[row]
        change = problem.function.value(a) - at_a
        a[row] = own
        first[row], total[row] = ((at_b - centre) * change).mean(), (change * change).mean() / 2
    found = np.array([np.concatenate([at_a, at_b]).var(), *first, *total])
    if not np.isfinite(found).all():
        raise AnalysisError(
            "undefined",
            "the quantity is undefined or infinite at some points, so it has no variance",
            "run monte_carlo to see where",
        )
    return found
