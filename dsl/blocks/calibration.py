"""`calibrate`: partial factors for a design rule over weighted design situations."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ...solvers.arrays import Array
from ...solvers.calibration import OBJECTIVES, Goal, Optimum, optimise, rounded
from ...solvers.verification import TOLERATED_FACTOR
from .. import syntax
from ..diagnostics import Diagnostic, StudyError, listing, warning
from ..options import Given, Option, check_options
from ..scenario import Scenario
from ..schema import TEXT, TRUTH, Fields, Rows, Schema, express_cases, plain
from ..session import Session
from ..targets import Target
from ..verdicts import Verdict
from .cases import Cases
from .combinations import LEADING
from .members import Members, Output
from .plans import CasePlan, check_cases, place
from .rules import Rule, check_rule, designed
from .solving import BEYOND, Solver
from .sweeps import common_target
from .verification import MISS, achieved, missed, verified

if TYPE_CHECKING:
    from ..checker import Checker

OPTIONS = {"objective": Option("word", "squared", choices=tuple(OBJECTIVES)), "floor": Option("number", None, -8, 37)}
DEFAULT_ROUNDING = 0.01
_STATISTICS = plain("mean", "lowest", "highest", "spread")


@dataclass(frozen=True)
class Assessment:
    """Sets of factors in every situation. Arrays are (set, situation), or (set, situation, limit state)."""

    cases: Cases
    """Designed, and with a case for each leading load."""
    designs: Mapping[str, Array]
    rules: Mapping[str, Array]
    beta: Array
    target: Array
    leading: Array


@dataclass(frozen=True)
class CalibrationEntry:
    output: Output
    plan: "Calibration"
    situations: Cases
    sets: tuple[str, ...]
    target: Target | None
    options: Mapping[str, Any]
    by_lines: bool

    @property
    def verdicts(self) -> list[Verdict]:
        """The weighted mean is judged, since a calibration leaves situations on both sides of its target."""
        fields, found = self.output.fields, []
        for name in self.sets:
            own, target = fields["summary"][name]["achieved"], fields["target"]
            low = (
                own["lowest"] is not None
                and self.options["floor"] is not None
                and own["lowest"] < self.options["floor"] - MISS
            )
            scope = f"weighted mean with the {name} factors" + (
                f"; lowest {own['lowest']:.2f}" if own["lowest"] is not None else ""
            )
            found.append(verified(self.output, name, own["mean"], target, scope, low))
        return found


@dataclass(frozen=True)
class Calibration:
    plan: CasePlan
    rules: Sequence[Rule]
    weight: syntax.Weight | None
    rounding: Mapping[str, syntax.Formula]
    given: Given

    @property
    def sets(self) -> tuple[str, ...]:
        return ("current", "optimal", "rounded") if self.plan.finds else ("current",)

    @property
    def parameters(self) -> dict[str, Any]:
        return {rule.knob.path: rule.knob.leaf for rule in self.rules}

    def situations(self, scenario: Scenario) -> Cases:
        return Cases.of(scenario, [axis for axis in self.plan.axes if not axis.combination], self.plan.lets)

    def weights(self, situations: Cases) -> Array:
        if not self.weight:
            return np.ones(situations.count)
        weights = situations.values_of(self.weight.value)
        if (weights < 0).any() or not weights.any():
            raise StudyError(
                "weight", "weights cannot be negative, nor all zero", self.weight.value.span, "check the formula"
            )
        return weights

    def assess(self, solver: Solver, situations: Cases, sets: Array) -> Assessment:
        plan, shape = self.plan, (len(sets), situations.count)
        cases = situations.take(np.tile(np.arange(situations.count), len(sets)))
        for find, values in zip(plan.finds, sets.T, strict=True):
            cases = cases.setting(find.knob.path, find.knob.set, np.repeat(values, situations.count))
        cases, rules = designed(solver, cases, plan.steering, self.rules)
        designs = {name: cases.columns[name].reshape(shape) for name in rules}
        if plan.combination:
            names = np.tile(plan.combination.names, cases.count)
            cases = cases.take(np.repeat(np.arange(cases.count), len(plan.combination.names))).setting(
                LEADING, plan.combination.led_by, names
            )
        columns = solver.columns(cases, plan.steering, trial=True)
        for column in columns:
            for case in np.flatnonzero(np.isnan(column.beta))[:1].tolist():
                cause = next(each for each in column.problems[case] if each.severity != "note")
                raise StudyError(
                    cause.code,
                    cases.placed(f"`{column.job.name}` failed: {cause.message}", case),
                    cause.span,
                    cause.remedy,
                )
        beta, target = (
            np.stack([getattr(each, name).reshape(*shape, -1) for each in columns], axis=2)
            for name in ("beta", "target")
        )
        return Assessment(
            cases,
            designs,
            {name: each.reshape(shape) for name, each in rules.items()},
            beta.min(axis=3),
            target.max(axis=3)[0],
            beta.argmin(axis=3),
        )

    def search(
        self, solver: Solver, situations: Cases, options: Mapping[str, Any]
    ) -> tuple[Array, Optimum | None, Goal]:
        """The sets of factors: as declared, optimal and rounded."""
        base, finds, weights = situations.base, self.plan.finds, self.weights(situations)
        current = np.array([base.value(find.knob.name) for find in finds])
        target = self.assess(solver, situations, current[None]).target
        goal = Goal(np.repeat(weights, target.shape[1]), target.ravel(), options["objective"], options["floor"])
        if not finds:
            return current[None], None, goal
        lower, upper = np.array([np.ravel(find.bounds(Cases.of(base, []))) for find in finds]).T
        steps = np.array([rounding_step(self.rounding.get(find.knob.path), base) for find in finds])
        smooth = all(job.task.name in ("fosm", "form", "sorm") for job in self.plan.steering)
        optimum = optimise(
            lambda sets: self.assess(solver, situations, sets).beta.reshape(len(sets), -1),
            current,
            lower,
            upper,
            goal,
            1e-5 if smooth else 2e-4,
        )
        return np.array([current, optimum.factors, rounded(optimum.factors, steps, lower, upper)]), optimum, goal

    def execute(self, session: Session) -> None:
        plan = self.plan
        with Output(plan.block, session).guarded() as output:
            situations, solver = self.situations(session.scenario()), Solver(session.environment, plan.target)
            options = self.given.evaluate(situations.base)
            sets, optimum, goal = self.search(solver, situations, options)
            found = self.assess(solver, situations, sets)
            checks = [achieved(solver, found.cases, job) for job in plan.steering]
            true = np.stack([each.beta.reshape(*found.beta.shape[:2], -1).min(axis=2) for each in checks], axis=2)
            for job, check in zip(plan.steering, checks, strict=True):
                output.add(*found.cases.summarised(check.problems), part=job.subject)
            weights, names = self.weights(situations), [find.knob.path for find in plan.finds]
            summary = {name: _summary(found, true, position, weights, goal) for position, name in enumerate(self.sets)}
            target = float(np.average(goal.target, weights=goal.weights))
            output.add(*self._doubts(optimum, sets, summary, goal, target), *_bias(found.beta, true, plan))
            values = {name: dict(zip(names, row, strict=True)) for name, row in zip(self.sets, sets, strict=True)}
            fields: Fields = {
                "factors": values.get("optimal", {}),
                "current": values["current"],
                "rounded": values.get("rounded", {}),
            }
            fields |= {
                "unique": not optimum or optimum.free_direction is None,
                "at_bound": dict(zip(names, optimum.at_bound if optimum else (), strict=True)),
            }
            output.file(
                {**fields, "target": target, "summary": summary}, {"rows": self._rows(situations, weights, found, true)}
            )
            common = common_target(plan, situations, found.target)
            session.entries.append(
                CalibrationEntry(
                    output, self, situations, self.sets, common, options, any(each.by_lines for each in checks)
                )
            )

    def _doubts(
        self, optimum: Optimum | None, sets: Array, summary: Fields, goal: Goal, target: float
    ) -> list[Diagnostic]:
        if optimum is None:
            return []
        found, finds = [], self.plan.finds
        if optimum.free_direction is not None:
            found.append(_not_unique([find.knob.path for find in finds], optimum.free_direction))
        for find, side, value in zip(finds, optimum.at_bound, sets[1], strict=True):
            if side:
                message = (
                    f"`{find.knob.path}` stops at its {'upper' if side > 0 else 'lower'} bound of {value:g}, so it is "
                    "not a free optimum"
                )
                found.append(
                    warning("at-bound", message, "widen the range, unless the bound is meant to hold", find.line.span)
                )
        if not optimum.converged:
            found.append(
                warning("not-converged", "the search for the factors did not settle", "steer it with form or sorm")
            )
        for name in ("optimal", "rounded"):
            own = summary[name]["achieved"]
            # Least squares leaves the mean a little off the target. The verdict says so; this is for a real miss.
            if own["mean"] < max(summary[name]["mean"] - MISS, target - 4 * MISS):
                found += missed(f"on weighted average the {name} factors achieve", own["mean"], target)
            if goal.floor is not None and own["lowest"] < goal.floor - MISS:
                message = (
                    f"with the {name} factors the lowest β achieved is {own['lowest']:.2f}, below the floor of "
                    f"{goal.floor:g}"
                )
                found.append(warning("floor-missed", message, "widen the bounds, round up, or steer with sorm"))
        return found

    def _rows(self, situations: Cases, weights: Array, found: Assessment, true: Array) -> list[Fields]:
        best, count = min(1, len(self.sets) - 1), situations.count
        columns: dict[str, Any] = {"weight": weights / weights.sum(), "beta": found.beta[best].min(axis=1)}
        columns["design"] = {
            name: {each: values[k] for k, each in enumerate(self.sets)} | {"rule": found.rules[name][best]}
            for name, values in found.designs.items()
        }
        for limit, job in enumerate(self.plan.steering):
            beta = np.where(np.abs(found.beta[:, :, limit]) < BEYOND, found.beta[:, :, limit], np.nan)
            gap = np.abs(special.log_ndtr(-beta[best]) - special.log_ndtr(-true[best, :, limit]))
            own = place(columns, job.path)
            own[job.task.name] = {
                "status": np.where(gap < np.log(TOLERATED_FACTOR), "ok", "warning"),
                "beta": beta[best],
                "pf": special.ndtr(-beta[best]),
            }
            own |= {name: {"beta": beta[k], "achieved": true[k, :, limit]} for k, name in enumerate(self.sets)}
            own |= {"target": found.target[:, limit]}
            if self.plan.combination:
                own[LEADING] = np.array(self.plan.combination.names)[found.leading[best, :, limit]]
        rows = express_cases(self.row_schema(), columns, count)
        return [{"case": case, **row} for case, row in zip(situations.shown(), rows, strict=True)]

    def row_schema(self) -> dict[str, Any]:
        schema: dict[str, Any] = {
            "case": {name: leaf for name, leaf in self.plan.leaves.items() if name != LEADING},
            **plain("weight", "beta"),
        }
        schema["design"] = {
            name: dict.fromkeys(self.sets, leaf) | plain("rule") for name, leaf in self.parameters.items()
        }
        for job in self.plan.steering:
            own = {
                job.task.name: {"status": TEXT, **plain("beta", "pf")},
                **{name: plain("beta", "achieved") for name in self.sets},
            }
            place(schema, job.path).update(own | plain("target") | ({LEADING: TEXT} if self.plan.combination else {}))
        return schema

    def schema(self) -> dict[str, Schema]:
        each = {find.knob.path: find.knob.leaf for find in self.plan.finds}
        summary = {**_STATISTICS, **plain("objective"), "achieved": _STATISTICS, "material": plain(*self.parameters)}
        return {
            **dict.fromkeys(("factors", "current", "rounded"), each),
            "unique": TRUTH,
            "at_bound": dict.fromkeys(each, TRUTH),
            **plain("target"),
            "summary": dict.fromkeys(self.sets, summary),
            "rows": Rows(self.row_schema()),
        }


def rounding_step(formula: syntax.Formula | None, scenario: Scenario) -> float:
    step = DEFAULT_ROUNDING if formula is None else scenario.evaluate(formula)
    if formula is not None and step <= 0:
        raise StudyError(
            "option", "a rounding step must be greater than zero", formula.span, "write, for example, round 0.05"
        )
    return float(step)


def _statistics(beta: Array, weights: Array) -> Fields:
    mean = np.average(beta, weights=weights)
    return {
        "mean": mean,
        "lowest": beta.min(),
        "highest": beta.max(),
        "spread": np.sqrt(np.average((beta - mean) ** 2, weights=weights)),
    }


def _summary(found: Assessment, true: Array, position: int, weights: Array, goal: Goal) -> Fields:
    beta = found.beta[position].ravel()
    with np.errstate(all="ignore"):
        material = {
            name: np.average(values[position] / values[0], weights=weights) - 1
            for name, values in found.designs.items()
        }
    own = {
        "objective": goal.cost(beta),
        "achieved": _statistics(true[position].ravel(), goal.weights),
        "material": material,
    }
    return _statistics(beta, goal.weights) | own


def _bias(beta: Array, true: Array, plan: CasePlan) -> list[Diagnostic]:
    gaps = np.nan_to_num(beta - true)
    worst = float(gaps.ravel()[np.abs(gaps).argmax()])
    if abs(worst) < 2 * MISS:
        return []
    message = (
        f"the method that steers the calibration {'over' if worst > 0 else 'under'}states β by up to {abs(worst):.2f}"
    )
    return [
        warning(
            "steering-error", message, "rely on the β achieved, or steer with sorm or auto", plan.steering[0].task.span
        )
    ]


def _not_unique(names: Sequence[str], direction: Array) -> Diagnostic:
    direction = direction / direction[np.abs(direction).argmax()]
    up, down = (
        [f"`{name}`" for name, part in zip(names, direction, strict=True) if sign * part > 0.05] for sign in (1, -1)
    )
    change = f"raising {listing(up)}" + (f" while lowering {listing(down)}" if down else "")
    message = (
        f"the factors are not unique: {change} changes no β, so only {'a product' if down else 'a ratio'} of them is "
        "determined; the set nearest the declared values is given"
    )
    if len(up + down) == 1:
        message = f"the factors are not unique: near its value, {up[0]} changes no β"
    return warning("not-unique", message, "fix one factor by removing its `find` line")


def check_calibrate(block: syntax.Block, checker: "Checker") -> None:
    kinds = (
        syntax.Over,
        syntax.Declaration,
        syntax.Weight,
        syntax.Rule,
        syntax.Find,
        syntax.Run,
        syntax.Target,
        syntax.Round,
        syntax.Setting,
    )
    members = Members(block, *kinds)
    lines, weight = members.all(syntax.Rule, least=1), members.one(syntax.Weight)
    members.all(syntax.Run, least=1)
    plan, formulas = check_cases(members, checker)
    plan.require_target(checker.study)
    plan.lets += [each for each in plan.outputs if not plan.read]
    if extra := [job for job in plan.jobs if job not in plan.steering]:
        remedy = "keep one method for each limit state; the result is verified by sampling in any case"
        raise StudyError(
            "block",
            f"a calibration is steered by one method, and `{extra[0].task.name}` is a second",
            extra[0].task.span,
            remedy,
        )
    if plan.read:
        raise StudyError(
            "block",
            "in a calibration, a `let` cannot read a result",
            plan.outputs[-1].span,
            "read the rows below the block",
        )
    rules, reached = [], checker.study.closure([*formulas.uses, *(job.task.limit for job in plan.jobs)])
    with checker.all_of() as part:
        for line in lines:
            with part():
                rules.append(check_rule(line, plan, own := checker.formulas(plan.names)))
                formulas.uses, formulas.locals_used = formulas.uses | own.uses, formulas.locals_used | own.locals_used
        for find in plan.finds:
            with part():
                if find.knob.parameter:
                    raise StudyError(
                        "type", "a calibration finds constants", find.knob.span, "declare the factor with `const`"
                    )
                for end in (find.line.lower, find.line.upper):
                    checker.formulas().constant(end, "a bound")
    if weight:
        formulas.constant(weight.value, "a weight")
    given = check_options("calibrate", OPTIONS, members.all(syntax.Setting), checker.formulas())
    calibration = Calibration(plan, rules, weight, _rounding(members, plan, checker), given)
    plan.finish(checker, formulas)
    for rule in rules:
        if rule.knob.name not in reached:
            raise StudyError(
                "rule",
                f"no limit state of this block depends on `{rule.knob.name}`",
                rule.knob.span,
                "use it in the limit state",
            )
    members.register(checker, calibration.schema(), calibration)
    checker.rehearse(lambda scenario: (calibration.weights(calibration.situations(scenario)), given.evaluate(scenario)))


def _rounding(members: Members, plan: CasePlan, checker: "Checker") -> dict[str, syntax.Formula]:
    """`round 0.05` holds for every factor, and `round 0.1 on psi` for those it names."""
    leaves, steps = {find.knob.path: find.knob.leaf for find in plan.finds}, {}
    for line in sorted(members.all(syntax.Round), key=lambda each: bool(each.names)):
        for name in line.names:
            if name.name not in leaves:
                raise StudyError(
                    "unknown-name",
                    f"`{name.name}` is not a factor that this block finds",
                    name.span,
                    "add a `find` line for it",
                )
        for each in [name.name for name in line.names] or leaves:
            checker.formulas().constant(line.step, "a rounding step", leaves[each])  # type: ignore[arg-type]
            steps[each] = line.step
    return steps
