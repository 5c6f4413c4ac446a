"""Crude Monte Carlo simulation, in blocks of constant size.

Each task draws from its own seeded stream and results are added in task order, so the number of threads never
changes a digit.
"""

from collections.abc import Callable, Sequence
from contextlib import closing
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from .arrays import Array, stream
from .estimate import Estimate, Progress, from_count
from .normals import fill_normal
from .parallel import ALONE, Workers
from .problem import LimitFunction, Problem
from .tally import Statistics, centre_of, power_sums, summarise

BLOCK, LONG_BLOCK = 16384, 131072
"""Threads take turns between array operations, so only long ones let them run side by side."""
BLOCKS_PER_TASK = 2


@dataclass(frozen=True)
class Simulation:
    estimate: Estimate
    failures: int
    """Samples with g <= 0 or with g undefined."""
    undefined: int
    undefined_point: Array | None
    history: tuple[Estimate, ...]
    """The estimate as the sample grew, at roughly even steps of log(samples)."""
    statistics: tuple[Statistics, ...]
    """Of g, then of each observed function."""


@dataclass
class Batch:
    """What one task found."""

    samples: int
    sums: Array
    kept: list[list[Array]]
    centres: Sequence[float] | None
    failures: int = 0
    undefined: int = 0
    undefined_point: Array | None = None


def block_size(dimension: int, most: int = BLOCK) -> int:
    return min(most, max(1024, 2**22 // dimension))


def run_batch(
    functions: Sequence[LimitFunction],
    draw: Callable[[int], Array],
    samples: int,
    block: int,
    first: Batch | None,
    keep: bool,
) -> Batch:
    """Count failures of the first function, and tally all, over `samples` points from `draw`.

    The first batch of a simulation chooses the centres that later ones use. Values are kept for the histogram.
    """
    batch = Batch(samples, np.zeros((len(functions), 4)), [], first.centres if first else None)
    for done in range(0, samples, block):
        x = draw(min(block, samples - done))
        values = [function.value(x) for function in functions]
        if batch.centres is None:
            batch.centres = [centre_of(column) for column in values]
        sums = np.array([power_sums(column, centre) for column, centre in zip(values, batch.centres, strict=True)])
        batch.sums += sums
        batch.failures += values[0].size - int(np.count_nonzero(values[0] > 0))
        if sums[0, 0] < values[0].size and (undefined := np.isnan(values[0])).any():
            batch.undefined += int(undefined.sum())
            if batch.undefined_point is None:
                batch.undefined_point = x[:, undefined.argmax()].copy()
        if keep:
            batch.kept.append([column.copy() for column in values])
    return batch


def gather(batches: Sequence[Batch], estimate: Estimate, history: Sequence[Estimate]) -> Simulation:
    first, sums = batches[0], sum(batch.sums for batch in batches)
    assert first.centres is not None and isinstance(sums, np.ndarray)
    kept = [
        np.concatenate(columns) for columns in zip(*(block for batch in batches for block in batch.kept), strict=True)
    ]
    kept = kept or [np.empty(0)] * len(sums)
    return Simulation(
        estimate,
        sum(batch.failures for batch in batches),
        sum(batch.undefined for batch in batches),
        next((batch.undefined_point for batch in batches if batch.undefined_point is not None), None),
        tuple(history),
        tuple(summarise(*parts) for parts in zip(sums, first.centres, kept, strict=True)),
    )


def monte_carlo(
    problem: Problem,
    samples: int,
    target_cov: float | None = None,
    seed: int = 0,
    workers: Workers = ALONE,
    observe: Sequence[LimitFunction] = (),
    progress: Progress | None = None,
    common_numbers: bool = False,
) -> Simulation:
    """Draw `samples` points, or fewer once the coefficient of variation has fallen to `target_cov`.

    With `common_numbers` every variable comes from its own row of standard normals, so that a seed gives the same
    ranks whatever the families and parameters; otherwise each family uses its faster direct sampler.
    """
    functions, block = [problem.function, *observe], min(samples, block_size(problem.dimension, LONG_BLOCK))
    per_task = block * BLOCKS_PER_TASK

    def task(number: int, first: Batch | None) -> Batch:
        generator, space = stream(seed, number), np.empty(problem.dimension * block)

        def draw(size: int) -> Array:
            x = space[: problem.dimension * size].reshape(problem.dimension, size)
            if common_numbers:
                return problem.joint.physical(fill_normal(generator, x))
            with np.errstate(all="ignore"):
                problem.joint.sample(generator, x)
            return x

        return run_batch(functions, draw, min(per_task, samples - number * per_task), block, first, first is None)

    total = task(0, None)
    running = np.cumsum(~(np.concatenate([columns[0] for columns in total.kept]) > 0))
    steps = np.unique(np.geomspace(min(100, total.samples), total.samples, 24).round().astype(int))
    history = [from_count(int(running[n - 1]), int(n)) for n in steps]
    opening = replace(total, kept=[])
    later = workers.in_order(lambda number: task(number, opening), range(1, -(-samples // per_task)))
    with closing(later):
        for batch in chain([None], later):
            if batch is not None:
                add_batch(total, batch)
                if total.samples >= 1.3 * history[-1].samples:
                    history.append(from_count(total.failures, total.samples))
            needed = min(samples, samples_needed(total, target_cov))
            if progress:
                progress(total.samples, int(max(needed, total.samples)))
            if total.samples >= needed:
                break
    if history[-1].samples < total.samples:
        history.append(from_count(total.failures, total.samples))
    return gather([total], history[-1], history)


def add_batch(total: Batch, batch: Batch) -> Batch:
    total.samples += batch.samples
    total.sums += batch.sums
    total.failures += batch.failures
    total.undefined += batch.undefined
    if total.undefined_point is None:
        total.undefined_point = batch.undefined_point
    return total


def samples_needed(total: Batch, target_cov: float | None) -> float:
    rarer = min(total.failures, total.samples - total.failures)
    if target_cov is None or rarer == 0:
        return np.inf
    return (total.samples - rarer) / (rarer * target_cov**2)
