"""Many bracketed roots at once."""

from collections.abc import Callable

import numpy as np

from .arrays import Array, Real


def find_roots(
    function: Callable[[Array, Array], Array],
    lower: Array,
    upper: Array,
    at_lower: Array,
    at_upper: Array,
    tolerance: Real = 1e-13,
) -> Array:
    """Locate a change of sign in each bracket to within `tolerance`, by Chandrupatla's (1997) method.

    `function(x, brackets)` is called only for the brackets still open. Infinite values are allowed. The result
    is NaN where the ends have the same sign or the function returns NaN.
    """
    roots = np.where(at_lower == 0, lower, np.where(at_upper == 0, upper, np.nan))
    active = np.flatnonzero(np.sign(at_lower) * np.sign(at_upper) < 0)
    a, b, fa, fb = (np.asarray(v, float)[active] for v in (lower, upper, at_lower, at_upper))
    allowed = np.broadcast_to(tolerance, roots.shape)
    t = np.full(active.size, 0.5)
    with np.errstate(all="ignore"):
        for _ in range(200):
            if not active.size:
                break
            x = a + t * (b - a)
            fx = function(x, active)
            same = np.sign(fx) == np.sign(fa)
            c, fc = np.where(same, a, b), np.where(same, fa, fb)
            b, fb = np.where(same, b, a), np.where(same, fb, fa)
            a, fa = x, fx
            best = np.where(np.abs(fa) < np.abs(fb), a, b)
            least = (4e-16 * np.abs(best) + allowed[active] / 2) / np.abs(b - a)
            done = (least >= 0.5) | (fa == 0) | np.isnan(fa)
            roots[active[done]] = np.where(np.isnan(fa), np.nan, best)[done]
            xi, phi = (a - b) / (c - b), (fa - fb) / (fc - fb)
            quadratic = fa / (fb - fa) * fc / (fb - fc) + (c - a) / (b - a) * fa / (fc - fa) * fb / (fc - fb)
            t = np.where((phi**2 < xi) & ((1 - phi) ** 2 < 1 - xi), quadratic, 0.5)
            t = np.clip(t, least, 1 - least)
            active, a, b, fa, fb, t = (v[~done] for v in (active, a, b, fa, fb, t))
    return roots


def invert(function: Callable[[Array], Array], value: Real, lower: float, upper: float) -> Real:
    """Solve `function(x) = value` for a monotone function with no batched parameter. NaN outside its range."""
    wanted = np.atleast_1d(value)
    low, high = np.full(wanted.shape, lower), np.full(wanted.shape, upper)
    with np.errstate(all="ignore"):
        roots = find_roots(
            lambda x, cases: function(x) - wanted[cases], low, high, function(low) - wanted, function(high) - wanted
        )
    return roots if np.ndim(value) else float(roots[0])
