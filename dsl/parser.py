"""From source text to statements. Every line is parsed, whatever happened to the ones before it."""

import os
import re
from collections.abc import Iterator
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

from lark import Lark, UnexpectedInput

from . import syntax
from .builder import Builder
from .diagnostics import Diagnostic, StudyError
from .scanner import PASTED, Line, logical_lines
from .source import Source, Span
from .syntax_errors import check_first_word, explain

_DECLARED = re.compile(r"(?:^(?!run|expect|target|published|correlate)\w+|\sas) +([^\W\d][\w']*)")
_BRACES = re.compile(r"\{\{|\}\}|\{([^{}]*)\}|[{}]")
_FORMAT = re.compile(r":\s*(\+?,?\.\d{1,2}[feg%]|,?d)\s*$")


@cache
def _lark() -> Lark:
    grammar = (Path(__file__).parent / "grammar.lark").read_text(encoding="utf-8")
    options: dict[str, Any] = {
        "parser": "lalr",
        "start": ["statement", "member", "formulas", "placeholder"],
        "propagate_positions": True,
    }
    # Lark's own cache would unpickle a file from the shared temporary folder, so it is given a private one.
    try:
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "relstudy"
        folder.mkdir(mode=0o700, parents=True, exist_ok=True)
        return Lark(grammar, cache=str(folder / "grammar.cache"), **options)
    except (OSError, RuntimeError):
        return Lark(grammar, **options)


@lru_cache(maxsize=1024)
def _tree(text: str, start: str) -> Any:
    """An editor, `rel watch` and a script that varies one number all ask for the same lines again."""
    return _lark().parse(text, start=start)


def parse_line(span: Span, text: str, start: str) -> Any:
    """Parse `text`, which stands for `span` of the source, from one of the grammar's start rules."""
    try:
        tree = _tree(text, start) if len(text) < 1000 else _lark().parse(text, start=start)
    except UnexpectedInput as error:
        raise explain(error, span, text, start) from None
    return Builder(span, _text_parts).build(tree)


def parse(source: Source) -> tuple[list[syntax.Node], list[Diagnostic]]:
    """The statements of a source and its syntax errors. A statement with an error becomes `Broken`."""
    statements: list[syntax.Node] = []
    errors: list[Diagnostic] = []
    lines = logical_lines(source)
    for line in lines:
        before = len(errors)
        if line.end == "}":
            brace = source.text.index("}", line.span.end)
            errors.append(
                StudyError("syntax", "this `}` closes no block", Span(source, brace, brace + 1), "remove it").diagnostic
            )
        if not line.text and line.end != "{":
            continue
        # A brace on a line of its own opens the block of the header above it.
        header = statements.pop() if not line.text and statements else _parse(line, "statement", errors)
        if line.end == "{":
            header = _with_members(header, line, lines, errors)
        if header is None or len(errors) > before:
            header = syntax.Broken(line.span, tuple(_DECLARED.findall(line.text)))
        statements.append(header)
    return statements, errors


def _parse(line: Line, start: str, errors: list[Diagnostic]) -> Any:
    try:
        if start == "statement":
            check_first_word(line.span, line.text)
        if line.error:
            raise line.error
        return parse_line(line.span, line.text, start)
    except StudyError as error:
        errors.append(error.diagnostic)
        return None


def _with_members(header: Any, opening: Line, lines: Iterator[Line], errors: list[Diagnostic]) -> Any:
    members, found = [], list[Diagnostic]()
    is_block = isinstance(header, syntax.Block)
    for line in lines:
        if line.text and is_block:
            members.append(_parse(line, "formulas" if header.kind.name == "table" else "member", found))
        if line.end:
            break
    else:
        line = opening
    if line.end != "}":
        errors.append(StudyError("syntax", "this block is never closed", opening.span, "end it with `}`").diagnostic)
    elif header is not None and not is_block and not isinstance(header, syntax.Broken):
        errors.append(
            StudyError("syntax", "this statement takes no block", opening.span, "remove the braces").diagnostic
        )
    else:
        errors.extend(found)
    return replace(header, members=tuple(members)) if is_block else header


def _text_parts(content: Span) -> list[syntax.TextPart]:
    """Split the inside of a string at its {placeholders}. A doubled brace stands for itself."""
    source, parts, done = content.source, list[syntax.TextPart](), content.start
    for match in _BRACES.finditer(source.text, content.start, content.end):
        parts.append(source.text[done : match.start()])
        done = match.end()
        whole = Span(source, match.start(), match.end())
        if match[0] in ("{{", "}}"):
            parts.append(match[0][0])
        elif not (match[1] or "").strip():
            remedy = "write {name} for a value, or {{ and }} for the braces themselves"
            raise StudyError("syntax", "this brace does not enclose a formula", whole, remedy)
        elif match[1].startswith("@"):
            parts.append(syntax.Reference(whole, " ".join(match[1][1:].split())))
        else:
            style = _FORMAT.search(match[1])
            inner = match[1][: style.start() if style else None].translate(PASTED).replace("\n", " ")
            inner = re.sub(r'\\"([^"]*)\\"', r'" \1 "', inner)
            formula, shown = parse_line(Span(source, match.start(1), match.start(1) + len(inner)), inner, "placeholder")
            parts.append(syntax.Placeholder(whole, formula, shown, style[1] if style else ""))
    return [*parts, source.text[done : content.end]]
