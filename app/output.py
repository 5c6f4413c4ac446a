"""Writes files so that a failed or interrupted run never damages an earlier one, nor any input."""

import os
from collections.abc import Callable, Collection, Iterable, Mapping
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from relstudy.dsl.session import Session
    from relstudy.dsl.study import Study
    from relstudy.report.document import Document

FORMATS = ("html", "pdf", "xlsx", "json")
DEFAULT_FORMATS = ("html", "pdf", "json")


class RelstudyError(Exception):
    """Something that could not be done, such as writing a file, with the reason and what to do about it."""

    def __init__(self, cause: str, remedy: str = "") -> None:
        super().__init__(f"{cause}; {remedy}" if remedy else cause)
        self.cause, self.remedy = cause, remedy


def inputs_of(study: "Study") -> list[Path]:
    return [*(source.path for source in study.sources if source.path), *study.files]


def refuse_overwriting(targets: Iterable[Path], inputs: Collection[Path]) -> None:
    for target in targets:
        with suppress(OSError):
            if any(target.samefile(each) for each in inputs if each.exists()):
                raise RelstudyError(
                    f"{target} is an input, and will not be overwritten", "choose another folder with -o"
                )


def replace_files(contents: Mapping[Path, bytes]) -> None:
    """Write every file beside its target, and only when all are complete move them into place."""
    drafts: dict[Path, Path] = {}
    target = Path()
    try:
        for target, content in contents.items():
            target.parent.mkdir(parents=True, exist_ok=True)
            if target.is_dir():
                raise IsADirectoryError(0, "it is a folder")
            draft = target.with_name(f".{target.name[:100]}.{os.urandom(4).hex()}.tmp")
            with draft.open("xb") as file:
                drafts[target] = draft
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                draft.chmod(target.stat().st_mode & 0o777)
        for target, draft in drafts.items():
            draft.replace(target)
    except OSError as error:
        remedy = "free some space, close the file if it is open, or choose another folder with -o"
        raise RelstudyError(f"cannot write {target}: {(error.strerror or str(error)).lower()}", remedy) from None
    finally:
        for draft in drafts.values():
            with suppress(OSError):
                draft.unlink(missing_ok=True)


def render(kind: str, document: "Document") -> bytes:
    """A document as HTML or PDF."""
    from relstudy.report.html import page
    from relstudy.report.pdf import PdfError, pdf

    try:
        return page(document).encode() if kind == "html" else pdf(document)
    except PdfError as error:
        raise RelstudyError(error.cause, error.remedy) from None


def _content(kind: str, session: "Session", document: Callable[[], "Document"]) -> bytes:
    if kind == "json":
        from relstudy.report.record import record_of, to_json

        return to_json(record_of(session)).encode()
    if kind == "xlsx":
        from relstudy.dsl.ceilings import WORKBOOK_CELLS
        from relstudy.report.workbook.book import workbook
        from relstudy.report.workbook.sheets import TooLargeError

        try:
            return workbook(session, document())
        except TooLargeError:
            cause = f"no workbook was written, because it would have more than the limit of {WORKBOOK_CELLS:,} cells"
            raise RelstudyError(cause, "use fewer cases, or the JSON") from None
    return render(kind, document())


def targets_of(study: "Study", folder: Path, formats: Iterable[str]) -> dict[str, Path]:
    """Where each format goes. Raises if that is one of the study's own inputs."""
    targets = {kind: folder / f"{Path(study.source.name).stem}.{kind}" for kind in formats}
    if unknown := targets.keys() - set(FORMATS):
        raise RelstudyError(f"unknown format `{min(unknown)}`", f"choose from {', '.join(FORMATS)}")
    refuse_overwriting(targets.values(), inputs_of(study))
    return targets


def write_reports(
    session: "Session", document: Callable[[], "Document"], folder: Path, formats: Iterable[str]
) -> tuple[list[Path], list[RelstudyError]]:
    """The files written, and the reason for each format that could not be made. The others are still written."""
    contents, problems = {}, []
    for kind, target in targets_of(session.study, folder, formats).items():
        try:
            contents[target] = _content(kind, session, document)
        except RelstudyError as error:
            stale = f" ({target} is from an earlier run)" if target.exists() else ""
            problems.append(RelstudyError(error.cause + stale, error.remedy))
    replace_files(contents)
    return list(contents), problems
