"""A table of data whose columns a study can name. A column is parsed when it is first used."""

import re
import unicodedata
from collections.abc import Collection, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from ...solvers.arrays import Array
from ..diagnostics import listing, suggest
from ..schema import TEXT, Leaf
from ..source import UnreadableError
from ..units import PLAIN, Unit
from .locating import Located
from .numbers import decimal_evidence, looks_numeric, parse_column, unit_in


@dataclass(frozen=True)
class Column:
    title: str
    leaf: Leaf
    values: Array
    """In SI, with NaN, or an empty text, where there is no value."""
    bad: Mapping[int, str] = field(default_factory=dict)
    """Why a row has no value, where that is a fault: the place and what stands there."""

    @property
    def empty(self) -> Array:
        return self.values == "" if self.leaf == TEXT else np.isnan(self.values)


def folded(name: str) -> str:
    return " ".join(unicodedata.normalize("NFKC", name).replace("_", " ").casefold().split())


def bare(heading: str) -> str:
    """Without its unit, or anything else in brackets."""
    return re.split(r"\s*[(\[]", heading)[0] or heading


class Dataset:
    def __init__(self, file: str, lines: Array, own: Mapping[str, Column] = {}) -> None:
        self.file, self.lines = file, lines
        self.own = dict(own)
        """Columns that the study typed or derived. They take precedence."""
        self.kept = np.ones(lines.size, bool)
        self.used: dict[str, Column] = {}

    def names(self) -> list[str]:
        return list(self.own)

    def named(self, name: str) -> Column | None:
        return self.own.get(name)

    def numbered(self, number: int) -> Column | None:
        return list(self.own.values())[number - 1] if 1 <= number <= len(self.own) else None

    def advice(self, name: str) -> str:
        return suggest(name, self.names())


class FileDataset(Dataset):
    def __init__(
        self,
        file: str,
        table: Located,
        missing: Collection[str | float],
        decimal: str | None,
        delimiter: str | None,
        units: bool,
    ) -> None:
        super().__init__(file, np.array(table.lines))
        self.table, self.missing, self.decimal, self.delimiter, self.units = table, missing, decimal, delimiter, units
        self.decimals: set[str] = set()
        self._columns: dict[int, Column] = {}

    @cached_property
    def _evidence(self) -> str | None:
        return decimal_evidence([cell for row in self.table.rows[:1000] for cell in row])

    def names(self) -> list[str]:
        return [*self.own, *filter(None, map(bare, self.table.names))]

    def advice(self, name: str) -> str:
        if not any(self.table.names):
            return (
                "no heading was found: choose a column by its number, as in column(2), or give the line with `header "
                "= 1`"
            )
        return suggest(name, self.names(), f"it has {listing(f'“{each}”' for each in self.names())}")

    def named(self, name: str) -> Column | None:
        """The heading as it stands; or else without regard to its unit; or else also to case and spaces."""
        if name in self.own:
            return self.own[name]
        for form in (
            str,
            bare,
            folded,
            lambda text: folded(bare(text)),
            lambda text: folded(re.sub(r"[,/].*", "", text)),
        ):
            found = [
                number
                for number, heading in enumerate(self.table.names, 1)
                if heading and form(heading) in (name, folded(name) if form not in (str, bare) else name)
            ]
            if len(found) > 1:
                raise UnreadableError(
                    f"columns {listing(map(str, found))} are all called “{name}”",
                    f"choose one, as in column({found[0]})",
                )
            if found:
                return self.numbered(found[0])
        counted = {"row": np.arange(1.0, self.lines.size + 1), "block": np.array(self.table.blocks, float)}
        return Column(name, PLAIN, counted[name]) if name in counted else None

    def numbered(self, number: int) -> Column | None:
        if 1 <= number <= len(self.table.names) and number not in self._columns:
            self._columns[number] = self._parse(number)
        return self._columns.get(number)

    def _parse(self, number: int) -> Column:
        heading, cells = self.table.names[number - 1], [row[number - 1] for row in self.table.rows]
        title = bare(heading) or f"column {number}"
        filled = [
            cell
            for cell in cells[:: max(1, len(cells) // 500)]
            if cell != "" and not (isinstance(cell, str) and cell.casefold() in self.missing)
        ]
        if 2 * sum(map(looks_numeric, filled)) < len(filled):
            texts = [
                f"{cell:g}"
                if isinstance(cell, float)
                else ""
                if cell.casefold() in self.missing
                else " ".join(cell.split())[:200]
                for cell in cells
            ]
            return Column(title, TEXT, np.array(texts))
        place = f"column {number}" + (f" (“{title}”)" if heading else "")
        try:
            parsed = parse_column(cells, self.missing, self.decimal, self._evidence, self.delimiter)
        except UnreadableError as error:
            raise UnreadableError(f"in {place}, {error.cause}", error.remedy) from None
        self.decimals.add(parsed.decimal)
        stated = self.table.units[number - 1].strip("()[]")
        unit: Unit = parsed.unit or (self.units and (unit_in(f"({stated})") if stated else unit_in(heading))) or PLAIN
        bad = {
            row: f"row {self.lines[row]}, {place} holds `{cell[:30]}`, which is not a number"
            for row, cell in parsed.bad.items()
        }
        return Column(title, unit, parsed.values * unit.factor, bad)
