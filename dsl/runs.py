"""The `run` statement: methods on limit states, under overrides."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

from ..solvers.errors import AnalysisError
from . import syntax
from .analysis import Analysis, Environment
from .diagnostics import (
    AlreadyReportedError,
    Diagnostic,
    StudyError,
    as_diagnostic,
    listing,
    note,
    status_of,
    suggest,
    warning,
)
from .formulas import FormulaChecker
from .methods import METHODS, Method, Outcome, Subject, method_named
from .options import Given, Options, check_options
from .overrides import Override, check_override, overridden
from .scenario import Scenario
from .schema import TEXT, Fields, Schema, express, failed
from .session import Session
from .source import Span
from .study import Declared, Study
from .targets import Target, target_for

if TYPE_CHECKING:
    from .checker import Checker


@dataclass(frozen=True)
class Task:
    """One method on one limit state."""

    name: str
    method: Method
    given: Given
    limit: str
    schema: dict[str, Schema]
    span: Span

    @property
    def observed(self) -> tuple[str, ...]:
        return self.given.words.get("observe", ())


@dataclass(frozen=True)
class RunPlan:
    statement: syntax.Run
    tasks: tuple[Task, ...]
    overrides: tuple[Override, ...]

    @property
    def limits(self) -> list[str]:
        return list(dict.fromkeys(task.limit for task in self.tasks))

    @property
    def condition(self) -> str:
        return ", ".join(override.span.text for override in self.overrides)

    def path(self, limit: str) -> tuple[str, ...]:
        """Where the results for a limit state go."""
        if not self.statement.alias:
            return (limit,)
        return (self.statement.alias.name,) if len(self.statement.limits) == 1 else (self.statement.alias.name, limit)

    def execute(self, session: Session) -> None:
        for limit in self.limits:
            _execute(self, limit, session)


@dataclass(frozen=True)
class MethodResult:
    task: Task
    fields: Fields
    """In the author's units, as in the JSON."""
    diagnostics: tuple[Diagnostic, ...]
    options: Options
    detail: Any = None
    """What the method keeps for its tables and charts."""

    @property
    def status(self) -> str:
        return self.fields["status"]


@dataclass(frozen=True)
class RunEntry:
    """The results of one `run` statement for one limit state."""

    name: str
    limit: str
    plan: RunPlan
    scenario: Scenario | None
    target: Target | None
    results: tuple[MethodResult, ...]


def runs_by_name(session: Session) -> dict[str, list[RunEntry]]:
    runs: dict[str, list[RunEntry]] = {}
    for entry in session.entries:
        if isinstance(entry, RunEntry):
            runs.setdefault(entry.name, []).append(entry)
    return runs


def check_limit(name: syntax.Name, formulas: FormulaChecker) -> str:
    study = formulas.study
    declared = study.declared.get(name.name)
    if name.name in study.broken:
        raise AlreadyReportedError
    if declared is None:
        raise formulas.unknown(
            name, "limit state", [each.name for each in study.declared.values() if each.kind in ("limit", "system")]
        )
    if declared.kind not in ("limit", "system"):
        remedy = (
            f"declare a limit state with `limit`; for its statistics, run monte_carlo(observe = {name.name}) on one"
        )
        raise StudyError("type", f"`{name.name}` is a {declared.kind}, not a limit state", name.span, remedy)
    return name.name


def plan_run(statement: syntax.Run, checker: "Checker", formulas: FormulaChecker) -> RunPlan:
    """Check a `run`, at the top level or in a block, and report every mistake in it."""
    study, tasks, overrides, limits = checker.study, list[Task](), [], []
    with checker.all_of() as part:
        for name in statement.limits:
            with part():
                limits.append(check_limit(name, formulas))
        for call in statement.methods:
            with part():
                if call.name not in METHODS:
                    raise StudyError(
                        "unknown-method",
                        f"unknown method `{call.name}`",
                        call.function.span,
                        suggest(call.name, METHODS),
                    )
                tasks.extend(_plan_task(call, limit, formulas) for limit in limits)
        for override in statement.overrides:
            with part():
                overrides.append(check_override(override, formulas))
    checker.analysed(limits)
    reached = inputs_of(study, tasks) | formulas.uses
    for checked in overrides:
        if checked.knob.name not in reached:
            message = (
                f"setting `{checked.knob.path}` has no effect: {listing(f'`{name}`' for name in limits)} does not "
                "depend on it"
            )
            study.diagnostics.append(warning("no-effect", message, "check the name, or remove it", checked.span))
    tasks.sort(key=lambda task: limits.index(task.limit))
    return RunPlan(statement, tuple(tasks), tuple(overrides))


def inputs_of(study: Study, tasks: Sequence[Task]) -> set[str]:
    """Every name that can affect these tasks or their targets."""
    names = [name for task in tasks for name in (task.limit, f"<target {task.limit}>", *task.observed)]
    return set(study.closure([*names, "<target>", *(name for name in study.declared if name.startswith("<correlate"))]))


def _plan_task(call: syntax.Call, limit: str, formulas: FormulaChecker) -> Task:
    method, study = method_named(call.name), formulas.study
    given = check_options(call.name, method.options, call.arguments, formulas, study.variables_of([limit]))
    subject = Subject(study, limit, given, call.span)
    return Task(call.name, method, given, limit, {"status": TEXT, **method.schema(subject)}, call.span)


def check_run(statement: syntax.Run, checker: "Checker") -> None:
    study, alias = checker.study, statement.alias
    try:
        plan = plan_run(statement, checker, checker.formulas())
    except AlreadyReportedError:
        checker.skipped_run(statement)
        raise
    if alias and alias.name not in checker.conditions:
        checker.declare(Declared(alias.name, "run", statement.span), alias)
    for task in plan.tasks:
        root, *rest = plan.path(task.limit)
        condition = (plan.limits if alias else [], plan.condition)
        if alias and checker.conditions.setdefault(root, condition) != condition:
            remedy = "choose another name: runs that share a name must share their limit states and their overrides"
            raise StudyError("duplicate", f"`{root}` already names another run", alias.span, remedy)
        parent: Any = study.results.setdefault(root, {})
        for name in rest:
            parent = parent.setdefault(name, {})
        if task.name in parent:
            remedy = "end this line with `as some_name`, so that both results have a path"
            raise StudyError(
                "duplicate", f"`{'.'.join((root, *rest, task.name))}` has already been run", task.span, remedy
            )
        parent[task.name] = task.schema
    study.steps.append(plan)
    checker.rehearse(lambda scenario: rehearse(plan, scenario))


def rehearse(plan: RunPlan, scenario: Scenario) -> None:
    """Evaluate what a run needs without solving it, so that a bad value is an error of the study."""
    scenario = overridden(scenario, plan.overrides)
    for task in plan.tasks:
        task.given.evaluate(scenario)
    for limit in plan.limits:
        if scenario.spread(scenario.study.variables_of([limit])):
            Analysis(scenario, limit, Environment())
        target_for(scenario, limit)


def run_task(task: Task, analysis: Analysis, options: Options) -> Outcome:
    met = {runner: len(runner.met) for runner in analysis.graph.models.values()}

    def failed_calls() -> list[Diagnostic]:
        return [each for runner, since in met.items() for each in runner.doubts(since)]

    try:
        outcome = task.method.run(analysis, options)
    except AnalysisError as error:
        if failures := failed_calls():
            raise AnalysisError(error.code, f"{error.cause}. {failures[0].message}", error.remedy) from None
        raise
    found = [*outcome.diagnostics, *failed_calls()]
    if task.method.needs_laws:
        found += analysis.assumptions()
    if analysis.costly and task.method.rank and options.get("check", False) is None:
        message = (
            "to save calls of the model, this was not checked against a sample or searched for other design points"
        )
        found.append(note("unchecked", message, "run importance_sampling or auto beside it"))
    return Outcome(outcome.fields, found, outcome.detail)


def inherited_doubts(scenario: Scenario) -> list[Diagnostic]:
    if not scenario.doubts:
        return []
    names = listing(f"`{path}`" for path in sorted(scenario.doubts))
    return [
        warning(
            "doubtful-input", f"this is computed from {names}, which carries a warning", "settle that warning first"
        )
    ]


def _execute(plan: RunPlan, limit: str, session: Session) -> None:
    path = plan.path(limit)
    name, results, scenario, target = ".".join(path), [], None, None
    parent = session.results
    for part in path:
        parent = parent.setdefault(part, {})
    for task in (task for task in plan.tasks if task.limit == limit):
        options: Options = {}
        try:
            key = f"{name} {plan.condition} {task.observed}"
            if key not in session.analyses:
                scenario = overridden(session.scenario(), plan.overrides)
                session.analyses[key] = Analysis(scenario, limit, session.environment, task.observed)
            analysis = session.analyses[key]
            scenario = analysis.scenario
            options, target = task.given.evaluate(scenario), target_for(scenario, limit)
            outcome = run_task(task, analysis, options)
            found = [*outcome.diagnostics, *inherited_doubts(scenario)]
            session.report(each.about(name, plan.statement.span) for each in analysis.notes())
            fields = express(task.schema, {"status": status_of(found), **outcome.fields})
        except (StudyError, AnalysisError) as error:
            outcome, found, fields = Outcome({}), [as_diagnostic(error)], failed(task.schema)
        diagnostics = tuple(each.about(f"{name}.{task.name}", task.span) for each in found)
        session.report(diagnostics)
        parent[task.name] = fields
        results.append(MethodResult(task, fields, diagnostics, options, outcome.detail))
    session.entries.append(RunEntry(name, limit, plan, scenario, target, tuple(results)))
