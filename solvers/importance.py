"""Importance sampling from a mixture over the design points.

The mixture always keeps a wide component that covers the whole space, so the estimate stays unbiased when a
design point was missed. It is tuned on pilot samples that are then discarded, so the error estimate comes from
independent draws of one fixed density.
"""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np
from scipy import special

from .arrays import Array, normal_logpdf, stream
from .design_points import DesignPoint
from .estimate import Estimate, Progress, from_mean
from .mixture import Component, Mixture, clusters, refit
from .problem import Problem

BLOCK = 4096
LEAST_SAMPLES = 8192
MOST_KEPT = 2**23
"""The most numbers that a pilot keeps for improving the mixture."""


@dataclass(frozen=True)
class Sampled:
    """An estimate by any of the weighted samplers."""

    estimate: Estimate
    undefined: float = 0.0
    """The probability of the points where the limit state is undefined. They count as failures."""
    undefined_point: Array | None = None
    history: tuple[Estimate, ...] = ()
    largest_share: float = 0.0
    """The share of the estimate that comes from its single largest term."""


@dataclass
class Sums:
    """Running sums of weights, in units of `scale` so that the squares of tiny probabilities do not vanish."""

    survival: bool
    scale: float = 0.0
    samples: int = 0
    first: float = 0.0
    second: float = 0.0
    fourth: float = 0.0
    largest: float = 0.0
    undefined: float = 0.0
    undefined_point: Array | None = None
    history: list[Estimate] = field(default_factory=list)

    def add(self, terms: Array, samples: int) -> None:
        self.scale = self.scale or float(terms.max(initial=0.0))
        squares = np.square(terms / (self.scale or 1))
        self.samples += samples
        self.first += float(terms.sum()) / (self.scale or 1)
        self.second += float(squares.sum())
        self.fourth += float(np.square(squares).sum())
        self.largest = max(self.largest, float(terms.max(initial=0.0)))
        if not self.history or self.samples >= 1.2 * self.history[-1].samples:
            self.history.append(self.estimate)

    @property
    def estimate(self) -> Estimate:
        mean = self.first / self.samples
        error = np.sqrt(max(self.second / self.samples - mean**2, 0.0) / max(self.samples - 1, 1))
        # When a few terms make up the variance it is itself uncertain, and the interval widens to say so.
        freedom = int(min(self.samples - 1, 2 * self.second**2 / self.fourth)) if self.fourth else 1
        return from_mean(mean * self.scale, float(error) * self.scale, self.samples, freedom).about(self.survival)

    def result(self) -> Sampled:
        history = (*(each for each in self.history if each.samples < self.samples), self.estimate)
        share = self.largest / (self.first * self.scale) if self.first else 0.0
        return Sampled(self.estimate, self.undefined / self.samples, self.undefined_point, history, share)


def around(points: Sequence[DesignPoint]) -> Mixture:
    """For each design point a unit normal, and a normal shaped like the part of the domain just beyond it."""
    distances = np.array([abs(point.beta) for point in points])
    log_tails = special.log_ndtr(-distances)
    shares = np.exp(0.8 * (log_tails - log_tails.max()))
    parts: list[tuple[float, Component]] = []
    for point, distance, log_tail, share in zip(points, distances, log_tails, shares, strict=True):
        if share < 1e-4:
            continue
        outward = point.u / distance if distance else -point.normal
        depth = float(np.exp(normal_logpdf(distance) - log_tail))
        scale = min(1.0, 1.3 * (depth - distance) + 0.05)
        parts.append((0.25 * share, Component(point.u)))
        parts.append((0.75 * share, Component(depth * outward, 1.0, outward[:, None], np.array([scale]))))
    return Mixture.of(*parts)


def defended(core: Mixture, distance: float) -> Mixture:
    """Add the wide component, whose typical draw lies as far out as a typical failure in any direction."""
    size = core.components[0].centre.size
    wide = Component(np.zeros(size), float(np.sqrt(1 + distance**2 / size)))
    return Mixture.of((0.88, core), (0.12, wide))


def sample_block(
    problem: Problem, mixture: Mixture, generator: np.random.Generator, count: int, sums: Sums
) -> tuple[Array, Array]:
    """Add one block to `sums`. Returns the points in the event, and their weights."""
    u = mixture.draw(generator, count)
    g = problem.value(u)
    inside = u.compress((g > 0) == sums.survival, axis=1)
    weights = np.exp(mixture.log_weights(inside))
    sums.add(weights, count)
    if (undefined := np.isnan(g)).any():
        lost = np.exp(mixture.log_weights(u[:, undefined]))
        if lost.sum() > sums.undefined:
            sums.undefined_point = problem.joint.physical(u[:, undefined][:, [lost.argmax()]])[:, 0]
        sums.undefined += float(lost.sum())
    return inside, weights


def importance_sampling(
    problem: Problem,
    start: Mixture,
    survival: bool,
    target_cov: float,
    seed: int,
    progress: Progress | None = None,
    least: int = LEAST_SAMPLES,
) -> Sampled:
    """Sample until the coefficient of variation reaches `target_cov` or the problem's budget is spent.

    A run that turns out to need many samples is first used to improve the mixture, and then begun afresh.
    """
    least = int(min(least, max(problem.counter.budget / 50, 100)))
    widest = max(256, MOST_KEPT // 16 // problem.dimension)
    mixture, attempt, best = start, 0, (np.inf, start)
    while True:
        generator, sums = stream(seed, 1, attempt), Sums(survival)
        seen: list[tuple[Array, Array]] = []
        review = (2 << min(attempt, 3)) * BLOCK if attempt < 6 else np.inf
        while problem.counter.left >= 1:
            count = int(min(problem.counter.left, BLOCK if sums.samples < 8 * BLOCK else 2 * BLOCK, least, widest))
            block = sample_block(problem, mixture, generator, count, sums)
            needed = sums.samples * (sums.estimate.precision / target_cov) ** 2 if target_cov else np.inf
            if progress:
                progress(sums.samples, int(min(max(needed, sums.samples), sums.samples + problem.counter.left)))
            if sums.samples >= max(needed, least) or (not sums.first and sums.samples >= 64 * BLOCK):
                return sums.result()
            if sums.samples - count < review < np.inf:
                if sum(u.size for u, _ in seen) < MOST_KEPT:
                    seen.append(block)
                slow = sums.samples * (sums.estimate.precision / (target_cov or 0.01)) ** 2 > 16 * review
                if sums.samples >= review and sums.first and slow and problem.counter.left > 4 * sums.samples:
                    break
        else:
            return sums.result()
        attempt += 1
        best = min(best, (sums.samples * sums.estimate.precision**2, mixture), key=lambda pair: pair[0])
        points, weights = np.hstack([u for u, _ in seen]), np.concatenate([w for _, w in seen])
        mixture = improved(start, points, weights) if attempt < 6 else best[1]


def improved(start: Mixture, points: Array, weights: Array) -> Mixture:
    """A mixture fitted to weighted points of the event. The starting one stays in it as a safeguard."""
    weights = weights / weights.max()
    # Tempering keeps a few huge weights from being all that the fit sees.
    while weights.sum() ** 2 < min(10 * len(points) + 100, weights.size / 4) * (weights @ weights):
        weights = weights**0.8
    keep = np.flatnonzero(weights > 1e-9)
    points, weights, known = points[:, keep], weights[keep], np.array([each.centre for each in start.components]).T
    fitted = refit(clusters(points, weights, 12), points, weights, known)
    unit = Mixture(tuple(Component(component.centre) for component in fitted.components), fitted.shares)
    return Mixture.of((0.65, fitted), (0.15, unit), (0.2, start))
