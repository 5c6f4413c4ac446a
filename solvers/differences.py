"""Derivatives by central differences, for a function that has no formula."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from .arrays import Array
from .joint import Joint
from .problem import LimitFunction

WIDER = 3.0
"""Second differences take this many times the step, since they magnify a solver's rounding twice over."""


@dataclass(frozen=True, eq=False)
class Differenced:
    """Each variable moves by `step` in standard normal space, so that no step leaves its range or depends on a unit.

    All the points of a derivative go to the function at once, and can run side by side.
    """

    function: LimitFunction
    joint: Joint
    step: float

    def value(self, x: Array) -> Array:
        return self.function.value(x)

    def _moves(self, x: Array, step: float) -> Array:
        """(down or up, variable, ...)."""
        pairs = list(zip(self.joint.laws, x, strict=True))
        with np.errstate(all="ignore"):
            return np.array(
                [[law.from_normal(law.to_normal(row) + by) - row for law, row in pairs] for by in (-step, step)]
            )

    def _at(self, x: Array, moves: Array, moved: Array) -> Array:
        """g where the variables marked in each column of `moved` have moved: (down or up, column, ...)."""
        shifts = moves.swapaxes(0, 1)[:, :, None] * moved.reshape(len(x), 1, -1, *[1] * (x.ndim - 1))
        return self.value(x[:, None, None] + shifts)

    def gradient(self, x: Array) -> tuple[Array, Array]:
        """One-sided where the function is undefined on the other side."""
        moves = self._moves(x, self.step)
        found = self._at(x, moves, np.eye(len(x), len(x) + 1))
        centre, (down, up) = found[0, -1], found[:, :-1]
        with np.errstate(all="ignore"):
            slope = (up - down) / (moves[1] - moves[0])
            return centre, np.where(
                np.isnan(down), (up - centre) / moves[1], np.where(np.isnan(up), (down - centre) / moves[0], slope)
            )

    def hessian_product(self, x: Array, direction: Array) -> Array:
        size, moves = len(x), self._moves(x, min(WIDER * self.step, 1.0))
        first, second = np.triu_indices(size, 1)
        found = self._at(
            x, moves, np.hstack([np.eye(size, size + 1), np.eye(size)[:, first] + np.eye(size)[:, second]])
        )
        single, pairs = found[:, :size] - found[0, size], found[:, size + 1 :] - found[0, size]
        hessian = np.empty((size, *x.shape))
        with np.errstate(all="ignore"):
            slopes = single / moves
            hessian[range(size), range(size)] = 2 * (slopes[1] - slopes[0]) / (moves[1] - moves[0])
            mixed = (pairs - single[:, first] - single[:, second]) / (moves[:, first] * moves[:, second])
            hessian[first, second] = hessian[second, first] = mixed.mean(axis=0)
        return np.einsum("ij...,j...->i...", hessian, direction)

    def take(self, cases: Array | int) -> "Differenced":
        return Differenced(self.function.take(cases), self.joint.take(cases), self.step)

    def pieces(self, failing: bool) -> Sequence[Sequence["Differenced"]] | None:
        found = self.function.pieces(failing)
        return [[replace(self, function=h) for h in piece] for piece in found] if found else None
