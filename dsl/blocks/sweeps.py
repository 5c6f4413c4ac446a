"""`sweep` and `design`. They are one block: a sweep may have a `find` line, and a design `over` lines."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import reduce
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.arrays import Array
from .. import syntax
from ..diagnostics import Diagnostic, StudyError, status_of
from ..options import Given, Option, check_options
from ..schema import TEXT, Fields, Rows, Schema, express_cases, failed, plain
from ..session import Session
from ..study import Quantity
from ..targets import Target, target_for
from ..units import Unit
from ..verdicts import ROUNDING, Outcome, Verdict, outcome_of
from .cases import Cases, local
from .finding import OFF_TARGET, Design, design_for_target
from .members import Members, Output
from .plans import CasePlan, check_cases, place
from .solving import Column, Solver

if TYPE_CHECKING:
    from ..checker import Checker

OPTIONS = {"show": Option("word", None, choices=("beta", "pf"))}


@dataclass(frozen=True)
class SweepEntry:
    output: Output
    plan: CasePlan
    cases: Cases
    columns: Sequence[Column]
    rows: Sequence[Fields]
    design: Design | None
    target: Target | None
    """If one target holds for every case."""
    show: str

    @property
    def deciding(self) -> list[Column]:
        """For each limit state, the most accurate method."""
        ranked = sorted(
            (each for each in self.columns if each.job.task.method.rank), key=lambda each: each.job.task.method.rank
        )
        best = {each.job.subject: each for each in ranked}
        return [
            best[subject] for subject in dict.fromkeys(each.job.subject for each in self.columns) if subject in best
        ]

    @property
    def verdicts(self) -> list[Verdict]:
        return [self._verdict(column) for column in self.deciding]

    def _verdict(self, column: Column) -> Verdict:
        name = self.output.name + (f".{column.job.subject}" if len(self.deciding) > 1 else "")
        method, margins = column.job.task.method.title, column.beta - np.nan_to_num(column.target)
        if np.isnan(margins).all():
            return Verdict(name, self.output.description, method, None, None, "no result")
        worst, count = int(np.nanargmin(margins)), self.cases.count
        beta, target = (
            float(column.beta[worst]),
            None if np.isnan(column.target[worst]) else float(column.target[worst]),
        )
        outcome: Outcome = outcome_of(beta, target, column.rows[worst].get("interval"))
        steers = bool(self.design) and column.job in self.plan.steering
        if steers and margins[worst] > -OFF_TARGET:
            outcome = "met"
        missed = int((margins < -ROUNDING).sum()) if target is not None and not steers else 0
        scope = (
            f"lowest of {count:,} cases" + (f", of which {missed:,} miss the target" if missed else "")
            if count > 1
            else ""
        )
        doubtful = any(status_of(found) != "ok" for found in (*column.problems.values(), column.common))
        return Verdict(name, self.output.description, method, beta, target, outcome, doubtful, scope)


def design_schema(plan: CasePlan) -> dict[str, Schema]:
    if not plan.finds:
        return {}
    return {
        "status": TEXT,
        "reason": TEXT,
        "value": plan.finds[0].knob.leaf,
        "margin": plan.finds[0].knob.leaf,
        **plain("beta", "beta_lower", "beta_upper"),
        "governing": TEXT,
    }


def design_rows(plan: CasePlan, design: Design) -> list[Fields]:
    fields = {
        "value": design.value,
        "margin": design.margin,
        "beta": design.beta,
        "beta_lower": design.ends[0],
        "beta_upper": design.ends[1],
    }
    rows = express_cases(design_schema(plan), fields, design.cases.count)
    for case, (row, governing) in enumerate(zip(rows, design.governing, strict=True)):
        found = [*design.problems[case], *(governing.problems.get(case, ()) if governing else ())]
        reason = "; ".join(each.message for each in found if each.severity != "note")
        rows[case] = {
            "status": status_of(found),
            **row,
            "governing": governing and governing.job.subject,
            "reason": reason or None,
        }
    return rows


def common_target(plan: CasePlan, cases: Cases, targets: Array) -> Target | None:
    """The target, if the same one holds for every case and limit state."""
    known = targets[np.isfinite(targets)]
    if not known.size or np.ptp(known) > 1e-12:
        return None
    try:
        return target_for(cases.take([0]).scenario(), plan.jobs[0].task.limit, plan.target)
    except StudyError:
        return None


def report_columns(output: Output, cases: Cases, columns: Sequence[Column]) -> None:
    for column in columns:
        found = (*cases.summarised(column.problems), *dict.fromkeys(column.common))
        output.add(*(replace(each, span=each.span or column.job.task.span) for each in found), part=column.job.name)


@dataclass(frozen=True)
class SweepPlan:
    plan: CasePlan
    given: Given

    def execute(self, session: Session) -> None:
        plan = self.plan
        with Output(plan.block, session).guarded() as output:
            cases, solver = plan.cases(session.scenario()), Solver(session.environment, plan.target)
            design = design_for_target(plan, cases, solver) if plan.finds else None
            columns = design.columns if design else solver.columns(cases, plan.jobs)
            rows = [{"case": case} for case in cases.shown()] if plan.axes else [{}]
            if design:
                output.add(*cases.summarised(design.problems))
                rows = [row | found for row, found in zip(rows, design_rows(plan, design), strict=True)]
            report_columns(output, cases, columns)
            for column in columns:
                path, method = column.job.path, column.job.task.name
                for row, found in zip(rows, column.rows, strict=True):
                    place(row, path)[method] = found
            self._lets(output, design.cases if design else cases, rows)
            self._file(output, rows, columns)
            target = common_target(plan, cases, np.array([column.target for column in columns]))
            show = self.given.word("show") or (
                "pf"
                if (line := plan.target or session.study.targets.get(None)) and line.kind.name.lower() == "pf"
                else "beta"
            )
            session.entries.append(SweepEntry(output, plan, cases, columns, rows, design, target, show))

    def _file(self, output: Output, rows: list[Fields], columns: Sequence[Column]) -> None:
        if not self.plan.axes:
            output.file({}, {name: value for name, value in rows[0].items() if name != "status" or value == "failed"})
        elif columns and all(row["status"] == "failed" for column in columns for row in column.rows):
            output.file({}, failed({}) | {"rows": rows})
        else:
            output.file({}, {"rows": rows})

    def _lets(self, output: Output, cases: Cases, rows: list[Fields]) -> None:
        """A formula that needs a result with no number is itself left without one."""
        schema = self.plan.row_schema()
        for let in (*self.plan.lets, *self.plan.outputs):
            own = replace(cases, lets=cases.lets[: cases.lets.index(let)]) if let in cases.lets else cases
            for name in sorted(_names_in(let) & {*self.plan.read, *(each.name for each in self.plan.outputs)}):
                own = own.setting(name, local(name), _column_of(rows, schema, name.split(".")))
            problems: dict[int, list[Diagnostic]] = {}
            values = own.values_of(let.formula, problems)
            output.add(*(each for each in cases.summarised(problems) if each.code != "no-value"), part=let.name)
            for case, (row, value) in enumerate(
                zip(rows, express_cases(schema[let.name], values, cases.count), strict=True)
            ):
                row[let.name] = None if case in problems else bool(value) if let.type.kind == "truth" else value


def _names_in(let: Quantity) -> set[str]:
    nodes = list(syntax.walk(let.formula))
    paths = {".".join(step.name for step in node.steps) for node in nodes if isinstance(node, syntax.Path)}
    return paths | {node.name for node in nodes if isinstance(node, syntax.Name)}


def _column_of(rows: Sequence[Fields], schema: Any, path: Sequence[str]) -> Array:
    leaf = reduce(lambda item, name: item[name], path, schema)
    values: list[Any] = list(rows)
    for name in path:
        values = [item and item.get(name) for item in values]
    if leaf == TEXT:
        return np.array([value or "" for value in values])
    return np.array(values, float) * (leaf.factor if isinstance(leaf, Unit) else 1.0)


def check_sweep(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Over, syntax.Declaration, syntax.Find, syntax.Run, syntax.Target, syntax.Setting)
    members.all(syntax.Over, least=members.kind == "sweep")
    members.one(syntax.Find, needed=members.kind == "design")
    members.all(syntax.Run, least=not members.all(syntax.Declaration))
    plan, formulas = check_cases(members, checker)
    given = check_options(members.kind, OPTIONS, members.all(syntax.Setting), formulas)
    if plan.finds:
        plan.require_target(checker.study)
    plan.finish(checker, formulas)
    row = design_schema(plan) | plan.row_schema()
    members.register(
        checker, {"rows": Rows({"case": plan.leaves, **row})} if plan.axes else row, SweepPlan(plan, given)
    )


check_design = check_sweep
