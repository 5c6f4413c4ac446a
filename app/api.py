"""The Python interface."""

import os
from collections.abc import Iterable
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relstudy.dsl.analysis import Environment
from relstudy.dsl.checker import check_file, check_source
from relstudy.dsl.session import Session
from relstudy.dsl.source import Source, normalise
from relstudy.dsl.study import Study
from relstudy.output import DEFAULT_FORMATS, RelstudyError, write_reports
from relstudy.report.record import diagnostic_record, record_of, to_json
from relstudy.solving import solve

if TYPE_CHECKING:
    from relstudy.report.document import Document

__all__ = ["InvalidStudyError", "RelstudyError", "Results", "check", "run", "run_text"]


class InvalidStudyError(ValueError):
    """The study has errors, and nothing was run. `diagnostics` lists them as the JSON does."""

    def __init__(self, study: Study) -> None:
        super().__init__("\n\n".join(each.render() for each in study.diagnostics if each.severity == "error"))
        self.diagnostics = [diagnostic_record(each) for each in study.diagnostics]


class Results:
    """What a study found. `results["bending.form.beta"]` reads it by the paths that the study itself uses."""

    def __init__(self, session: Session) -> None:
        self._session = session

    def __getitem__(self, path: str) -> Any:
        """A value in the author's units; None where an analysis failed. A path that does not exist is a KeyError."""
        from relstudy.dsl.lookup import look_up

        return look_up(self._session, path)

    def __contains__(self, path: str) -> bool:
        try:
            self[path]
        except KeyError:
            return False
        return True

    __iter__ = None

    @property
    def title(self) -> str:
        return self._session.study.title

    @property
    def ok(self) -> bool:
        """False if an analysis or an `expect` failed. A missed target is a result, and leaves this true."""
        return not self._session.failed

    @property
    def diagnostics(self) -> list[dict[str, Any]]:
        return [diagnostic_record(each) for each in self._session.diagnostics]

    def to_dict(self) -> dict[str, Any]:
        """Everything that `rel run --json` prints."""
        return record_of(self._session)

    def to_json(self) -> str:
        return to_json(self.to_dict())

    def write(self, folder: str | os.PathLike[str] = "reports", formats: Iterable[str] = DEFAULT_FORMATS) -> list[Path]:
        """Write the report in any of html, pdf, xlsx and json, and return the paths. Raises RelstudyError."""
        written, problems = write_reports(self._session, lambda: self._document, Path(folder), formats)
        if problems:
            raise problems[0]
        return written

    @cached_property
    def _document(self) -> "Document":
        from relstudy.report.compose import compose

        return compose(self._session)

    def __repr__(self) -> str:
        from relstudy.report.terminal import as_text

        return as_text(self._document)

    def _repr_html_(self) -> str:
        from relstudy.report.html import fragment

        return fragment(self._document)


def _log(text: str) -> None:
    import logging

    logging.getLogger("relstudy").log(logging.WARNING if text.startswith("warning") else logging.INFO, text)


def _run(study: Study, jobs: int | None, allow_code: bool, scheduler: str | None) -> Results:
    session = solve(study, jobs, scheduler, Environment(allow_code=allow_code, tell=_log))
    if not study.valid:
        raise InvalidStudyError(study)
    return Results(session)


def run(
    path: str | os.PathLike[str], *, jobs: int | None = None, allow_code: bool = False, scheduler: str | None = None
) -> Results:
    """Run a study file and write nothing. The options are those of `rel run`. Raises InvalidStudyError."""
    return _run(check_file(Path(path)), jobs, allow_code, scheduler)


def run_text(
    text: str,
    *,
    name: str = "study.rel",
    jobs: int | None = None,
    allow_code: bool = False,
    scheduler: str | None = None,
) -> Results:
    """Run a study held in a string, as if it were the file `name`."""
    source = Source(name, normalise(text), Path(os.path.realpath(name)))
    return _run(check_source(source), jobs, allow_code, scheduler)


def check(path: str | os.PathLike[str]) -> list[dict[str, Any]]:
    """The diagnostics of a study, without solving it."""
    return [diagnostic_record(each) for each in check_file(Path(path)).diagnostics]
