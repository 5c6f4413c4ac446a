"""Gathers the files that a model needs. They are read and hashed here, and never run."""

import ast
import posixpath
import sys
import warnings
from collections.abc import Iterator

from .. import ceilings
from ..diagnostics import StudyError
from ..files import locate, read_named
from ..source import Span, UnreadableError
from ..study import Study


class Sources:
    def __init__(self, study: Study) -> None:
        self.study = study
        self.files: dict[str, bytes] = {}
        """By their place in the model's working folder."""
        self.modules: set[str] = set()
        """The installed packages that the Python files import."""
        self._origins: dict[str, str] = {}

    def exists(self, written: str, span: Span) -> bool:
        try:
            location = locate(written, span.source)
            location.read(location.path, ceilings.DATA_BYTES)
        except UnreadableError:
            return False
        return True

    def add(self, written: str, span: Span) -> str:
        """Add a file, and for a Python file the neighbours that it imports. Returns its place."""
        written = posixpath.normpath(written.replace("\\", "/"))
        folder = posixpath.dirname(written)
        outside = written.startswith(("../", "/")) or ":" in folder
        pending = [written]
        places = []
        while pending:
            origin = pending.pop()
            place = origin.removeprefix(folder).lstrip("/") if outside else origin
            places.append(place)
            if self._origins.setdefault(place, origin) != origin:
                raise StudyError("external", f"two files of the model are called {place}", span, "rename one")
            if place not in self.files:
                self.files[place] = read_named(origin, span, ceilings.DATA_BYTES, self.study).content
                if origin.endswith(".py"):
                    pending += self._neighbours(self.files[place], folder, posixpath.dirname(origin), span)
        return places[0]

    def _neighbours(self, content: bytes, top: str, here: str, span: Span) -> Iterator[str]:
        for level, name in _imports(content):
            base = posixpath.normpath(posixpath.join(here, *[".."] * (level - 1))) if level else top
            if (top and not f"{base}/".startswith(f"{top}/")) or (not top and base.startswith("..")):
                continue
            parts = name.split(".")
            stems = [posixpath.normpath(posixpath.join(base, *parts[: count + 1])) for count in range(len(parts))]
            own = [path for stem in stems for path in (f"{stem}.py", f"{stem}/__init__.py") if self.exists(path, span)]
            yield from own
            if not own and not level and parts[0] not in sys.stdlib_module_names:
                self.modules.add(parts[0])


def _imports(content: bytes) -> Iterator[tuple[int, str]]:
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            tree = ast.parse(content)
    except (SyntaxError, ValueError, RecursionError, MemoryError):  # the first call reports it, with its line
        return
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((0, alias.name) for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from ((node.level, ".".join(filter(None, (node.module, alias.name)))) for alias in node.names)
