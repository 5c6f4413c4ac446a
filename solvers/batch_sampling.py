"""Sampling for many cases at once, all from the same random numbers, so that a curve through them is smooth."""

from collections.abc import Sequence
from contextlib import closing

import numpy as np
from scipy import special

from .arrays import Array, dot, stream
from .estimate import Progress, from_count
from .monte_carlo import Batch, Simulation, add_batch, block_size, gather, run_batch, samples_needed
from .parallel import Workers
from .problem import Problem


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
        u = stream(seed, 7, number).standard_normal((problem.dimension, size))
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
    """
    half = stream(seed, 8).standard_normal((problem.dimension, lines // 2, 1))
    noise, found = np.concatenate([half, -half], axis=1), np.empty((2, problem.cases))
    chunk = max(1, 2**14 // lines)
    for start in range(0, problem.cases, chunk):
        chosen = np.arange(start, min(start + chunk, problem.cases))
        with np.errstate(all="ignore"):
            depth = _crossings(problem.take(chosen), noise, normal[:, None, chosen], beta[chosen])
            side = np.where(beta[chosen] < 0, -1.0, 1.0)
            pairs = special.ndtr(-side * depth).reshape(2, lines // 2, -1).mean(axis=0)
            tail = pairs.mean(axis=0)
            found[:, chosen] = -side * special.ndtri(tail), (pairs / tail).std(axis=0, ddof=1) / np.sqrt(lines // 2)
    return found[0], found[1]


def _crossings(problem: Problem, noise: Array, normal: Array, beta: Array) -> Array:
    feet = noise - dot(noise, normal) * normal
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
