"""One module for each part of a report. Each turns entries of a session into blocks of a document."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from ...dsl.diagnostics import Diagnostic
from ...dsl.targets import Target
from ...dsl.units import parse_unit
from .. import numbers
from ..document import Block, Callout, Cell, Mark, marked
from ..inline import Rich, code, message, rich, words

BETA, PF = words("$beta$"), words("$P_f$")
_YEAR = parse_unit("year")
_STATUS: dict[str, tuple[str, Mark]] = {"ok": ("ok", ""), "warning": ("warning", "doubt"), "failed": ("failed", "bad")}


@dataclass
class Part:
    """Blocks under one heading, and the sentences that they add to the summary."""

    title: Rich
    blocks: list[Block]
    labels: tuple[str, ...] = ()
    findings: list[Rich] = field(default_factory=list)


def titled(kind: str, name: str, description: str) -> Rich:
    return rich(description, " (", code(name), ")") if description else rich(kind, " ", code(name))


def sentence(text: str) -> str:
    """A message with a capital and a full stop. One that starts with a name keeps its spelling."""
    first = text.split(" ", 1)[0]
    text = text[0].upper() + text[1:] if first.isalpha() and first.isascii() else text
    return text if text.endswith((".", "?")) else f"{text}."


def callout(diagnostic: Diagnostic, placed: bool = False) -> Callout:
    """`placed` adds the line of the study, for a list far from the result."""
    subject = rich(code(diagnostic.result), ": ") if diagnostic.result else ()
    place = f" ({diagnostic.span.source.label}, line {diagnostic.span.line})" if placed and diagnostic.span else ""
    text = message(diagnostic.message if subject else sentence(diagnostic.message).removesuffix("."))
    remedy = message(f" {sentence(diagnostic.remedy)}") if diagnostic.remedy else ()
    return Callout(diagnostic.severity, f"{diagnostic.severity.capitalize()}.", rich(subject, text, place, ".", remedy))


def callouts(diagnostics: Iterable[Diagnostic]) -> list[Block]:
    return [callout(each) for each in diagnostics]


def status_cell(status: str) -> Cell:
    return marked(*_STATUS[status])


def period_text(seconds: float) -> Rich:
    years = seconds / _YEAR.factor
    return rich(numbers.exact(years, 3), " year" if years == 1 else " years")


def target_text(target: Target) -> Rich:
    """The target with its period, its source, and any conversion."""
    beta, pf = numbers.exact(float(target.beta), 4), numbers.probability(float(target.pf))
    period = (
        rich(" for ", period_text(float(target.period)))
        if target.period is not None
        else " (no reference period stated)"
    )
    origin: Rich = rich(", from ", target.source) if target.source else ()
    if target.converted and target.stated_period is not None:
        stated = (numbers.exact(float(target.stated_beta), 4), period_text(float(target.stated_period)))
        origin = rich(origin, words(", converted from $beta$ = {} for {} with independent maxima", *stated))
    return words("$beta$ = {} ($P_f$ = {}){}{}", beta, pf, period, origin)
