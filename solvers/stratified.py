"""Latin hypercube and Sobol sampling. Their points are not independent, so the error comes from replicates."""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import replace

import numpy as np
from scipy import special

from .arrays import Array, stream
from .estimate import Estimate, Progress, from_count, from_replicates
from .monte_carlo import Batch, Simulation, block_size, gather, run_batch
from .parallel import ALONE, Workers
from .problem import LimitFunction, Problem

REPLICATES = 32
LARGEST_REPLICATE = 2**18


def normal_points(kind: str, dimension: int, count: int, generator: np.random.Generator) -> Callable[[int], Array]:
    """A source of `count` evenly spread standard normal points, handed out in blocks of any size."""
    if kind == "sobol":
        from scipy.stats import qmc

        engine = qmc.Sobol(dimension, bits=40, seed=int(generator.integers(2**63)))
        return lambda size: special.ndtri(engine.random(size).T + 2.0**-41)
    strata = generator.permuted(np.tile(np.arange(count, dtype=np.int32), (dimension, 1)), axis=1)
    done = 0

    def draw(size: int) -> Array:
        nonlocal done
        done += size
        return special.ndtri(
            np.clip((strata[:, done - size : done] + generator.random((dimension, size))) / count, 1e-300, 1 - 1e-16)
        )

    return draw


def stratified(
    problem: Problem,
    kind: str,
    samples: int,
    target_cov: float | None = None,
    seed: int = 0,
    workers: Workers = ALONE,
    observe: Sequence[LimitFunction] = (),
    progress: Progress | None = None,
) -> Simulation:
    """At least `REPLICATES` independent designs that hold about `samples` points in all.

    A Sobol design is balanced only at a power of two, so its size is rounded to one.
    """
    largest = min(2**14 if target_cov else LARGEST_REPLICATE, 2**25 // problem.dimension)
    size = max(min(samples // REPLICATES, largest), 1)
    block = 1 << (block_size(problem.dimension).bit_length() - 1)
    if kind == "sobol":
        size = 1 << (size.bit_length() - 1)
    count, functions = -(-samples // size), [problem.function, *observe]

    def replicate(number: int, first: Batch | None) -> Batch:
        points = normal_points(kind, problem.dimension, size, stream(seed, 4, number))
        return run_batch(
            functions, lambda n: problem.joint.physical(points(n)), size, block, first, number * size < 2**16
        )

    batches, history = [replicate(0, None)], list[Estimate]()
    opening = replace(batches[0], kept=[])
    with closing(workers.in_order(lambda number: replicate(number, opening), range(1, count))) as later:
        for batch in later:
            batches.append(batch)
            if progress:
                progress(len(batches) * size, count * size)
            if len(batches) >= 4 and (not history or len(batches) * size >= 1.15 * history[-1].samples):
                history.append(_estimate(batches))
                if target_cov and len(batches) >= REPLICATES and history[-1].precision <= target_cov:
                    break
    estimate = _estimate(batches)
    return gather(batches, estimate, [*(each for each in history if each.samples < estimate.samples), estimate])


def _estimate(batches: Sequence[Batch]) -> Estimate:
    """With few failures, or no scatter at all, the binomial interval is the safer one."""
    failures, size = np.array([batch.failures for batch in batches]), batches[0].samples
    total, samples = int(failures.sum()), size * len(batches)
    if min(total, samples - total) < 30 or np.ptp(failures) == 0:
        return from_count(total, samples)
    survival = 2 * total > samples
    return from_replicates((size - failures if survival else failures) / size, samples).about(survival)
