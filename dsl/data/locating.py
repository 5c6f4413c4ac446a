"""Finds the table among the rows of a file: its heading, its units, its data, and what is none of these.

Every row is accounted for. In doubt a row counts as data, where a bad cell is named, not as a title, where it would
be lost.
"""

import re
from collections import Counter
from collections.abc import Callable, Collection
from dataclasses import dataclass, field
from typing import Any

from ..source import UnreadableError
from .cells import Cells
from .numbers import looks_numeric, unit_in

_RULE = re.compile(r"[-=_*+:|\s]{3,}")
_ALMOST_NUMBER = re.compile(r"(?i)[<>~≈≤≥]?\s*[-+−]?\d[\d.,]*\s*(\W+|[a-z])?\d*|n/?a|n\.a\.|nan|null|#[a-z/0]+[!?]?")
_SUMMARY = re.compile(
    r"(?i)(grand )?(mean|average|avg|sum|totals?|sd|std|st\.? ?dev|standard deviation|min(imum)?|max(imum)?"
    r"|median|count|cov|mittelwert|summe|moyenne|media)[.:]?( value)?"
)
_TOP = 200


@dataclass
class Located:
    names: list[str]
    """Empty texts where there is no heading."""
    units: list[str]
    rows: list[list[Any]] = field(default_factory=list)
    lines: list[int] = field(default_factory=list)
    blocks: list[int] = field(default_factory=list)
    """For each row, the number of its stretch between empty rows."""
    header_line: int | None = None
    skipped: dict[str, list[int]] = field(default_factory=dict)
    """The lines that are not data, by the reason."""


class _Shape:
    """The width of the data, and which of its columns hold numbers, judged by the body of the file."""

    def __init__(self, cells: Cells, start: int, missing: Collection[str | float]) -> None:
        self.cells, self.missing, self.spaced = cells, missing, cells.delimiter == " "
        numeric = [row for row in cells.rows[start : start + 10 * _TOP] if any(map(looks_numeric, row))]
        if not numeric:
            raise UnreadableError("it holds no numbers", "check the file; if it does, set `delimiter`")
        body = numeric[len(numeric) // 3 :]
        self.width = Counter(map(len, body)).most_common(1)[0][0]
        columns = (
            [row[column] for row in body if len(row) > column and not self.blank(row[column])]
            for column in range(self.width)
        )
        self.numeric = [
            number
            for number, column in enumerate(columns)
            if column and 2 * sum(map(looks_numeric, column)) >= len(column)
        ]

    def blank(self, cell: Any) -> bool:
        return cell == "" or (isinstance(cell, str) and cell.casefold() in self.missing)

    def values(self, row: list[Any]) -> list[Any]:
        return [row[column] for column in self.numeric if column < len(row) and not self.blank(row[column])]

    def is_data(self, row: list[Any]) -> bool:
        values = self.values(row)
        return bool(values) and all(map(looks_numeric, values)) and (not self.spaced or len(row) == self.width)

    def could_be_data(self, row: list[Any]) -> bool:
        own = [row[column] for column in self.numeric if column < len(row)]
        marked = any(cell and self.blank(cell) for cell in own)
        return marked or any(looks_numeric(cell) or _ALMOST_NUMBER.fullmatch(cell) for cell in own)

    def heading(self, position: int) -> list[str] | None:
        """The row as names of the columns, if it can be that."""
        row = [f"{cell:g}" if isinstance(cell, float) else " ".join(cell.split()) for cell in self.cells.rows[position]]
        if self.spaced:
            line = self.cells.texts[position].strip().lstrip("#% ")
            attempts = (
                row,
                line.split(),
                re.findall(r"\S+(?: +[(\[][^()\[\]]*[)\]])*", line),
                re.split(r"\s{2,}|\t", line),
            )
            row = next((each for each in attempts if len(each) == self.width), [])
        return row if 2 * len(self.values(row)) > len(self.numeric) else None


def _is_gap(row: list[Any]) -> bool:
    return not any(cell != "" for cell in row) or (
        all(isinstance(cell, str) for cell in row) and bool(_RULE.fullmatch("".join(row))) and max(map(len, row)) > 1
    )


def _is_units(row: list[str], shape: _Shape) -> bool:
    cells = [cell for cell in (row[column] for column in shape.numeric if column < len(row)) if cell]
    return bool(cells) and all(re.fullmatch(r"[(\[].*[)\]]", cell) or unit_in(f"({cell})") for cell in cells)


def _head(cells: Cells, shape: _Shape, start: int, wanted: Callable[[str], bool]) -> tuple[int | None, int | None, int]:
    """The positions of the heading, of the units and of the first row of data."""
    rows = cells.rows
    first = next((position for position in range(start, len(rows)) if shape.is_data(rows[position])), start)

    def above(position: int) -> int | None:
        return next((each for each in range(position - 1, start - 1, -1) if not _is_gap(rows[each])), None)

    def named(position: int | None) -> bool:
        return position is not None and any(map(wanted, shape.heading(position) or ()))

    def finish(header: int) -> tuple[int, int | None, int]:
        below = next((each for each in range(header + 1, len(rows)) if not _is_gap(rows[each])), header)
        units = (
            below > header
            and not shape.could_be_data(rows[below])
            and _is_units(_units_row(cells, shape, below), shape)
        )
        return (header, below, below + 1) if units else (header, None, header + 1)

    # Under a title block with numbers of its own, the heading is known by a name that the study uses.
    for position in range(start, min(first + 30, start + _TOP, len(rows))):
        if (
            named(position)
            and not shape.is_data(rows[position])
            and (position > first or _leads_to(rows, shape, position, first))
        ):
            return finish(position)
    while (
        first > start
        and shape.could_be_data(rows[first - 1])
        and not _is_gap(rows[first - 1])
        and (not shape.spaced or len(rows[first - 1]) == shape.width)
    ):
        first -= 1
    last = above(first)
    if (
        last is not None
        and (top := above(last)) is not None
        and top == last - 1
        and shape.heading(top)
        and _is_units(_units_row(cells, shape, last), shape)
    ):
        return top, last, first
    for header in (last, last and above(last)):  # a row with every number empty may stand between
        if header is not None and shape.heading(header) and not shape.could_be_data(rows[header]):
            return header, None, header + 1
        if header is None or shape.spaced or shape.width == 1:
            break
    for position in range(first + 1, min(first + 12, len(rows))):
        if (
            _is_gap(rows[position - 1])
            and shape.heading(position)
            and not shape.could_be_data(rows[position])
            and any(map(shape.is_data, rows[position + 1 : position + 4]))
        ):
            return finish(position)
    words = [
        cell for cell in shape.values(rows[first]) if not looks_numeric(cell) and not _ALMOST_NUMBER.fullmatch(cell)
    ]
    return (first, None, first + 1) if words and shape.heading(first) else (None, None, first)


def _leads_to(rows: list[list[Any]], shape: _Shape, header: int, first: int) -> bool:
    """Whether nothing but units and rows of data stands between a heading and the first clean row."""
    return (
        sum(
            not _is_gap(row) and not shape.could_be_data(row) and bool(shape.values(row))
            for row in rows[header + 1 : first]
        )
        <= 1
    )


def _units_row(cells: Cells, shape: _Shape, position: int) -> list[str]:
    row = [str(cell) for cell in cells.rows[position]]
    return row if not shape.spaced or len(row) == shape.width else []


def locate(
    cells: Cells, header: int | None, skip: int, missing: Collection[str | float], wanted: Callable[[str], bool]
) -> Located:
    """`header` is the line of the heading, 0 for none, or None to find it. The first `skip` lines are passed over."""
    rows, lines = cells.rows, cells.lines
    start = next((position for position, line in enumerate(lines) if line > max(skip, header or 0)), len(rows))
    shape = _Shape(cells, start, missing)
    top, units, first = _head(cells, shape, start, wanted) if header is None else (None, None, start)
    if header:
        top = start - 1
        if (
            start < len(rows)
            and not shape.could_be_data(rows[start])
            and _is_units(_units_row(cells, shape, start), shape)
        ):
            units, first = start, start + 1
    names = [] if top is None else shape.heading(top) or [str(cell) for cell in rows[top]]
    width = max(len(names), shape.width)
    found = Located(_padded(names, width), _padded([] if units is None else _units_row(cells, shape, units), width))
    found.header_line = None if top is None else lines[top]
    found.skipped["above the table"] = [
        lines[each] for each in range(first) if each not in (top, units) and not _is_gap(rows[each])
    ]
    end = len(rows)
    while end > first and (_is_gap(rows[end - 1]) or _is_footer(rows, end - 1, shape)):
        end -= 1
    found.skipped["below the table"] = [lines[each] for each in range(end, len(rows)) if not _is_gap(rows[each])]
    _body(cells, shape, range(first, end), None if top is None else rows[top], len(names) or width, found)
    found.skipped = {reason: each for reason, each in found.skipped.items() if each}
    return found


def _padded(cells: list[Any], width: int) -> list[Any]:
    return cells if len(cells) == width else [*cells[:width], *[""] * (width - len(cells))]


def _is_footer(rows: list[list[Any]], position: int, shape: _Shape) -> bool:
    """A note under the table. In a single column it could be a bad cell, unless an empty row sets it apart."""
    row = rows[position]
    if shape.is_data(row) or (shape.could_be_data(row) and (not shape.spaced or len(row) == shape.width)):
        return _is_summary(row)
    if (
        shape.width > 1
        and (shape.spaced or sum(cell != "" for cell in row) == 1)
        and isinstance(row[0], str)
        and (" " in row[0] or shape.spaced)
    ):
        return len(row) != shape.width or not shape.spaced
    return any(_is_gap(each) for each in rows[max(position - 4, 0) : position]) and not any(
        map(shape.is_data, rows[position - 1 : position])
    )


def _is_summary(row: list[Any]) -> bool:
    first = next((cell for cell in row if cell != ""), "")
    return isinstance(first, str) and bool(_SUMMARY.fullmatch(first))


def _body(cells: Cells, shape: _Shape, positions: range, header: list[Any] | None, named: int, found: Located) -> None:
    block, gap, width = 1, False, len(found.names)
    for position in positions:
        row, line = cells.rows[position], cells.lines[position]
        lead = row[0] if row else ""
        plain = type(lead) is float or (lead[-1:].isdigit() and lead[:1] != "#")  # most rows, told quickly
        if not plain and _is_gap(row):
            gap = bool(found.rows)
            found.skipped.setdefault("empty or ruled", []).append(line)
            continue
        reason = (
            ""
            if plain
            else "a repeated heading"
            if row == header
            else "a summary"
            if _is_summary(row)
            else "a comment"
            if re.match(r"#(\s|$)", lead) and not shape.is_data(row)
            else ""
        )
        if reason:
            found.skipped.setdefault(reason, []).append(line)
            continue
        if (shape.spaced and len(row) != width) or (
            cells.delimiter is not None and len(row) > named and any(cell != "" for cell in row[named:])
        ):
            remedy = (
                "mark a missing value, such as with -999 and `missing = -999`"
                if shape.spaced
                else "look for a decimal comma, or set `delimiter` or `header`"
            )
            raise UnreadableError(f"line {line} has {len(row)} cells, where the table has {named} columns", remedy)
        block, gap = block + gap, False
        found.rows.append(_padded(row, width))
        found.lines.append(line)
        found.blocks.append(block)
