"""Sweeps as grids with native charts, and the report's other tables as values."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import special
from xlsxwriter.utility import xl_rowcol_to_cell

from ...dsl.blocks.sweeps import SweepEntry
from ...dsl.verdicts import ROUNDING
from ..document import Document, Table, flattened
from ..inline import plain_text, rich
from ..sections.blocks import case_header
from ..sections.grids import Layout, layout_of
from ..sections.sweeps import Measure, measures_of
from .checks import INDEX, PROBABILITY
from .expressions import Expression
from .sheets import Book, Sheet

MOST_SERIES, MOST_COLUMNS = 12, 200
_DASHES = ("solid", "dash", "round_dot", "dash_dot", "long_dash", "square_dot")


def _title(measure: Measure) -> str:
    text = plain_text(measure.title)
    return f"β {text.removeprefix('β ')}" if measure.column else text


def _values(measure: Measure) -> Any:
    """An index is kept as β, from which a formula gives Pf."""
    return -special.ndtri(measure.values) if measure.axis == "Pf" else measure.values


def _mark(sheet: Sheet, measure: Measure, cells: tuple[int, int, int, int]) -> None:
    targets = np.unique(measure.column.target) if measure.column else np.empty(0)
    if targets.size == 1 and np.isfinite(targets[0]):
        corner, look = (
            xl_rowcol_to_cell(*cells[:2]),
            sheet.book.workbook.add_format({"bold": True, "font_color": "#9C1C13"}),
        )
        sheet.own.conditional_format(
            *cells,
            {
                "type": "formula",
                "criteria": f"=AND(ISNUMBER({corner}),{corner}<{targets[0] - ROUNDING:.6f})",
                "format": look,
            },
        )


def _chart(
    sheet: Sheet, layout: Layout, rows: tuple[int, int], x: int, columns: Sequence[int], title: str, at: tuple[int, int]
) -> None:
    chart, name = sheet.book.workbook.add_chart({"type": "scatter", "subtype": "straight"}), sheet.own.name
    for position, column in enumerate(columns[:MOST_SERIES]):
        line = {"width": 1.5, "dash_type": _DASHES[position % len(_DASHES)]}
        chart.add_series(
            {
                "name": [name, rows[0] - 1, column],
                "categories": [name, rows[0], x, rows[1], x],
                "values": [name, rows[0], column, rows[1], column],
                "line": line,
            }
        )
    chart.set_x_axis(
        {"name": layout.label.lstrip("="), "label_position": "low"} | ({"log_base": 10} if layout.logarithmic else {})
    )
    chart.set_y_axis({"name": title.lstrip("=")})
    chart.set_title({"none": True})
    sheet.own.insert_chart(*at, chart)


def sweep_sheet(book: Book, entry: SweepEntry) -> None:
    sheet, layout = book.sheet(entry.output.name, (16,)), layout_of(entry.cases)
    measures = [each for each in measures_of(entry) if each.column or np.isfinite(each.values).any()]
    sheet.line(entry.output.description or entry.output.name, style="title")
    sheet.line("Solver results, fixed. An index in red misses the target.", style="note")
    pivoted = layout is not None and 1 < layout.series <= MOST_COLUMNS
    if layout and pivoted:
        for measure in measures:
            _grid(sheet, layout, measure)
    sheet.line("All cases", style="heading", gap=True)
    leaves, indices = entry.cases.leaves, [each for each in measures if each.column]
    titles = [
        *(plain_text(rich(each)) for each in case_header(leaves)),
        *map(_title, measures),
        *(f"Pf{_title(each)[1:]}" for each in indices),
        "Remarks",
    ]
    sheet.line(*titles, style="header")
    first, values = sheet.row, [_values(each).tolist() for each in measures]
    for case, row in enumerate(entry.rows):
        for column, name in enumerate(leaves):
            sheet.put(column, row["case"][name])
        extra = len(leaves) + len(measures)
        for position, (measure, own) in enumerate(zip(measures, values, strict=True)):
            beta = sheet.cell(len(leaves) + position, own[case], "fixed", digits=INDEX if measure.column else "")
            if measure.column and np.isfinite(own[case]):
                sheet.cell(
                    extra,
                    special.ndtr(-own[case]),
                    Expression(f"NORMSDIST(-{beta.text})", live=False),
                    digits=PROBABILITY,
                )
            extra += bool(measure.column)
        sheet.put(
            extra,
            "; ".join(
                dict.fromkeys(
                    filter(None, (row.get("reason"), *(each.rows[case].get("reason") for each in entry.columns)))
                )
            ),
            "note",
        )
        sheet.row += 1
    for position, measure in enumerate(measures):
        _mark(sheet, measure, (first, len(leaves) + position, sheet.row - 1, len(leaves) + position))
    if layout and measures and not pivoted and layout.series == 1:
        drawn = [len(leaves) + position for position, each in enumerate(measures) if each.axis == measures[0].axis]
        _chart(
            sheet,
            layout,
            (first, sheet.row - 1),
            list(leaves).index(layout.name),
            drawn,
            "β" if measures[0].column else measures[0].axis,
            (first - 1, len(titles) + 1),
        )


def _grid(sheet: Sheet, layout: Layout, measure: Measure) -> None:
    sheet.line(f"{_title(measure)}, by {plain_text(layout.across)}", style="heading", gap=True)
    sheet.line(
        layout.label, *(plain_text(layout.title(series, named=True)) for series in range(layout.series)), style="header"
    )
    first, values = sheet.row, _values(measure)[layout.cases].T.tolist()
    for x, row in zip(layout.x.tolist(), values, strict=True):
        sheet.put(0, x)
        for column, value in enumerate(row, 1):
            sheet.put(column, value, "fixed", INDEX if measure.column else "")
        sheet.row += 1
    _mark(sheet, measure, (first, 1, sheet.row - 1, layout.series))
    _chart(
        sheet,
        layout,
        (first, sheet.row - 1),
        0,
        range(1, layout.series + 1),
        _title(measure),
        (first - 1, layout.series + 2),
    )
    sheet.row = max(sheet.row, first + 15)


def write_table(sheet: Sheet, document: Document, table: Table) -> None:
    """With the digits that the report prints."""
    sheet.line(
        f"Table {table.number}. {document.plain(table.caption)}" if table.number else "", style="heading", gap=True
    )
    sheet.line(*(document.plain(each) for each in table.header), style="header")
    for row in table.rows:
        for column, cell in enumerate(row):
            text = document.plain(cell.content)
            single = len(cell.content) == 1 and "number" in cell.content[0].styles and "%" not in text
            sheet.put(
                column,
                float(text.replace(",", "")) if single else text,
                "fixed" if single else "alarm" if cell.mark == "bad" else "text",
            )
        sheet.row += 1
    if table.note:
        sheet.line(document.plain(table.note), style="note")


def tables_sheet(book: Book, document: Document) -> None:
    sheet = book.sheet("Report tables", (26, 18))
    sheet.line("The tables of the report, as fixed values", style="title")
    for block in flattened(document.body):
        if isinstance(block, Table):
            write_table(sheet, document, block)
