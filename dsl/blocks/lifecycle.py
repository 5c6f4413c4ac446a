"""`lifecycle`: the design that minimises initial cost plus discounted expected failure cost."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
from scipy import special

from ...solvers.arrays import Array
from ...solvers.calibration import discounted_failures
from ...solvers.inverse import spread_over
from .. import syntax
from ..diagnostics import StudyError, warning
from ..formulas import require_unit
from ..options import Given, Option, check_options
from ..schema import Fields, Rows, express_cases, plain
from ..session import Session
from ..targets import YEAR, Target
from ..units import shown_unit
from ..verdicts import Verdict, outcome_of
from .cases import Cases
from .finding import shown
from .members import Members, Output
from .plans import CasePlan, check_cases, place
from .solving import BEYOND, Solver
from .sweeps import common_target, report_columns
from .verification import MISS, achieved

if TYPE_CHECKING:
    from ..checker import Checker

CURVE = 41
_COSTS = ("initial_cost", "failure_cost")
_OPTIONS = {"discount_rate": Option("number", None, 0, 1), "life": Option("number", None, 1, unit=YEAR)}


@dataclass(frozen=True)
class LifecycleEntry:
    output: Output
    plan: "Lifecycle"
    target: Target | None
    rate: float
    life: float

    @property
    def verdicts(self) -> list[Verdict]:
        beta, target = self.output.fields["achieved"], float(self.target.beta) if self.target else None
        return [
            Verdict(
                self.output.name,
                self.output.description,
                "Verified sampling",
                beta,
                target,
                outcome_of(beta, target),
                False,
                "at the least cost",
            )
        ]


@dataclass(frozen=True)
class Lifecycle:
    plan: CasePlan
    costs: tuple[syntax.Formula, ...]
    given: Given

    def _at(self, cases: Cases, values: Array) -> Cases:
        knob = self.plan.finds[0].knob
        return cases.take([0] * values.size).setting(knob.path, knob.set, values)

    def _curve(self, solver: Solver, cases: Cases, values: Array, terms: tuple[float, float, float]) -> Fields:
        trial = self._at(cases, values)
        beta = solver.columns(trial, self.plan.steering, trial=True)[0].beta
        initial, loss = (trial.values_of(formula) for formula in self.costs)
        expected = loss * discounted_failures(beta, *terms)
        beta = np.where(np.abs(beta) < BEYOND, beta, np.nan)
        return {
            "value": values,
            "beta": beta,
            "initial_cost": initial,
            "expected_failure_cost": expected,
            "total_cost": initial + expected,
        }

    def execute(self, session: Session) -> None:
        plan, (find,) = self.plan, self.plan.finds
        with Output(plan.block, session).guarded() as output:
            cases, solver = plan.cases(session.scenario()), Solver(session.environment, plan.target)
            options, period = self.given.evaluate(cases.base), (session.study.reference_period or (0.0,))[0]
            terms = (period / YEAR.factor, (options["life"] or period) / YEAR.factor, options["discount_rate"])
            grid = spread_over(*find.bounds(cases), CURVE)[:, 0]
            near = curve = self._curve(solver, cases, grid, terms)
            if np.isnan(curve["total_cost"]).all():
                raise StudyError(
                    "no-result",
                    "the method gives no β anywhere in the range",
                    plan.steering[0].task.span,
                    "run it alone to see why",
                )
            for _ in range(4):
                best, values = int(np.nanargmin(near["total_cost"])), near["value"]
                near = self._curve(
                    solver,
                    cases,
                    np.linspace(values[max(best - 1, 0)], values[min(best + 1, values.size - 1)], 11),
                    terms,
                )
            optimum = {name: values[np.nanargmin(near["total_cost"])] for name, values in near.items()}
            chosen = self._at(cases, np.array([optimum["value"]]))
            columns, true = solver.columns(chosen, plan.jobs), achieved(solver, chosen, plan.steering[0])
            report_columns(output, cases, columns)
            output.add(*cases.summarised(true.problems))
            if np.isclose(optimum["value"], grid[[0, -1]], rtol=1e-9, atol=0).any():
                output.add(
                    warning(
                        "at-bound",
                        f"the cost is least at the end of the range, {shown(find, optimum['value'])}",
                        "widen the range",
                        find.line.span,
                    )
                )
            if abs(true.beta[0] - optimum["beta"]) > 2 * MISS:
                message = f"the costs rest on β = {optimum['beta']:.2f}, but this design achieves {true.beta[0]:.2f}"
                output.add(warning("steering-error", message, "use sorm or auto in the `run` line"))
            results: Fields = {}
            for column in columns:
                place(results, column.job.path)[column.job.task.name] = column.rows[0]
            fields = optimum | {"pf": special.ndtr(-optimum["beta"]), "achieved": true.beta[0]}
            output.file(fields, results | {"rows": express_cases(output.schema["rows"].item, curve, CURVE)})
            session.entries.append(
                LifecycleEntry(output, self, common_target(plan, cases, columns[0].target), terms[2], terms[1])
            )


def check_lifecycle(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Find, syntax.Run, syntax.Setting, syntax.Target)
    run, settings = members.one(syntax.Run, needed=True), members.settings()
    members.one(syntax.Find, needed=True)
    plan, formulas = check_cases(members, checker)
    if len(plan.steering) != 1:
        raise StudyError(
            "block",
            "a life-cycle cost needs the β of one limit state",
            run.span if run else None,
            "for several, declare a `system`",
        )
    costs = tuple(members.require(settings, name, "1000 [EUR] * z").value for name in _COSTS)
    initial, loss = (formulas.constant(formula, "a cost") for formula in costs)
    require_unit(loss, initial.unit, "the failure cost", costs[1])
    members.require(settings, "discount_rate", "3 %")
    given = check_options(
        "lifecycle", _OPTIONS, [each for name, each in settings.items() if name not in _COSTS], formulas
    )
    if not checker.study.reference_period:
        remedy = "add `reference_period = 1 [year]` to the study block: the period for which the loads are maxima"
        raise StudyError("no-period", "discounting needs the period that the probability refers to", block.span, remedy)
    plan.finish(checker, formulas)
    unit = shown_unit(initial.unit, checker.study.units)
    point = {
        "value": plan.finds[0].knob.leaf,
        **plain("beta"),
        **dict.fromkeys(("initial_cost", "expected_failure_cost", "total_cost"), unit),
    }
    members.register(
        checker,
        {**point, **plain("pf", "achieved"), **plan.row_schema(), "rows": Rows(point)},
        Lifecycle(plan, costs, given),
    )
    checker.rehearse(given.evaluate)
