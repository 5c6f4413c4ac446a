"""Messages and progress, on standard error."""

import re
import sys
import time
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from collections.abc import Callable

    from relstudy.dsl.diagnostics import Diagnostic

OK, FAILED, INVALID, INTERRUPTED = 0, 1, 2, 130
"""The exit statuses."""
_COLOURS = {"error": "31", "warning": "33", "note": "36"}
_PATIENCE = 1.0
"""Seconds before a progress bar appears."""


def say(text: str) -> None:
    from relstudy.dsl.diagnostics import printable

    print(printable(text), file=sys.stderr)


def show(diagnostics: Iterable["Diagnostic"]) -> None:
    import os

    coloured = sys.stderr.isatty() and not os.environ.get("NO_COLOR")
    for diagnostic in diagnostics:
        text = diagnostic.render()
        if coloured:
            text = re.sub(r"^[^:]*", f"\x1b[1;{_COLOURS[diagnostic.severity]}m\\g<0>\x1b[0m", text, count=1)
        print(text, end="\n\n", file=sys.stderr)


def complain(cause: str, remedy: str = "", severity: str = "error") -> None:
    say(f"{severity}: {cause}" + (f"\n     = help: {remedy}" if remedy else ""))


@contextmanager
def progress_bar() -> Iterator["Callable[[str, int, int], None] | None"]:
    """A callback that draws a bar on a terminal once a run has lasted a second; None elsewhere."""
    if not sys.stderr.isatty():
        yield None
        return
    started = time.monotonic()
    bar: Any = None

    def advance(label: str, done: int, total: int) -> None:
        nonlocal bar
        if bar is None and time.monotonic() - started > _PATIENCE:
            from rich.console import Console
            from rich.progress import Progress

            bar = Progress(console=Console(stderr=True), transient=True, redirect_stdout=False)
            bar.add_task(label)
            bar.start()
        if bar is not None:
            bar.update(bar.task_ids[0], description=label, completed=done, total=total)

    try:
        yield advance
    finally:
        if bar is not None:
            bar.stop()
