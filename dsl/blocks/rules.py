"""Design rules: each case is designed exactly to them, and the most onerous governs."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from ...solvers.arrays import Array
from ...solvers.inverse import solve_equation
from .. import syntax
from ..diagnostics import Diagnostic, StudyError
from ..formulas import FormulaChecker
from ..overrides import Knob, check_knob
from ..scenario import Scenario
from ..units import Unit
from .cases import Cases
from .plans import CasePlan, Job
from .solving import Solver


@dataclass(frozen=True)
class Rule:
    knob: Knob
    line: syntax.Rule
    uses: frozenset[str]

    def imbalance(self, scenario: Scenario) -> Array:
        left, right = syntax.children(self.line.equation)
        return scenario.evaluate(left) - scenario.evaluate(right)

    def solve(self, cases: Cases) -> Array:
        name, problems = self.knob.path, dict[int, list[Diagnostic]]()
        guess = np.full(cases.count, cases.base.value(name))
        value = solve_equation(
            lambda trial: cases.setting(name, self.knob.set, trial).evaluate(self.imbalance, problems), guess
        )
        if np.isnan(value).any():
            case = int(np.isnan(value).argmax())
            cause = f": {problems[case][0].message}" if case in problems else ""
            message = cases.placed(f"no value of `{name}` satisfies this rule{cause}", case)
            raise StudyError(
                "no-root",
                message,
                self.line.equation.span,
                f"check the rule, or declare `{name}` with a value nearer the answer",
            )
        return value


def check_rule(line: syntax.Rule, plan: CasePlan, own: FormulaChecker) -> Rule:
    knob, equation = check_knob([line.name], own), line.equation
    if (
        getattr(equation, "kind", "") != "comparison"
        or len(syntax.children(equation)) != 2
        or "!=" in getattr(equation, "operators", ())
    ):
        raise StudyError(
            "rule", "a rule is one equation", equation.span, "write resistance = load effect, both as design values"
        )
    own.constant(equation, "a design rule", kind="truth")
    if knob.path in plan.knobs or not isinstance(knob.leaf, Unit):
        raise StudyError(
            "rule",
            f"`{knob.path}` cannot be designed by a rule",
            knob.span,
            "it must be a number that the block does not vary in any other way",
        )
    uses = frozenset(own.study.closure(own.uses.union(*(let.uses for let in plan.lets if own.locals_used))))
    if knob.name not in uses:
        raise StudyError(
            "rule", f"this rule does not contain `{knob.name}`", equation.span, "use it on one side of the equation"
        )
    return Rule(knob, line, uses)


def safer_upwards(solver: Solver, cases: Cases, jobs: Sequence[Job], knob: Knob, value: Array) -> Array:
    """Whether a larger value of the design parameter gives each case a larger margin at its medians."""

    def margin(job: Job, scenario: Scenario) -> Array:
        problem = solver.analysis(job, scenario).problem
        return problem.value(np.zeros((problem.dimension, scenario.cases)))

    at, above = (cases.setting(knob.path, knob.set, each) for each in (value, value + 0.01 * np.abs(value) + 1e-12))
    signs = [np.sign(above.evaluate(partial(margin, job), {}) - at.evaluate(partial(margin, job), {})) for job in jobs]
    return np.nansum(signs, axis=0) >= 0


def designed(
    solver: Solver, cases: Cases, jobs: Sequence[Job], rules: Sequence[Rule]
) -> tuple[Cases, dict[str, Array]]:
    """The cases with each design parameter set, and for each parameter the number of the rule that governs."""
    governing = {}
    for name in dict.fromkeys(rule.knob.path for rule in rules):
        own = [number for number, rule in enumerate(rules) if rule.knob.path == name]
        values, knob = np.array([rules[number].solve(cases) for number in own]), rules[own[0]].knob
        chosen = np.zeros(cases.count, int)
        if len(own) > 1:
            chosen = np.where(
                safer_upwards(solver, cases, jobs, knob, values[0]), values.argmax(axis=0), values.argmin(axis=0)
            )
        cases, governing[name] = (
            cases.setting(name, knob.set, values[chosen, np.arange(cases.count)]),
            np.array(own)[chosen] + 1,
        )
    return cases, governing
