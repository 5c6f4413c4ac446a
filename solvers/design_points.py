"""The global search of FORM: every design point that matters, nearest first."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import FARTHEST, Array, norm, stream
from .curvature import principal_curvatures
from .descent import Descent, descend
from .errors import AnalysisError
from .problem import LimitFunction, Problem

MOST_POINTS = 64
SAME_POINT = 0.05
"""Points closer than this, in standard deviations, are one design point."""


@dataclass(frozen=True, eq=False)
class DesignPoint:
    """A point of the limit state surface that is nearer the origin than its neighbours on the surface."""

    u: Array
    beta: float
    """The distance, negative when the median point fails."""
    normal: Array
    """The unit vector that points to the safe side: u = -beta * normal."""
    corner: bool
    iterations: int
    branch: LimitFunction
    """The smooth function that holds the point in place; at a corner, the one that pushes hardest."""
    curvatures: Array | None = None
    """The principal curvatures of `curvature.py`; None at a corner."""


@dataclass(frozen=True)
class Search:
    points: tuple[DesignPoint, ...]
    median_fails: bool
    starts: int
    evaluations: int
    unexplained: float | None = None
    """The distance of a point beyond the surface that is nearer than every design point found."""

    @property
    def nearest(self) -> DesignPoint:
        return self.points[0]


@dataclass(frozen=True)
class SearchOptions:
    max_iterations: int = 200
    tolerance: float = 1e-6
    explore: bool = True
    """Whether to look beyond the first point found from the origin."""
    fallback: bool = True
    """Whether to look further all the same, if the search from the origin fails."""
    curvature: bool = True


def frugal(dimension: int) -> SearchOptions:
    """For a function that is costly, and has only a few good digits. Curvatures take n(n + 1) evaluations."""
    return SearchOptions(30, 1e-2, explore=False, fallback=False, curvature=dimension <= 12)


def find_design_points(problem: Problem, options: SearchOptions, hints: Array | None = None) -> Search:
    """Search from the origin, on every branch of the formula, and from wherever a fan of rays crosses the surface.

    `hints` are further starting points. The search is deterministic. It raises an AnalysisError if no start
    converges.
    """
    origin, before = np.zeros((problem.dimension, 1)), problem.counter.points
    at_origin = float(problem.value(origin)[0])
    if np.isnan(at_origin):
        raise AnalysisError("undefined-at-median", "the limit state is undefined at the medians of its variables")
    on_surface = at_origin == 0 and bool(problem.gradient(origin)[1].any())
    median_fails = at_origin <= 0 and not on_surface
    finder = _Finder(problem, options, median_fails)
    if on_surface:
        finder.start_from(origin)
        if finder.points:
            return Search(tuple(finder.points[:1]), False, 1, problem.counter.points - before)
    elif not options.explore:
        try:
            finder.start_from(origin)
        except AnalysisError as error:  # the branches searched so far still tell a sampler where to look
            if error.code != "budget" or not finder.points:
                raise
            finder.points.sort(key=lambda point: abs(point.beta))
    crossing = np.inf
    if not (finder.points or options.explore or options.fallback):
        cause = "the search from the medians found no design point, and no calls were spent on looking elsewhere"
        raise AnalysisError(
            "not-converged", cause, "if the model has few digits, raise its `step`; or use response_surface"
        )
    if options.explore or not finder.points:
        starts, crossing = _explore(problem, median_fails)
        finder.start_from(np.hstack([origin, starts] if hints is None else [origin, starts, hints]))
    if not finder.points:
        raise _failure(options, crossing, median_fails, finder.exhausted)
    nearest = abs(finder.points[0].beta)
    unexplained = crossing if crossing < nearest - 0.01 else None
    return Search(
        tuple(finder.points[:MOST_POINTS]), median_fails, finder.starts, problem.counter.points - before, unexplained
    )


def _failure(options: SearchOptions, crossing: float, median_fails: bool, exhausted: bool) -> AnalysisError:
    if np.isinf(crossing):
        outcome = "fails" if median_fails else "is safe"
        return AnalysisError(
            "no-design-point",
            f"no design point was found: the limit state {outcome} at every point tried, "
            f"out to {FARTHEST:.0f} standard deviations",
            "check the sign and the units of the limit state; failure is g <= 0",
        )
    if exhausted:
        plural = "" if options.max_iterations == 1 else "s"
        cause = f"the search for the design point did not converge in {options.max_iterations} iteration{plural}"
        return AnalysisError("not-converged", cause, "raise max_iterations, or use a sampling method")
    cause = "the search for the design point stalled: the limit state has a jump, a flat part or a gap near failure"
    return AnalysisError("not-converged", cause, "use a sampling method")


def _explore(problem: Problem, median_fails: bool) -> tuple[Array, float]:
    """Starting points spread over the surface, and the distance of the nearest point seen beyond it."""
    size, generator = problem.dimension, stream(0, 1)
    axes = np.eye(size)[:, : min(size, 128)]
    random = generator.standard_normal((size, 64))
    directions = np.hstack([axes, -axes, random / norm(random), -random / norm(random)])
    crossings = np.full(directions.shape[1], np.inf)
    for radii in (np.arange(1, 33) * 0.25, np.arange(8.5, FARTHEST, 1.0)):
        beyond = problem.fails(directions[:, :, None] * radii) != median_fails
        if beyond.any():
            crossings = np.where(beyond.any(axis=1), radii[beyond.argmax(axis=1)], np.inf)
            break
    chosen: list[int] = []
    free = np.isfinite(crossings)
    while free.any() and len(chosen) < 24:
        chosen.append(int(np.argmin(np.where(free, crossings, np.inf))))
        free &= directions[:, chosen[-1]] @ directions < 0.97
    inside, outside = crossings[chosen] - np.where(crossings[chosen] > 8, 1.0, 0.25), crossings[chosen]
    for _ in range(3 if chosen else 0):
        middle = (inside + outside) / 2
        beyond = problem.fails(directions[:, chosen] * middle) != median_fails
        inside, outside = np.where(beyond, inside, middle), np.where(beyond, middle, outside)
    # In many dimensions few rays meet the surface, so some searches start in the open as well.
    scattered = 2.5 * np.hstack([directions[:, -128:-122], directions[:, -64:-58]])
    return np.hstack([directions[:, chosen] * inside, scattered]), float(outside.min(initial=np.inf))


class _Finder:
    """Collects the distinct local minima that the descent reaches."""

    def __init__(self, problem: Problem, options: SearchOptions, median_fails: bool) -> None:
        self.problem, self.options, self.median_fails = problem, options, median_fails
        self.side = -1.0 if median_fails else 1.0
        self.pieces = problem.function.pieces(failing=not median_fails)
        self.points: list[DesignPoint] = []
        self.starts = 0
        self.exhausted = False

    def start_from(self, starts: Array) -> None:
        searches: list[tuple[Sequence[LimitFunction], float]] = [([self.problem.function], self.side)]
        if self.pieces:
            searches = [(piece, 1.0) for piece in self.pieces]
            if not self.options.fallback:  # the likeliest branch first, in case the evaluations run out
                searches.sort(key=lambda each: self._first_step(each[0], starts))
        for conditions, sign in searches:
            pending = starts
            for _ in range(4):
                self.starts += pending.shape[1]
                limit = self.options.max_iterations
                ended = descend(self.problem, conditions, pending, sign, limit, self.options.tolerance)
                self.exhausted |= bool((~ended.converged & (ended.iterations >= limit)).any())
                escapes = [start for point in self._new(ended, conditions) for start in self._admit(point, sign)]
                if not escapes:
                    break
                pending = np.array(escapes).T
        self.points.sort(key=lambda point: (round(abs(point.beta), 6), *np.round(-point.u, 3)))
        self.points[1:] = [point for point in self.points[1:] if self._is_exposed(point)]

    def _first_step(self, conditions: Sequence[LimitFunction], starts: Array) -> float:
        multipliers = descend(self.problem, conditions, starts, 1.0, 0).multipliers
        return float(np.nan_to_num(multipliers.sum(), nan=np.inf))

    def _new(self, ended: Descent, conditions: Sequence[LimitFunction]) -> Iterator[DesignPoint]:
        seen = [point.u for point in self.points]
        for column in np.flatnonzero(ended.converged):
            u, multipliers = ended.u[:, column], ended.multipliers[:, column]
            if self.options.tolerance > 1e-4 and multipliers.any():  # one more step costs no evaluation
                u = -multipliers @ ended.normals[:, :, column]
            distance, leading = float(np.linalg.norm(u)), int(multipliers.argmax())
            if distance > FARTHEST or (seen and np.linalg.norm(np.array(seen) - u, axis=1).min() < SAME_POINT):
                continue
            seen.append(u)
            holding = ended.normals[multipliers > 1e-6, :, column]
            corner = len(holding) > 1 and (holding @ holding.T).min() < 1 - 1e-8
            normal = -u / distance if corner else ended.normals[leading, :, column]
            iterations = int(ended.iterations[column])
            yield DesignPoint(u, self.side * distance, self.side * normal, corner, iterations, conditions[leading])

    def _admit(self, point: DesignPoint, sign: float) -> list[Array]:
        """Keep the point, or, if it is a saddle, return starts on either side of it."""
        if not point.corner and self.options.curvature:
            curvatures, directions = principal_curvatures(self.problem.on(point.branch), point.u[:, None])
            margins = 1 + sign * abs(point.beta) * curvatures[0]
            if margins.size and margins.min() < -1e-3:
                away = 0.5 * directions[0, :, margins.argmin()]
                return [point.u + away, point.u - away]
            point = replace(point, curvatures=np.sort(sign * self.side * curvatures[0]))
        self.points.append(point)
        return []

    def _is_exposed(self, point: DesignPoint) -> bool:
        """Whether the optimum of one branch is also a local optimum of the whole formula."""
        if not self.pieces:
            return True
        around = point.u[:, None] + 0.02 * stream(0, 2).standard_normal((point.u.size, 64)) * point.corner
        around *= (abs(point.beta) - 1e-3) / norm(around)
        return bool((self.problem.fails(around) == self.median_fails).all())


def importance(problem: Problem, normal: Array) -> Array:
    """The alphas of the variables: the unit gradient of g in the correlated normal variables.

    For independent variables this is `normal` itself. With correlation it is Der Kiureghian's gamma vector, which
    keeps the sign of each variable's own effect and does not depend on the order of the variables.
    """
    gradient = problem.joint.decorrelate(normal)
    return gradient / norm(gradient)
