"""Array types and the few helpers that every solver shares."""

from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray
from scipy import special

Array: TypeAlias = NDArray[Any]
Real: TypeAlias = float | Array
"""One number, or one number for each case of a batch."""

LOG_ROOT_TWO_PI = 0.5 * float(np.log(2 * np.pi))
FARTHEST = 37.5
"""The largest standard normal value whose tail probability a float can hold."""


def take(value: Real, cases: Array | int) -> Real:
    """Select cases of a batched parameter. A plain number holds for every case."""
    return value[cases] if isinstance(value, np.ndarray) and value.ndim else value


def dot(a: Array, b: Array) -> Array:
    """The scalar product of each pair of columns."""
    return np.einsum("i...,i...->...", a, b)


def norm(a: Array) -> Array:
    """The length of each column."""
    return np.sqrt(dot(a, a))


def normal_logpdf(u: Real) -> Array:
    return -0.5 * np.square(u) - LOG_ROOT_TWO_PI


def beta_of(pf: float) -> float:
    """The generalised reliability index, -Phi^-1(Pf)."""
    return float(-special.ndtri(pf)) + 0.0


def pf_of(beta: float) -> float:
    return float(special.ndtr(-beta))


def stream(seed: int, *key: int) -> np.random.Generator:
    """An independent random stream for each `key`, the same wherever and whenever it is drawn."""
    return np.random.Generator(np.random.SFC64(np.random.SeedSequence(seed, spawn_key=key)))
