"""`rel verify` and `rel diff`."""

from argparse import Namespace
from pathlib import Path
from typing import Any

from relstudy.commands.run import solve
from relstudy.console import FAILED, INVALID, OK, say, show
from relstudy.dsl.checker import check_file
from relstudy.dsl.diagnostics import counted
from relstudy.dsl.session import Session
from relstudy.dsl.source import Reader, read_bytes
from relstudy.output import RelstudyError, inputs_of, refuse_overwriting, render, replace_files
from relstudy.report.changes import RELATIVE, result_changes, verdict_changes
from relstudy.report.comparison import causes, changes_table, comparison, is_headline
from relstudy.report.document import Block, Document, Paragraph
from relstudy.report.inline import rich
from relstudy.report.record import record_of
from relstudy.report.terminal import print_document
from relstudy.saved import load_results, revision_reader


def _is_results(path: Path) -> bool:
    return path.suffix.lower() == ".json"


def _saved_for(study: Path, folder: Path) -> Path:
    """Where `rel run` put them, or else beside the study."""
    places = [each / f"{study.stem}.json" for each in (folder, study.parent / "reports", study.parent)]
    return next((place for place in places if place.exists()), places[0])


def verify(arguments: Namespace) -> int:
    studies, named = ([each for each in arguments.studies if _is_results(each) == wanted] for wanted in (False, True))
    if not studies or (named and len(named) + len(studies) > 2):
        raise RelstudyError(
            "give one study with its saved results, or studies alone", "for example: rel verify beam.rel beam.json"
        )
    return max(
        [_verify(study, named[0] if named else _saved_for(study, arguments.output), arguments) for study in studies]
    )


def _verify(study: Path, saved: Path, arguments: Namespace) -> int:
    checked = check_file(study)
    old = load_results(saved) if checked.valid else {}
    session = solve(checked, arguments)
    show(each for each in session.diagnostics if each.severity == "error")
    if not session.study.valid:
        return INVALID
    new, labels = record_of(session), ("Saved", "Now")
    moved = sorted(
        (each for each in result_changes(old, new, arguments.tolerance or RELATIVE) if each.moved),
        key=lambda each: not is_headline(each),
    )
    verdicts = [
        each for each in verdict_changes(old, new) if "undecided" not in (each.before, each.after) and "verdicts" in old
    ]
    blocks: list[Block] = causes(old, new, labels)
    blocks += [
        changes_table(title, each, labels, 7)
        for title, each in (("Results that moved", moved), ("Verdicts that changed", verdicts))
        if each
    ]
    outcome = (
        f"NOT VERIFIED: {counted(len(moved) + len(verdicts), 'result')} moved from {saved}."
        if moved or verdicts
        else f"Verified: every result agrees with {saved}."
    )
    outcome += " The run itself has errors." if session.failed else ""
    print_document(Document(str(study), summary=[Paragraph(rich(outcome), main=True)], body=blocks))
    return FAILED if moved or verdicts or session.failed else OK


def _record(path: Path, read: Reader, arguments: Namespace, inputs: list[Path], name: str) -> dict[str, Any]:
    inputs.append(path)
    if _is_results(path):
        return load_results(path, read)
    session: Session = solve(check_file(path, read), arguments)
    inputs += inputs_of(session.study)
    if not session.study.valid:
        show(session.diagnostics)
        raise RelstudyError(f"{name} has errors, so it cannot be compared")
    return record_of(session)


def diff(arguments: Namespace) -> int:
    first, second, revision = Path(arguments.first), arguments.second, arguments.rev
    if second and revision:
        raise RelstudyError("give either a second file or --rev", "for example: rel diff beam.rel --rev HEAD~1")
    files = [
        each
        for each in (arguments.first, second)
        if each and (Path(each).suffix.lower() in (".rel", ".json") or Path(each).is_file())
    ]
    if second and len(files) == 1:
        first, revision, second = Path(files[0]), second if files[0] == arguments.first else arguments.first, None
    inputs: list[Path] = []
    names = (str(first), second) if second else (f"{first} at {revision or 'HEAD'}", str(first))
    old = _record(
        first, read_bytes if second else revision_reader(first, revision or "HEAD"), arguments, inputs, names[0]
    )
    new = _record(Path(second or first), read_bytes, arguments, inputs, names[1])
    print_document(comparison(old, new, names))
    if arguments.output or arguments.format:
        folder, stem = arguments.output or Path("reports"), Path(second or first).stem
        portable = (first.name, Path(second).name) if second else (f"{first.name} at {revision or 'HEAD'}", first.name)
        targets = {kind: folder / f"{stem}-diff.{kind}" for kind in arguments.format or ("html", "pdf")}
        if targets.keys() - {"html", "pdf"}:
            raise RelstudyError("a comparison is written as html or pdf")
        refuse_overwriting(targets.values(), inputs)
        for kind, target in targets.items():
            replace_files({target: render(kind, comparison(old, new, portable))})
            say(f"Wrote {target}")
    return OK
