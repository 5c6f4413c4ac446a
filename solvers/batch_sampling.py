"""Sampling for many cases at once, all from the same random numbers, so that a curve through them is smooth."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np
from scipy import special

from .arrays import Array, stream
from .curvature import principal_curvatures
from .estimate import Progress, from_count
from .monte_carlo import Batch, Simulation, add_batch, block_size, gather, run_batch, samples_needed
from .normals import fill_normal
from .parallel import Workers
from .problem import Problem

REPLICATES, WIDENING, WIDEST = 12, 1.5, 3.0


def monte_carlo_cases(
    problem: Problem,
    samples: int,
    target_cov: float | None,
    seed: int,
    workers: Workers,
    progress: Progress | None = None,
) -> list[Simulation]:
    """Each block of standard normals is drawn once, and a variable that is the same in all cases is mapped once."""
    block, joint = block_size(problem.dimension), problem.joint
    cases = [problem.take(case) for case in range(problem.cases)]
    totals: list[Batch | None] = [None] * problem.cases
    wanted = list(range(problem.cases))

    def task(job: tuple[int, Sequence[tuple[int, Batch | None]]]) -> list[tuple[int, Batch]]:
        number, chosen = job
        size = min(block, samples - number * block)
        u = fill_normal(stream(seed, 7, number), np.empty((problem.dimension, size)))
        x, last, found = np.empty(u.shape), None, []
        for case, first in chosen:
            own = cases[case].joint
            if last is None or own.root is not joint.root:
                z, last = own.correlate(u), None
            for row, law in enumerate(own.laws):
                if last is None or law is not last.laws[row]:
                    with np.errstate(all="ignore"):
                        x[row] = law.from_normal(z[row])
            found.append((case, run_batch([cases[case].function], lambda _: x, size, size, first, False)))
            last = own
        return found

    done, blocks = 0, -(-samples // block)
    while wanted and done < blocks:
        # The rounds are fixed, so that where a case stops does not depend on how far ahead the workers are.
        end = min(blocks, 2 * done + 1 if target_cov or not done else blocks)
        chosen = [(case, totals[case]) for case in wanted]
        with closing(workers.in_order(task, ((number, chosen) for number in range(done, end)))) as results:
            for found in results:
                for case, batch in found:
                    total = totals[case]
                    totals[case] = add_batch(total, batch) if total else batch
                done += 1
                if progress:
                    progress(done, end if target_cov else blocks)
        wanted = [
            case for case in wanted if (total := totals[case]) and total.samples < samples_needed(total, target_cov)
        ]
    return [gather([total], from_count(total.failures, total.samples), ()) for total in totals if total]


def line_sampling_cases(problem: Problem, beta: Array, normal: Array, lines: int, seed: int) -> tuple[Array, Array]:
    """The index of each case and the CoV of its smaller tail, from lines parallel to its design direction.

    Each line is taken to cross the surface once, near the design point; the result is NaN where the secant method
    finds that one does not. A second failure mode is not seen, so this needs a check by other means.

    The lines form Latin hypercubes in the principal directions. They spread wider where the surface bends towards the
    origin, since that is where the probability lies.
    """
    size, each, generator = problem.dimension, lines // REPLICATES, stream(seed, 8)
    strata = generator.permuted(np.broadcast_to(np.arange(each), (size - 1, REPLICATES, each)), axis=2)
    noise = special.ndtri((strata + 1e-12 + generator.random(strata.shape) * (1 - 2e-12)) / each).reshape(
        size - 1, lines
    )
    found, chunk = np.empty((2, problem.cases)), max(1, min(2**14 // lines, 2**17 // size**2))
    for start in range(0, problem.cases, chunk):
        chosen = np.arange(start, min(start + chunk, problem.cases))
        part, own, along = problem.take(chosen), beta[chosen], normal[:, chosen]
        with np.errstate(all="ignore"):
            curvatures, directions = principal_curvatures(part, -own * along, along)
            scales = np.clip(1 + WIDENING * own[:, None] * np.nan_to_num(curvatures), 1 / WIDEST**2, 1) ** -0.5
            feet = np.ascontiguousarray(np.moveaxis((directions * scales[:, None]) @ noise, 0, -1))
            weights = np.exp(((1 - scales**2) @ noise**2).T / 2 + np.log(scales).sum(axis=1))
            side = np.where(own < 0, -1.0, 1.0)
            terms = weights * special.ndtr(-side * _crossings(part, feet, along[:, None], own))
            means = terms.reshape(REPLICATES, each, -1).mean(axis=1)
            tail = means.mean(axis=0)
            found[:, chosen] = -side * special.ndtri(tail), (means / tail).std(axis=0, ddof=1) / np.sqrt(REPLICATES)
    return found[0], found[1]


def _crossings(problem: Problem, feet: Array, normal: Array, beta: Array) -> Array:
    before = np.broadcast_to(beta, feet.shape[1:])
    g_before, depth = problem.value(feet - before * normal), before + 0.1
    for _ in range(12):
        g = problem.value(feet - depth * normal)
        slope = (g - g_before) / (depth - before)
        step = np.where(depth == before, 0.0, np.where(slope < 0, np.clip(-g / slope, -2, 2), np.nan))
        before, g_before, depth = depth, g, depth + np.where(np.abs(step) < 1e-7, 0.0, step)
        if not (np.abs(step) > 1e-3).any():
            return depth
    return np.where(np.abs(step) > 1e-3, np.nan, depth)
