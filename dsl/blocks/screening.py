"""`describe` and `t_test`."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.screening import OUTLIER_LIMITS, statistics, t_test
from .. import syntax
from ..diagnostics import StudyError, counted, note
from ..options import Given, Option, check_options
from ..schema import TRUTH, Fields, Leaf, Rows, Schema, express_cases, plain
from ..session import Session
from ..units import PLAIN, Unit, shown_unit
from .axes import type_of_leaf
from .cases import Axis, Cases, local
from .columns import refuse_bare_number
from .members import Members, Output
from .plans import check_cases
from .samples import COUNTS, GROUP, Sample, check_samples

if TYPE_CHECKING:
    from ..checker import Checker

_SIGNIFICANCE = {"significance": Option("number", 0.05, 1e-6, 0.5)}
_SUMMARY = ("n", "mean", "sd")


@dataclass(frozen=True)
class DescribeEntry:
    output: Output
    samples: Mapping[str, Sample]


def _statistics_schema(unit: Unit) -> dict[str, Schema]:
    outliers = Rows({**plain("row"), "value": unit, **dict.fromkeys(OUTLIER_LIMITS, TRUTH)})
    limits = {name: {"lower": unit, "upper": unit, **plain("count")} for name in OUTLIER_LIMITS}
    return {
        **plain("n", "cov", "skewness"),
        **dict.fromkeys(("mean", "sd", "min", "q1", "median", "q3", "max"), unit),
        **limits,
        "outliers": outliers,
    }


def _statistics(sample: Sample) -> Fields:
    x, limits = sample.values, {name: find(sample.values) for name, find in OUTLIER_LIMITS.items()}
    outside = {name: (x < low) | (x > high) for name, (low, high) in limits.items()}
    listed = np.flatnonzero(np.any(list(outside.values()), axis=0))
    outliers = [
        {"row": sample.lines[each], "value": x[each], **{name: marks[each] for name, marks in outside.items()}}
        for each in listed
    ]
    return (
        statistics(x)
        | {name: {"lower": low, "upper": high, "count": outside[name].sum()} for name, (low, high) in limits.items()}
        | {"outliers": outliers}
    )


def _correlation(first: Sample, second: Sample) -> float:
    """Pearson's, over the rows that have both."""
    _, left, right = np.intersect1d(first.lines, second.lines, return_indices=True)
    with np.errstate(all="ignore"):
        return float(np.corrcoef(first.values[left], second.values[right])[0, 1]) if left.size > 2 else np.nan


@dataclass(frozen=True)
class Describe:
    block: syntax.Block
    samples: Mapping[str, Sample]

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            columns = {}
            for name, sample in self.samples.items():
                groups = [{"case": {GROUP: label}, **_statistics(part)} for label, part in sample.groups]
                columns[name] = sample.counts | _statistics(sample) | ({"groups": groups} if groups else {})
                output.add(*sample.notes(), part=f"columns.{name}" if len(self.samples) > 1 else "")
                if count := sum(len(each["outliers"]) for each in groups or [columns[name]]):
                    output.add(
                        note(
                            "outliers",
                            f"“{sample.title}” has {counted(count, 'possible outlier')}, listed and kept",
                            "to leave them out, add remove_outliers = grubbs_beck or fences",
                        )
                    )
            pairs = {
                name: {other: _correlation(each, second) for other, second in self.samples.items()}
                for name, each in self.samples.items()
            }
            output.file(self._arranged(columns, pairs))
            session.entries.append(DescribeEntry(output, self.samples))

    def _arranged(self, columns: Mapping[str, Any], pairs: Any) -> dict[str, Any]:
        """The statistics of a single column stand directly under the block's name."""
        return {"columns": columns, "correlation": pairs} if len(columns) > 1 else dict(next(iter(columns.values())))

    def schema(self) -> dict[str, Schema]:
        columns = {}
        for name, sample in self.samples.items():
            own = _statistics_schema(sample.unit)
            columns[name] = COUNTS | own | ({} if sample.labels is None else {"groups": Rows(sample.case_schema | own)})
        return self._arranged(columns, {name: plain(*self.samples) for name in self.samples})


def check_describe(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Setting)
    samples, _ = check_samples(members, checker, {}, several=True)
    named = {re.sub(r"\W+", "_", sample.title).strip("_"): sample for sample in samples}
    if len(named) < len(samples):
        raise StudyError(
            "duplicate",
            "two of these columns have the same name",
            members.settings()["values"].span,
            "name each with a `let` in the `data` block",
        )
    step = Describe(block, named)
    members.register(checker, step.schema(), step)


@dataclass(frozen=True)
class TestEntry:
    output: Output
    leaves: Mapping[str, Leaf]
    unit: Unit
    significance: float
    sample: Sample | None


@dataclass(frozen=True)
class TTest:
    block: syntax.Block
    axes: Sequence[Axis]
    formulas: Mapping[str, syntax.Formula]
    sample: Sample | None
    unit: Unit
    given: Given

    @property
    def leaves(self) -> dict[str, Leaf]:
        return {name: leaf for axis in self.axes for name, leaf in axis.leaves.items()}

    def inputs(self, cases: Cases) -> dict[str, Any]:
        found = {name: cases.values_of(formula) for name, formula in self.formulas.items()}
        if self.sample:
            parts = [statistics(part.values) for _, part in self.sample.groups or [(None, self.sample)]]
            found |= {name: np.array([each[name] for each in parts]) for name in _SUMMARY}
        if (bad := ~((found["n"] >= 2) & (found["n"] % 1 == 0) & (found["sd"] > 0))).any():
            message = cases.placed(
                "a t-test needs a whole number of values, at least 2, and an sd above zero", int(bad.argmax())
            )
            raise StudyError("data", message, self.block.span, "check n and sd, or the filter")
        return found | {"n": found["n"].astype(int)}

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            cases = Cases.of(session.scenario(), self.axes)
            found, level = self.inputs(cases), self.given.evaluate(cases.base)["significance"]
            rows = express_cases(
                self.row_schema(),
                found | t_test(found["n"], found["mean"], found["sd"], found["against"], level),
                cases.count,
            )
            output.add(*self.sample.notes() if self.sample else ())
            output.file(
                {},
                {"rows": [{"case": case, **row} for case, row in zip(cases.shown(), rows, strict=True)]}
                if self.axes
                else rows[0],
            )
            session.entries.append(TestEntry(output, self.leaves, self.unit, level, self.sample))

    def row_schema(self) -> dict[str, Schema]:
        return {
            **plain("n", "t", "p"),
            **dict.fromkeys(("mean", "sd", "against", "difference", "standard_error", "lower", "upper"), self.unit),
            "significant": TRUTH,
        }


def check_t_test(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Setting, syntax.Over)
    settings, sample = members.settings(), None
    written = {"against": members.require(settings, "against", "500 [MPa]").value}
    if "values" in settings:
        Members(block, syntax.Setting)
        (sample,), given = check_samples(members, checker, _SIGNIFICANCE, own=("against",))
        labels, unit = np.array([label for label, _ in sample.groups]), sample.unit
        axes = (
            [Axis({GROUP: sample.group_leaf}, {GROUP: local(GROUP)}, lambda _: {GROUP: labels}, block.span)]
            if labels.size
            else []
        )
        formulas = checker.formulas({GROUP: type_of_leaf(sample.group_leaf)} if axes else {})
    else:
        plan, formulas = check_cases(members, checker)
        written |= {name: members.require(settings, name, "…, or else give `values`").value for name in _SUMMARY}
        given = check_options(
            "t_test",
            _SIGNIFICANCE | dict.fromkeys(written, Option("text")),
            (each for name, each in settings.items() if name not in written),
            formulas,
        )
        own = formulas.constant(written["mean"], "the mean").unit
        axes, unit = plan.axes, shown_unit(own, (*checker.study.units, own)) if own.dimension else own
    for name, formula in written.items():
        formulas.constant(formula, f"`{name}`", PLAIN if name == "n" else unit)
        refuse_bare_number(formula, PLAIN if name == "n" else unit)
    step = TTest(block, axes, written, sample, unit, given)
    members.register(
        checker, {"rows": Rows({"case": step.leaves, **step.row_schema()})} if axes else step.row_schema(), step
    )
    checker.rehearse(lambda scenario: step.inputs(Cases.of(scenario, axes)))
