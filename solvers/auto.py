"""The default method: find the design points, explore, sample, and cross-check by an independent route."""

from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from .arrays import Array, stream
from .design_points import Search, SearchOptions, find_design_points
from .errors import AnalysisError
from .estimate import Estimate, Progress
from .importance import Sampled, around, defended, importance_sampling, improved
from .line_sampling import line_sampling
from .mixture import Component, Mixture
from .problem import Problem
from .subset import Subset, subset_simulation

AGREEMENT = 4.0
"""Two estimates agree if they lie within this many standard errors."""
THOROUGH_BUDGET = 50_000
"""Below this many evaluations there is no room to explore or to cross-check."""


@dataclass(frozen=True)
class CrossCheck:
    method: str
    estimate: Estimate
    agrees: bool


@dataclass(frozen=True)
class Auto:
    sampled: Sampled
    search: Search | None
    checks: tuple[CrossCheck, ...]
    confirmed: bool
    evaluations: int


def rarer_is_survival(problem: Problem, search: Search | None, seed: int) -> bool:
    """Whether most of the probability fails. In many dimensions the median point is no guide to that."""
    count = int(min(512, problem.counter.left // 20))
    if search and count < 50:
        return search.median_fails
    failed = int(problem.fails(stream(seed, 5).standard_normal((problem.dimension, max(count, 1)))).sum())
    return search.median_fails if search and 0.3 * count < failed < 0.7 * count else 2 * failed > count


def starting_mixture(problem: Problem, search: Search | None, survival: bool) -> Mixture:
    """The mixture over the design points if they border the rarer outcome, and otherwise one about the origin."""
    if search is None or search.median_fails != survival:
        return defended(Mixture.of((1.0, Component(np.zeros(problem.dimension)))), 4.0)
    return defended(around(search.points), abs(search.nearest.beta))


def auto(
    problem: Problem, search: Search | None, target_cov: float, seed: int, progress: Progress | None = None
) -> Auto:
    """Estimate Pf within the problem's budget. `search` is None if no design point could be found."""
    survival = rarer_is_survival(problem, search, seed)
    explored = _explore(problem, survival, seed, 40)
    mixture = starting_mixture(problem, search, survival)
    if explored and explored.points.size:
        mixture, search = _cover(problem, mixture, search, explored, survival)
    sampled = importance_sampling(problem, mixture, survival, target_cov, seed, progress)
    checks = [_compare("subset", explored.sampled.estimate, sampled.estimate)] if explored else []
    if checks and not checks[0].agrees and (again := _explore(problem, survival, seed + 1, 400)):
        checks = [_compare("subset", again.sampled.estimate, sampled.estimate)]
        if not checks[0].agrees and again.points.size and problem.counter.left > THOROUGH_BUDGET:
            mixture, search = _cover(problem, mixture, search, again, survival)
            sampled = importance_sampling(problem, mixture, survival, target_cov, seed + 1, progress)
            checks = [_compare("subset", again.sampled.estimate, sampled.estimate)]
    confirmed = bool(checks) and checks[0].agrees
    # Subset simulation can lose its way and come out low. It cannot invent failures, so a high value stands.
    may_be_lost = not checks or checks[0].estimate.probability < sampled.estimate.probability
    if (
        not confirmed
        and may_be_lost
        and search
        and search.median_fails == survival
        and problem.counter.left > THOROUGH_BUDGET
    ):
        with suppress(AnalysisError):
            lines = line_sampling(problem, search.points, survival, max(0.05, target_cov), seed)
            checks.append(_compare("line_sampling", lines.estimate, sampled.estimate))
            confirmed = checks[-1].agrees
    return Auto(sampled, search, tuple(checks), confirmed, problem.counter.points)


def _compare(method: str, check: Estimate, main: Estimate) -> CrossCheck:
    return CrossCheck(method, check, check.found and check.precision < 0.6 and abs(main.gap(check)) < AGREEMENT)


def _explore(problem: Problem, survival: bool, seed: int, chains: int) -> Subset | None:
    """Subset simulation on at most half of what is left of the budget. It knows nothing of the design points."""
    if problem.counter.left < THOROUGH_BUDGET:
        return None
    share = problem.counted(problem.counter.left // 2)
    try:
        return subset_simulation(share, survival, 1.0, seed, int(min(chains, max(10, share.counter.budget // 1500))))
    except AnalysisError:
        return None
    finally:
        problem.counter.spend(share.counter.points)


def _cover(
    problem: Problem, mixture: Mixture, search: Search | None, explored: Subset, survival: bool
) -> tuple[Mixture, Search | None]:
    """Extend the mixture, and the search, to explored points of the event that the mixture would rarely draw."""
    points, estimate = explored.points[:, :: -(-explored.points.shape[1] // 4000)], explored.sampled.estimate
    if search is None or search.median_fails != survival:
        return improved(mixture, points, np.ones(points.shape[1])), search
    excess: Array = mixture.log_weights(points) - np.log(max(estimate.probability, 1e-300))
    missed = points[:, excess > np.log(200)]
    if missed.shape[1] < max(3, 0.005 * points.shape[1]):
        return mixture, search
    with suppress(AnalysisError):
        search = find_design_points(problem, SearchOptions(), missed[:, :: -(-missed.shape[1] // 12)])
    mixture = starting_mixture(problem, search, survival)
    return Mixture.of((0.5, mixture), (0.5, improved(mixture, points, np.ones(points.shape[1])))), search
