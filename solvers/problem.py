"""A limit state function together with the distribution of its variables."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Protocol

import numpy as np

from .arrays import Array
from .errors import AnalysisError
from .joint import Joint


class LimitFunction(Protocol):
    """g(x), with failure where g <= 0. It returns NaN where it is undefined, and never raises."""

    def value(self, x: Array) -> Array: ...

    def gradient(self, x: Array) -> tuple[Array, Array]:
        """The value and the gradient at each point."""

    def hessian_product(self, x: Array, direction: Array) -> Array:
        """The matrix of second derivatives at each point, times the direction in the same column."""

    def take(self, cases: Array | int) -> "LimitFunction": ...

    def pieces(self, failing: bool) -> Sequence[Sequence["LimitFunction"]] | None:
        """The failure (or safe) domain as a union of intersections of smooth conditions h(x) <= 0.

        None if the function is smooth, or has too many branches to list.
        """


@dataclass
class Counter:
    """The number of points at which a limit state has been evaluated, and the most that are allowed."""

    points: int = 0
    budget: float = np.inf

    @property
    def left(self) -> float:
        return self.budget - self.points

    def spend(self, points: int) -> None:
        if points > self.left:
            raise AnalysisError("budget", f"the budget of {self.budget:,.0f} evaluations ran out", "raise `budget`")
        self.points += points


@dataclass(frozen=True, eq=False)
class Problem:
    """The limit state as a function G(u) of independent standard normal variables, for `cases` cases at once."""

    joint: Joint
    function: LimitFunction
    cases: int = 1
    counter: Counter = field(default_factory=Counter)

    @property
    def dimension(self) -> int:
        return self.joint.dimension

    def take(self, cases: Array | int) -> "Problem":
        """The given cases of a batch. A problem with one case serves any number of columns as it is."""
        if self.cases == 1:
            return self
        if isinstance(cases, np.ndarray) and cases.size == 1:
            cases = int(cases[0])
        return Problem(self.joint.take(cases), self.function.take(cases), int(np.size(cases)), self.counter)

    def on(self, function: LimitFunction) -> "Problem":
        """Another function of the same variables."""
        return Problem(self.joint, function, self.cases, self.counter)

    def counted(self, budget: float = np.inf) -> "Problem":
        """The same problem with a counter of its own."""
        return Problem(self.joint, self.function, self.cases, Counter(budget=budget))

    def value(self, u: Array) -> Array:
        self.counter.spend(u[0].size)
        return self.function.value(self.joint.physical(u))

    def fails(self, u: Array) -> Array:
        """Whether each point fails. A point where the function is undefined is never counted as safe."""
        return ~(self.value(u) > 0)

    def gradients(self, functions: Sequence[LimitFunction], u: Array) -> tuple[Array, Array]:
        """Values (function, point) and gradients in u (function, variable, point) of several functions."""
        self.counter.spend(u[0].size)
        values, gradients = np.empty((len(functions), *u.shape[1:])), np.empty((len(functions), *u.shape))
        with np.errstate(all="ignore"):
            z = self.joint.correlate(u)
            x = self.joint.marginals(z)
            slopes = self._slopes(z, x)
            for index, function in enumerate(functions):
                values[index], gradient = function.gradient(x)
                gradients[index] = self.joint.correlate(gradient * slopes)
        return values, gradients

    def gradient(self, u: Array) -> tuple[Array, Array]:
        values, gradients = self.gradients([self.function], u)
        return values[0], gradients[0]

    def hessian(self, u: Array) -> Array:
        """The exact second derivatives in u, as (variable, variable, point)."""
        size = self.dimension
        with np.errstate(all="ignore"):
            z = self.joint.correlate(u)
            x = self.joint.marginals(z)
            slopes = self._slopes(z, x)
            directions = np.eye(size)[:, :, None] * slopes[:, None]
            in_z = self.function.hessian_product(np.broadcast_to(x[:, None], directions.shape), directions)
            in_z *= slopes[:, None]
            gradient = self.function.gradient(x)[1]
            for row, law in enumerate(self.joint.laws):
                in_z[row, row] += gradient[row] * law.bend(z[row], x[row])
            return self.joint.correlate(self.joint.correlate(in_z).swapaxes(0, 1))

    def _slopes(self, z: Array, x: Array) -> Array:
        slopes = np.empty(z.shape)
        for row, law in enumerate(self.joint.laws):
            slopes[row] = law.slope(z[row], x[row])
        return slopes
