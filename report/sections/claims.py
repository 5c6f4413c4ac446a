"""Published values beside computed ones, and the study's own checks."""

import re
from collections.abc import Sequence

from ...dsl import syntax
from ...dsl.claims import ExpectEntry, PublishedEntry, Reading
from ...dsl.study import Study
from .. import numbers
from ..document import Block, Cell, marked, table
from ..inline import Inline, Piece, code, joined, rich
from ..naming import quantity_name
from ..prose import reading_text


def _as_printed(reading: Reading) -> Piece:
    """With the trailing zeros that the source printed."""
    typed = re.fullmatch(r"(-?\d+\.\d+)(\s*\[.*\])?", reading.formula.span.text)
    return (
        Piece(typed[1], ("number",))
        if typed
        else numbers.exact(reading.value if isinstance(reading.value, float) else None)
    )


def published(entries: Sequence[PublishedEntry], study: Study) -> Block:
    rows: list[list[Inline | Cell]] = []
    for entry in entries:
        computed, value = entry.computed.value, entry.published.value
        gap = computed - value if isinstance(computed, float) and isinstance(value, float) else None
        printed = _as_printed(entry.published)
        digits = max(3 if "e" in printed.text else 4, len(re.sub(r"e.*|\D", "", printed.text).lstrip("0")))
        shown = numbers.significant(computed if isinstance(computed, float) else None, digits)
        if gap and float(f"{computed:.{digits - 1}e}") == float(f"{value:.12e}"):  # the two columns read the same
            gap = 0.0
        rows.append(
            [
                quantity_name(entry.statement.computed, study),
                str(entry.computed.unit),
                printed,
                marked(shown, "doubt" if entry.computed.doubtful else ""),
                numbers.significant(gap, 2),
                numbers.percent(gap / abs(float(value)) if gap is not None and value else None, signed=True),
                entry.statement.source,
            ]
        )
    note = (
        "A value in italics comes from a result that carries a warning."
        if any(each.computed.doubtful for each in entries)
        else ""
    )
    header = ["Quantity", "Unit", "Published", "Computed", "Difference", "Difference [%]", "Source"]
    return table("Published and computed values", header, rows, note, main=True, whole=True)


def expectations(entries: Sequence[ExpectEntry]) -> Block:
    rows: list[list[Inline | Cell]] = [
        [
            numbers.count(entry.statement.span.line),
            rich(code(entry.claim), f" {entry.statement.description}".rstrip()),
            joined([reading_text(each) for each in entry.found if not isinstance(each.formula, syntax.String)], "; "),
            marked("holds", "") if entry.holds else marked("fails", "bad"),
        ]
        for entry in entries
    ]
    return table("The expectations that the study states", ["Line", "Expectation", "Found", "Result"], rows, whole=True)
