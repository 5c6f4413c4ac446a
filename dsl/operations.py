"""The arithmetic behind every formula. Truth is 1, 0, or NaN where a comparison had an undefined side."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

from ..solvers.arrays import Array, Real


def _comparison(test: np.ufunc) -> Callable[[Real, Real], Array]:
    return lambda a, b: np.where(np.isnan(a) | np.isnan(b), np.nan, test(a, b))


def _select(condition: Real, a: Real, b: Real) -> Array:
    return np.where(condition == 1, a, np.where(condition == 0, b, np.nan))


def _both(a: Real, b: Real) -> Array:
    """False if either side is, even where the other is undefined, so that one condition can guard another."""
    return np.where((a == 0) | (b == 0), 0.0, a * b)


def _round(value: Real, step: Real) -> Array:
    """To the nearest multiple of `step`, halves away from zero, as by hand."""
    return np.sign(value) * np.floor(np.abs(value / step) + 0.5 + 1e-9) * np.abs(step)


OPERATIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "negate": np.negative,
    "square": np.square,
    "sqrt": np.sqrt,
    "exp": np.exp,
    "ln": np.log,
    "log10": np.log10,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "abs": np.abs,
    "erf": special.erf,
    "erfc": special.erfc,
    "Phi": special.ndtr,
    "Phi_inv": special.ndtri,
    "min": np.minimum,
    "max": np.maximum,
    "round": _round,
    "if": _select,
    "<": _comparison(np.less),
    "<=": _comparison(np.less_equal),
    "==": _comparison(np.equal),
    "and": _both,
    "or": lambda a, b: 1 - _both(1 - a, 1 - b),
    "not": lambda a: 1 - a,
    # The chain rule's product: a branch that is not taken contributes zero, even where it is undefined.
    "chain": _both,
}

SWITCHES = frozenset({"min", "max", "abs", "if"})
"""The operations at which a formula has a kink or a jump."""
