"""The local search of FORM: the point nearest the origin that meets one or several conditions h(u) <= 0.

Each step is the Hasofer-Lind-Rackwitz-Fiessler step, with three safeguards. Its part along the surface is scaled
by the curvature seen in the last step (Barzilai and Borwein 1988), which ends the zigzag on curved surfaces. It
is halved until a merit function falls (Zhang and Der Kiureghian 1995), which also backs out of places where h is
undefined. And h only ever appears divided by the length of its gradient, as a distance in u, so no step and no
stopping test depends on its scale.

All columns move together, whether they are starting points or cases of a sweep.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from .arrays import FARTHEST, Array, dot, norm
from .problem import LimitFunction, Problem

LONGEST_STEP = 4.0
SHORTEST_FRACTION = 1e-7


@dataclass(frozen=True)
class Descent:
    """Where each column ended. Arrays end with the column axis."""

    u: Array
    converged: Array
    iterations: Array
    normals: Array
    """The unit gradient of each condition: (condition, variable, column)."""
    multipliers: Array
    """u = -sum(multiplier * normal). A condition with a positive multiplier holds the point in place."""


def descend(
    problem: Problem,
    conditions: Sequence[LimitFunction],
    start: Array,
    sign: Array | float = 1.0,
    max_iterations: int = 200,
    tolerance: float = 1e-6,
) -> Descent:
    """Minimise |u| subject to sign * h(u) <= 0 for every condition, from each column of `start`.

    A column has converged when a full step would move it by less than `tolerance`, in standard deviations.
    """
    count = start.shape[1]
    found = Descent(
        np.full(start.shape, np.nan),
        np.zeros(count, bool),
        np.zeros(count, int),
        np.full((len(conditions), *start.shape), np.nan),
        np.zeros((len(conditions), count)),
    )
    columns, side = np.arange(count), np.broadcast_to(sign, count)
    u, scaling, fraction, steps = start.copy(), np.ones(count), np.ones(count), np.zeros(count, int)
    finished = np.zeros(count, bool)
    with np.errstate(all="ignore"):
        distance, normals, lengths = _linearise(problem, conditions, u, side)
        while True:
            offsets = distance - np.einsum("mnb,nb->mb", normals, u)
            multipliers = _multipliers(normals, offsets)
            residual = norm(u + _combine(multipliers, normals))
            converged = residual <= tolerance
            lost = ~np.isfinite(residual) | (fraction < SHORTEST_FRACTION) | (dot(u, u) > (1.5 * FARTHEST) ** 2)
            ending = (converged | lost | (steps >= max_iterations)) & ~finished
            if ending.any():
                ended = columns[ending]
                found.u[:, ended], found.converged[ended] = u[:, ending], converged[ending]
                found.normals[..., ended], found.multipliers[:, ended] = normals[..., ending], multipliers[:, ending]
                found.iterations[ended] = steps[ending]
                finished |= ending
                if finished.all():
                    return found
                if 4 * finished.sum() >= finished.size:
                    keep = np.flatnonzero(~finished)
                    state: list[Array] = [
                        columns,
                        side,
                        u,
                        scaling,
                        fraction,
                        steps,
                        finished,
                        distance,
                        normals,
                        lengths,
                    ]
                    columns, side, u, scaling, fraction, steps, finished, distance, normals, lengths = (
                        values.take(keep, axis=-1) for values in state
                    )
                    if problem.cases > 1:
                        problem, conditions = problem.take(keep), [h.take(keep) for h in conditions]
                    continue

            pull = _multipliers(normals, offsets + (1 - scaling) * (distance - offsets))
            towards = _combine(pull, normals)
            step = -scaling * u - towards
            step *= fraction * np.minimum(1, LONGEST_STEP / norm(step))
            trial = u + step
            new_distance, new_normals, new_lengths = _linearise(problem, conditions, trial, side)

            penalty = 2 * np.maximum(pull / scaling, multipliers) + 1e-3
            excess = np.maximum(new_distance * new_lengths / lengths, 0) - np.maximum(distance, 0)
            change = dot(u, step) + dot(step, step) / 2 + dot(penalty, excess)
            accepted = (change < 1e-13) & np.isfinite(new_distance).all(axis=0)

            turning = _combine(multipliers, new_normals - normals)
            scaling = np.where(accepted, _rescale(scaling, step, turning, towards), scaling)
            fraction = np.where(accepted, np.minimum(1, 4 * fraction), fraction / 2)
            steps += accepted
            if not accepted.all():
                for new, old in ((trial, u), (new_distance, distance), (new_normals, normals), (new_lengths, lengths)):
                    np.copyto(new, old, where=~accepted)
            u, distance, normals, lengths = trial, new_distance, new_normals, new_lengths


def _linearise(
    problem: Problem, conditions: Sequence[LimitFunction], u: Array, side: Array
) -> tuple[Array, Array, Array]:
    """The first-order distance to each surface, its unit normal, and the length of the gradient."""
    values, gradients = problem.gradients(conditions, u)
    lengths = np.sqrt(np.einsum("mnb,mnb->mb", gradients, gradients))
    if not np.all((lengths > 1e-140) & (lengths < 1e140)):
        lengths = np.hypot.reduce(gradients, axis=1, initial=0.0)  # the squares overflowed or vanished
        met = (lengths == 0) & (side * values <= 0) & (len(conditions) > 1)
        lengths, values = np.where(met, 1.0, lengths), np.where(met, -side, values)
    gradients *= (side / lengths)[:, None]
    return side * values / lengths, gradients, lengths


def _combine(weights: Array, normals: Array) -> Array:
    return np.einsum("mb,mnb->nb", weights, normals)


def _rescale(scaling: Array, step: Array, turning: Array, normal: Array) -> Array:
    """The inverse curvature of the Lagrangian along the last step, if that step ran mainly along the surface."""
    size, across = dot(normal, normal), dot(step, normal)
    along = dot(step, step) - across**2 / size
    bending = along + dot(step, turning) - across * dot(turning, normal) / size
    estimate = np.where(bending > 0, np.clip(along / bending, 1e-3, 10), 2.0)
    return np.where(along > across**2 / size, estimate, scaling)


def _multipliers(normals: Array, offsets: Array) -> Array:
    """The multipliers of: minimise |v| subject to offset + normal.v <= 0, whose solution is -sum(multiplier normal).

    An active-set method on the dual: add the most violated condition, or drop one whose multiplier is negative.
    """
    size, count = offsets.shape
    if size == 1:
        return np.maximum(offsets, 0)
    broken = np.asarray(~(np.isfinite(offsets).all(axis=0) & np.isfinite(normals).all(axis=(0, 1))))
    gram = np.where(broken[:, None, None], 0.0, np.einsum("mnb,knb->bmk", normals, normals))
    wanted, every = np.where(broken, 0.0, offsets).T, np.arange(count)
    active, values = np.zeros((count, size), bool), np.zeros((count, size))
    for _ in range(4 * size):
        violation = np.where(active, 0.0, wanted - np.einsum("bmk,bk->bm", gram, values))
        drop = values.min(axis=1) < 0
        add = ~drop & (violation.max(axis=1) > 1e-10)
        if not (drop | add).any():
            break
        active[every[drop], values.argmin(axis=1)[drop]] = False
        active[every[add], violation.argmax(axis=1)[add]] = True
        system = np.where(active[:, :, None] & active[:, None], gram + 1e-11 * np.eye(size), np.eye(size))
        values = np.linalg.solve(system, (wanted * active)[..., None])[..., 0]
    contradictory = values.max(axis=1) > 1e8
    return np.where(broken | contradictory, np.nan, np.maximum(values, 0).T)
