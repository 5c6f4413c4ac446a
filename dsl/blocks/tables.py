"""`table`: rows of values under named columns, to sweep over or simply to show."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...solvers.arrays import Array
from .. import syntax
from ..diagnostics import StudyError, counted, warning
from ..formulas import FormulaChecker, common_unit, require_kind
from ..runs import inherited_doubts
from ..scenario import Scenario
from ..schema import TEXT, Leaf, Rows, express_cases
from ..session import Session
from ..source import Span
from ..study import Declared
from ..units import Unit, shown_unit
from .members import Members, Output

if TYPE_CHECKING:
    from ..checker import Checker


@dataclass(frozen=True, eq=False, kw_only=True)
class Tabular(Declared):
    """Anything whose rows a block can run over: a table, or a data file."""

    columns: Mapping[str, Leaf]
    headings: Mapping[str, Span]
    values: Callable[[Scenario], Mapping[str, Array]]
    """In SI, with NaN where a cell has no value."""


@dataclass(frozen=True)
class TableEntry:
    output: Output
    columns: Mapping[str, Leaf]


@dataclass(frozen=True)
class TablePlan:
    block: syntax.Block
    columns: Mapping[str, Leaf]
    cells: Mapping[str, tuple[syntax.Formula, ...]]

    def values(self, scenario: Scenario, problems: list[StudyError] | None = None) -> dict[str, Array]:
        def value(cell: syntax.Formula, leaf: Leaf) -> float | str:
            try:
                return scenario.evaluate(cell)
            except StudyError as error:
                if problems is None and error.diagnostic.code != "no-result":
                    raise
                (problems if problems is not None else []).append(error)
                return "" if leaf == TEXT else np.nan

        return {name: np.array([value(cell, leaf) for cell in self.cells[name]]) for name, leaf in self.columns.items()}

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            scenario, problems = session.scenario(), list[StudyError]()
            values = self.values(scenario, problems)
            output.add(
                *(warning("no-result", f"a cell is empty: {each}", span=each.diagnostic.span) for each in problems)
            )
            output.add(*inherited_doubts(scenario))
            output.file({}, {"rows": express_cases(self.columns, values, len(self.block.members) - 1)})
            session.entries.append(TableEntry(output, self.columns))


def _heading(cell: syntax.Formula) -> str:
    if isinstance(cell, syntax.String):
        return cell.value
    steps = cell.steps if isinstance(cell, syntax.Path) else (cell,)
    if not all(isinstance(step, syntax.Name) for step in steps):
        raise StudyError(
            "table", "the first line of a table names its columns", cell.span, "add a line such as: mix, strength"
        )
    return ".".join(step.name for step in steps)  # type: ignore[union-attr]


def _column(cells: tuple[syntax.Formula, ...], formulas: FormulaChecker) -> Leaf:
    types = [formulas.constant(cell, "a cell of a table", kind=None) for cell in cells]
    for cell, found in zip(cells, types, strict=True):
        require_kind(found, types[0].kind, cell.span)
    if types[0].kind != "number":
        return TEXT if types[0].kind == "text" else "truth"
    unit: Unit = common_unit(cells, types, ["mix {a} and {b} in one column"] * len(cells))
    return shown_unit(unit, (*formulas.study.units, unit)) if unit.dimension else unit


def check_table(block: syntax.Block, checker: "Checker") -> None:
    members, formulas = Members(block, syntax.Items), checker.formulas()
    if len(block.members) < 2:
        raise StudyError(
            "table",
            "a table needs a line of column names and at least one row",
            block.span,
            "add them between the braces",
        )
    header, *rows = members.all(syntax.Items)
    headings: dict[str, Span] = {}
    for cell in header.items:
        if headings.setdefault(_heading(cell), cell.span) is not cell.span:
            raise StudyError("duplicate", f"two columns are called `{_heading(cell)}`", cell.span, "rename one")
    columns: dict[str, Leaf] = {}
    with checker.all_of() as part:
        for row in rows:
            with part():
                if len(row.items) != len(headings):
                    message = (
                        f"this row has {counted(len(row.items), 'value')}, and the table "
                        f"{counted(len(headings), 'column')}"
                    )
                    raise StudyError(
                        "table", message, row.span, "separate values with commas, and write decimals with a point"
                    )
    cells = dict(zip(headings, zip(*(row.items for row in rows), strict=True), strict=True))
    with checker.all_of() as part:
        for name in headings:
            with part():
                columns[name] = _column(cells[name], formulas)
    plan = TablePlan(block, columns, cells)
    declared = Tabular(
        members.name, "table", block.span, block.description, columns=columns, headings=headings, values=plan.values
    )
    members.register(checker, {"rows": Rows(columns)}, plan, declared)
    checker.rehearse(plan.values)
