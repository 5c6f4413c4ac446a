"""Solving for a design value in many cases at once."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from .arrays import Array
from .roots import find_roots

SCAN = 7
Gap = Callable[[Array, Array], Array]
"""The function at one value for each of the given cases; NaN where it has none. A case may be given twice."""


@dataclass(frozen=True)
class Solved:
    value: Array
    """The lowest root; NaN where there is none."""
    ends: Array
    """The function at the lower and at the upper end."""
    crossings: Array


def spread_over(lower: Array, upper: Array, points: int) -> Array:
    """(point, case): evenly spaced, or evenly in the logarithm where the range spans more than a factor of 30."""
    share = np.linspace(0, 1, points)[:, None]
    with np.errstate(all="ignore"):
        return np.where(
            (lower > 0) & (upper > 30 * lower), lower * (upper / lower) ** share, lower + (upper - lower) * share
        )


def solve_in_range(gap: Gap, lower: Array, upper: Array, close_enough: float, precision: float) -> Solved:
    """Scan the range for changes of sign, and close in on the first.

    The search ends where the gap is below `close_enough`, or the bracket below `precision` times its size. An end
    at which the function has no value is approached step by step instead.
    """
    every = np.arange(lower.size)
    grid = spread_over(lower, upper, SCAN)
    values = gap(grid.ravel(), np.tile(every, SCAN)).reshape(grid.shape)
    ends = values[[0, -1]]
    for end, inner in ((0, 1), (-1, -2)):
        open_ = every[np.isnan(values[end]) & ~np.isnan(values[inner])]
        edge = grid[end].copy()
        for share in (0.25, 0.02, 1e-3, 1e-6) if open_.size else ():
            trial = edge[open_] + share * (grid[inner] - edge)[open_]
            found = gap(trial, open_)
            known = open_[~np.isnan(found)]
            grid[end, known], values[end, known] = trial[~np.isnan(found)], found[~np.isnan(found)]
    changes = (values[:-1] >= 0) != (values[1:] >= 0)
    changes &= ~np.isnan(values[:-1]) & ~np.isnan(values[1:])
    first = changes.argmax(axis=0)
    low, high = grid[first, every], grid[first + 1, every]
    at_low, at_high = (np.where(changes.any(axis=0), values[row, every], np.nan) for row in (first, first + 1))

    def rounded(x: Array, cases: Array) -> Array:
        found = gap(x, cases)
        return np.where(np.abs(found) < close_enough, 0.0, found)

    roots = find_roots(rounded, low, high, at_low, at_high, precision * (high - low))
    return Solved(roots, ends, changes.sum(axis=0))


def solve_equation(function: Callable[[Array], Array], guess: Array) -> Array:
    """A root near `guess` for each case: by the secant method, or else by a search over 24 orders of magnitude."""
    guess = np.where(guess == 0, 1.0, guess)
    with np.errstate(all="ignore"):
        before, x = guess, 1.1 * guess
        at_before = function(before)
        for _ in range(12):
            at_x = function(x)
            step = np.where((x == before) | (at_x == 0), 0.0, at_x * (before - x) / (at_x - at_before))
            settled = np.abs(step) <= 1e-11 * np.abs(x)
            before, at_before, x = x, at_x, np.where(settled | ~np.isfinite(step), x, x + step)
            if settled.all():
                break
        settled &= (x * guess >= 0) & np.isfinite(at_x)
        return (
            x if settled.all() else np.where(settled, x, _search_widely(function, guess, np.where(settled, x, np.nan)))
        )


def _search_widely(function: Callable[[Array], Array], guess: Array, fallback: Array) -> Array:
    grid = guess * 2.0 ** np.arange(-40, 41)[:, None]
    values, every = np.array([function(row) for row in grid]), np.arange(guess.size)
    distance = np.where(
        np.sign(values[:-1]) * np.sign(values[1:]) <= 0, np.abs(np.arange(-40, 40) + 0.5)[:, None], np.inf
    )
    first = distance.argmin(axis=0)

    def at(x: Array, cases: Array) -> Array:
        trial = np.where(np.isnan(fallback), guess, fallback)
        trial[cases] = x
        return function(trial)[cases]

    low, high = grid[first, every], grid[first + 1, every]
    return find_roots(at, low, high, values[first, every], values[first + 1, every], 1e-13 * np.abs(low))
