"""`rel run` and `rel check`."""

import sys
from argparse import Namespace
from collections import Counter
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any

from relstudy import solving
from relstudy.console import FAILED, INVALID, OK, complain, progress_bar, say, show
from relstudy.dsl.analysis import Environment
from relstudy.dsl.checker import check_file
from relstudy.dsl.diagnostics import counted
from relstudy.dsl.session import Session, code_notices
from relstudy.dsl.study import Study
from relstudy.output import DEFAULT_FORMATS, RelstudyError, targets_of, write_reports
from relstudy.report.record import record_of, to_json

if TYPE_CHECKING:
    from relstudy.report.document import Document


def solve(study: Study, arguments: Namespace) -> Session:
    """Run a study if it is valid. An invalid one gives a session that holds only its diagnostics."""
    with progress_bar() as progress:
        environment = Environment(progress=progress, allow_code=arguments.allow_code, tell=say)
        return solving.solve(study, arguments.jobs, arguments.scheduler, environment)


def status_of(session: Session) -> int:
    return INVALID if not session.study.valid else FAILED if session.failed else OK


def print_json(records: list[dict[str, Any]]) -> None:
    sys.stdout.write(to_json(records[0] if len(records) == 1 else records))


def run(arguments: Namespace) -> int:
    paths: list[Path] = list(dict.fromkeys(arguments.studies))
    if arguments.json:
        sessions = [solve(check_file(path), arguments) for path in paths]
        show(each for session in sessions for each in session.diagnostics)
        print_json([record_of(session) for session in sessions])
        return max(map(status_of, sessions))
    stem, count = Counter(path.stem.casefold() for path in paths).most_common(1)[0]
    if count > 1:
        raise RelstudyError(
            f"{count} studies would write reports called {stem}", "run them apart, each with its own -o"
        )
    return max([run_one(check_file(path), arguments) for path in paths])


def run_one(study: Study, arguments: Namespace) -> int:
    """Solve a checked study, print its main tables and write its reports."""
    if not study.valid:
        return _report_check(study)
    formats = arguments.format or DEFAULT_FORMATS
    targets_of(study, arguments.output, formats)  # refuse before the work, not after it
    session = solve(study, arguments)
    if not study.valid:
        return _report_check(study)

    @cache
    def document() -> "Document":
        from relstudy.report.compose import compose

        return compose(session)

    try:
        written, problems = write_reports(session, document, arguments.output, formats)
    finally:
        if not arguments.quiet:
            from relstudy.report.terminal import print_document

            print_document(document())
        show(session.diagnostics)
    for problem in problems:
        complain(problem.cause, problem.remedy, "error" if arguments.format else "warning")
    if written:
        say(f"Wrote {', '.join(map(str, written))}")
    return INVALID if problems and arguments.format else status_of(session)


def _report_check(study: Study) -> int:
    show(study.diagnostics)
    errors = sum(each.severity == "error" for each in study.diagnostics)
    say(f"{study.source.name}: {counted(errors, 'error') if errors else 'no errors'}")
    return INVALID if errors else OK


def check(arguments: Namespace) -> int:
    studies = [check_file(path) for path in arguments.studies]
    for study in studies:
        study.diagnostics += code_notices(study, "note")
    status = max([_report_check(study) for study in studies])
    if arguments.json:
        print_json([record_of(Session(study, diagnostics=study.diagnostics), solved=False) for study in studies])
    return status
