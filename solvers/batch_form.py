"""FORM for many cases at once, from given starting points."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from .arrays import FARTHEST, Array, dot, norm
from .curvature import principal_curvatures
from .descent import descend
from .design_points import SAME_POINT, DesignPoint, SearchOptions
from .parallel import Workers
from .problem import LimitFunction, Problem


@dataclass(frozen=True)
class Nearest:
    """The nearest design point found for each case. `beta` is NaN where none was."""

    beta: Array
    u: Array
    normal: Array
    iterations: Array
    corner: Array
    branch: Array
    """Which of `branches` holds the point in place."""
    branches: Sequence[tuple[LimitFunction, bool]]
    """Each smooth function, and whether it falls where g rises."""
    curvatures: dict[int, Array | None] = field(default_factory=dict)
    """Those of the cases whose point came from a full search."""

    def adopt(self, case: int, point: DesignPoint) -> None:
        """Take the point of a full search, if it is not the one already held."""
        if (
            not np.linalg.norm(point.u - self.u[:, case]) < SAME_POINT
            and not abs(point.beta) > abs(self.beta[case]) + 1e-7
        ):
            self.beta[case], self.u[:, case], self.normal[:, case] = point.beta, point.u, point.normal
            self.corner[case], self.branch[case], self.curvatures[case] = point.corner, -1, point.curvatures


def _branches(problem: Problem) -> list[tuple[LimitFunction, bool]]:
    """The function itself, then the conditions of its failure domain, then those of its safe domain."""
    pieces = (
        (h, not failing) for failing in (True, False) for piece in problem.function.pieces(failing) or () for h in piece
    )
    return [(problem.function, False), *pieces]


def nearest_in_chunks(problem: Problem, starts: Sequence[Array], options: SearchOptions, workers: Workers) -> Nearest:
    """`nearest_points`, in chunks of cases that fit the processor's cache."""
    size = max(256, 2**15 // problem.dimension)
    if problem.cases <= size:
        return nearest_points(problem, starts, options)

    def solve(part: Problem) -> tuple[Array, ...]:
        found = nearest_points(part, starts, options)
        return found.beta, found.u, found.normal, found.iterations, found.corner, found.branch

    chunks = np.array_split(np.arange(problem.cases), -(-problem.cases // size))
    parts = zip(*workers.in_order(solve, (problem.take(chunk) for chunk in chunks)), strict=True)
    beta, u, normal, iterations, corner, branch = (np.concatenate(each, axis=-1) for each in parts)
    return Nearest(beta, u, normal, iterations, corner, branch, _branches(problem))


def nearest_points(problem: Problem, starts: Sequence[Array], options: SearchOptions) -> Nearest:
    """Descend from each start, on each branch of the formula, and keep the nearest point of each case.

    A start is one point for all cases, or has a column for each.
    """
    size, count = problem.dimension, problem.cases
    at_origin = problem.function.value(np.broadcast_to(problem.joint.physical(np.zeros((size, count))), (size, count)))
    side = np.where(at_origin < 0, -1.0, 1.0)
    branches = _branches(problem)
    best = Nearest(
        np.full(count, np.nan),
        np.full((size, count), np.nan),
        np.full((size, count), np.nan),
        np.zeros(count, int),
        np.zeros(count, bool),
        np.zeros(count, int),
        branches,
    )
    searches: list[tuple[Sequence[LimitFunction], int, Array, Array | float]] = []
    whole, first = ~np.isnan(at_origin), 1
    for failing in (True, False):
        cases = (at_origin >= 0) if failing else (at_origin < 0)
        for piece in problem.function.pieces(failing) or ():
            searches += [(piece, first, np.flatnonzero(cases), 1.0)] if cases.any() else []
            whole, first = whole & ~cases, first + len(piece)
    if whole.any():
        searches.append(([problem.function], 0, np.flatnonzero(whole), side[whole]))
    for conditions, first, cases, sign in searches:
        chosen = problem if cases.size == count else problem.take(cases)
        taken = conditions if cases.size == count else [h.take(cases) for h in conditions]
        for start in starts:
            columns = np.broadcast_to(start.reshape(size, -1), (size, count))[:, cases]
            ended = descend(chosen, taken, columns, sign, options.max_iterations, options.tolerance)
            distance = norm(ended.u)
            better = ended.converged & (distance < FARTHEST) & ~(distance >= np.abs(best.beta[cases]) - 1e-7)
            leading = ended.multipliers.argmax(axis=0)
            normal = np.take_along_axis(ended.normals, leading[None, None], axis=0)[0]
            with np.errstate(all="ignore"):
                corner = (
                    dot(normal, ended.u) / distance > -1 + 1e-8 if len(conditions) > 1 else np.zeros(cases.size, bool)
                )
                normal = np.where(corner, -ended.u / distance, normal)
            at = cases[better]
            best.beta[at], best.iterations[at] = (side[cases] * distance)[better], ended.iterations[better]
            best.u[:, at], best.normal[:, at] = ended.u[:, better], (side[cases] * normal)[:, better]
            best.corner[at], best.branch[at] = corner[better], first + leading[better]
    return best


def curvatures_at(problem: Problem, nearest: Nearest) -> Array:
    """The principal curvatures of each case; NaN at a corner, or where there is no design point."""
    curvatures = np.full((problem.cases, problem.dimension - 1), np.nan)
    chunk = max(1, 2**17 // problem.dimension**2)
    for index, (function, reversed_) in enumerate(nearest.branches):
        own = np.flatnonzero((nearest.branch == index) & np.isfinite(nearest.beta) & ~nearest.corner)
        for start in range(0, own.size, chunk):
            cases = own[start : start + chunk]
            found = principal_curvatures(problem.on(function).take(cases), nearest.u[:, cases])[0]
            curvatures[cases] = -found[:, ::-1] if reversed_ else found
    for case, known in nearest.curvatures.items():
        curvatures[case] = np.nan if known is None else known
    return curvatures
