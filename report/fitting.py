"""Makes a table fit the page: first with smaller type, then by splitting its columns over several tables."""

from dataclasses import dataclass

from .document import Table
from .inline import plain_text

LINE, TIGHT_LINE = 108, 128
"""The digits that fit across the page, in ordinary and in smaller type."""
PADDING = 2.2


@dataclass(frozen=True)
class Panel:
    """Some of the columns of a table."""

    columns: list[int]
    tight: bool


def _width(table: Table, column: int) -> float:
    """The least width of a column: a number is never broken, and words are allowed a few to a line."""
    heading = max(map(len, plain_text(table.header[column]).split()), default=0)
    texts = [plain_text(row[column].content) for row in table.rows]
    longest = max((len(text) + text.count("e-") for text in texts), default=0)
    return PADDING + max(
        min(1.1 * heading, 16), longest if not any(row[column].wraps for row in table.rows) else min(longest, 15)
    )


def panels(table: Table) -> list[Panel]:
    widths = [_width(table, column) for column in range(len(table.header))]
    if sum(widths) <= TIGHT_LINE:
        return [Panel(list(range(len(widths))), sum(widths) > LINE)]
    keys = list(range(min(table.keys, 4)))
    room = TIGHT_LINE - sum(widths[: len(keys)])
    rest = sum(widths[len(keys) :])
    share = min(room, rest / -(-rest // room) + max(widths))  # about the same width for each panel
    groups: list[list[int]] = [[]]
    for column in range(len(keys), len(widths)):
        if groups[-1] and sum(widths[each] for each in groups[-1]) + widths[column] > share:
            groups.append([])
        groups[-1].append(column)
    return [Panel(keys + group, True) for group in groups]
