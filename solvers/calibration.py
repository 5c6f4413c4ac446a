"""Finds the partial factors that bring a set of design situations closest to their target.

Beta is nearly linear in the logarithm of a factor. So each step linearises all the indices, minimises the objective
on that model, and is halved until the true objective falls.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Array, normal_logpdf

ASYMMETRY = 4.35
"""Lind's constant: a gap of 0.23 in beta costs one unit."""
STEP, FLAT = 4e-3, 2e-3
Betas = Callable[[Array], Array]
"""From sets of factors (set, factor) to indices (set, situation)."""


def _squared(beta: Array, target: Array) -> tuple[Array, Array]:
    return (beta - target) ** 2, 2 * (beta - target)


def _asymmetric(beta: Array, target: Array) -> tuple[Array, Array]:
    gap = np.maximum(ASYMMETRY * (beta - target), -200)
    return gap + np.expm1(-gap), -ASYMMETRY * np.expm1(-gap)


def _probability(beta: Array, target: Array) -> tuple[Array, Array]:
    log_target = special.log_ndtr(-target)
    excess = np.expm1(np.minimum(special.log_ndtr(-beta) - log_target, 150))
    return excess**2, -2 * excess * np.exp(np.minimum(normal_logpdf(beta) - log_target, 150))


OBJECTIVES = {"squared": _squared, "asymmetric": _asymmetric, "pf": _probability}
"""The penalty of each situation, and its derivative."""


@dataclass(frozen=True)
class Goal:
    weights: Array
    target: Array
    objective: str = "squared"
    floor: float | None = None

    def cost(self, beta: Array) -> float:
        return float(self.weights @ OBJECTIVES[self.objective](beta, self.target)[0] / self.weights.sum())

    def shortfall(self, beta: Array) -> float:
        return 0.0 if self.floor is None else max(self.floor - float(beta.min()), 0.0)

    def merit(self, beta: Array) -> float:
        return float(np.log1p(self.cost(beta))) + 100 * self.shortfall(beta)


@dataclass(frozen=True)
class Optimum:
    factors: Array
    at_bound: Array
    """-1 at the lower bound, 1 at the upper, and otherwise 0."""
    free_direction: Array | None
    """If the factors are not unique, a change of their logarithms that alters no index."""
    converged: bool
    evaluations: int


def optimise(betas: Betas, start: Array, lower: Array, upper: Array, goal: Goal, tolerance: float = 1e-5) -> Optimum:
    """Of several sets that are equally good, the one nearest `start` is taken."""
    logarithmic, size = lower > 0, start.size

    def scaled(factors: Array) -> Array:
        return np.where(logarithmic, np.log(np.where(logarithmic, factors, 1)), factors / (upper - lower))

    def real(y: Array) -> Array:
        return np.clip(np.where(logarithmic, np.exp(y), y * (upper - lower)), lower, upper)

    low, high = scaled(lower), scaled(upper)
    y = home = scaled(np.clip(start, lower, upper))
    beta, evaluations, converged = betas(real(y)[None])[0], 1, False
    for _ in range(40):
        ahead, behind = np.minimum(y + STEP * np.eye(size), high), np.maximum(y - STEP * np.eye(size), low)
        around = betas(real(np.vstack([ahead, behind])))
        slopes, free = _without_flat((around[:size] - around[size:]).T / np.diag(ahead - behind), goal.weights)
        step = _model_step(beta, slopes, free, (low - y, high - y), home - y, goal)
        evaluations += 2 * size
        while np.abs(step).max() > tolerance:
            trial, evaluations = betas(real(y + step)[None])[0], evaluations + 1
            if goal.merit(trial) <= goal.merit(beta) + 1e-9:
                y, beta = y + step, trial
                break
            step = step / 2
        if np.abs(step).max() <= 30 * tolerance:
            converged = True
            break
    at_bound = (y > high - 1e-6).astype(int) - (y < low + 1e-6)
    return Optimum(real(y), at_bound, free[0] if len(free) else None, converged, evaluations)


def _without_flat(slopes: Array, weights: Array) -> tuple[Array, Array]:
    """The slopes with no trace of the directions in which nothing changes, and those directions."""
    weighted = slopes * np.sqrt(weights + 1e-3 * weights.mean())[:, None]
    values, vectors = np.linalg.eigh(weighted.T @ weighted)
    free = vectors.T[values <= FLAT**2 * values[-1]]
    return slopes - slopes @ free.T @ free, free


def _model_step(beta: Array, slopes: Array, free: Array, room: tuple[Array, Array], home: Array, goal: Goal) -> Array:
    from scipy.optimize import minimize

    shares = goal.weights / goal.weights.sum()
    bounds = list(zip(np.maximum(room[0], -0.7), np.minimum(room[1], 0.7), strict=True))
    lowest = np.argsort(beta)[:200]

    def cost(step: Array) -> tuple[float, Array]:
        """The logarithm keeps a steep objective well scaled. A step ends with the shortfall from the floor."""
        penalty, slope = OBJECTIVES[goal.objective](beta + slopes @ step[:-1], goal.target)
        total = float(shares @ penalty)
        return np.log1p(total) + 100 * step[-1], np.append(shares * slope @ slopes / (1 + total), 100.0)

    floors = []
    if goal.floor is not None:
        rows = np.column_stack([slopes[lowest], np.ones(lowest.size)])
        floors = [
            {"type": "ineq", "fun": lambda step: beta[lowest] + rows @ step - goal.floor, "jac": lambda step: rows}
        ]
    first = np.append(np.zeros(home.size), goal.shortfall(beta))
    options = {"ftol": 1e-13, "maxiter": 200}
    step = minimize(
        cost, first, jac=True, method="SLSQP", bounds=[*bounds, (0, None)], constraints=floors, options=options
    ).x[:-1]
    slide = free.T @ (free @ (home - step))  # costs nothing, and leads towards the starting factors
    with np.errstate(all="ignore"):
        reach = np.where(np.abs(slide) > 1e-9, (np.where(slide > 0, room[1], room[0]) - step) / slide, 1.0)
    return step + np.clip(reach.min(), 0, 1) * slide * (np.abs(slide).max() > 1e-3)


def rounded(factors: Array, steps: Array, lower: Array, upper: Array) -> Array:
    """To the nearest multiple of each step, within the bounds if a multiple lies there."""
    least, most = np.ceil(lower / steps - 1e-9), np.floor(upper / steps + 1e-9)
    nearest = np.floor(factors / steps + 0.5 + 1e-9)
    return np.round(np.where(least <= most, np.clip(nearest, least, most), nearest) * steps, 12)


def single_psi(effects: Array, companions: Array) -> Array:
    """One combination factor for each load that gives every load case its total companion effect.

    Both arguments are (case, load): the effect of each load at its full design value, and at the design point of the
    case. Load i leads in case i. This is the linear system of Caprani and Khan (2023).
    """
    others = 1 - np.eye(len(effects))
    try:
        return np.linalg.solve(effects * others, (companions * others).sum(axis=1))
    except np.linalg.LinAlgError:
        return np.full(len(effects), np.nan)


def discounted_failures(beta: Array, period: float, life: float, rate: float) -> Array:
    """The expected present value of one unit lost at the first failure within `life`. Times are in years.

    Failures come at the constant rate that gives the probability Phi(-beta) in `period`.
    """
    hazard = -special.log_ndtr(beta) / period
    decay = hazard + np.log1p(rate)
    return hazard * life * special.exprel(-decay * life)
