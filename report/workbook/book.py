"""Puts the sheets of a workbook together."""

import io
from contextlib import suppress
from datetime import datetime

from xlsxwriter import Workbook

from ...dsl.blocks.sweeps import SweepEntry
from ...dsl.diagnostics import StudyError, printable
from ...dsl.runs import runs_by_name
from ...dsl.session import Session
from ...dsl.study import Quantity
from ..document import Callout, Document, Paragraph, Table, flattened
from ..sections.view import RunView
from .checks import at_the_means, run_sheet
from .grids import sweep_sheet, tables_sheet, write_table
from .model import HEADER, Model
from .sheets import Book, Sheet

_KEY = {
    "input": "An input. Change it, and the live formulas follow.",
    "live": "A live formula: it gives what `rel run` would give for the same inputs.",
    "fixed": "A solver's result, fixed. Only `rel run` can update it.",
    "check": "A formula that uses a fixed value. It holds only while no input has changed.",
}
_STALE = "An input has changed, so fixed values and the formulas that use them are out of date. Run the study again."


def workbook(session: Session, document: Document) -> bytes:
    """Raises TooLargeError. The date inside is a constant, so that the same study always gives the same bytes."""
    output, study = io.BytesIO(), session.study
    with Workbook(output, {"in_memory": True}) as own:
        own.set_properties({"title": printable(study.title)[:250], "created": datetime(2000, 1, 1)})
        book = Book(own)
        front, inputs, formulas = (
            book.sheet(title, widths)
            for title, widths in (
                ("Summary", (24, 36, 24, 14)),
                ("Inputs", (24, 36, 15, 10, 30, 12)),
                ("Formulas", (24, 36, 15, 10, 60)),
            )
        )
        flag = book.name("inputs_changed")
        for sheet, title in (
            (inputs, "Constants and variables"),
            (formulas, "Formulas, with each variable at its mean"),
        ):
            sheet.line(title, style="title")
            sheet.line(*HEADER, style="header", gap=True)
            sheet.own.freeze_panes(sheet.row, 1)
        base = Model(inputs, session.base)
        with suppress(StudyError):
            base.target()
        base.prepare(
            [name for name, each in study.declared.items() if each.span.source is study.source or name in study.used]
        )
        with suppress(StudyError):  # a variable that needs a result that failed
            at_the_means(
                formulas,
                base,
                [
                    name
                    for name, each in study.declared.items()
                    if isinstance(each, Quantity) and each.type.random and each.kind != "margin"
                ],
                "",
            )
        for entries in runs_by_name(session).values():
            if any(result.status != "failed" for entry in entries for result in entry.results):
                run_sheet(book, RunView(entries, study, False), base)
        for entry in session.entries:
            if isinstance(entry, SweepEntry) and entry.plan.axes:
                sweep_sheet(book, entry)
        tables_sheet(book, document)
        _front(front, document, flag)
    return output.getvalue()


def _front(sheet: Sheet, document: Document, flag: str) -> None:
    book = sheet.book
    sheet.line(document.title, style="title")
    sheet.line(document.footer, style="note")
    # Each test holds a few inputs, since a formula has a greatest length.
    tests = [
        "+".join(f"(ABS({name}-({value}))>1E-12*ABS({name}))" for name, value in book.inputs[start : start + 12])
        for start in range(0, len(book.inputs), 12)
    ]
    hidden = book.sheet("Original inputs", (12,))
    hidden.own.hide()
    for test in tests:
        hidden.put(0, 0, "check", formula=f"0+{test}")
        hidden.row += 1
    sheet.put(0, "", "alarm", formula=f'IF(SUM({hidden.address(0, 0)}:$A${len(tests) + 1})>0,"{_STALE}","")')
    book.workbook.define_name(flag, f"={sheet.address(0)}")
    sheet.row += 1
    for block in flattened(document.summary):
        if isinstance(block, Table):
            write_table(sheet, document, block)
        elif isinstance(block, Paragraph | Callout):
            sheet.line(f"{getattr(block, 'title', '')} {document.plain(block.text)}".strip(), gap=True)
    sheet.line("Key", style="heading", gap=True)
    for style, meaning in _KEY.items():
        sheet.put(0, style.capitalize(), style)
        sheet.line("", meaning)
