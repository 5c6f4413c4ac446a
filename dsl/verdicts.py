"""Whether each analysis meets its target."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

from ..solvers.arrays import pf_of
from .runs import MethodResult, RunEntry, runs_by_name
from .session import Session

Outcome: TypeAlias = Literal["met", "missed", "undecided", "no target", "no result"]
ROUNDING = 5e-4
"""An index that prints as its target meets it."""


@dataclass(frozen=True)
class Verdict:
    name: str
    description: str
    method: str
    beta: float | None
    target: float | None
    outcome: Outcome
    doubtful: bool = False
    scope: str = ""
    """Where there are many cases, which one `beta` stands for."""


def outcome_of(beta: float | None, target: float | None, interval: Sequence[float | None] | None = None) -> Outcome:
    """A sampled result decides only if its 95 % interval of Pf lies on one side of the target."""
    if interval and target is not None:
        allowed = pf_of(target - ROUNDING)
        low, high = (end or 0.0 for end in interval)
        return "met" if high <= allowed else "missed" if low > allowed else "undecided"
    if beta is None:
        return "no result"
    return "no target" if target is None else "met" if beta >= target - ROUNDING else "missed"


def deciding(results: Sequence[MethodResult]) -> MethodResult | None:
    """The most accurate reliability method that has a number, preferring one with no warning."""
    ranked = [result for result in results if result.task.method.rank]
    return max(ranked, key=_merit, default=None)


def _merit(result: MethodResult) -> tuple[bool, bool, bool, int]:
    rough = (result.fields.get("cov") or 0) > 0.1
    return result.fields["beta"] is not None, result.status == "ok", not rough, result.task.method.rank


def verdicts_of(session: Session) -> list[Verdict]:
    """One for each named run, and those of each block, in the order of the study."""
    runs = runs_by_name(session)
    found: list[Verdict] = []
    for entry in session.entries:
        if not isinstance(entry, RunEntry):
            found += getattr(entry, "verdicts", ())
        elif entry is runs[entry.name][0]:
            found += _of_run(runs[entry.name], session)
    return found


def _of_run(entries: Sequence[RunEntry], session: Session) -> list[Verdict]:
    first, best = entries[0], deciding([result for entry in entries for result in entry.results])
    if best is None:
        return []
    target = next((float(entry.target.beta) for entry in entries if entry.target), None)
    words = first.plan.statement.description or session.study.declared[first.limit].description
    beta = best.fields["beta"]
    outcome = outcome_of(beta, target, best.fields.get("interval"))
    return [Verdict(first.name, words, best.task.method.title, beta, target, outcome, best.status == "warning")]
