"""Runs methods on all the cases of a block: as one batch where the method can, and otherwise case by case."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from functools import partial
from itertools import groupby
from typing import Any

import numpy as np

from ...solvers.arrays import Array
from ...solvers.errors import AnalysisError
from .. import syntax
from ..analysis import Analysis, Environment
from ..diagnostics import Diagnostic, StudyError, as_diagnostic, status_of
from ..methods import Outcome, Outcomes
from ..methods.batches import BATCHES
from ..options import Options
from ..overrides import overridden
from ..runs import Task, inherited_doubts, run_task
from ..scenario import Scenario
from ..schema import Fields, express, express_cases, failed
from ..targets import target_for
from .cases import Cases
from .plans import Job, slim

BEYOND = 38.0
"""The index of a case that is too safe, or too unsafe, for any method to measure."""
_OUT_OF_REACH = frozenset({"no-design-point", "no-failure", "no-failures", "no-survivors"})


@dataclass
class Column:
    """What one job found in every case."""

    job: Job
    beta: Array
    target: Array
    rows: list[Any]
    problems: dict[int, list[Diagnostic]] = field(default_factory=dict)
    common: list[Diagnostic] = field(default_factory=list)

    def spread_out(self, chosen: Array, count: int) -> "Column":
        """As part of a larger set of cases, in which the others have no result."""
        whole = Column(
            self.job,
            np.full(count, np.nan),
            np.full(count, np.nan),
            [failed(self.job.schema)] * count,
            common=self.common,
        )
        whole.beta[chosen], whole.target[chosen] = self.beta, self.target
        for position, case in enumerate(chosen.tolist()):
            whole.rows[case] = self.rows[position]
        whole.problems = {int(chosen[position]): found for position, found in self.problems.items()}
        return whole


@dataclass(frozen=True)
class Solver:
    environment: Environment
    target: syntax.Target | None
    starts: dict[Any, list[Array]] = field(default_factory=dict)
    """Further design points, found in the first trial of a search and started from in the later ones."""

    def analysis(self, job: Job, scenario: Scenario) -> Analysis:
        return Analysis(overridden(scenario, job.run.overrides), job.task.limit, self.environment, job.task.observed)

    def _prepared(self, jobs: Sequence[Job], scenario: Scenario) -> tuple[Analysis, list[Options], Any]:
        analysis = self.analysis(jobs[0], scenario)
        target = target_for(analysis.scenario, analysis.limit, self.target)
        analysis.own_target = self.target
        return analysis, [job.task.given.evaluate(analysis.scenario) for job in jobs], target.beta if target else np.nan

    def columns(self, cases: Cases, jobs: Sequence[Job], trial: bool = False) -> list[Column]:
        """A `trial` is a step of a search: it gives only beta, with no self-checks and no rows."""
        count = cases.count
        columns = [
            Column(job, np.full(count, np.nan), np.full(count, np.nan), [] if trial else [None] * count) for job in jobs
        ]
        for _, members in groupby(
            columns, lambda each: (id(each.job.run), each.job.task.limit, each.job.task.observed)
        ):
            group = list(members)
            for chosen, found in cases.attempt(partial(self._prepared, [each.job for each in group])):
                if isinstance(found, Diagnostic):
                    for column in group:
                        _enter(column, chosen, [Outcome({}, [found])] * chosen.size, trial)
                    continue
                analysis, options, target = found
                analysis.starts = self.starts if trial else {}
                alone: dict[int, Analysis] = {}
                for column, own in zip(group, options, strict=True):
                    own = {**own, "common_numbers": True} | ({"check": False, "beta_only": True} if trial else {})
                    column.target[chosen] = target
                    outcomes = self._batch(column.job.task, analysis, own) or list(
                        self._one_by_one(column.job, cases, chosen, analysis, own, alone)
                    )
                    _enter(column, chosen, outcomes, trial)
                    column.common += [*analysis.notes(), *inherited_doubts(analysis.scenario)]
                    if trial:
                        _mark_beyond(column, chosen, analysis)
        return columns

    def _batch(self, task: Task, analysis: Analysis, options: Options) -> Outcomes | list[Outcome] | None:
        found: Outcomes | list[Outcome] | None = None
        if task.name == "monte_carlo":
            from ..methods.simulation import monte_carlo_batch

            found = monte_carlo_batch(analysis, options)
        elif task.name in BATCHES and (analysis.scenario.cases > 1 or "beta_only" in options) and not analysis.costly:
            found = BATCHES[task.name](analysis, options)
        if found and task.method.needs_laws and (assumed := analysis.assumptions()):
            for case in range(analysis.scenario.cases):
                (
                    found.diagnostics.setdefault(case, []) if isinstance(found, Outcomes) else found[case].diagnostics
                ).extend(assumed)
        return found

    def _one_by_one(
        self, job: Job, cases: Cases, chosen: Array, batch: Analysis, options: Options, alone: dict[int, Analysis]
    ) -> Iterator[Outcome]:
        progress = self.environment.progress

        def solve(case: int) -> Outcome:
            try:
                analysis = (
                    batch if chosen.size == 1 else alone.get(case) or self.analysis(job, cases.take([case]).scenario())
                )
                analysis.own_target, analysis.quiet = self.target, chosen.size > 1
                if chosen.size <= 1000:  # later methods of the same line build on its design points
                    alone[case] = analysis
                outcome = run_task(job.task, analysis, options)
                return Outcome(slim(outcome.fields), outcome.diagnostics)
            except (StudyError, AnalysisError) as error:
                return Outcome({}, [as_diagnostic(error)])

        for done, case in enumerate(chosen.tolist(), 1):
            yield solve(case)
            if progress and chosen.size > 1:
                progress(job.name, done, chosen.size)

    def gap(self, cases: Cases, jobs: Sequence[Job]) -> Array:
        """How far the governing limit state of each case lies above its target."""
        return np.min([column.beta - column.target for column in self.columns(cases, jobs, trial=True)], axis=0)


def _mark_beyond(column: Column, chosen: Array, analysis: Analysis) -> None:
    lost = [
        position
        for position in np.flatnonzero(np.isnan(column.beta[chosen])).tolist()
        if any(each.code in _OUT_OF_REACH for each in column.problems.get(int(chosen[position]), ()))
    ]
    if lost:
        at_median = analysis.problem.value(np.zeros((analysis.problem.dimension, chosen.size)))
        column.beta[chosen[lost]] = np.where(at_median[lost] > 0, BEYOND, -BEYOND)


def _row(job: Job, fields: Fields, diagnostics: Sequence[Diagnostic]) -> Fields:
    status = status_of(diagnostics)
    reasons = "; ".join(
        each.message for each in diagnostics if each.severity == ("error" if status == "failed" else "warning")
    )
    return (failed(job.schema) if status == "failed" else fields | {"status": status}) | {"reason": reasons or None}


def _enter(column: Column, chosen: Array, outcomes: Outcomes | Sequence[Outcome], trial: bool) -> None:
    job, cases = column.job, chosen.tolist()
    if isinstance(outcomes, Outcomes):
        beta, problems = outcomes.fields["beta"], outcomes.diagnostics
        rows = [] if trial else express_cases(job.schema, {"status": "ok", **outcomes.fields}, len(cases))
        column.common += outcomes.common
    else:
        beta = np.array([each.fields.get("beta", np.nan) for each in outcomes], float)
        problems = {position: each.diagnostics for position, each in enumerate(outcomes)}
        rows = [] if trial else [express(job.schema, {"status": "ok", **slim(each.fields)}) for each in outcomes]
    column.beta[chosen] = beta if job.task.method.rank else np.nan
    for position, found in problems.items():
        if found:
            column.problems[cases[position]] = found
            if status_of(found) == "failed":
                column.beta[cases[position]] = np.nan
            if rows and status_of(found) != "ok":
                rows[position] = _row(job, rows[position], found)
    for case, row in zip(cases, rows, strict=False):
        column.rows[case] = row
