"""The finished calls of a model, on disk. Each is appended as it ends, so an interrupted study loses none."""

import hashlib
import json
import math
import os
import shutil
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from .model import Model

FOLDER = ".rel-cache"


def _installed(model: Model, modules: Iterable[str]) -> list[tuple[int, int]]:
    """The size and age of the program and of the packages that a model uses, so that an upgrade starts a new cache."""
    paths = (
        [shutil.which(model.command[0])]
        if model.command and os.path.normpath(model.command[0]) not in model.files
        else []
    )
    for name in sorted(modules):
        with suppress(ImportError, ValueError):
            paths.append(spec.origin if (spec := find_spec(name)) else None)  # a top-level name: nothing is imported
    found = (os.stat(path) for path in paths if path and os.path.isfile(path))
    return [(each.st_size, each.st_mtime_ns) for each in found]


class Cache:
    """Failed calls are not kept: a licence server or a full disk may have recovered by the next run."""

    def __init__(self, beside: Path, name: str, model: Model, modules: Iterable[str]) -> None:
        key = hashlib.sha256(f"{model.digest} {_installed(model, modules)}".encode()).hexdigest()[:16]
        self.path = beside / FOLDER / f"{name[:40]}-{key}.jsonl"
        self.values: dict[tuple[float, ...], float] = {}
        self.problem = ""
        """Why it cannot be written."""
        self._fresh = True
        with suppress(OSError), open(self.path, encoding="ascii", errors="replace") as lines:
            for line in lines:
                with suppress(ValueError, TypeError):  # a line cut short by a crash
                    *point, value = (float(number) for number in json.loads(line))
                    if len(point) == len(model.arguments) and math.isfinite(value):
                        self.values[tuple(point)] = value

    def keep(self, point: tuple[float, ...], value: float) -> None:
        try:
            if self._fresh:
                self.path.parent.mkdir(exist_ok=True)
                if not os.path.lexists(ignore := self.path.parent / ".gitignore"):
                    ignore.write_text("*\n")
            with open(self.path, "a", encoding="ascii") as file:
                file.write("\n" * self._fresh + json.dumps([*point, value]) + "\n")
            self._fresh = False
        except OSError as error:
            self.problem = (error.strerror or "unknown cause").lower()
