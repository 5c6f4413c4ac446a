"""Lays out a finished study as a document, in the order in which it was written."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from typing import Any

from ..dsl import syntax
from ..dsl.claims import ExpectEntry, PublishedEntry, TextEntry
from ..dsl.runs import RunEntry
from ..dsl.session import Session
from ..dsl.study import Declared, Function
from ..dsl.version import VERSION
from .document import Block, Document, Heading
from .inline import Rich, rich
from .prose import prose
from .sections import Part
from .sections.appendices import appendices
from .sections.claims import published
from .sections.inputs import inputs
from .sections.registry import BLOCK_SECTIONS
from .sections.runs import run
from .sections.summary import summary
from .sections.view import RunView

MOST_ILLUSTRATED = 12


def _kind(entry: Any) -> type:
    if isinstance(entry, Declared | syntax.Correlate):
        return Declared
    return type(entry)


class _Composer:
    def __init__(self, session: Session) -> None:
        self.session, self.full = session, session.study.look.detail == "full"
        self.illustrated: set[str] = set()

    def parts(self, entries: Sequence[Any]) -> Iterator[Part]:
        """Neighbouring statements of one kind share a part. A part with no title flows on under the last heading."""
        for kind, members in groupby(entries, _kind):
            group = list(members)
            if kind is Declared:
                yield inputs(group, self.session.base, self.full)
            elif kind is RunEntry:
                for name in dict.fromkeys(entry.name for entry in group):
                    yield self._run([entry for entry in group if entry.name == name])
            elif kind is PublishedEntry:
                yield Part((), [published(group, self.session.study)])
            elif kind is TextEntry:
                yield Part((), [block for entry in group for block in prose(entry)])
            else:
                yield from map(BLOCK_SECTIONS[kind], group)

    def _run(self, entries: Sequence[RunEntry]) -> Part:
        limit = entries[0].limit
        first = self.full and limit not in self.illustrated and len(self.illustrated) < MOST_ILLUSTRATED
        self.illustrated.add(limit)
        return run(RunView(entries, self.session.study, first))


def _sections(entries: Sequence[Any]) -> list[tuple[str | None, list[Any]]]:
    sections: list[tuple[str | None, list[Any]]] = [(None, [])]
    for entry in entries:
        if isinstance(entry, syntax.Directive):
            sections.append((entry.value, []))
        elif not isinstance(entry, ExpectEntry):
            sections[-1][1].append(entry)
    return sections


def compose(session: Session) -> Document:
    """Inside one of the author's sections, parts get headings only where there are several to tell apart."""
    study, composer = session.study, _Composer(session)
    body: list[Block] = []
    findings: list[Rich] = []
    borrowed = [each for each in session.entries if isinstance(each, Function) and each.span.source is not study.source]
    aside = set(map(id, borrowed))
    for title, entries in _sections([each for each in session.entries if id(each) not in aside]):
        parts = [part for part in composer.parts(entries) if part.blocks]
        headed = [part for part in parts if part.title and (title is None or part.labels)]
        if title is not None:
            headed = headed if len(headed) > 1 else []
            own = tuple(label for part in parts if not headed for label in part.labels)
            body.append(Heading(rich(title), labels=(title, *own)))
        elif parts and not parts[0].title:
            body.append(Heading(rich("Introduction")))
        for part in parts:
            if any(part is each for each in headed):
                body.append(Heading(part.title, 1 if title is None else 2, part.labels))
            body += part.blocks
            findings += part.findings
    if functions := inputs(borrowed, session.base, composer.full).blocks:
        body += [Heading(rich("Functions from included files"), appendix=True), *functions]
    marks = (study.details.get("reference"), f"Rev. {study.details['revision']}" if "revision" in study.details else "")
    footer = " · ".join(
        filter(None, (*marks, f"{study.source.label} ({study.source.digest[:8]})", f"relstudy {VERSION}"))
    )
    return Document(
        study.title, study.details, study.look, summary(session, findings), body + appendices(session), footer
    ).number()
