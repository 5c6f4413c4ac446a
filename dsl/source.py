"""Study text, however it was saved, and positions in it."""

import codecs
import hashlib
import re
import unicodedata
from bisect import bisect_right
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TypeAlias

Reader: TypeAlias = Callable[[Path, int], bytes]
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)


class UnreadableError(Exception):
    """A file that cannot be used, with the reason and what to do about it."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True, eq=False)
class Source:
    name: str
    """The name in messages: the path as the user gave it."""
    text: str
    path: Path | None = None
    guessed_encoding: bool = False
    relative_name: str = ""
    read: Reader | None = None
    """What reads the files that it names, if they do not come from the disk."""

    @property
    def label(self) -> str:
        """The name in reports: relative to the study, and so the same from any folder."""
        return self.relative_name or Path(self.name).name

    @cached_property
    def line_starts(self) -> list[int]:
        return [0, *(match.end() for match in re.finditer("\n", self.text))]

    @property
    def digest(self) -> str:
        """SHA-256 of the text as UTF-8 with LF line ends, so that a checkout on any system gives the same hash."""
        return hashlib.sha256(self.text.encode()).hexdigest()

    def line(self, number: int) -> str:
        start = self.line_starts[number - 1]
        end = self.text.find("\n", start)
        return self.text[start : None if end < 0 else end]


@dataclass(frozen=True, slots=True)
class Span:
    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        """The source text, on one line."""
        return " ".join(self.source.text[self.start : self.end].split())

    @property
    def line(self) -> int:
        return bisect_right(self.source.line_starts, self.start)

    @property
    def column(self) -> int:
        return self.start - self.source.line_starts[self.line - 1] + 1

    def to(self, other: "Span") -> "Span":
        return Span(self.source, self.start, other.end)


def read_bytes(path: Path, largest: int) -> bytes:
    """The content of an ordinary file of at most `largest` bytes."""
    try:
        if path.is_dir():
            raise UnreadableError("it is a folder", "name a file in it")
        if path.exists() and not path.is_file():
            raise UnreadableError("it is not an ordinary file")
        with path.open("rb") as file:
            content = file.read(largest + 1)
    except FileNotFoundError:
        raise UnreadableError("there is no such file", _similar_file(path)) from None
    except (OSError, ValueError) as error:
        raise UnreadableError((getattr(error, "strerror", None) or str(error)).lower()) from None
    if len(content) > largest:
        raise UnreadableError(f"it is larger than the limit of {largest // 10**6} MB", "split it, or leave out part")
    return content


def _similar_file(path: Path) -> str:
    from difflib import get_close_matches

    try:
        close = get_close_matches(path.name, [entry.name for entry in path.parent.iterdir()], 1, 0.75)
    except OSError:
        close = []
    return f"did you mean {close[0]}?" if close else "check the name and the folder"


def decode(content: bytes) -> tuple[str, bool]:
    """The text of a file, and whether its encoding was a guess: Windows-1252 is assumed if it is not Unicode."""
    encoding = next((name for mark, name in _MARKS if content.startswith(mark)), "utf-8")
    head = content[:2000]
    if encoding == "utf-8" and head.count(0) > len(head) / 4:
        encoding = "utf-16-le" if head[1::2].count(0) > head[::2].count(0) else "utf-16-be"
    try:
        text, guessed = content.decode(encoding), False
    except UnicodeDecodeError:
        if encoding != "utf-8":
            raise UnreadableError(f"it is not valid {encoding.upper()} text", "save it as UTF-8") from None
        text, guessed = content.decode("cp1252", errors="replace"), True
    if "\0" in text:
        raise UnreadableError("it is not a text file", "save it as plain text, in UTF-8")
    return text, guessed


def normalise(text: str) -> str:
    """One form of each accented letter, and LF line ends."""
    text = re.sub("\r+\n|[\r\u2028\u2029\x85]", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    return unicodedata.normalize("NFC", text)


def source_of(
    content: bytes, name: str, path: Path | None = None, label: str = "", read: Reader | None = None
) -> Source:
    text, guessed = decode(content)
    return Source(name, normalise(text), path, guessed, label, read)
