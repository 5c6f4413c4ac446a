"""The files that a study names. Nothing else is ever read on its behalf."""

import hashlib
import os
import posixpath
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from .diagnostics import StudyError
from .source import Reader, Source, Span, UnreadableError, read_bytes

if TYPE_CHECKING:
    from .study import Study

LIBRARY = Path(__file__).parent / "std"


@dataclass(frozen=True)
class Location:
    name: str
    """For messages: a path that opens from where the command was given."""
    label: str
    """For reports: relative to the study, and so the same from any folder."""
    path: Path
    read: Reader = read_bytes


@dataclass(frozen=True)
class InputFile:
    location: Location
    content: bytes

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.content).hexdigest()


def locate(written: str, here: Source) -> Location:
    """A path as the study wrote it, relative to the file that holds it. `std/` is the standard library."""
    written = written.replace("\\", "/")
    if "://" in written or written.startswith("//"):
        raise UnreadableError("a study never reaches the network", "save the file beside the study")
    if "\0" in written:
        raise UnreadableError("this is not the name of a file")
    if written.startswith("std/") and ".." not in written:
        return Location(written, written, LIBRARY / written.removeprefix("std/"))
    folder = here.path.parent if here.path else Path()
    label = posixpath.normpath(posixpath.join(posixpath.dirname(here.label), written))
    return Location(
        os.path.normpath(Path(here.name).parent / written),
        label,
        Path(os.path.realpath(folder / written)),
        here.read or read_bytes,
    )


def read_named(written: str, span: Span, largest: int, study: "Study") -> InputFile:
    """Read a file once, and enter it in the study for the provenance."""
    files = study.files
    try:
        location = locate(written, span.source)
        if location.path not in files:
            study.missing.add(location.path)
            files[location.path] = InputFile(location, location.read(location.path, largest))
            study.missing.remove(location.path)
    except UnreadableError as error:
        raise StudyError("unreadable", f"cannot read {written}: {error.cause}", span, error.remedy) from None
    return files[location.path]
