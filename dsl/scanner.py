"""Cuts a source into logical lines, so that one bad line does not hide the errors in the others.

The text handed to the parser has the same length as the source, so every offset still points at what was typed.
"""

import re
from collections.abc import Iterator
from dataclasses import dataclass

from .diagnostics import StudyError
from .source import Source, Span

PASTED = str.maketrans(
    dict.fromkeys("−–‐‑‒", "-")
    | dict.fromkeys("×·⋅∙∗", "*")
    | dict.fromkeys("÷∕", "/")
    | dict.fromkeys("’′", "'")
    | dict.fromkeys("∼˜", "~")
    | dict.fromkeys("\t\f\v\u00a0\u2002\u2003\u2007\u2009\u200a\u200b\u202f\u3000\ufeff", " ")
    | {"µ": "μ"}
)
"""What word processors put in place of the plain characters."""

STRING = r'"""(?:[^\\]|\\[\s\S])*?"""|"(?!"")(?:[^"\\\n]|\\.)*"|[“„”][^“”"\n]*[“”"]|"(?!"")[^"“”\n]*”'
_TOKEN = re.compile(
    rf'(?P<string>{STRING})|(?P<unclosed>"""[\s\S]*|["“„”].*)|(?P<comment>#.*)|(?P<mark>[\n()\[\]{{}}])|[^"“„”#\n()\[\]{{}}]+'
)
_GOES_ON = re.compile(r"(?:[,+\-*/^=<>~±≤≥≠]|[\s)](?:and|or|not|with))$")
_NEW_STATEMENT = re.compile(
    r"\s*(?:(?:const|var|let|limit|fn|run|expect|published|target|correlate|system) +(?!(?:and|or|in)\b)[^\W\d]"
    r'|(?:section|text|include|study) +["“]|[a-z_]+ +\w+ *\{|\})'
)


@dataclass(frozen=True)
class Line:
    """A logical line: comments and line breaks blanked, and each string reduced to its quotes."""

    span: Span
    text: str
    end: str
    """`{` or `}` if that is what ended the line."""
    error: StudyError | None


def logical_lines(source: Source) -> Iterator[Line]:
    """A line goes on inside brackets, and after a comma or an operator, unless the next one starts a statement."""
    pieces: list[str] = []
    brackets: list[Span] = []
    start, last, error = 0, "", None
    for token in _TOKEN.finditer(source.text):
        text, span = token[0], Span(source, token.start(), token.end())
        if token["unclosed"]:
            remedy = 'close it with "; a text of several lines stands between """ and """'
            error = error or StudyError(
                "syntax", "this text is never closed", Span(source, span.start, span.start + 1), remedy
            )
            brackets.clear()
        if token["string"] or token["unclosed"]:
            pieces.append('"' + " " * (len(text) - 2) + '"' * (len(text) > 1))
            last = '"'
        elif token["comment"] or (text == "\n" and _continues(source, span, last, bool(brackets))):
            pieces.append(" " * len(text))
        elif text in ("\n", "{", "}"):
            yield _line(source, start, pieces, text.strip(), error or _unclosed(brackets))
            pieces, brackets, start, last, error = [], [], span.end, "", None
        else:
            if text in ("(", "["):
                brackets.append(span)
            elif text in (")", "]") and brackets and brackets[-1].text + text in ("()", "[]"):
                brackets.pop()
            pieces.append(text.translate(PASTED))
            last = pieces[-1].rstrip()[-6:] or last
    yield _line(source, start, pieces, "", error or _unclosed(brackets))


def _continues(source: Source, newline: Span, last: str, in_brackets: bool) -> bool:
    if not (in_brackets or _GOES_ON.search(last)):
        return False
    return not _NEW_STATEMENT.match(source.text, newline.end, newline.end + 200)


def _unclosed(brackets: list[Span]) -> StudyError | None:
    if not brackets:
        return None
    closing = ")" if brackets[-1].text == "(" else "]"
    return StudyError("syntax", "this bracket is never closed", brackets[-1], f"add the missing `{closing}`")


def _line(source: Source, start: int, pieces: list[str], end: str, error: StudyError | None) -> Line:
    text = "".join(pieces)
    start += len(text) - len(text.lstrip())
    text = text.strip()
    return Line(Span(source, start, start + len(text)), text, end, error)
