"""Target reliability, with its reference period."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..solvers.arrays import Real
from . import syntax
from .diagnostics import StudyError, suggest
from .formulas import FormulaChecker
from .scenario import Scenario
from .units import parse_unit

YEAR = parse_unit("year")


@dataclass(frozen=True)
class Target:
    beta: Real
    period: Real | None
    """In seconds: the study's reference period, or else the target's own."""
    stated_beta: Real
    stated_period: Real | None
    source: str = ""

    @property
    def pf(self) -> Real:
        return special.ndtr(-self.beta)

    @property
    def converted(self) -> bool:
        return self.stated_period is not None and bool(np.any(self.period != self.stated_period))


def convert_period(beta: Real, ratio: Real) -> Real:
    """The index for `ratio` times the period, if the maxima of the periods are independent (EN 1990, C.3)."""
    return special.ndtri_exp(ratio * special.log_ndtr(beta))


def check_target(target: syntax.Target, checker: FormulaChecker) -> None:
    if target.value is None or target.kind.name not in ("beta", "β", "pf", "Pf"):
        raise StudyError(
            "target",
            f"unknown kind of target `{target.kind.name}`",
            target.kind.span,
            suggest(target.kind.name, ("beta", "pf")),
        )
    checker.constant(target.value, "a target", parse_unit("-"))
    if target.period:
        checker.constant(target.period, "a reference period", YEAR)


def evaluate_target(target: syntax.Target, scenario: Scenario) -> Target:
    assert target.value
    beta = value = scenario.evaluate(target.value)
    if target.kind.name.lower() == "pf":
        _require(
            (value > 0) & (value < 1),
            "a probability of failure lies between 0 and 1",
            target.value,
            "for an index, write `target beta = …`",
        )
        beta = -special.ndtri(value)
    _require(
        np.abs(beta) < 37, "this reliability index is out of range", target.value, "usual targets lie between 1 and 6"
    )
    stated_period = scenario.evaluate(target.period) if target.period else None
    if target.period and stated_period is not None:
        _require(stated_period > 0, "a reference period must be greater than zero", target.period, "")
    period = scenario.study.reference_period[0] if scenario.study.reference_period else stated_period
    same = stated_period is None or period is None or np.all(period == stated_period)
    return Target(
        beta if same else convert_period(beta, period / stated_period), period, beta, stated_period, target.description
    )


def target_for(scenario: Scenario, limit: str | None, own: syntax.Target | None = None) -> Target | None:
    """A block's own target, or else that of the limit state, or else that of the study."""
    statement = own or scenario.study.targets.get(limit) or scenario.study.targets.get(None)
    return evaluate_target(statement, scenario) if statement else None


def _require(holds: Real, message: str, formula: syntax.Formula, remedy: str) -> None:
    if not np.all(holds):
        raise StudyError(
            "target", message, formula.span, remedy, cases=np.logical_not(holds) if np.ndim(holds) else None
        )
