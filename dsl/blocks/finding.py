"""`find`: the value of one input at which each case reaches its target."""

from dataclasses import dataclass, field

import numpy as np
from scipy import special

from ...solvers.arrays import Array
from ...solvers.inverse import solve_in_range
from ..diagnostics import Diagnostic, warning
from ..schema import in_unit
from ..units import Unit
from .cases import Cases
from .plans import CasePlan, Find
from .solving import BEYOND, Column, Solver

OFF_TARGET = 0.02
_SMOOTH = ("fosm", "form", "sorm")


@dataclass
class Design:
    cases: Cases
    """With the input set to `value`."""
    value: Array
    ends: Array
    """The governing index at the lower and at the upper bound."""
    columns: list[Column]
    """Every job, at the value found."""
    margin: Array
    """With a sampling method, half the 95 % interval of `value`."""
    governing: list[Column | None] = field(default_factory=list)
    problems: dict[int, list[Diagnostic]] = field(default_factory=dict)

    @property
    def beta(self) -> Array:
        return np.array([column.beta[case] if column else np.nan for case, column in enumerate(self.governing)])


def shown(find: Find, value: float) -> str:
    assert isinstance(find.knob.leaf, Unit)
    return f"{in_unit(value, find.knob.leaf):.5g} {find.knob.leaf}".rstrip()


def design_for_target(plan: CasePlan, cases: Cases, solver: Solver) -> Design:
    (find,), jobs = plan.finds, plan.steering
    lower, upper = find.bounds(cases)

    def trial(values: Array, chosen: Array) -> Cases:
        return cases.take(chosen).setting(find.knob.path, find.knob.set, values)

    # A sampled index is a fine staircase, which there is no point in climbing to the last step.
    smooth = all(job.task.name in _SMOOTH for job in jobs)
    coarse = not smooth or cases.base.study.calls_model(job.task.limit for job in jobs)
    found = solve_in_range(
        lambda values, chosen: solver.gap(trial(values, chosen), jobs),
        lower,
        upper,
        *((2e-4, 1e-4) if coarse else (1e-8, 1e-10)),
    )
    solved, every = np.flatnonzero(np.isfinite(found.value)), np.arange(cases.count)
    columns = [
        each.spread_out(solved, cases.count) for each in solver.columns(trial(found.value[solved], solved), plan.jobs)
    ]
    design = Design(
        trial(found.value, every), found.value, np.empty((2, cases.count)), columns, np.full(cases.count, np.nan)
    )
    unsolved = np.setdiff1d(every, solved)
    at_ends = [
        solver.columns(trial(end, every) if len(jobs) > 1 else trial(end[unsolved], unsolved), jobs, trial=True)
        for end in (lower, upper)
    ]
    steering = [column for column in columns if column.job in jobs]
    for row, ended in enumerate(at_ends):
        if len(jobs) > 1:
            design.ends[row] = np.min([each.beta for each in ended], axis=0)
        else:
            design.ends[row] = found.ends[row] + steering[0].target
            design.ends[row, unsolved] = ended[0].beta
    gaps = np.array([column.beta - column.target for column in steering])
    design.governing = [steering[int(own.argmin())] if np.isfinite(own).all() else None for own in gaps.T]
    if not smooth and solved.size:
        value = found.value[solved]
        step = np.minimum(0.05 * np.abs(value) + 1e-3 * (upper - lower)[solved], 0.05 * (upper - lower)[solved])
        step = np.where(value + step > upper[solved], -step, step)
        slope = (solver.gap(trial(value + step, solved), jobs) - gaps[:, solved].min(axis=0)) / step
        with np.errstate(all="ignore"):
            design.margin[solved] = np.abs(
                np.array([_half_interval(design.governing[case], case) for case in solved.tolist()]) / slope
            )
    for position, case in enumerate(unsolved.tolist()):
        where = case if len(jobs) > 1 else position
        causes = [
            each
            for ended in at_ends
            for column in ended
            for each in column.problems.get(where, ())
            if each.severity == "error"
        ]
        design.problems[case] = [_no_root(find, (lower[case], upper[case]), design.ends[:, case], causes)]
    for case in solved.tolist():
        design.problems[case] = _doubts(find, float(found.value[case]), gaps[:, case].min(), int(found.crossings[case]))
    design.ends[np.abs(design.ends) > BEYOND - 0.1] = np.nan
    return design


def _half_interval(column: Column | None, case: int) -> float:
    interval = column.rows[case].get("interval") if column else None
    return float(np.ptp(special.ndtri(interval))) / 2 if interval else np.nan


def _no_root(find: Find, bounds: tuple[float, float], betas: Array, causes: list[Diagnostic]) -> Diagnostic:
    def index(beta: float) -> str:
        return (
            "has no value"
            if np.isnan(beta)
            else f"is {beta:.3f}"
            if abs(beta) < BEYOND
            else f"is too {'high' if beta > 0 else 'low'} to measure"
        )

    ends = " and ".join(f"β {index(beta)} at {shown(find, end)}" for end, beta in zip(bounds, betas, strict=True))
    cause = f" ({causes[0].message})" if causes and np.isnan(betas).any() else ""
    message = f"no value of `{find.knob.path}` in the range reaches the target: {ends}{cause}"
    return Diagnostic("error", "no-root", message, "widen the range", find.line.span)


def _doubts(find: Find, value: float, gap: float, crossings: int) -> list[Diagnostic]:
    found = []
    if not abs(gap) <= OFF_TARGET:
        message = f"β jumps across the target at {shown(find, value)}, and does not equal it there"
        found.append(
            warning(
                "off-target",
                message,
                "a sampling method needs more samples; otherwise look for a step in the model, or use auto",
            )
        )
    if crossings > 1:
        message = f"β crosses the target {crossings} times in the range, and this is the lowest crossing"
        found.append(warning("several-roots", message, "narrow the range to the one you mean", find.line.span))
    return found
