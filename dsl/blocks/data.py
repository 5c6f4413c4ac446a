"""`data`: a file of test results, with its filter and its derived columns."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from .. import ceilings, syntax
from ..data.cells import DELIMITERS, is_workbook, text_cells, workbook_cells
from ..data.dataset import Column, FileDataset, bare, folded
from ..data.locating import locate
from ..diagnostics import AlreadyReportedError, StudyError, counted, listing, note, suggest, warning
from ..files import read_named
from ..options import Option, check_options
from ..schema import plain
from ..session import Session
from ..source import Span, UnreadableError
from ..study import Declared
from ..units import Unit
from .columns import Data, RowFormulas, known_now, refuse_bad_cells
from .members import Members, Output
from .tables import Tabular

if TYPE_CHECKING:
    from ..checker import Checker

_OPTIONS = {
    "decimal": Option("word", choices=("point", "comma")),
    "encoding": Option("text"),
    "skip": Option("count", 0, 0),
    "units": Option("flag", True),
}
_OWN = ("delimiter", "header", "sheet", "missing", "where")
_SENTINELS = (-9999, -999, -99.9, -99, 9999, 99999)


@dataclass(frozen=True)
class DataEntry:
    output: Output
    dataset: FileDataset
    how: list[str]
    condition: str


@dataclass(frozen=True)
class DataPlan:
    block: syntax.Block
    dataset: FileDataset
    how: list[str]
    condition: str

    def execute(self, session: Session) -> None:
        data = self.dataset
        with Output(self.block, session).guarded() as output:
            if summaries := data.table.skipped.get("a summary"):
                output.add(
                    note(
                        "skipped-rows",
                        f"row {listing(map(str, summaries))} looks like a mean or a total, and is not read as data",
                    )
                )
            for column in data.used.values():
                output.add(*_doubts(column, data))
            counts = {"rows_read": data.lines.size, "rows_filtered": int((~data.kept).sum()), "n": int(data.kept.sum())}
            output.file({**counts, "rows_skipped": sum(map(len, data.table.skipped.values()))})
            session.entries.append(DataEntry(output, data, self.how, self.condition))


def _doubts(column: Column, data: FileDataset) -> list[Any]:
    values = column.values[data.kept & ~column.empty]
    if not isinstance(column.leaf, Unit) or not values.size:
        return []
    shown = values / column.leaf.factor
    low, high = np.quantile(shown, [0.25, 0.75])
    for sentinel in _SENTINELS:
        if np.isclose(shown, sentinel, rtol=1e-12).any() and not low - 3 * (high - low) <= sentinel <= high + 3 * (
            high - low
        ):
            return [
                warning(
                    "missing-marker",
                    f"“{column.title}” holds {sentinel}, which is read as a value",
                    f"if it marks a gap, add `missing = {sentinel}`",
                )
            ]
    if data.delimiter is None and column.leaf.code == "%" and np.abs(shown).max() <= 1:
        return [
            warning(
                "percent-cells",
                f"“{column.title}” is read as {shown.max():.3g} % at most; a cell formatted as 14 % holds 0.14",
                "if so, add `units = false`",
            )
        ]
    return []


def _typed(
    setting: syntax.Setting | None, words: Mapping[str, Any] = {}, texts: bool = False, numbers: bool = False
) -> Any:
    """An option that is a word, a text or a whole number, as typed."""
    if setting is None:
        return None
    value, number = setting.value, syntax.literal(setting.value)
    if value.span.text in words:
        return words[value.span.text]
    if texts and isinstance(value, syntax.String):
        return value.value
    if numbers and number and number.value == round(number.value) >= 1:
        return round(number.value)
    kinds = [*words, *["a text in quotes"] * texts, *["a number from 1"] * numbers]
    raise StudyError(
        "option", f"`{setting.name}` cannot be `{value.span.text[:40]}`", value.span, f"give {listing(kinds, 'or')}"
    )


def _markers(setting: syntax.Setting | None) -> set[str | float]:
    found: set[str | float] = set()
    for item in syntax.items_of(setting.value) if setting else ():
        if number := syntax.literal(item):
            found.add(number.written)
        elif isinstance(item, syntax.String):
            found.add(item.value.strip().casefold())
        else:
            raise StudyError(
                "option", "a marker is a number, or a text in quotes", item.span, 'write missing = -999, "n/a"'
            )
    return found


def _named_in(name: str, context: str) -> Callable[[str], bool]:
    """Whether the study reads a column with this heading."""
    used = {
        folded(quoted or word)
        for quoted, word in re.findall(rf'(?<!\w){re.escape(name.casefold())}\.(?:["“]([^"”]*)["”]|(\w+))', context)
    }
    return lambda cell: bool(cell) and (folded(cell) in used or folded(bare(cell)) in used)


def _read(
    block: syntax.Block, settings: Mapping[str, syntax.Setting], checker: "Checker"
) -> tuple[FileDataset, list[str]]:
    assert block.file and block.name
    for name, setting in settings.items():
        if name not in (*_OPTIONS, *_OWN):
            raise StudyError(
                "option", f"`data` has no option `{name}`", setting.key_span, suggest(name, (*_OPTIONS, *_OWN))
            )
    given = check_options(
        "data", _OPTIONS, (each for name, each in settings.items() if name in _OPTIONS), checker.formulas()
    )
    options = known_now(lambda: given.evaluate(checker.scenario), block.span)
    delimiter, missing = _typed(settings.get("delimiter"), DELIMITERS, texts=True), _markers(settings.get("missing"))
    delimiter = "\t" if delimiter == "\\t" else delimiter
    if delimiter and (len(delimiter) > 1 or delimiter in '"\n'):
        raise StudyError(
            "option",
            "a delimiter is one character",
            settings["delimiter"].span,
            f"or choose from {listing(DELIMITERS, 'or')}",
        )
    header, sheet = (
        _typed(settings.get("header"), {"none": 0}, numbers=True),
        _typed(settings.get("sheet"), texts=True, numbers=True),
    )
    file = read_named(block.file.value, block.file.span, ceilings.DATA_BYTES, checker.study)
    context = "\n".join(source.text for source in checker.study.sources).casefold()
    wanted = _named_in(block.name.name, context)
    try:
        if is_workbook(file.content):
            cells = workbook_cells(file.content, sheet, wanted)
        else:
            cells = text_cells(file.content, delimiter, options["decimal"], options["encoding"], context)
        table = locate(cells, header, options["skip"], missing, wanted)
    except UnreadableError as error:
        raise StudyError(
            "data", f"cannot read {block.file.value}: {error.cause}", block.file.span, error.remedy
        ) from None
    return FileDataset(
        file.location.label, table, missing, options["decimal"], cells.delimiter, options["units"]
    ), cells.how


def check_data(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Setting, syntax.Declaration)
    if not block.file:
        raise StudyError("syntax", "`data` names a file", block.span, f'write data {members.name} = "tests.csv"')
    settings = members.settings()
    dataset, how = _read(block, settings, checker)
    plan = DataPlan(block, dataset, how, settings["where"].value.span.text if "where" in settings else "")
    members.register(
        checker,
        plain("n", "rows_read", "rows_filtered", "rows_skipped"),
        plan,
        Data(members.name, "data", block.span, block.description, dataset=dataset),
    )
    try:
        formulas = RowFormulas(checker, members.name)
        for line in members.all(syntax.Declaration):
            dataset.own[line.name.name] = replace(
                formulas.column(line.formula, line.shown), title=line.description or line.name.name
            )
        if where := settings.get("where"):
            dataset.kept = selected(formulas, where.value, dataset.kept)[0]
    except (StudyError, AlreadyReportedError):
        del checker.study.declared[members.name], checker.study.results[members.name]
        raise


def selected(formulas: RowFormulas, condition: syntax.Formula, among: Any) -> tuple[Any, Any]:
    """The rows that meet a condition, and those for which an empty cell leaves it open."""
    column = formulas.column(condition, kind="truth")
    assert formulas.dataset
    refuse_bad_cells(column, among, formulas.dataset, condition.span)
    if not (kept := among & (column.values == 1)).any():
        raise StudyError(
            "data",
            f"none of the {counted(int(among.sum()), 'row')} meets this condition",
            condition.span,
            "check its values and units",
        )
    return kept, among & column.empty


def as_table(data: Declared, span: Span) -> Tabular:
    """The rows of a file as the table of a sweep. A heading becomes a name, with _ for each space."""
    assert isinstance(data, Data) and isinstance(data.dataset, FileDataset)
    dataset = data.dataset
    try:
        found = {
            re.sub(r"[^\w.']+", "_", column.title.strip()): column
            for number in range(1, len(dataset.table.names) + 1)
            if (column := dataset.numbered(number)) and not column.empty.all()
        }
    except UnreadableError as error:
        raise StudyError("data", f"{dataset.file}: {error.cause}", span, error.remedy) from None
    columns = found | dataset.own
    for column in columns.values():
        refuse_bad_cells(column, dataset.kept, dataset, span)
    leaves = {name: each.leaf for name, each in columns.items()}
    values = {name: each.values[dataset.kept] for name, each in columns.items()}
    return Tabular(
        data.name, "data", span, columns=leaves, headings=dict.fromkeys(columns, span), values=lambda _: values
    )
