"""Writes cells, each in the style of its kind, and gives them names that any spreadsheet accepts."""

import math
import re
from dataclasses import dataclass
from typing import Any

from xlsxwriter import Workbook
from xlsxwriter.utility import quote_sheetname, xl_rowcol_to_cell

from ...dsl import ceilings
from ...dsl.diagnostics import printable
from .expressions import Expression, number

STYLES: dict[str, dict[str, Any]] = {
    "text": {},
    "title": {"bold": True, "font_size": 14, "font_color": "#17405F"},
    "heading": {"bold": True, "font_color": "#17405F"},
    "header": {"bold": True, "bg_color": "#DDE6ED", "bottom": 1, "text_wrap": True, "valign": "top"},
    "note": {"italic": True, "font_color": "#555B61"},
    "alarm": {"bold": True, "font_color": "#9C1C13"},
    "input": {"font_color": "#0000C0", "bg_color": "#FFF9D6", "border": 4},
    "live": {},
    "check": {"italic": True, "bg_color": "#E9F1E6"},
    "fixed": {"italic": True, "font_color": "#444444", "bg_color": "#E4E4E4"},
}
"""`live` is a formula of the inputs alone, `check` a formula that uses a `fixed` value."""


class TooLargeError(Exception):
    pass


class Book:
    def __init__(self, workbook: Workbook) -> None:
        self.workbook, self.cells = workbook, 0
        self.inputs: list[tuple[str, str]] = []
        """The name of each input cell, and its value as written in a formula."""
        self._formats: dict[tuple[str, str], Any] = {}
        self._taken: set[tuple[str, str]] = set()

    def format(self, style: str, digits: str = "") -> Any:
        if (style, digits) not in self._formats:
            self._formats[style, digits] = self.workbook.add_format(
                STYLES[style] | ({"num_format": digits} if digits else {})
            )
        return self._formats[style, digits]

    def _unique(self, kind: str, wanted: str) -> str:
        """Spreadsheets ignore the case of names, where a study does not."""
        name, count = wanted, 1
        while (kind, name.casefold()) in self._taken:
            count += 1
            name = f"{wanted}_{count}"
        self._taken.add((kind, name.casefold()))
        return name

    def name(self, wanted: str) -> str:
        """A name that could be taken for an address, such as x1 or R, gets an underscore."""
        name = re.sub(r"\W", "_", wanted.replace("'", "_p"))[:200]
        name = f"_{name}" if re.match(r"(?i)[rc]\d|rc\d", name) else name
        return self._unique("name", f"{name}_" if re.fullmatch(r"(?i)[a-z]{1,3}\d+|r|c|rc|true|false", name) else name)

    def sheet(self, title: str, widths: tuple[float, ...]) -> "Sheet":
        name = re.sub(r"[\[\]:*?/\\']", "_", title)[:26]
        own = self.workbook.add_worksheet(self._unique("sheet", f"{name}_" if name.casefold() == "history" else name))
        for column, width in enumerate(widths):
            own.set_column(column, column if column + 1 < len(widths) else column + 40, width)
        own.set_landscape()
        own.fit_to_pages(1, 0)
        return Sheet(self, own)


@dataclass
class Sheet:
    book: Book
    own: Any
    row: int = 0

    def address(self, column: int, row: int | None = None) -> str:
        cell = xl_rowcol_to_cell(self.row if row is None else row, column, True, True)
        return f"{quote_sheetname(self.own.name)}!{cell}"

    def put(self, column: int, value: Any, style: str = "text", digits: str = "", formula: str = "") -> None:
        """A text is always written as text, whatever it starts with."""
        self.book.cells += 1
        if self.book.cells > ceilings.WORKBOOK_CELLS:
            raise TooLargeError
        look, known = (
            self.book.format(style, digits),
            value is not None and not (isinstance(value, float) and not math.isfinite(value)),
        )
        if formula:
            self.own.write_formula(
                self.row,
                column,
                f"={formula}",
                look,
                (printable(value) if isinstance(value, str) else value) if known else "#NUM!",
            )
        elif isinstance(value, str):
            self.own.write_string(self.row, column, printable(value)[:32000], look) if value else None
        elif isinstance(value, bool):
            self.own.write_boolean(self.row, column, value, look)
        elif known:
            self.own.write_number(self.row, column, value, look)

    def line(self, *texts: str, style: str = "text", gap: bool = False) -> None:
        self.row += gap
        for column, text in enumerate(texts):
            self.put(column, text, style)
        self.row += 1

    def cell(
        self, column: int, value: Any, content: Expression | str, name: str = "", factor: float = 1.0, digits: str = ""
    ) -> Expression:
        """Write a formula, or a value that is `input` or `fixed`, and return how other cells refer to it."""
        value = value.item() if hasattr(value, "item") else value
        if isinstance(content, Expression):
            self.put(column, value, "live" if content.live else "check", digits, content.scaled(factor).text)
        else:
            self.put(column, value, content, digits)
        reference = xl_rowcol_to_cell(self.row, column)
        if name:
            reference = self.book.name(name)
            self.book.workbook.define_name(reference, f"={self.address(column)}")
        if content == "input" and not isinstance(value, str):
            self.book.inputs.append((reference, number(value)))
        return Expression(reference, factor, content.live if isinstance(content, Expression) else content == "input")
