"""`factors`: design to the target, read the factors from the design points, and design again with them."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.arrays import Array
from ...solvers.calibration import rounded, single_psi
from ...solvers.inverse import solve_equation
from .. import syntax
from ..diagnostics import StudyError, listing, note
from ..overrides import overridden
from ..scenario import Scenario
from ..schema import Fields, Rows, Schema, express_cases, plain
from ..session import Session
from ..targets import Target
from ..units import PLAIN, Unit
from ..verdicts import Verdict
from .calibration import rounding_step
from .cases import Cases, local
from .finding import Design, design_for_target
from .members import Members, Output
from .plans import CasePlan, Job, check_cases, place
from .rules import safer_upwards
from .solving import Solver
from .sweeps import common_target, design_rows, design_schema, report_columns
from .verification import achieved, missed, verified

if TYPE_CHECKING:
    from ..checker import Checker

CHECKS = {"factors": "the factors", "matrix": "the factors with the single ψ", "rounded": "the rounded factors"}


@dataclass(frozen=True)
class FactorsEntry:
    output: Output
    plan: "PointFactors"
    cases: Cases
    target: Target | None
    targets: Array

    @property
    def verdicts(self) -> list[Verdict]:
        found, sets = [], self.output.fields["sets"]
        for name in self.plan.checks:
            betas = np.array([each["check"][name]["achieved"] for each in sets], float)
            worst = int(np.nan_to_num(betas - self.targets, nan=-np.inf).argmin())
            beta, target = None if np.isnan(betas[worst]) else float(betas[worst]), float(self.targets[worst])
            scope = f"designed with {CHECKS[name]}" + (", lowest case" if self.cases.count > 1 else "")
            found.append(verified(self.output, name, beta, target, scope))
        return found


@dataclass(frozen=True)
class PointFactors:
    plan: CasePlan
    variables: Mapping[str, Unit]
    rounding: syntax.Formula | None

    @property
    def job(self) -> Job:
        return self.plan.jobs[0]

    @property
    def loads(self) -> list[str]:
        return self.plan.combination.names if self.plan.combination else []

    @property
    def checks(self) -> list[str]:
        return [name for name in CHECKS if self.loads or name != "matrix"]

    def _characteristic(self, name: str, scenario: Scenario) -> Any:
        """Of the variable at its maximum, whichever load leads. The mean stands in where none is stated."""
        variable = overridden(scenario.alone(), self.job.run.overrides).variable(name)
        return variable.law.mean if variable.characteristic is None else variable.characteristic

    def _margin(self, solver: Solver, scenario: Scenario) -> Array:
        """g with each variable at its characteristic value times its ratio."""
        analysis = solver.analysis(self.job, scenario)
        x = [
            np.broadcast_to(self._characteristic(name, scenario) * scenario.value(f"<{name}>"), scenario.cases)
            for name in analysis.random
        ]
        return analysis.problem.function.value(np.array(x))

    def _with_ratios(self, cases: Cases, ratios: Mapping[str, Array]) -> Cases:
        for name, values in ratios.items():
            cases = cases.setting(f"<{name}>", local(f"<{name}>"), values)
        return cases

    def execute(self, session: Session) -> None:
        plan = self.plan
        with Output(plan.block, session).guarded() as output:
            cases, solver = plan.cases(session.scenario()), Solver(session.environment, plan.target)
            design = design_for_target(plan, cases, solver)
            found = cases.summarised(design.problems)
            report_columns(output, cases, design.columns)
            if errors := [each for each in (*found, *output.diagnostics) if each.severity == "error"]:
                output.diagnostics.clear()
                raise StudyError(errors[0].code, errors[0].message, errors[0].span, errors[0].remedy)
            output.add(*found, *self._notes(cases))
            axes = [position for position, axis in enumerate(plan.axes) if axis.combination]
            order = np.arange(cases.count).reshape(cases.shape)
            grid = np.moveaxis(order, axes[0], -1).reshape(-1, len(self.loads)) if axes else order.reshape(-1, 1)
            rows, sets = self._read(solver, design, grid, output)
            output.file(
                {},
                ({key: value for key, value in sets[0].items() if key != "case"} if self.single else {})
                | {"sets": sets, "rows": rows},
            )
            targets = design.columns[0].target
            session.entries.append(
                FactorsEntry(output, self, cases, common_target(plan, cases, targets), targets[grid].max(axis=1))
            )

    @property
    def single(self) -> bool:
        return all(axis.combination for axis in self.plan.axes)

    def _notes(self, cases: Cases) -> list[Any]:
        scenario = overridden(cases.take([0]).scenario(), self.job.run.overrides)
        unstated = [
            f"`{name}`" for name in scenario.spread(self.variables) if scenario.variable(name).characteristic is None
        ]
        return (
            [
                note(
                    "no-characteristic",
                    f"no characteristic value is stated for {listing(unstated)}, so the factor refers to the mean",
                )
            ]
            if unstated
            else []
        )

    def _read(self, solver: Solver, design: Design, grid: Array, output: Output) -> tuple[list[Fields], list[Fields]]:
        """`grid` numbers the cases by (set, leading load)."""
        cases, solved = design.cases, design.columns[0].rows
        marks = {name: cases.evaluate(partial(self._characteristic, name)) for name in self.variables}
        if zero := [name for name, values in marks.items() if not values.all()]:
            raise StudyError(
                "no-characteristic",
                f"the characteristic value of `{zero[0]}` is zero, so it has no factor",
                None,
                "give it another",
            )
        ratio = {
            name: np.array([row["design_point"][name] for row in solved]) * unit.factor / marks[name]
            for name, unit in self.variables.items()
        }
        divides = {
            name: (np.array([row["alpha"][name] for row in solved]) * marks[name])[grid].sum(axis=1) > 0
            for name in self.variables
        }
        if bad := [name for name, values in ratio.items() if (values <= 0).any()]:
            raise StudyError(
                "no-factors",
                f"the design value of `{bad[0]}` and its characteristic value differ in sign, so it has no factor",
                None,
                "give it a characteristic value nearer its design value",
            )
        worst = {
            name: np.where(divides[name], values[grid].min(axis=1), values[grid].max(axis=1))
            for name, values in ratio.items()
        }
        worst |= {name: ratio[name][grid[:, lead]] for lead, name in enumerate(self.loads)}
        psi = {name: ratio[name][grid] / worst[name][:, None] for name in self.loads}
        largest = {name: np.delete(psi[name], lead, axis=1).max(axis=1) for lead, name in enumerate(self.loads)}
        factor = {name: np.where(divides[name], 1 / values, values) for name, values in worst.items()}
        step = np.array(rounding_step(self.rounding, cases.base))
        neat = {
            kind: {name: rounded(values, step, step, np.array(np.inf)) for name, values in each.items()}
            for kind, each in (("factor", factor), ("psi", largest))
        }
        matrix = self._matrix(solver, self._with_ratios(cases, ratio), grid, worst, ratio)
        trials = {
            "factors": (worst, largest),
            "matrix": (worst, matrix),
            "rounded": (
                {name: np.where(divides[name], 1 / each, each) for name, each in neat["factor"].items()},
                neat["psi"],
            ),
        }
        checks = {name: self._check(name, solver, design, grid, *trials[name], output) for name in self.checks}
        columns = {
            "factor": factor,
            "ratio": worst,
            "psi": largest,
            "psi_matrix": matrix,
            "rounded": neat,
            "check": checks,
        }
        sets = express_cases(self.set_schema(), columns, len(grid))
        shown, owner = cases.shown(), np.empty(cases.count, int)
        owner[grid] = np.arange(len(grid))[:, None]
        own = {
            "characteristic": marks,
            "ratio": ratio,
            "factor": {name: np.where(divides[name][owner], 1 / values, values) for name, values in ratio.items()},
            "psi": {name: ratio[name] / worst[name][owner] for name in self.loads},
        }
        rows = [
            {"case": case, **found, **more}
            for case, found, more in zip(
                shown, design_rows(self.plan, design), express_cases(self.row_schema(), own, cases.count), strict=True
            )
        ]
        for row, found in zip(rows, solved, strict=True):
            place(row, self.job.path)["form"] = found
        return rows, [
            {"case": {name: shown[first][name] for name in self.set_schema()["case"]}, **each}
            for first, each in zip(grid[:, 0], sets, strict=True)
        ]

    def _matrix(
        self, solver: Solver, cases: Cases, grid: Array, worst: Mapping[str, Array], ratio: Mapping[str, Array]
    ) -> dict[str, Array]:
        """`cases` stand at their design points. The effect of a load is its slope there times its value."""
        if not self.loads:
            return {}
        margin = partial(self._margin, solver)
        slopes = [
            (self._with_ratios(cases, {name: ratio[name] * (1 + 1e-6)}).evaluate(margin) - cases.evaluate(margin))
            / ratio[name]
            for name in self.loads
        ]
        effects = np.stack(
            [slope[grid] * worst[name][:, None] for name, slope in zip(self.loads, slopes, strict=True)], axis=2
        )
        companions = np.stack(
            [(slope * ratio[name])[grid] for name, slope in zip(self.loads, slopes, strict=True)], axis=2
        )
        return dict(
            zip(
                self.loads,
                np.array([single_psi(*each) for each in zip(effects, companions, strict=True)]).T,
                strict=True,
            )
        )

    def _check(
        self,
        name: str,
        solver: Solver,
        design: Design,
        grid: Array,
        ratios: Mapping[str, Array],
        psi: Mapping[str, Array],
        output: Output,
    ) -> Fields:
        """Design every load case with one set of factors, take the most onerous, and compute what that achieves."""
        knob, leads = self.plan.finds[0].knob, grid.shape[1]
        cases, guess = design.cases.take(grid.ravel()), design.value[grid.ravel()]
        scaled = {each: np.repeat(values[:, None], leads, axis=1) for each, values in ratios.items()}
        for lead, load in enumerate(self.loads):
            scaled[load] = scaled[load] * np.where(np.arange(leads) == lead, 1.0, psi[load][:, None])
        factored = self._with_ratios(cases, {each: values.ravel() for each, values in scaled.items()})
        needed = solve_equation(
            lambda trial: factored.setting(knob.path, knob.set, trial).evaluate(partial(self._margin, solver), {}),
            guess,
        ).reshape(grid.shape)
        value = np.where(
            safer_upwards(solver, cases, [self.job], knob, guess).reshape(grid.shape)[:, 0],
            needed.max(axis=1),
            needed.min(axis=1),
        )
        built = cases.setting(knob.path, knob.set, np.repeat(value, leads))
        column, true = solver.columns(built, [self.job], trial=True)[0], achieved(solver, built, self.job)
        output.add(*built.summarised(true.problems), part=f"check.{name}")
        case = int(np.nan_to_num(true.beta - column.target, nan=np.inf).argmin())
        output.add(*missed(built.placed(f"{CHECKS[name]} achieve", case), true.beta[case], column.target[case]))
        beta, really = column.beta.reshape(grid.shape), true.beta.reshape(grid.shape)
        leading = {load: {"beta": beta[:, lead], "achieved": really[:, lead]} for lead, load in enumerate(self.loads)}
        return {"value": value, "beta": beta.min(axis=1), "achieved": really.min(axis=1), "leading": leading}

    def row_schema(self) -> dict[str, Any]:
        each = plain(*self.variables)
        own = {"characteristic": self.variables, "ratio": each, "factor": each, "psi": plain(*self.loads)}
        return {"case": self.plan.leaves, **design_schema(self.plan), **own, **self.plan.row_schema()}

    def set_schema(self) -> dict[str, Any]:
        each, psi = plain(*self.variables), plain(*self.loads)
        check = {
            "value": self.plan.finds[0].knob.leaf,
            **plain("beta", "achieved"),
            "leading": {load: plain("beta", "achieved") for load in self.loads},
        }
        case = {name: leaf for axis in self.plan.axes if not axis.combination for name, leaf in axis.leaves.items()}
        return {
            "case": case,
            "factor": each,
            "ratio": each,
            "psi": psi,
            "psi_matrix": psi,
            "rounded": {"factor": each, "psi": psi},
            "check": dict.fromkeys(self.checks, check),
        }

    def schema(self) -> dict[str, Schema]:
        only = {key: item for key, item in self.set_schema().items() if key != "case"} if self.single else {}
        return only | {"sets": Rows(self.set_schema()), "rows": Rows(self.row_schema())}


def check_factors(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Over, syntax.Find, syntax.Run, syntax.Target, syntax.Round)
    run, rounding = members.one(syntax.Run, needed=True), members.one(syntax.Round)
    members.one(syntax.Find, needed=True)
    plan, formulas = check_cases(members, checker)
    assert run
    if [job.task.name for job in plan.jobs] != ["form"] or checker.study.declared[
        plan.jobs[0].task.limit
    ].kind != "limit":
        raise StudyError(
            "block", "factors are read from the FORM design point of one limit state", run.span, "write: run form on g"
        )
    plan.require_target(checker.study)
    variables = checker.study.variables_of([plan.jobs[0].task.limit])
    if plan.combination and (absent := set(plan.combination.names) - variables.keys()):
        raise StudyError(
            "block",
            f"the limit state does not depend on the load `{min(absent)}`",
            run.span,
            "remove it from the combination",
        )
    if rounding:
        if rounding.names:
            raise StudyError("block", "here one step holds for every factor", rounding.span, "remove `on`")
        checker.formulas().constant(rounding.step, "a rounding step", PLAIN)
    plan.finish(checker, formulas)
    step = PointFactors(plan, variables, rounding.step if rounding else None)
    members.register(checker, step.schema(), step)
