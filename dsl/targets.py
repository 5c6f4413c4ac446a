"""Target reliability, with its reference period."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from ..solvers.arrays import Real
from . import syntax
from .code_targets import CODES, CodeTarget, check_code_target
from .diagnostics import StudyError, suggest
from .formulas import FormulaChecker
from .scenario import Scenario
from .units import PLAIN, parse_unit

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
        return self.stated_period is not None and not np.allclose(self.period, self.stated_period)  # type: ignore[arg-type]


def convert_period(beta: Real, ratio: Real) -> Real:
    """The index for `ratio` times the period, if the maxima of the periods are independent (EN 1990, C.3)."""
    return special.ndtri_exp(ratio * special.log_ndtr(beta))


def check_target(target: syntax.Target, checker: FormulaChecker) -> None:
    kind = target.kind.name.lower()
    if kind in CODES and target.value is None:
        checker.study.meanings[target] = check_code_target(target)
    elif kind in ("beta", "β", "pf") and target.value is not None:
        checker.constant(target.value, "a target", PLAIN)
    else:
        usage = "write `target beta = 3.8`, `target pf = 1e-4` or `target en1990(class = RC2)`"
        remedy = usage if kind in ("beta", "pf", *CODES) else suggest(kind, ("beta", "pf", *CODES), usage)
        raise StudyError("target", "this is not a known kind of target", target.kind.span, remedy)
    if target.period:
        checker.constant(target.period, "a reference period", YEAR)


def evaluate_target(target: syntax.Target, scenario: Scenario) -> Target:
    stated_period = scenario.evaluate(target.period) if target.period else None
    if target.period and stated_period is not None:
        _require(stated_period > 0, "a reference period must be greater than zero", target.period, "")
    period = scenario.study.reference_period[0] if scenario.study.reference_period else stated_period
    source = target.description
    beta: Real
    if target.value is None:
        code: CodeTarget = scenario.study.meanings[target]
        years, beta = code.tabulated(np.mean(stated_period if stated_period is not None else period or 0) / YEAR.factor)
        stated_period, source = years * YEAR.factor, "; ".join(filter(None, (code.source, source)))
        period = stated_period if period is None else period
    else:
        beta = _stated_beta(target.kind.name, target.value, scenario)
    if stated_period is None or period is None or np.allclose(period, stated_period):
        return Target(beta, period, beta, stated_period, source)
    return Target(convert_period(beta, period / stated_period), period, beta, stated_period, source)


def _stated_beta(kind: str, formula: syntax.Formula, scenario: Scenario) -> Real:
    beta = value = scenario.evaluate(formula)
    if kind.lower() == "pf":
        remedy = "for an index, write `target beta = …`"
        _require((value > 0) & (value < 1), "a probability of failure lies between 0 and 1", formula, remedy)
        beta = -special.ndtri(value)
    _require(np.abs(beta) < 37, "this reliability index is out of range", formula, "usual targets lie between 1 and 6")
    return beta


def target_for(scenario: Scenario, limit: str | None, own: syntax.Target | None = None) -> Target | None:
    """A block's own target, or else that of the limit state, or else that of the study."""
    statement = own or scenario.study.targets.get(limit) or scenario.study.targets.get(None)
    return evaluate_target(statement, scenario) if statement else None


def _require(holds: Real, message: str, formula: syntax.Formula, remedy: str) -> None:
    if not np.all(holds):
        cases = np.logical_not(holds) if np.ndim(holds) else None
        raise StudyError("target", message, formula.span, remedy, cases=cases)
