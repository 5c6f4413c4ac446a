"""Formulas of the columns of a data set: one value for each row."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ...solvers.arrays import Array
from .. import syntax
from ..data.dataset import Column, Dataset, bare
from ..diagnostics import Diagnostic, StudyError, counted
from ..formulas import FormulaChecker, require_kind
from ..functions import PI
from ..paths import Local
from ..scenario import NotYetSolvedError
from ..schema import TEXT, TRUTH, Leaf
from ..source import Span, UnreadableError
from ..study import Declared, Study, Type
from ..units import PLAIN, Unit, shown_unit
from .axes import type_of_leaf
from .cases import Cases, Found, local
from .tables import Tabular

if TYPE_CHECKING:
    from ..checker import Checker


@dataclass(frozen=True, eq=False, kw_only=True)
class Data(Declared):
    dataset: Dataset


class RowFormulas(FormulaChecker):
    """Reads `bars.fy`, `bars."Yield strength"` and `bars.column(2)`; once the data set is known, also a bare `fy`."""

    def __init__(self, checker: "Checker", source: str | None = None) -> None:
        super().__init__(checker.study, {}, checker.later)
        self.checker, self.source = checker, source
        self.columns: dict[str, Column] = {}
        self._datasets: dict[str, Dataset] = {}

    @property
    def dataset(self) -> Dataset | None:
        return self._dataset(self.source) if self.source else None

    def _dataset(self, name: str) -> Dataset:
        declared = self.study.declared[name]
        if name not in self._datasets:
            self._datasets[name] = (
                declared.dataset if isinstance(declared, Data) else _from_table(declared, self.checker)
            )
        return self._datasets[name]

    def _dispatch(self, formula: syntax.Formula) -> Type:
        if (
            isinstance(formula, syntax.Path)
            and _has_rows(self.study, root := formula.steps[0].name)
            and formula.steps[1].name != "rows"
        ):
            if self.source not in (None, root):
                raise StudyError(
                    "data",
                    f"`{root}` and `{self.source}` do not have the same rows",
                    formula.span,
                    "use one data set in a block",
                )
            self.source, key = root, f"<{formula.span.text}>"
            self.study.meanings[formula] = Local(key)
            return self._use(key, self._column(formula), formula.span)
        if (
            isinstance(formula, syntax.Name)
            and self.dataset
            and not self._calls
            and formula.name not in (*self.local, *self.study.declared)
        ):
            if column := self._find(formula):
                return self._use(formula.name, column, formula.span)
            if formula.name not in (*PI, *self.study.broken, *self.later):
                raise StudyError(
                    "unknown-name",
                    f"`{formula.name}` is neither declared nor a column of {self.dataset.file}",
                    formula.span,
                    self.dataset.advice(formula.name),
                )
        found = super()._dispatch(formula)
        if isinstance(formula, syntax.Chain) and formula.kind == "comparison":
            units = [self.type_of(each).unit for each in formula.operands]
            for operand in formula.operands:
                refuse_bare_number(operand, next((unit for unit in units if unit.parts), PLAIN))
        return found

    def _use(self, key: str, column: Column, span: Span) -> Type:
        assert self.dataset
        if column.empty.all() and not column.bad:
            raise StudyError(
                "data", f"{self.dataset.file}: the column “{column.title}” is empty", span, "check the file"
            )
        self.columns[key] = self.dataset.used[column.title] = column
        return type_of_leaf(column.leaf)

    def _find(self, step: syntax.Name | syntax.Call) -> Column | None:
        assert self.dataset
        try:
            if isinstance(step, syntax.Name):
                column = self.dataset.named(step.name)
                return column and (column if step.name in self.dataset.own else replace(column, title=bare(step.name)))
            number = (
                syntax.literal(step.arguments[0].value) if step.name == "column" and len(step.arguments) == 1 else None
            )
            if number is None or number.value != round(number.value):
                raise StudyError(
                    "data", "a column is chosen by its name or its number", step.span, f"write {self.source}.column(2)"
                )
            return self.dataset.numbered(round(number.value))
        except UnreadableError as error:
            raise StudyError("data", f"{self.dataset.file}: {error.cause}", step.span, error.remedy) from None

    def _column(self, path: syntax.Path) -> Column:
        assert self.dataset
        step = path.steps[1]
        column = self._find(step)
        if column is None or len(path.steps) > 2:
            message = (
                f"{self.dataset.file} has no column {step.span.text}" if column is None else "a column has no fields"
            )
            raise StudyError(
                "data",
                message,
                step.span,
                self.dataset.advice(step.name) if column is None else "use `describe` for its statistics",
            )
        return column

    def column(self, formula: syntax.Formula, shown: syntax.Shown | None = None, kind: str | None = None) -> Column:
        """A formula for every row. `in [unit]` gives plain numbers that unit, and converts those that have one."""
        self.columns = {}
        found = self.constant(formula, "a column", kind=None)
        if kind == "number" and found.kind == "text" and self.columns:
            example = next((str(each) for each in next(iter(self.columns.values())).values if each), "")
            raise StudyError(
                "data",
                f"this column holds text, such as `{example[:30]}`",
                formula.span,
                "choose another, or declare what marks a missing value with `missing`",
            )
        if kind:
            require_kind(found, kind, formula.span)
        if not self.dataset:
            raise StudyError(
                "data", "this is not a column of data", formula.span, 'write, for example, bars."Yield strength"'
            )
        single = (
            next(iter(self.columns.values()))
            if isinstance(formula, syntax.Name | syntax.Path) and self.columns
            else None
        )
        column = single or self._computed(formula, found)
        return with_unit(column, shown) if shown else column

    def _computed(self, formula: syntax.Formula, found: Type) -> Column:
        assert self.dataset
        count, used = self.dataset.lines.size, self.columns
        typed = {node.value.casefold(): node.value for node in syntax.walk(formula) if isinstance(node, syntax.String)}
        for key, each in used.items():  # a text matches whatever its case
            if each.leaf == TEXT:
                used[key] = replace(
                    each, values=np.array([typed.get(cell.casefold(), cell) for cell in each.values.tolist()])
                )
        rows = np.flatnonzero(~np.any([np.zeros(count, bool), *(each.empty for each in used.values())], axis=0))
        cases = Cases(
            self.checker.scenario,
            (),
            (),
            count,
            {key: each.values for key, each in used.items()},
            {key: local(key) for key in used},
        )
        problems: dict[int, list[Diagnostic]] = {}
        known = known_now(lambda: cases.take(rows).values_of(formula, problems), formula.span)
        values = np.full(count, "", known.dtype) if found.kind == "text" and known.size else np.full(count, np.nan)
        values[rows] = known
        bad = {row: why for each in used.values() for row, why in each.bad.items()}
        bad |= {
            int(rows[case]): f"in row {self.dataset.lines[rows[case]]}, {each[0].message}"
            for case, each in problems.items()
        }
        leaf: Leaf = TEXT if found.kind == "text" else TRUTH
        if found.kind == "number":
            leaf = shown_unit(found.unit, (*self.study.units, found.unit))
        return Column(formula.span.text, leaf, values, bad)


def known_now(compute: Callable[[], Found], span: Span) -> Found:
    try:
        return compute()
    except NotYetSolvedError:
        raise StudyError(
            "data", "data cannot depend on a result or an external model", span, "use constants and columns only"
        ) from None


def with_unit(column: Column, shown: syntax.Shown) -> Column:
    if not isinstance(column.leaf, Unit) or (column.leaf.parts and not column.leaf.matches(shown.unit)):
        held = column.leaf.describe() if isinstance(column.leaf, Unit) else "text"
        remedy = "correct the unit; if the heading misleads, add `units = false` to the `data` block"
        raise StudyError(
            "units", f"“{column.title}” holds {held}, which is not {shown.unit.describe()}", shown.span, remedy
        )
    return replace(column, leaf=shown.unit, values=column.values * (1 if column.leaf.parts else shown.unit.factor))


def refuse_bare_number(formula: syntax.Formula, unit: Unit) -> None:
    """Beside a column in %, a bare 14 would be 1400 %, and no check of dimensions would notice."""
    number = syntax.literal(formula)
    if (
        number
        and number.written
        and not number.percent
        and not number.unit.parts
        and not unit.dimension
        and unit.factor != 1
    ):
        raise StudyError(
            "units",
            f"the column is in {unit}, and this number has no unit",
            formula.span,
            f"write {formula.span.text} [{unit.code}]",
        )


def _has_rows(study: Study, name: str) -> bool:
    return isinstance(study.declared.get(name), Data | Tabular)


def _from_table(table: Declared, checker: "Checker") -> Dataset:
    assert isinstance(table, Tabular)
    values: Mapping[str, Array] = known_now(lambda: table.values(checker.scenario), table.span)
    columns = {name: Column(name, leaf, values[name]) for name, leaf in table.columns.items()}
    return Dataset(f"`{table.name}`", np.arange(1, len(next(iter(values.values()))) + 1), columns)


def refuse_bad_cells(column: Column, rows: Array, dataset: Dataset, span: Span) -> None:
    """Only the rows that are used matter."""
    if bad := [why for row, why in sorted(column.bad.items()) if rows[row]]:
        more = f" (and {counted(len(bad) - 1, 'more row')})" if len(bad) > 1 else ""
        marker = bad[0].split("`")[1] if bad[0].endswith("not a number") else None
        remedy = (
            f'correct it, or declare it with `missing = "{marker}"` in the `data` block'
            if marker
            else "leave such rows out with `where`"
        )
        raise StudyError("bad-cell", f"{dataset.file}: {bad[0]}{more}", span, remedy)
