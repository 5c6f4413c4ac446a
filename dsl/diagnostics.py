"""Errors, warnings and notes, and how they are printed."""

import re
import unicodedata
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Literal, TypeAlias

from ..solvers.arrays import Array
from ..solvers.errors import AnalysisError
from .source import Span

Severity: TypeAlias = Literal["error", "warning", "note"]
_CONTROL = re.compile("[\x00-\x08\x0b-\x1f\x7f-\x9f\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")
_SHOWN = 110


@dataclass(frozen=True)
class Diagnostic:
    severity: Severity
    code: str
    message: str
    remedy: str = ""
    span: Span | None = None
    labels: tuple[tuple[Span, str], ...] = ()
    """Places to mark instead of `span`, each with a few words."""
    result: str = ""
    """The path of the result that this is about."""

    def about(self, result: str, span: Span) -> "Diagnostic":
        return replace(self, result=result, span=self.span or span)

    def render(self) -> str:
        """The message with its place, the source lines marked, and the remedy."""
        subject = f"{self.result}: " if self.result else ""
        lines = [f"{self.severity}[{self.code}]: {subject}{self.message}"]
        if self.span:
            lines.append(f"  --> {self.span.source.name}:{self.span.line}:{self.span.column}")
        if self.span and (self.severity == "error" or not self.result):
            shown = None
            for span, label in self.labels or ((self.span, ""),):
                if span.source is not self.span.source:
                    lines.append(f"  ::: {span.source.name}:{span.line}:{span.column}")
                text, marker = _excerpt(span)
                if shown != (span.source, span.line, text):
                    lines.append(f"{span.line:>4} | {text}")
                shown = (span.source, span.line, text)
                lines.append(f"     | {marker} {label}".rstrip())
        if self.remedy:
            lines.append(f"     = help: {self.remedy}")
        return printable("\n".join(lines))


class StudyError(Exception):
    """Something in the study that has no meaning or no value.

    In a batch, `cases` marks the cases concerned; the others may still succeed on their own.
    """

    def __init__(
        self,
        code: str,
        message: str,
        span: Span | None,
        remedy: str = "",
        labels: Iterable[tuple[Span, str]] = (),
        cases: Array | None = None,
    ) -> None:
        super().__init__(message)
        self.diagnostic = Diagnostic("error", code, message, remedy, span, tuple(labels))
        self.cases = cases


class AlreadyReportedError(Exception):
    """A statement depends on one whose error has been reported, so it is passed over without a second message."""


def warning(code: str, message: str, remedy: str = "", span: Span | None = None) -> Diagnostic:
    return Diagnostic("warning", code, message, remedy, span)


def note(code: str, message: str, remedy: str = "", span: Span | None = None) -> Diagnostic:
    return Diagnostic("note", code, message, remedy, span)


def as_diagnostic(error: StudyError | AnalysisError) -> Diagnostic:
    return (
        error.diagnostic
        if isinstance(error, StudyError)
        else Diagnostic("error", error.code, error.cause, error.remedy)
    )


def status_of(diagnostics: Sequence[Diagnostic]) -> str:
    severities = {diagnostic.severity for diagnostic in diagnostics}
    return "failed" if "error" in severities else "warning" if "warning" in severities else "ok"


def printable(text: str) -> str:
    """Text in which no character can steer a terminal, reorder its neighbours or break a file format."""
    return _CONTROL.sub("\ufffd", text)


def listing(items: Iterable[str], word: str = "and") -> str:
    """`a, b and c`, cut short if it is long."""
    names = list(items)
    if len(names) > 24:
        names = [*names[:20], f"{len(names) - 20} more"]
    return f"{', '.join(names[:-1])} {word} {names[-1]}" if len(names) > 1 else "".join(names)


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def closest(word: str, known: Iterable[str]) -> str | None:
    """The known word that was most likely meant."""
    from difflib import get_close_matches

    folded = {unicodedata.normalize("NFKC", name).casefold(): name for name in known}
    typed = unicodedata.normalize("NFKC", word).casefold()[:80]
    close = get_close_matches(typed, folded, 3, 0.65)
    close.sort(key=lambda name: sorted(name) != sorted(typed))  # swapped letters first
    return folded[close[0]] if close else None


def suggest(word: str, known: Iterable[str], otherwise: str | None = None) -> str:
    """`did you mean ...?`, or else the given advice, or else the list of choices."""
    names = list(known)
    close = closest(word, names)
    if close:
        return f"did you mean `{close}`?"
    return f"choose from {listing(names, 'or')}" if otherwise is None else otherwise


def _excerpt(span: Span) -> tuple[str, str]:
    text, column = span.source.line(span.line).replace("\t", " "), span.column - 1
    if len(text) > _SHOWN:
        start = max(0, min(column - 30, len(text) - _SHOWN))
        text = ("…" if start else "") + text[start : start + _SHOWN] + ("…" if start + _SHOWN < len(text) else "")
        column -= start - bool(start)
    return text, " " * column + "^" * max(1, min(span.end - span.start, len(text) - column))
