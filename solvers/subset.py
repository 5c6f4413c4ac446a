"""Subset simulation (Au and Beck 2001) with conditional sampling (Papaioannou et al. 2015).

The usual error formula ignores the dependence between levels and is too small. Here a pilot run only fixes the
thresholds and step sizes; independent replicates then use them. Each replicate is unbiased, and their scatter
gives the error.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Array, stream
from .errors import AnalysisError
from .estimate import Progress, from_replicates
from .importance import Sampled
from .problem import Problem

CHAIN = 10
"""States in each chain; each level is about this many times less probable than the last."""
MOST_LEVELS = 40
REPLICATES = 16
Level = Callable[[Array], Array]


@dataclass(frozen=True)
class Subset:
    sampled: Sampled
    levels: int
    points: Array
    """Points of the event, roughly in proportion to their probability."""


def level_function(problem: Problem, survival: bool) -> Level:
    """A function that is <= 0 exactly in the event, and falls towards it.

    The branches of a formula are put on one scale first. Otherwise the chains follow whichever has the smallest
    numbers, which need not be the likeliest to fail.
    """
    pieces = problem.function.pieces(failing=not survival) or []
    probe = problem.joint.physical(stream(0, 4).standard_normal((problem.dimension, 256)))

    def scale_of(values: Array) -> float:
        low, high = np.quantile(np.nan_to_num(values), [0.16, 0.84])
        return float(high - low) or 1.0

    scaled = [[(h, scale_of(h.value(probe))) for h in piece] for piece in pieces]

    def level(u: Array) -> Array:
        problem.counter.spend(u[0].size)
        x = problem.joint.physical(u)
        g = problem.function.value(x)
        height = -g if survival else g
        if scaled:
            height = np.fmin.reduce([np.max([h.value(x) / scale for h, scale in piece], axis=0) for piece in scaled])
        outside = np.where(np.isnan(height), np.inf, np.maximum(height, 1e-300))
        return np.where((g > 0) == survival, np.fmin(height, 0), outside)

    return level


def subset_simulation(
    problem: Problem, survival: bool, target_cov: float, seed: int, chains: int = 100, progress: Progress | None = None
) -> Subset:
    """Run rounds of replicates until the coefficient of variation reaches `target_cov`, or the budget ends."""
    level, before = level_function(problem, survival), problem.counter.points
    thresholds, steps = _pilot(level, problem.dimension, 2 * chains, stream(seed, 2, 0))
    cost = REPLICATES * chains * (CHAIN + (CHAIN - 1) * len(steps))
    values, history, undefined = np.empty(0), [], 0.0
    point = points = None
    rounds, wanted = 0, 1 if target_cov >= 1 else 2
    while rounds < wanted and (not rounds or problem.counter.left >= cost + 512):
        rounds += 1
        found, last = _replicates(level, problem.dimension, chains, thresholds, steps, stream(seed, 2, rounds))
        values = np.concatenate([values, found])
        history.append(from_replicates(values, problem.counter.points - before).about(survival))
        if points is None or not points.size:
            points = last
        # The number of rounds is planned rarely: stopping at the first lucky moment would shrink the interval.
        if rounds == wanted and target_cov < 1 and history[-1].precision > target_cov:
            wanted = int(np.ceil(rounds * min(1.25 * (history[-1].precision / target_cov) ** 2, 16)))
        if progress:
            progress(rounds, wanted)
    assert points is not None
    if points.size and not survival and problem.counter.left >= 512:
        some = points[:, :: -(-points.shape[1] // 512)]
        if (lost := np.isnan(problem.value(some))).any():
            undefined, point = float(lost.mean() * values.mean()), problem.joint.physical(some[:, lost])[:, 0]
    share = float(values.max() / values.sum()) if values.any() else 0.0
    return Subset(Sampled(history[-1], undefined, point, tuple(history), share), len(steps) + 1, points)


def _pilot(level: Level, size: int, chains: int, generator: np.random.Generator) -> tuple[list[float], list[float]]:
    u = generator.standard_normal((size, chains * CHAIN))
    height = level(u)
    thresholds: list[float] = []
    steps: list[float] = []
    step = 0.7
    while (threshold := float(np.partition(height, chains)[chains])) > 0:
        if threshold >= height.max():  # a plateau: step just below it
            threshold = float(height[height < threshold].max(initial=-np.inf))
        if not np.isfinite(threshold) or len(thresholds) >= MOST_LEVELS:
            cause = (
                "subset simulation did not reach failure: the limit state is flat, or failure is impossible or "
                "extremely rare"
            )
            raise AnalysisError("no-failure", cause, "check the sign of the limit state, or use form")
        if threshold <= 0:
            break
        seeds = generator.choice(np.flatnonzero(height <= threshold), chains)
        u, height, step = _walk(level, u[:, seeds], height[seeds], threshold, step, generator, adapt=True)
        thresholds.append(threshold)
        steps.append(step)
    return thresholds, steps


def _walk(
    level: Level,
    u: Array,
    height: Array,
    threshold: float,
    step: float,
    generator: np.random.Generator,
    adapt: bool = False,
) -> tuple[Array, Array, float]:
    """Chains that leave the standard normal law, conditional on height <= threshold, unchanged."""
    states, heights = [u], [height]
    for _ in range(CHAIN - 1):
        trial = np.sqrt(1 - step**2) * u + step * generator.standard_normal(u.shape)
        reached = level(trial)
        moved = reached <= threshold
        u, height = np.where(moved, trial, u), np.where(moved, reached, height)
        states.append(u)
        heights.append(height)
        if adapt:
            step = float(np.clip(step * np.exp(moved.mean() - 0.4), 1e-3, 1.0))
    return np.concatenate(states, axis=-1), np.concatenate(heights, axis=-1), step


def _replicates(
    level: Level, size: int, chains: int, thresholds: list[float], steps: list[float], generator: np.random.Generator
) -> tuple[Array, Array]:
    u = generator.standard_normal((size, REPLICATES, chains * CHAIN))
    height, probability, rows = level(u), np.ones(REPLICATES), np.arange(REPLICATES)[:, None]
    for threshold, step in zip(thresholds, steps, strict=True):
        inside = height <= threshold
        probability *= inside.mean(axis=1)
        # Systematic resampling: every point inside seeds the same expected number of chains.
        ranks = (np.arange(chains) + generator.random((REPLICATES, 1))) / chains * inside.sum(axis=1, keepdims=True)
        seeds = np.argsort(~inside, axis=1, kind="stable")[rows, ranks.astype(int)]
        u, height, _ = _walk(level, u[:, rows, seeds], height[rows, seeds], threshold, step, generator)
    return probability * (height <= 0).mean(axis=1), u[:, (height <= 0) & (probability > 0)[:, None]]
