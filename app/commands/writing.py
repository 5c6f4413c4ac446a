"""`rel init`, `rel fmt` and `rel watch`."""

import sys
import time
from argparse import Namespace
from importlib.resources import files
from pathlib import Path

from relstudy.console import FAILED, INVALID, OK, complain, say, show
from relstudy.output import RelstudyError, inputs_of, replace_files

POLL = 0.25
"""Seconds between looks at the files that are watched."""


def starters() -> dict[str, str]:
    folder = files("relstudy.templates") / "starters"
    return {
        each.name.removesuffix(".rel"): each.read_text(encoding="utf-8") for each in sorted(folder.iterdir(), key=str)
    }


def init(arguments: Namespace) -> int:
    known = starters()
    if arguments.list:
        for name, text in known.items():
            print(f"{name:12} {text.splitlines()[0].removeprefix('# ')}")
        return OK
    if arguments.starter not in known:
        raise RelstudyError(f"there is no starter called `{arguments.starter}`", f"choose from {', '.join(known)}")
    path: Path = arguments.file or Path(arguments.starter)
    path = (
        path / f"{arguments.starter}.rel"
        if path.is_dir()
        else path
        if path.suffix == ".rel"
        else path.with_name(f"{path.name}.rel")
    )
    if path.exists() or path.is_symlink():
        raise RelstudyError(f"{path} already exists", "give another name")
    replace_files({path: known[arguments.starter].encode()})
    say(f"Wrote {path}. Next: rel run {path}")
    return OK


def fmt(arguments: Namespace) -> int:
    return max([_format(path, arguments.check) for path in arguments.studies])


def _format(path: Path, only_check: bool) -> int:
    from relstudy.dsl import ceilings
    from relstudy.dsl.formatter import formatted
    from relstudy.dsl.parser import parse
    from relstudy.dsl.source import UnreadableError, read_bytes, source_of

    try:
        content = read_bytes(path, ceilings.STUDY_BYTES)
        source = source_of(content, str(path))
        if source.guessed_encoding:
            raise UnreadableError("it is not UTF-8, so rewriting it could garble its letters", "save it as UTF-8")
    except UnreadableError as error:
        complain(f"cannot format {path}: {error.cause}", error.remedy)
        return INVALID
    if errors := parse(source)[1]:
        show(errors)
        complain(f"{path} has syntax errors, and was left as it is")
        return INVALID
    result = formatted(source.text).replace("\n", "\r\n" if b"\r\n" in content else "\n").encode()
    if result == content:
        return OK
    if not only_check:
        replace_files({path.resolve(): result})
    say(f"{path} {'needs formatting' if only_check else 'was formatted'}")
    return FAILED if only_check else OK


def _state(paths: list[Path]) -> list[tuple[int, int] | None]:
    def one(path: Path) -> tuple[int, int] | None:
        try:
            found = path.stat()
        except OSError:
            return None
        return found.st_mtime_ns, found.st_size

    return [one(path) for path in paths]


def watch(arguments: Namespace) -> int:
    """A study with errors leaves its last good report in place."""
    from relstudy.commands.run import run_one
    from relstudy.dsl.checker import check_file

    path: Path = arguments.studies[0]
    try:
        while True:
            before, study = _state([path]), check_file(path)
            others = [*inputs_of(study), *study.missing]
            watched, seen = [path, *others], before + _state(others)
            try:
                run_one(study, arguments)
            except RelstudyError as error:
                complain(error.cause, error.remedy)
            sys.stdout.flush()
            say(f"Watching {path}; press Ctrl-C to stop.")
            while _state(watched) == seen:
                time.sleep(POLL)
            time.sleep(POLL / 2)  # an editor may save in several steps
    except KeyboardInterrupt:
        return OK
