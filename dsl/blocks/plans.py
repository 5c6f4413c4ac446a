"""What the blocks with cases share: their `over`, `let`, `find`, `run` and `target` lines, checked."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.arrays import Array
from .. import syntax
from ..declarations import quantity
from ..diagnostics import StudyError, warning
from ..formulas import FormulaChecker
from ..overrides import Knob, check_knob, check_value
from ..runs import RunPlan, Task, inputs_of, plan_run
from ..scenario import Scenario
from ..schema import TEXT, Leaf, Rows, Schema
from ..study import Quantity, Study, Type
from ..targets import check_target
from ..units import Unit
from .axes import check_axis, type_of_leaf, without_unused
from .cases import Axis, Cases
from .combinations import Combination
from .members import Members

if TYPE_CHECKING:
    from ..checker import Checker

BULKY = frozenset(
    {"design_points", "design_point_u", "iterations", "histogram", "curvatures", "cross_checks", "history"}
)
"""The fields of a method that a row leaves out."""
RESERVED = ("case", "value", "margin", "beta", "status", "reason", "rows", "weight", "design", "governing")


@dataclass(frozen=True)
class Find:
    knob: Knob
    line: syntax.Find

    def bounds(self, cases: Cases) -> tuple[Array, Array]:
        lower, upper = cases.values_of(self.line.lower), cases.values_of(self.line.upper)
        if np.any(lower >= upper):
            raise StudyError("range", "the first bound must lie below the second", self.line.span, "swap them")
        return lower, upper


@dataclass(frozen=True, eq=False)
class Job:
    """One method on one limit state, and where it goes in a row."""

    run: RunPlan
    task: Task

    @property
    def path(self) -> tuple[str, ...]:
        return self.run.path(self.task.limit)

    @property
    def subject(self) -> str:
        return ".".join(self.path)

    @property
    def name(self) -> str:
        return f"{self.subject}.{self.task.name}"

    @property
    def schema(self) -> dict[str, Schema]:
        return {**slim(self.task.schema), "reason": TEXT}


def slim(fields: Mapping[str, Any]) -> dict[str, Any]:
    """Without the bulky fields. A variable may be called anything, so only `observed` is looked into."""
    kept = {name: value for name, value in fields.items() if name not in BULKY}
    return kept | (
        {"observed": {name: slim(each) for name, each in kept["observed"].items()}} if "observed" in kept else {}
    )


def place(tree: dict[str, Any], path: Iterable[str]) -> dict[str, Any]:
    for name in path:
        tree = tree.setdefault(name, {})
    return tree


def _leaves(schema: Schema, path: str) -> dict[str, Type]:
    if isinstance(schema, Mapping):
        return {name: found for key, item in schema.items() for name, found in _leaves(item, f"{path}.{key}").items()}
    return {} if isinstance(schema, Rows) else {path: type_of_leaf(schema)}


@dataclass
class CasePlan:
    block: syntax.Block
    axes: list[Axis] = field(default_factory=list)
    lets: list[Quantity] = field(default_factory=list)
    """Those above the first `run`, which it may use."""
    outputs: list[Quantity] = field(default_factory=list)
    """Those below it, which may use the results of their own case."""
    jobs: list[Job] = field(default_factory=list)
    finds: list[Find] = field(default_factory=list)
    target: syntax.Target | None = None
    combination: Combination | None = None
    names: dict[str, Type] = field(default_factory=dict)
    knobs: dict[str, Knob] = field(default_factory=dict)
    read: set[str] = field(default_factory=set)
    """The results that `outputs` read."""

    def cases(self, scenario: Scenario) -> Cases:
        return Cases.of(scenario, self.axes, self.lets)

    @property
    def leaves(self) -> dict[str, Leaf]:
        return {name: leaf for axis in self.axes for name, leaf in axis.leaves.items()}

    @property
    def steering(self) -> list[Job]:
        """The first reliability method on each limit state. Any others only check its result."""
        return list({job.subject: job for job in reversed(self.jobs) if job.task.method.rank}.values())[::-1]

    def row_schema(self) -> dict[str, Any]:
        schema: dict[str, Any] = {}
        for job in self.jobs:
            place(schema, job.path)[job.task.name] = job.schema
        return schema | {
            each.name: each.unit if each.type.kind == "number" else each.type.kind
            for each in (*self.lets, *self.outputs)
        }

    def require_target(self, study: Study) -> None:
        if not self.steering:
            raise StudyError(
                "block",
                "this block needs a method that gives a β",
                self.block.span,
                "add a line such as: run form on g",
            )
        for job in self.steering:
            if not self.target and not {None, job.task.limit} & study.targets.keys() and "target" not in study.broken:
                raise StudyError(
                    "no-target",
                    f"`{job.task.limit}` has no target to reach",
                    self.block.span,
                    "add `target beta = 3.8` to the block, or above it",
                )

    def finish(self, checker: "Checker", formulas: FormulaChecker, unread: Iterable[str] = ()) -> None:
        """Call once every formula of the block is checked. Warns of an input that is varied to no effect."""
        study = checker.study
        self.axes = [without_unused(axis, self.names, formulas.locals_used) for axis in self.axes]
        reached = inputs_of(study, [job.task for job in self.jobs]) | set(study.closure(formulas.uses))
        for knob in self.knobs.values():
            if knob.name not in reached or knob.name in unread:
                if any(find.knob is knob for find in self.finds):
                    raise StudyError(
                        "no-effect", f"nothing in this block depends on `{knob.path}`", knob.span, "check the name"
                    )
                study.diagnostics.append(
                    warning(
                        "no-effect",
                        f"varying `{knob.path}` has no effect: nothing in this block depends on it",
                        "check the name, or remove it",
                        knob.span,
                    )
                )
        for job in self.jobs:
            for override in job.run.overrides:
                if override.knob.path in self.knobs and override.knob.name not in {
                    getattr(node, "name", "") for node in _steps(override.value)
                }:
                    raise StudyError(
                        "duplicate",
                        f"this replaces `{override.knob.path}`, which the block varies",
                        override.span,
                        "remove one of the two",
                    )
        checker.rehearse(
            lambda scenario: [find.bounds(cases) for cases in [self.cases(scenario)] for find in self.finds]
        )


def _steps(formula: syntax.Formula) -> list[syntax.Node]:
    return [
        step for node in syntax.walk(formula) for step in (node.steps if isinstance(node, syntax.Path) else (node,))
    ]


def check_cases(members: Members, checker: "Checker") -> tuple[CasePlan, FormulaChecker]:
    """Check the common lines. The formula checker that is returned knows the block's own names."""
    plan = CasePlan(members.block, target=members.one(syntax.Target))
    formulas = checker.formulas(plan.names)
    with checker.all_of() as part:
        for over in members.all(syntax.Over):
            with part():
                plan.axes.append(check_axis(over, checker.formulas(), plan.names, plan.knobs))
                if plan.axes[-1].combination:
                    _take_combination(plan, over, formulas)
    with checker.all_of() as part:
        for member in members.block.members:
            with part():
                if isinstance(member, syntax.Declaration):
                    _check_let(member, plan, checker, formulas)
                elif isinstance(member, syntax.Run):
                    _check_run(member, plan, checker, formulas)
                elif isinstance(member, syntax.Find):
                    _check_find(member, plan, formulas)
        with part():
            if plan.target:
                if plan.target.limits:
                    raise StudyError(
                        "target",
                        "a block's target holds for all its limit states",
                        plan.target.span,
                        "remove `on`, or move the line above the block",
                    )
                check_target(plan.target, formulas)
    return plan, formulas


def _take_combination(plan: CasePlan, over: syntax.Over, formulas: FormulaChecker) -> None:
    combination = formulas.study.declared[over.key[0].name]
    assert isinstance(combination, Combination)
    if plan.combination:
        raise StudyError("block", "a block runs over one combination", over.span, "put all the loads in one")
    plan.combination = combination
    formulas.uses.update(combination.uses)


def _check_find(line: syntax.Find, plan: CasePlan, formulas: FormulaChecker) -> None:
    knob = check_knob(line.key, formulas)
    if not isinstance(knob.leaf, Unit):
        raise StudyError("type", f"`{knob.path}` is not a number", knob.span, "list its choices with `over`")
    if plan.knobs.setdefault(knob.path, knob) is not knob:
        raise StudyError("duplicate", f"`{knob.path}` is already varied in this block", knob.span, "keep one")
    for end in (line.lower, line.upper):
        check_value(knob, end, formulas)
    plan.finds.append(Find(knob, line))


def _check_let(line: syntax.Declaration, plan: CasePlan, checker: "Checker", formulas: FormulaChecker) -> None:
    name = line.name.name
    if name in (*RESERVED, *plan.names, *checker.study.declared) or any(job.path[0] == name for job in plan.jobs):
        raise StudyError("duplicate", f"the name `{name}` is already taken", line.name.span, "choose another")
    own = checker.formulas(plan.names)
    plan.names[name] = Type("unknown")
    found = quantity(line, own)
    if found.type.random:
        remedy = "declare it above the block, or use a property of the variable such as its `.mean`"
        raise StudyError(
            "random-constant", "inside a block, a `let` has one value for each case", line.formula.span, remedy
        )
    plan.names[name] = replace(found.type, literal=None)
    formulas.uses |= own.uses
    formulas.locals_used |= own.locals_used
    plan.read |= {each for each in own.locals_used if any(each.startswith(f"{job.name}.") for job in plan.jobs)}
    (plan.outputs if plan.jobs else plan.lets).append(found)


def _check_run(line: syntax.Run, plan: CasePlan, checker: "Checker", formulas: FormulaChecker) -> None:
    if plan.outputs:
        raise StudyError(
            "block",
            "a `let` cannot stand between two `run` lines",
            line.span,
            "move it above the first, or below the last",
        )
    own = checker.formulas(
        {
            name: found
            for name, found in plan.names.items()
            if not any(name.startswith(f"{job.name}.") for job in plan.jobs)
        }
    )
    run = plan_run(line, checker, own)
    formulas.uses |= own.uses
    formulas.locals_used |= own.locals_used
    for job in (Job(run, task) for task in run.tasks):
        clash = [
            other
            for other in plan.jobs
            if other.path[0] == job.path[0]
            and (other.name == job.name or other.run.condition != run.condition or len(other.path) != len(job.path))
        ]
        if clash or job.path[0] in (*RESERVED, *plan.names):
            raise StudyError(
                "duplicate", f"a row already has `{job.subject}`", job.task.span, "end this line with `as some_name`"
            )
        plan.jobs.append(job)
        plan.names.update(_leaves(job.schema, job.name))
