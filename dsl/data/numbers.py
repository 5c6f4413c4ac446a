"""The cells of a column as numbers, in whichever way the file writes them."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ...solvers.arrays import Array
from ..source import UnreadableError
from ..units import Unit, UnitError, parse_unit

_SIGNS = str.maketrans("−–\u00a0\u202f\u2009’", "--   '")
_NUMBER = re.compile(r"'?([-+]?(?:\d[\d.,' ]*\d|\d|[.,]\d+)[.,]?(?:[eE][-+]?\d+)?)\s*([^\W\d][^\s\d][^\s]*|[%‰mN])?")
_STYLES = {
    "point": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[,' ]\d{3})+)(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d+)?"),
    "comma": re.compile(r"[-+]?(?:(?:\d+|[1-9]\d{0,2}(?:[.' ]\d{3})+)(?:,\d*)?|,\d+)(?:[eE][-+]?\d+)?"),
}
_SIMPLE = re.compile(r"-?\d+\.?\d*")
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}[.,]\d{3}")


def split_number(cell: str) -> tuple[str, str] | None:
    """The digits, and the unit that follows them if any does."""
    match = _NUMBER.fullmatch(cell.translate(_SIGNS))
    if (
        not match
        or not any(style.fullmatch(match[1]) for style in _STYLES.values())
        or (match[2] and not unit_in(f"({match[2]})"))
    ):
        return None
    return match[1], match[2] or ""


def looks_numeric(cell: Any) -> bool:
    return isinstance(cell, float) or bool(cell and (_SIMPLE.fullmatch(cell) or split_number(cell)))


def unit_in(heading: str) -> Unit | None:
    """The unit in the last brackets of a heading, as in `Strength (MPa)` or `Strength (MPa, megapascals)`."""
    match = re.search(r"[(\[]([^()\[\],]*)(,[^()\[\]]*)?[)\]]\s*$", heading)
    try:
        return parse_unit(re.sub(r"(?i)^mpa$", "MPa", match[1].strip())) if match else None
    except (UnitError, RecursionError):
        return None


def decimal_evidence(cells: Sequence[Any]) -> str | None:
    """`point` or `comma`, if some cell can be read in only that way. The majority decides."""
    votes = {"point": 0, "comma": 0}
    for cell in cells:
        if isinstance(cell, str) and ("," in cell or "." in cell) and (parts := split_number(cell)):
            fitting = [name for name, style in _STYLES.items() if style.fullmatch(parts[0])]
            votes[fitting[0]] += len(fitting) == 1
    return max(votes, key=votes.__getitem__) if any(votes.values()) else None


@dataclass(frozen=True)
class Parsed:
    values: Array
    """NaN where a cell is empty, missing or bad."""
    bad: dict[int, str]
    unit: Unit | None
    """If every cell carries the same one."""
    decimal: str


def _decimal(cells: Sequence[str], elsewhere: str | None, delimiter: str | None) -> str:
    """A number such as 1,234 is read as the rest of the column, or else the rest of the file, demands."""
    if own := decimal_evidence(cells[:5000]) or decimal_evidence(cells[5000:]):
        return own
    digits = [parts[0] for cell in cells if ("," in cell or "." in cell) and (parts := split_number(cell))]
    doubtful = next((each for each in digits if _GROUPED.fullmatch(each)), None)
    if doubtful is None:
        return elsewhere or "point"
    hundreds = any(re.fullmatch(r"[1-9]\d{1,2}", cell) for cell in cells)
    if "." in doubtful and elsewhere != "comma" and not (hundreds and delimiter == ";" and not elsewhere):
        return "point"
    if elsewhere and ("," in doubtful) == (elsewhere == "comma"):
        return elsewhere
    if elsewhere and hundreds:
        return elsewhere
    readings = f"{doubtful.replace(',', '.')} or {re.sub('[.,]', '', doubtful)}"
    raise UnreadableError(
        f"`{doubtful}` could mean {readings}", "add `decimal = comma` or `decimal = point` to the `data` block"
    )


def parse_column(
    cells: Sequence[Any],
    missing: Collection[str | float],
    decimal: str | None,
    elsewhere: str | None,
    delimiter: str | None,
) -> Parsed:
    """`missing` holds the markers: numbers, and texts in lower case."""
    values, bad = np.full(len(cells), np.nan), dict[int, str]()
    texts = {
        row: cell for row, cell in enumerate(cells) if isinstance(cell, str) and cell and cell.casefold() not in missing
    }
    style = decimal or _decimal(list(texts.values()), elsewhere, delimiter)
    values[[row for row, cell in enumerate(cells) if isinstance(cell, float)]] = [
        cell for cell in cells if isinstance(cell, float)
    ]
    suffixes: dict[str, list[int]] = {}
    grouped: list[int] = []
    for row, cell in texts.items():
        if style == "point" and _SIMPLE.fullmatch(cell):
            values[row] = float(cell)
        elif (parts := split_number(cell)) and _STYLES[style].fullmatch(parts[0]):
            values[row] = float(
                re.sub("[,' ]", "", parts[0]) if style == "point" else re.sub("[.' ]", "", parts[0]).replace(",", ".")
            )
            suffixes.setdefault(parts[1], []).append(row)
            grouped += [row] if _GROUPED.fullmatch(parts[0]) and (style == "point") == ("," in parts[0]) else []
        else:
            bad[row] = cell
    values[np.isin(values, [each for each in missing if isinstance(each, float)])] = np.nan
    others = np.delete(values, grouped)
    if grouped and not decimal and np.isfinite(others).any() and np.nanmedian(np.abs(others)) < 50:
        bad |= {row: cells[row] for row in grouped}  # among small numbers, 1,234 is a slip and not a thousand
    suffix = max((each for each in suffixes if each), key=lambda each: len(suffixes[each]), default="")
    shared = bool(suffix) and np.isfinite(values[suffixes[suffix]]).sum() == np.isfinite(values).sum()
    bad |= {row: cells[row] for each, rows in suffixes.items() if each and not shared for row in rows}
    bad |= {row: str(cells[row]) for row in np.flatnonzero(np.isinf(values)).tolist()}
    values[list(bad)] = np.nan
    return Parsed(values, dict(sorted(bad.items())), unit_in(f"({suffix})") if shared else None, style)
