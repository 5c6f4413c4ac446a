"""The one way of spacing a line of a study, shared by `rel fmt` and by the comparison of studies."""

import re
from collections.abc import Iterator

from .scanner import PASTED, STRING

_TOKEN = re.compile(
    rf"(?P<string>{STRING})|(?P<comment>#.*)|(?P<newline>\n)|(?P<space>[^\S\n]+|[\u200b\ufeff])"
    r"|(?P<number>(?:\d+(?:_\d{3})*(?:\.\d*)?|\.\d+)(?:[eE][+\-−]?\d+)?)|(?P<name>[^\W\d][\w'’′]*)"
    r"|(?P<sign>\+/?[-−]|\*\*|[<>=!]=|.)"
)
_UNIT = re.compile(r"\[[^\[\]\n\"#]*\]")
_WORDS = frozenset({"and", "or", "not", "to", "step", "between", "from", "for", "with"})
"""Words that a sign or a bracket can follow without being their operator or their call."""
_SPELLING = {"**": "^", "+/-": "+-", "±": "+-", "≤": "<=", "≥": ">=", "≠": "!="}


def tokens(text: str) -> Iterator[tuple[str, str, bool]]:
    """The kind and text of each token, and whether a space stood before it. Pasted signs become plain ones."""
    position, spaced, before = 0, False, ("", "")
    while match := _TOKEN.match(text, position):
        kind, word = match.lastgroup or "", match[0]
        if word == "[" and (before[0] == "number" or before[1] == "in") and (unit := _UNIT.match(text, position)):
            kind, word = "unit", unit[0]
        position += len(word)
        if kind == "space":
            spaced = True
            continue
        if kind == "unit":
            word = f"[{' '.join(word[1:-1].translate(PASTED).split())}]"
        elif kind == "string" and not word.startswith('"""') and "\\" not in word:
            word = f'"{word[1:-1]}"'
        elif kind not in ("string", "comment"):
            word = word.translate(PASTED)
            word = _SPELLING.get(word, word)
        yield kind, word, spaced
        spaced, before = False, (kind, word)


def spaced_line(line: list[tuple[str, str, bool]], continued: bool = False) -> str:
    """Single spaces round operators and after commas; none round `^` and `.`, inside brackets or after a sign."""
    pieces: list[str] = []
    glue, operand = True, continued
    for position, (kind, word, spaced) in enumerate(line):
        last_kind, last = line[position - 1][:2] if position else ("", "")
        keyword = last in _WORDS or (position == 1 and not continued)
        call = word == "(" and last_kind == "name" and not (keyword and spaced)
        superscript = word[0] in "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
        # The hyphens of a date stay as they are, since a title block prints it as typed.
        date = word == "-" and not spaced and line[0][1] in ("date", "checked_on", "revision", "reference")
        tight = glue or call or superscript or date or word in (",", ")", "]", ".", "^")
        pieces.append(word if tight else f" {word}")
        attached = spaced and position + 1 < len(line) and not line[position + 1][2]
        unary = word in ("+", "-") and (not operand or (keyword and attached))
        glue = unary or date or word in ("(", "[", ".", "^")
        operand = kind in ("number", "name", "string", "unit") or word in (")", "]", "%") or superscript
    return "".join(pieces)


def canonical(text: str) -> str:
    """Part of a study on one line, without its comments, spaced in the standard way."""
    return spaced_line([token for token in tokens(text) if token[0] not in ("comment", "newline")])
