"""Probabilities of events made of linear safety margins: first-order system reliability."""

from collections.abc import Callable, Iterator, Sequence
from functools import cache

import numpy as np
from scipy import special

from .arrays import Array
from .errors import AnalysisError

MOST_TERMS = 3000
State = dict[int, bool]
"""Which margins are known to fail (True) or to hold (False)."""


@cache
def _lattice(size: int) -> Array:
    """Evenly spread points of the unit cube, from the square roots of the primes, folded to be periodic."""
    primes: list[int] = []
    candidate = 2
    while len(primes) < size:
        if all(candidate % prime for prime in primes):
            primes.append(candidate)
        candidate += 1
    fractions = np.sqrt(primes)[:, None] * np.arange(1, 8193) % 1
    return np.clip(np.abs(2 * fractions - 1), 1e-12, 1 - 1e-12)


def joint_probability(betas: Array, normals: Array, state: State) -> float:
    """The probability that each margin beta_i + normal_i.u fails or holds as stated (Genz 1992).

    The margins are conditioned one after another, the least likely first, which keeps the relative error small
    far into the tail. Margins that depend linearly on earlier ones only narrow the range of the last of those.
    """
    signs = np.array([1.0 if fails else -1.0 for fails in state.values()])
    limits, rows = -signs * betas[list(state)], signs[:, None] * normals[list(state)]
    order = np.argsort(limits, kind="stable")
    limits, rows = limits[order], rows[order]
    basis = np.empty((0, rows.shape[1]))
    for row in rows:
        rest = row - (basis @ row) @ basis
        if np.linalg.norm(rest) > 1e-5:
            basis = np.vstack([basis, rest / np.linalg.norm(rest)])
    factors = rows @ basis.T
    last = np.array([np.flatnonzero(np.abs(row) > 1e-6)[-1] for row in factors])
    shares = _lattice(len(basis))
    y, weight = np.zeros(shares.shape), np.ones(shares.shape[1])
    for step in range(len(basis)):
        own = factors[last == step]
        bounds = (limits[last == step, None] - own[:, :step] @ y[:step]) / own[:, step, None]
        low = special.ndtr(bounds[own[:, step] < 0].max(axis=0, initial=-np.inf))
        width = np.maximum(special.ndtr(bounds[own[:, step] > 0].min(axis=0, initial=np.inf)) - low, 0)
        weight *= width
        y[step] = special.ndtri(np.clip(low + shares[step] * width, 1e-300, 1 - 1e-16))
    return float(weight.mean())


def disjoint_states(decide: Callable[[State], bool | None], order: Sequence[int], outcome: bool) -> Iterator[State]:
    """States that do not overlap and together make up the outcome. `decide` gives None while a state leaves it open."""
    pending: list[State] = [{}]
    for _ in range(4 * MOST_TERMS):
        if not pending:
            return
        state = pending.pop()
        decided = decide(state)
        if decided is None:
            following = order[len(state)]
            pending += [state | {following: False}, state | {following: True}]
        elif decided == outcome:
            yield state
    raise AnalysisError("too-large", "the system has too many combinations for a first-order solution", "use auto")


def system_index(betas: Array, normals: Array, decide: Callable[[State], bool | None], order: Sequence[int]) -> float:
    """The generalised reliability index of a system of linear margins."""

    def probability(outcome: bool) -> float:
        return sum(joint_probability(betas, normals, state) for state in disjoint_states(decide, order, outcome))

    pf = probability(True)
    return float(-special.ndtri(pf) if pf < 0.5 else special.ndtri(probability(False)))


def ditlevsen_bounds(betas: Array, normals: Array, cuts: Sequence[Sequence[int]]) -> tuple[float, float]:
    """Ditlevsen's (1979) bounds on the probability that any cut set fails, the likeliest taken first."""

    def all_fail(*members: int) -> float:
        return joint_probability(betas, normals, dict.fromkeys(members, True))

    ranked = sorted(((all_fail(*cut), cut) for cut in cuts), key=lambda pair: -pair[0])
    lower = upper = 0.0
    for position, (single, cut) in enumerate(ranked):
        pairs = [all_fail(*cut, *earlier) for _, earlier in ranked[:position]]
        lower += max(single - sum(pairs), 0.0)
        upper += max(single - max(pairs, default=0.0), 0.0)
    return lower, min(upper, 1.0)
