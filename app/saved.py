"""Earlier versions of a study: saved results, and git revisions."""

import json
import os
import subprocess
from pathlib import Path
from typing import Any

from relstudy.dsl.source import Reader, UnreadableError, decode, read_bytes
from relstudy.output import RelstudyError
from relstudy.report.record import FORMAT

LARGEST_RESULTS = 2 * 10**9


def load_results(path: Path, read: Reader = read_bytes) -> dict[str, Any]:
    def refuse(word: str) -> None:
        raise ValueError(f"{word} is not a number")

    try:
        record = json.loads(decode(read(path, LARGEST_RESULTS))[0], parse_constant=refuse)
    except UnreadableError as error:
        remedy = "save the results with `rel run`, or name them" if "no such" in error.cause else error.remedy
        raise RelstudyError(f"cannot read {path}: {error.cause}", remedy) from None
    except (ValueError, RecursionError) as error:
        raise RelstudyError(
            f"{path} is not valid JSON: {error}", "restore it, or save it again with `rel run`"
        ) from None
    if isinstance(record, dict) and isinstance(record.get("format"), int) and record["format"] > FORMAT:
        raise RelstudyError(
            f"{path} has format {record['format']}, and this relstudy reads up to {FORMAT}", "upgrade relstudy"
        )
    if (
        not isinstance(record, dict)
        or record.get("format") != FORMAT
        or not all(isinstance(record.get(key), dict) for key in ("results", "provenance"))
    ):
        raise RelstudyError(f"{path} does not hold the results of one study", "save them with `rel run`")
    return record


def _git(folder: Path, *words: str) -> bytes | None:
    try:
        # A partial clone would otherwise fetch what it lacks.
        done = subprocess.run(
            ["git", "-C", str(folder), *words], capture_output=True, env={**os.environ, "GIT_NO_LAZY_FETCH": "1"}
        )
    except FileNotFoundError:
        raise RelstudyError("git is not installed", "compare two files instead") from None
    return done.stdout if done.returncode == 0 else None


def revision_reader(study: Path, revision: str) -> Reader:
    """Reads each file of the study's repository as it was at a revision, and any other from the disk."""
    top = _git(study.resolve().parent, "rev-parse", "--show-toplevel")
    if top is None:
        raise RelstudyError(
            f"{study} is not in a git repository", "name a second study or saved results to compare it with"
        )
    root = Path(os.fsdecode(top.rstrip(b"\n"))).resolve()
    commit = _git(root, "rev-parse", "--verify", "--quiet", "--end-of-options", f"{revision}^{{commit}}")
    if commit is None:
        raise RelstudyError(
            f"`{revision}` is neither a file nor a git revision", "check its spelling, or commit the study first"
        )

    def read(path: Path, largest: int) -> bytes:
        if not path.resolve().is_relative_to(root):
            return read_bytes(path, largest)
        name = f"{commit.decode().strip()}:{path.resolve().relative_to(root).as_posix()}"
        size = _git(root, "cat-file", "-s", name)
        if size is not None and int(size) > largest:
            raise UnreadableError(f"it is larger than the limit of {largest // 10**6} MB")
        content = _git(root, "cat-file", "blob", name)
        if content is None:
            raise UnreadableError(f"it is not in revision {revision}", "choose a revision that has it")
        return content

    return read
