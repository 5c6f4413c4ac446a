"""The first three moments of a limit state, and the indices that follow from them (Wang 2017, chapter 3)."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from .arrays import Array, Real, stream
from .distributions.derived import hermite_rule
from .errors import AnalysisError
from .monte_carlo import block_size
from .problem import Problem
from .stratified import normal_points

LARGEST_GRID = 400_000
REPLICATES = 8
SETTLED = 0.004
"""The error that the default rule aims for: in the skewness, and in the mean and the sd as shares of the sd."""


@dataclass(frozen=True)
class Moments:
    mean: float
    sd: float
    skewness: float
    rule: str
    error: float = np.nan
    """On the scale of `SETTLED`; NaN where the rule gives no estimate."""

    def gap(self, other: "Moments") -> float:
        scaled = 4 * max(abs(self.mean - other.mean), abs(self.sd - other.sd)) / self.sd
        return max(scaled, abs(self.skewness - other.skewness))


def _from_sums(sums: Array, centre: float, rule: str) -> Moments:
    _, first, second, third = sums / sums[0]
    variance = second - first**2
    if not np.isfinite(third) or not variance > 0:
        cause = "has no scatter" if np.isfinite(third) else "is undefined or infinite"
        raise AnalysisError("no-moments", f"the limit state {cause} at the points of the rule", "use auto")
    return Moments(
        centre + first, float(np.sqrt(variance)), (third - 3 * first * second + 2 * first**3) / variance**1.5, rule
    )


def _sums(problem: Problem, blocks: Iterable[tuple[Array, Real]], centre: float) -> Array:
    sums = np.zeros(4)
    for x, weights in blocks:
        problem.counter.spend(x.shape[1])
        with np.errstate(all="ignore"):
            offset = problem.function.value(x) - centre
            term = np.broadcast_to(weights, offset.shape)
            for power in range(4):
                sums[power] += term.sum()
                term = term * offset
    return sums


def _centre(problem: Problem) -> float:
    return float(np.nan_to_num(problem.value(np.zeros((problem.dimension, 1)))[0]))


def univariate(problem: Problem, nodes: int) -> Moments:
    """Zhao and Ono's point estimate: one variable at a time, with the others at their means. It has no interactions."""
    points, weights = hermite_rule(nodes)
    joint, size = problem.joint, problem.dimension
    means = np.array([[float(law.mean)] for law in joint.laws])
    u = np.tile(joint.standard(means)[:, :, None], (1, size, nodes))
    u[np.arange(size), np.arange(size)] = points
    with np.errstate(all="ignore"):
        at_means, g = float(problem.function.value(means)[0]), problem.value(u)
        own = g @ weights
        mean, (second, third) = (own - at_means).sum(), (((g - own[:, None]) ** k @ weights).sum() for k in (2, 3))
    return _from_sums(np.array([1.0, 0.0, second, third]), at_means + mean, f"univariate, {nodes} points")


def tensor(problem: Problem, nodes: int) -> Moments:
    """The Gauss-Hermite rule on the full grid."""
    size, joint = problem.dimension, problem.joint
    if nodes**size > 25 * LARGEST_GRID:
        cause = f"a grid of {nodes} points for each of {size} variables is too large"
        raise AnalysisError("too-large", cause, "use rule = sobol, or the default")
    points, weights = hermite_rule(nodes)
    inner = min(size, int(np.log(32768) / np.log(nodes)))
    levels = points * np.ones((size, 1)) if joint.root is not None else joint.physical(points * np.ones((size, 1)))
    index = np.indices((nodes,) * inner).reshape(inner, -1)
    grid, share = np.empty((size, index.shape[1])), weights[index].prod(axis=0)
    grid[:inner] = np.take_along_axis(levels[:inner], index, axis=1)

    def blocks() -> Iterator[tuple[Array, Array]]:
        for outer in np.ndindex(*(nodes,) * (size - inner)):
            grid[inner:] = levels[range(inner, size), outer][:, None]
            yield grid if joint.root is None else joint.physical(grid), share * weights[list(outer)].prod()

    centre = _centre(problem)
    return _from_sums(_sums(problem, blocks(), centre), centre, f"tensor, {nodes} points")


@lru_cache(maxsize=2 * REPLICATES)
def _kept_points(size: int, count: int, replicate: int) -> Array:
    return normal_points("sobol", size, count, stream(0, 6, replicate))(count)


def _sobol_blocks(problem: Problem, count: int, replicate: int) -> Iterator[tuple[Array, float]]:
    size, block = problem.dimension, min(count, 1 << (block_size(problem.dimension).bit_length() - 1))
    kept = _kept_points(size, count, replicate) if size * count <= 2**19 else None  # a sweep asks for them again
    draw = None if kept is not None else normal_points("sobol", size, count, stream(0, 6, replicate))
    for start in range(0, count, block):
        yield problem.joint.physical(draw(block) if draw else np.asarray(kept)[:, start : start + block]), 1.0


def quasi_random(problem: Problem, counts: Iterable[int] = (2**13, 2**16)) -> Moments:
    """Scrambled Sobol points, in replicates whose scatter gives the error. It stops at the first count that settles."""
    centre = _centre(problem)
    for count in counts:
        sums = [_sums(problem, _sobol_blocks(problem, count, replicate), centre) for replicate in range(REPLICATES)]
        found = _from_sums(np.sum(sums, axis=0), centre, f"Sobol, {REPLICATES * count:,} points")
        gaps = [found.gap(_from_sums(each, centre, "")) for each in sums]
        error = float(np.sqrt(np.square(gaps).sum() / (REPLICATES * (REPLICATES - 1))))
        if 2 * error < SETTLED:
            break
    return Moments(found.mean, found.sd, found.skewness, found.rule, error)


def settled_moments(problem: Problem, smooth: bool) -> Moments:
    """A tensor rule if it agrees with the next coarser one, and otherwise quasi-random points."""
    nodes = min(int(LARGEST_GRID ** (1 / problem.dimension)), 12)
    if smooth and nodes >= 5:
        try:
            fine = tensor(problem, nodes)
            if (error := fine.gap(tensor(problem, nodes - 1))) < SETTLED:
                return Moments(fine.mean, fine.sd, fine.skewness, fine.rule, error)
        except AnalysisError:  # the outer nodes lie far beyond any sample
            pass
    return quasi_random(problem)


def third_moment_indices(b: float, a: float) -> dict[str, float]:
    """2M and 3M-1 to 3M-4 for b = mean / sd and skewness a. NaN where a formula is undefined."""
    with np.errstate(all="ignore"):
        first = b if abs(a) < 1e-12 else -a / 6 - 3 / a * np.log1p(-a * b / 3)
        second = (6 * b - a) / (3 + np.sqrt(9 + a * a - 6 * a * b))
        growth = np.float64(a) * (b - 1 / np.float64(b))
        found = (b, first, second, b / 3 * (2 + np.exp(growth / 2)), 5 * b / 12 * (7 / 5 + np.exp(0.4 * growth)))
    names = ("beta_2m", "beta_3m1", "beta_3m2", "beta_3m3", "beta_3m4")
    return {name: float(beta) if np.isfinite(beta) else np.nan for name, beta in zip(names, found, strict=True)}


def in_stated_range(b: float, a: float, error: float = 0.02) -> bool:
    """Whether the skewness lies where 3M-1 and 3M-2 are stated to agree with each other to within `error`."""
    return -120 * error <= a * b <= 40 * error
