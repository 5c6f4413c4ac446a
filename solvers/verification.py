"""Cheap tests of whether FORM or SORM can be trusted for a problem."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .auto import rarer_is_survival, starting_mixture
from .design_points import Search
from .importance import Sampled, importance_sampling
from .multinormal import joint_probability
from .problem import Problem

TOLERATED_FACTOR = 1.5
"""An approximate Pf that is off by more than this factor draws a warning."""
CHECK_COV, CHECK_BUDGET, LOOSEST_CHECK = 0.06, 120_000, 0.15
OTHER_POINTS_SHARE = 0.1


@dataclass(frozen=True)
class OtherPoints:
    """The design points beyond the nearest that add something to the probability."""

    betas: tuple[float, ...]
    share: float
    """What they add to first order, as a share of the nearest one's probability."""


def other_points(search: Search) -> OtherPoints:
    side = -1.0 if search.median_fails else 1.0
    betas = np.array([abs(point.beta) for point in search.points])
    normals = np.array([side * point.normal for point in search.points])
    nearest = special.ndtr(-betas[0])
    added = {
        index: joint_probability(betas, normals, {index: True, 0: False}) / nearest
        for index in range(1, min(len(betas), 12))
        if special.ndtr(-betas[index]) > 1e-3 * nearest
    }
    return OtherPoints(
        tuple(side * betas[index] for index, share in added.items() if share > 0.01), sum(added.values())
    )


def check_sample(problem: Problem, search: Search) -> Sampled:
    """A small importance sample, seeded so that the same study always draws the same warnings."""
    problem = problem.counted(CHECK_BUDGET)
    survival = rarer_is_survival(problem, search, 0)
    return importance_sampling(problem, starting_mixture(problem, search, survival), survival, CHECK_COV, 0, least=2048)


def factor_between(beta: float, other: float) -> float:
    """The factor, 1 or more, between two probabilities of failure, or of survival if that is the larger factor."""
    tails = special.log_ndtr([[-beta, -other], [beta, other]])
    return float(np.exp(min(np.abs(tails[:, 0] - tails[:, 1]).max(), 700)))
