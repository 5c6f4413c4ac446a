"""Line sampling (Koutsourelakis et al. 2004), with one direction for each design point.

Each direction answers for the cone of points that lie nearer to it than to any other, so nothing is counted
twice. Each line is searched for every crossing of the surface, not only the first, so the estimate holds for
domains of any shape that are thicker than the search step.
"""

from collections.abc import Sequence

import numpy as np
from scipy import special

from .arrays import Array, stream
from .design_points import DesignPoint
from .estimate import Progress
from .importance import Sampled, Sums
from .problem import Problem
from .roots import find_roots

LINES = 500
LEAST_LINES = 2000
STEP = 0.4
WIDE_SHARE, WIDE_SPREAD = 0.25, 2.0


def line_sampling(
    problem: Problem,
    points: Sequence[DesignPoint],
    survival: bool,
    target_cov: float,
    seed: int,
    progress: Progress | None = None,
) -> Sampled:
    """Sample lines until the coefficient of variation reaches `target_cov` or the problem's budget is spent."""
    side = 1.0 if survival else -1.0
    directions, tails = list[Array](), list[float]()
    for point in points:
        tail = float(special.log_ndtr(-abs(point.beta)))
        if not directions or (tail > tails[0] - 9 and max(side * point.normal @ other for other in directions) < 0.999):
            directions.append(side * point.normal)
            tails.append(tail)
    shares = np.exp(0.7 * (np.array(tails) - tails[0]))
    shares = shares / shares.sum()
    reach = abs(points[0].beta) + 4.5
    grid = np.linspace(-reach, reach, int(2 * reach / STEP) + 1)
    generator, sums = stream(seed, 3), Sums(survival)
    while not sums.samples or problem.counter.left >= 2 * LINES * grid.size:
        lines = int(min(LINES, max(problem.counter.left // (2 * grid.size), 1)))
        chosen = generator.choice(len(directions), lines, p=shares)
        along = np.array(directions).T[:, chosen]
        feet, weights = _feet(along, generator)
        starts = _cone_entry(feet, along, np.array(directions))
        sums.add(_line_probability(problem, feet, along, grid, starts, sums, weights / shares[chosen]), lines)
        needed = max(sums.samples * (sums.estimate.precision / target_cov) ** 2, LEAST_LINES)
        if progress and np.isfinite(needed):
            progress(sums.samples, int(max(needed, sums.samples)))
        if sums.samples >= needed or (not sums.first and sums.samples >= 10 * LEAST_LINES):
            break
    return sums.result()


def _feet(along: Array, generator: np.random.Generator) -> tuple[Array, Array]:
    """Where the lines cross the plane through the origin, and their weights.

    Some are drawn wider, since on a concave surface the rare outlying lines carry much of the probability.
    """
    size = len(along) - 1
    spread = float(np.sqrt(1 + (WIDE_SPREAD**2 - 1) / np.sqrt(max(size, 1))))
    feet = generator.standard_normal(along.shape) * np.where(generator.random(along.shape[1]) < WIDE_SHARE, spread, 1.0)
    feet -= along * (feet * along).sum(axis=0)
    log_ratio = (feet * feet).sum(axis=0) * (1 - spread**-2) / 2 - size * np.log(spread)
    return feet, 1 / (1 - WIDE_SHARE + WIDE_SHARE * np.exp(np.minimum(log_ratio, 700)))


def _cone_entry(feet: Array, along: Array, directions: Array) -> Array:
    """How far along each line its own direction becomes the nearest one."""
    gain = 1 - directions @ along
    return np.where(gain > 1e-9, (directions @ feet) / np.maximum(gain, 1e-9), -np.inf).max(axis=0)


def _line_probability(
    problem: Problem, feet: Array, along: Array, grid: Array, starts: Array, sums: Sums, weights: Array
) -> Array:
    def signed(g: Array) -> Array:
        return np.where(g > 0, g, np.where(g < 0, g, -np.inf))

    u = feet[:, :, None] + along[:, :, None] * grid
    g = problem.value(u)
    values, inside = signed(g), (g > 0) == sums.survival
    line, cell = np.nonzero(inside[:, 1:] != inside[:, :-1])

    def at(distance: Array, open_: Array) -> Array:
        found = problem.value(feet[:, line[open_]] + along[:, line[open_]] * distance)
        return np.where(found == 0, -1e-300, signed(found))

    crossings = find_roots(at, grid[cell], grid[cell + 1], values[line, cell], values[line, cell + 1], 1e-6)
    # The probability beyond the start of the line, plus that beyond each entry, less that beyond each exit.
    terms = inside[:, 0] * special.ndtr(-starts)
    np.add.at(terms, line, np.where(inside[line, cell], -1.0, 1.0) * special.ndtr(-np.maximum(crossings, starts[line])))
    if (undefined := np.isnan(g) & (grid >= starts[:, None])).any():
        mass = undefined * np.exp(-(grid**2) / 2) / np.sqrt(2 * np.pi) * (grid[1] - grid[0]) * weights[:, None]
        sums.undefined += float(mass.sum())
        sums.undefined_point = problem.joint.physical(u.reshape(len(u), -1)[:, [mass.argmax()]])[:, 0]
    return np.maximum(terms, 0) * weights
