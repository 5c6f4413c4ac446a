"""The iterated response surface: a quadratic without cross terms, refitted about each trial design point."""

from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .design_points import DesignPoint, SearchOptions, find_design_points
from .errors import AnalysisError
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Quadratic:
    """constant + sum(linear_i d_i + square_i d_i^2), with d = x - centre."""

    centre: Array
    constant: float
    linear: Array
    square: Array

    def value(self, x: Array) -> Array:
        return self.gradient(x)[0]

    def gradient(self, x: Array) -> tuple[Array, Array]:
        with np.errstate(all="ignore"):
            offset = x.T - self.centre
            value = self.constant + offset @ self.linear + (offset * offset) @ self.square
            return value.T, (self.linear + 2 * self.square * offset).T

    def hessian_product(self, x: Array, direction: Array) -> Array:
        return (2 * self.square * direction.T).T

    def take(self, cases: Array | int) -> "Quadratic":
        return self

    def pieces(self, failing: bool) -> None:
        return None


@dataclass(frozen=True)
class ResponseSurface:
    point: DesignPoint
    betas: tuple[float, ...]
    """The index after each fit."""
    surface: Quadratic


def response_surface(
    problem: Problem, step: float = 1.0, max_iterations: int = 30, tolerance: float = 1e-3
) -> ResponseSurface:
    """Fit to 2n + 1 points `step` standard deviations about the centre, solve by FORM, move the centre, and repeat.

    The first centre is the mean. It has converged when beta changes by less than `tolerance` and the design
    point lies at the centre, where the surface is exact.
    """
    laws, joint = problem.joint.laws, problem.joint
    centre = np.array([float(law.mean) for law in laws])
    betas: list[float] = []
    u, last_move, damping = joint.standard(centre[:, None])[:, 0], np.inf, 1.0
    for _ in range(max_iterations):
        surface = _fit(problem, centre, step)
        point = _solve(problem, surface, u)
        betas.append(point.beta)
        move = float(np.linalg.norm(point.u - u))
        if len(betas) > 1 and abs(betas[-1] - betas[-2]) < tolerance and move < np.sqrt(tolerance):
            return ResponseSurface(point, tuple(betas), surface)
        damping = damping / 2 if move > 0.9 * last_move else damping
        u, last_move = u + max(damping, 0.25) * (point.u - u), move
        centre = joint.physical(u[:, None])[:, 0]
    raise AnalysisError(
        "not-converged", f"the response surface did not settle in {max_iterations} fits", "reduce `step`, or use auto"
    )


def _fit(problem: Problem, centre: Array, step: float) -> Quadratic:
    offsets = np.empty((2, centre.size))
    with np.errstate(all="ignore"):
        for row, law in enumerate(problem.joint.laws):
            wanted = centre[row] + np.array([-step, step]) * law.sd
            # A point outside the range of a variable gives way to the fractile one step along.
            inside = law.from_normal(law.to_normal(centre[row]) + np.array([-step, step]))
            offsets[:, row] = np.where(np.isfinite(law.to_normal(wanted)), wanted, inside) - centre[row]
        problem.counter.spend(2 * centre.size + 1)
        g = problem.function.value(centre[:, None] + np.hstack([np.zeros((centre.size, 1)), *map(np.diag, offsets)]))
        slopes = (g[1:].reshape(2, -1) - g[0]) / offsets
        square = (slopes[1] - slopes[0]) / (offsets[1] - offsets[0])
    if not np.isfinite(square).all():
        raise AnalysisError(
            "undefined", "the limit state is undefined at a point of the response surface", "reduce `step`"
        )
    return Quadratic(centre, float(g[0]), slopes[1] - square * offsets[1], square)


def _solve(problem: Problem, surface: Quadratic, near: Array) -> DesignPoint:
    """The design point of the surface that is nearest the centre; that of its tangent plane if it has none.

    Far from its centre a quadratic bends back and has roots that the true function lacks.
    """
    plane = Quadratic(surface.centre, surface.constant, surface.linear, 0 * surface.square)
    for function in (surface, plane):
        try:
            points = find_design_points(Problem(problem.joint, function), SearchOptions(), near[:, None]).points
        except AnalysisError:
            continue
        return min(points, key=lambda point: float(np.linalg.norm(point.u - near)))
    raise AnalysisError("no-design-point", "the fitted surface never reaches failure", "use auto")
