"""A data file as rows of cells, whether it is delimited text or a workbook."""

import csv
import io
import re
import zipfile
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from .. import ceilings
from ..diagnostics import listing
from ..source import UnreadableError, decode, normalise
from .numbers import looks_numeric, unit_in

DELIMITERS = {"tab": "\t", "semicolon": ";", "bar": "|", "comma": ",", "space": " ", "none": ""}
_CODE_PAGES = (
    "cp1252",
    "cp1250",
    "cp1251",
    "cp1253",
    "cp1254",
    "cp1257",
    "cp1255",
    "cp1256",
    "cp932",
    "cp936",
    "cp850",
    "mac_roman",
)
_PLAIN_NUMBER = re.compile(r"[-+−]?(\d+[.,]?\d*|[.,]\d+|\d{1,3}([\u00a0\u202f']\d{3})+([.,]\d*)?)([eE][-+]?\d+)?")
_SAMPLE = 400


@dataclass
class Cells:
    rows: list[list[Any]]
    """Text with no outer spaces, or a workbook's own numbers."""
    lines: Sequence[int]
    """The line of the file, or the row of the sheet, on which each row starts."""
    delimiter: str | None = None
    """None for a workbook."""
    texts: list[str] = field(default_factory=list)
    """With columns separated by spaces, the lines themselves."""
    how: list[str] = field(default_factory=list)
    """How the file was read, in words."""


def is_workbook(content: bytes) -> bool:
    return content.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0"))


def _text_of(content: bytes, encoding: str | None, context: str) -> tuple[str, str]:
    """Without a stated encoding or Unicode, the code page is the one whose words appear in the study."""
    if encoding:
        try:
            return content.decode(encoding), encoding
        except (UnicodeError, LookupError):
            raise UnreadableError(
                f"it is not text in the encoding {encoding}", "correct `encoding`, or leave it out"
            ) from None
    text, guessed = decode(content)
    if not guessed:
        return text, ""

    def matches(page: str) -> int:
        words = set(re.findall(r"\w*[^\W\x00-\x7f]\w*", content[:20000].decode(page, "replace").casefold()))
        return sum(word in context for word in words)

    page = max(_CODE_PAGES, key=matches)
    return content.decode(page, "replace"), f"{page} (assumed)"


def _split(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    if delimiter == " ":
        return [
            [cell.strip('"') for cell in re.findall(r'"[^"]*"|[^ \t]+', line)]
            if '"' in line
            else line.replace("\t", " ").split(" ")
            for line in lines
        ]
    return [
        [cell.strip() for cell in row] for row in csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True)
    ]


def _cells_of(lines: Sequence[str], delimiter: str) -> list[list[str]]:
    rows = _split(lines, delimiter)
    return [[cell for cell in (each.strip() for each in row) if cell] for row in rows] if delimiter == " " else rows


def _coverage(lines: Sequence[str], delimiter: str) -> float:
    """The share of all digits that this delimiter leaves in cells that are numbers."""
    cells = [cell for line in lines for row in _cells_of([line], delimiter) for cell in row]
    digits = [sum(map(str.isdigit, cell)) for cell in cells]
    return sum(count for cell, count in zip(cells, digits, strict=True) if _PLAIN_NUMBER.fullmatch(cell)) / max(
        sum(digits), 1
    )


def _width(lines: Sequence[str], delimiter: str) -> tuple[int, float]:
    """The most common number of cells, and the share of lines that have more than one."""
    widths = [len(row) for line in lines for row in _cells_of([line], delimiter)]
    return Counter(widths).most_common(1)[0][0], sum(width > 1 for width in widths) / len(widths)


def _delimiter(lines: Sequence[str], decimal: str | None) -> str:
    filled = [line for line in lines[: 40 * _SAMPLE] if line.strip() and not line.startswith("#")]
    numeric = [line for line in filled if any(map(looks_numeric, re.split(r"[\s;,|\"]+", line)))]
    body = numeric[len(numeric) // 3 :][-_SAMPLE:]
    if not body:
        return ""
    for hard in "\t;|":
        if _width(body, hard)[1] >= 0.6 and (
            hard != "\t" or _coverage(body, hard) > _coverage(body, " ") - 0.3 or _header(filled, body, hard)
        ):
            return hard
    share = _width(body, ",")[1]
    if (share >= 0.6 and decimal != "comma") or (share >= 0.6 and any('"' in line for line in body)):
        header, alone = (
            _header(filled, body, ","),
            all(re.fullmatch(r"\s*[-+−]?[\d.]+(,\d+)?\s*", line) for line in body),
        )
        if alone and not any(re.search(r"\.\d{1,2},|\.\d{4,},", line) for line in body):
            return _one_or_two(filled, header, decimal)
        if header or _coverage(body, ",") >= _coverage(body, " "):
            return ","
    return " " if _width(body, " ")[1] >= 0.6 and _coverage(body, " ") > _coverage(body, "") else ""


def _header(filled: Sequence[str], body: Sequence[str], delimiter: str) -> list[str] | None:
    """A line near the top with no number, and as many cells as the data have."""
    width = _width(body, delimiter)[0]
    rows = (row for line in filled[:100] for row in _cells_of([line], delimiter))
    return next((row for row in rows if len(row) == width > 1 and all(row) and not any(map(looks_numeric, row))), None)


def _one_or_two(filled: Sequence[str], header: list[str] | None, decimal: str | None) -> str:
    """Lines such as 512,3 are one number or two, and only the heading can tell."""
    if header and (
        unit_in(f"({header[1]})") is None or not any(f"{header[0]}, {header[1]}" in line for line in filled[:100])
    ):
        return ","
    if decimal or (not header and not looks_numeric(filled[0].strip())):
        return "," if decimal and header else ""
    example = next(line.strip() for line in reversed(filled) if "," in line)
    raise UnreadableError(
        f"a line such as `{example}` is either one number or two",
        "add `decimal = comma` for one, or `delimiter = comma` for two",
    )


def text_cells(content: bytes, delimiter: str | None, decimal: str | None, encoding: str | None, context: str) -> Cells:
    text, used = _text_of(content, encoding, context)
    if re.match(r"\s*<(\?xml|!doctype|html|table)", text[:200], re.IGNORECASE):
        raise UnreadableError(
            "it is a web page or XML, not a table of text", "open it in a spreadsheet, and save it as XLSX or CSV"
        )
    lines = normalise(text).replace("\ufeff", "").replace("\u200b", "").split("\n")
    if declared := re.fullmatch(r'"?sep=(.)"?\s*', lines[0]):
        delimiter, lines[0] = declared[1] if delimiter is None else delimiter, ""
    try:
        chosen = _delimiter(lines, decimal) if delimiter is None else delimiter
        _refuse_size(len(lines) + (text.count(chosen) if chosen.strip(" ") else len(text) // 8))
        found = Cells(_cells_of(lines, chosen), range(1, len(lines) + 1), chosen, lines if chosen == " " else [])
    except csv.Error as error:
        raise UnreadableError(
            f"it is not a well-formed table ({error})", "look for a quotation mark that is never closed"
        ) from None
    if len(found.rows) < len(lines):
        found.lines = _starts(lines, chosen)
    name = next((name for name, sign in DELIMITERS.items() if sign == chosen), chosen)
    found.how = [
        f"text separated by {name}s" if chosen else "text in one column",
        *([f"encoding {used}"] if used else []),
    ]
    return found


def _starts(lines: Sequence[str], delimiter: str) -> list[int]:
    """A quoted cell may hold line breaks. One that swallows whole rows of numbers is a stray quotation mark."""
    reader, starts = csv.reader(lines, delimiter=delimiter or "\0", skipinitialspace=True), [1]
    for _ in reader:
        swallowed = lines[starts[-1] : reader.line_num - 1] or (
            lines[starts[-1] :] if reader.line_num == len(lines) else []
        )
        if any(any(map(looks_numeric, line.split(delimiter or "\0"))) for line in swallowed):
            raise UnreadableError(f"a quotation mark on line {starts[-1]} is never closed", "remove it, or close it")
        starts.append(reader.line_num + 1)
    return starts[:-1]


def _refuse_size(cells: float) -> None:
    if cells > ceilings.DATA_CELLS:
        raise UnreadableError(
            f"it spans more than the limit of {ceilings.DATA_CELLS:,} cells",
            "delete the rows and columns that are not needed",
        )


def _check_archive(content: bytes) -> None:
    """A sheet is held as a full rectangle, so one stray cell in a far corner would exhaust the memory."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(each.file_size for each in archive.infolist()) > 10 * ceilings.DATA_BYTES:
            raise UnreadableError(
                f"unpacked, it is larger than the limit of {ceilings.DATA_BYTES // 10**5:,} MB",
                "save only the sheet needed",
            )
        for name in archive.namelist():
            if re.fullmatch(r"xl/worksheets/[^/]+\.xml", name):
                filled = re.findall(rb'<(?:\w+:)?c r="([A-Z]{1,3})(\d+)"[^>/]*>', archive.read(name))
                letters = max({each for each, _ in filled}, key=lambda each: (len(each), each), default=b"A")
                _refuse_size(
                    sum((letter - 64) * 26**power for power, letter in enumerate(letters[::-1]))
                    * int(filled[-1][1] if filled else 0)
                )


def _cell(value: Any) -> Any:
    return value if type(value) is float else float(value) if type(value) is int else normalise(str(value)).strip()


def workbook_cells(content: bytes, sheet: str | int | None, wanted: Callable[[str], bool]) -> Cells:
    """Without `sheet`, the only one that holds numbers, or the only one with a column that the study names."""
    from python_calamine import CalamineWorkbook

    try:
        if content.startswith(b"PK"):
            _check_archive(content)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        names = book.sheet_names
        if sheet is not None:
            chosen = (
                names[sheet - 1 : sheet]
                if isinstance(sheet, int)
                else [name for name in names if name.strip().casefold() == sheet.strip().casefold()]
            )
            if not chosen:
                raise UnreadableError(f"it has no sheet {sheet}", f"choose from {listing(names, 'or')}")
            names = chosen[:1]
        sheets = {
            name: [
                [_cell(value) for value in row] for row in book.get_sheet_by_name(name).to_python(skip_empty_area=False)
            ]
            for name in names
        }
    except (UnreadableError, KeyboardInterrupt, MemoryError):
        raise
    except BaseException as error:  # the reader is compiled code, and a damaged file can make it panic
        raise UnreadableError(
            f"it is not a workbook that can be opened ({str(error)[:60]})",
            "remove any password, and save it again as XLSX",
        ) from None
    filled = [
        name for name, rows in sheets.items() if sum(any(map(looks_numeric, row)) for row in rows[:200]) > 1
    ] or names[:1]
    named = [
        name
        for name in filled
        if any(isinstance(cell, str) and wanted(cell) for row in sheets[name][:60] for cell in row)
    ]
    if len(filled) > 1 and len(named) != 1:
        raise UnreadableError(
            f"several sheets hold data: {listing(filled)}", f'choose one, as in `sheet = "{filled[0]}"`'
        )
    name = (named or filled)[0]
    return Cells(sheets[name], range(1, len(sheets[name]) + 1), how=[f"workbook, sheet “{name}”"])
