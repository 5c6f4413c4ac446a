"""The main tables of a document, for a terminal."""

import io
import sys

from rich import box
from rich.console import Console
from rich.measure import Measurement
from rich.table import Table as Grid
from rich.text import Text

from ..dsl.diagnostics import printable
from .document import Callout, Document, Paragraph, Table, flattened

MOST_ROWS = 40
_STYLES = {"": "", "good": "green", "bad": "bold red", "doubt": "yellow", "strong": "bold"}


def _grid(document: Document, table: Table) -> Grid:
    grid = Grid(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, collapse_padding=True)
    for column, heading in enumerate(table.header):
        numeric = table.is_numeric(column)
        text, justify = document.plain(heading), "right" if numeric else "left"
        longest = max((len(document.plain(row[column].content)) for row in table.rows[:MOST_ROWS]), default=0)
        width = max(longest + 2, 10, *map(len, text.split()))  # a long heading wraps before a cell does
        grid.add_column(Text(text), justify=justify, overflow="fold", max_width=width, no_wrap=False)  # type: ignore[arg-type]
    for row in table.rows[:MOST_ROWS]:
        flags = [" ▼" if cell.mark == "bad" and cell.numeric else "" for cell in row]
        grid.add_row(
            *(
                Text(document.plain(cell.content) + flag, _STYLES[cell.mark])
                for cell, flag in zip(row, flags, strict=True)
            )
        )
    return grid


def _print(document: Document, console: Console) -> None:
    """The summary comes last, where it stays on the screen. A table too wide for it is never cut or squeezed."""
    console.print(Text(printable(document.title), "bold underline"), end="\n\n")
    for block in flattened([*document.body, *document.summary]):
        if isinstance(block, Table) and block.main:
            grid, width = _grid(document, block), console.width
            needed = Measurement.get(console, console.options.update_width(1000), grid)
            console.print(Text(document.plain(block.caption), "bold"))
            console.width = max(width, min(needed.maximum, needed.minimum + 24))
            console.print(grid)
            console.width = width
            if len(block.rows) > MOST_ROWS:
                console.print("… and more rows in the report")
            console.print()
        elif isinstance(block, Paragraph | Callout) and block.main:
            title = f"{block.title} " if isinstance(block, Callout) else ""
            console.print(Text.assemble((title, "bold"), document.plain(block.text)), end="\n\n")


def print_document(document: Document) -> None:
    _print(document, Console(file=sys.stdout, highlight=False, width=None if sys.stdout.isatty() else 120))
    sys.stdout.flush()


def as_text(document: Document) -> str:
    output = io.StringIO()
    _print(document, Console(file=output, width=120, color_system=None, force_jupyter=False))
    return "\n".join(line.rstrip() for line in output.getvalue().splitlines()).strip()
