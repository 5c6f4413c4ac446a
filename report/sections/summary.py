"""The first page: each analysis against its target, the main findings, and every warning."""

from collections.abc import Sequence

from ...dsl.blocks.verification import MISS
from ...dsl.claims import ExpectEntry
from ...dsl.diagnostics import StudyError, counted
from ...dsl.session import Session
from ...dsl.targets import target_for
from ...dsl.verdicts import ROUNDING, Outcome, Verdict, verdicts_of
from ...solvers.arrays import pf_of
from .. import numbers
from ..document import Block, Bullets, Callout, Cell, Mark, Paragraph, marked, table
from ..inline import Inline, Piece, Rich, code, rich, words
from . import BETA, PF, callout, period_text, target_text

OUTCOMES: dict[Outcome, tuple[str, Mark]] = {
    "met": ("met", "good"),
    "missed": ("NOT MET", "bad"),
    "undecided": ("too close to tell", "doubt"),
    "no target": ("", ""),
    "no result": ("no result", "bad"),
}


def summary(session: Session, findings: Sequence[Rich]) -> list[Block]:
    blocks: list[Block] = []
    errors = [each for each in session.diagnostics if each.severity == "error"]
    warnings = [each for each in session.diagnostics if each.severity == "warning"]
    if errors:
        text = rich(f"It has {counted(len(errors), 'error')}, listed below; an analysis that failed has no number.")
        blocks.append(Callout("error", "This calculation did not pass.", text))
    if basis := _basis(session):
        blocks.append(Paragraph(basis))
    if verdicts := verdicts_of(session):
        blocks.append(_verdicts(verdicts))
    blocks += (
        [Paragraph(finding, main=True) for finding in findings]
        if len(findings) < 2
        else [Bullets([[Paragraph(each, main=True)] for each in findings])]
    )
    checks = [entry.holds for entry in session.entries if isinstance(entry, ExpectEntry)]
    held = (
        words(
            "Expectations that hold: {} of {} ({}). ", str(sum(checks)), str(len(checks)), Piece("<checks>", ("ref",))
        )
        if checks
        else ()
    )
    blocks.append(Paragraph(rich(held, f"Warnings: {len(warnings) or 'none'}.")))
    return [*blocks, *(callout(each, placed=True) for each in (*errors, *warnings))]


def _basis(session: Session) -> Rich:
    try:
        target = target_for(session.base, None)
    except StudyError:
        target = None
    if target:
        return words("Target: {}.", target_text(target))
    period = session.study.reference_period
    return words("Reference period: {}.", period_text(period[0])) if period else ()


def _verdicts(verdicts: Sequence[Verdict]) -> Block:
    rows: list[list[Inline | Cell]] = []
    for each in verdicts:
        text, mark = OUTCOMES[each.outcome]
        if each.doubtful:
            text, mark = ", ".join(filter(None, (text, "see warning"))), "bad" if mark == "bad" else "doubt"
        about = "; ".join(filter(None, (each.description, each.scope)))
        pf = None if each.beta is None else pf_of(each.beta)
        target = "" if each.target is None else numbers.fixed(each.target, 2)
        rows.append(
            [
                code(each.name),
                about,
                each.method,
                numbers.fixed(each.beta),
                numbers.probability(pf),
                target,
                marked(text, mark),
            ]
        )
    header: list[Inline] = ["Analysis", "Description", "Method", BETA, PF, rich("Target ", BETA), "Verdict"]
    short = (each.target - each.beta for each in verdicts if each.outcome == "met" and each.target and each.beta)
    note = (
        f"A set of factors meets its target if it achieves it to within {MISS:g}."
        if max(short, default=0) > ROUNDING
        else ""
    )
    return table("Summary of reliability", header, rows, note, main=True, whole=True)
