"""The standard layout of a study. Only spaces, line ends and pasted signs change; comments and texts do not."""

from dataclasses import dataclass
from itertools import groupby

from .layout import spaced_line, tokens

INDENT, WIDEST = "  ", 120
_GOES_ON = frozenset(
    {",", "+", "-", "*", "/", "^", "=", "<", ">", "~", "<=", ">=", "==", "!=", "+-", "and", "or", "not", "with"}
)
_DESCRIBED = ("const", "var", "let", "limit", "fn", "system", "correlate", "rule", "argument", "result")


@dataclass
class _Line:
    indent: str
    cells: list[str]
    """The columns of a row of a table, or a statement and its description: whatever lines up with its neighbours."""
    comment: str
    kind: str = ""


def _split(line: list[tuple[str, str, bool]], continued: bool) -> list[str]:
    """The cells of a row: cut after each comma that is outside brackets."""
    cells, start, depth = [], 0, 0
    for position, (_, word, _) in enumerate(line):
        depth += (word in ("(", "[")) - (word in (")", "]"))
        if word == "," and depth == 0 and position + 1 < len(line):
            cells.append(spaced_line(line[start : position + 1]))
            start = position + 1
    return [*cells, spaced_line(line[start:], continued and not cells)]


def _lines(text: str) -> list[_Line]:
    physical: list[list[tuple[str, str, bool]]] = [[]]
    for token in tokens(text):
        physical.append([]) if token[0] == "newline" else physical[-1].append(token)
    lines, block, opener, depth, last = [], "", "", 0, ""
    for line in physical:
        comment = line.pop()[1].rstrip() if line and line[-1][0] == "comment" else ""
        words = [word for _, word, _ in line]
        continued = depth > 0 or last in _GOES_ON
        indent = INDENT * ((bool(block) and words[:1] != ["}"]) + (continued and words[:1] not in ([")"], ["]"])))
        found = _Line(indent, [spaced_line(line, continued)] if line else [], comment)
        whole = bool(words) and not continued and words[-1] not in _GOES_ON and words.count("(") == words.count(")")
        if whole and block == "table" and "}" not in words:
            found.cells, found.kind = _split(line, continued), "row"
        elif whole and words[0] in _DESCRIBED and "{" not in words and "}" not in words:
            described = (
                len(line) > (2 if words[0] == "argument" else 4)
                and line[-1][0] == "string"
                and words[-2] not in _GOES_ON
            )
            found.cells, found.kind = [spaced_line(line[:-1]), words[-1]] if described else found.cells, "declaration"
        lines.append(found)
        opener = words[0] if words and not continued and not block and words[0] != "{" else opener
        for word in words:
            depth += (word in ("(", "[")) - (word in (")", "]"))
            block = opener if word == "{" else "" if word == "}" else block
        last = words[-1] if words else last
    return lines


def _aligned(group: list[_Line]) -> list[str]:
    """Neighbouring lines of one kind line up, as far as the width of a page allows."""
    texts, gap = (
        [line.indent + (line.cells[0] if line.cells else "") for line in group],
        " " if group[0].kind == "row" else "  ",
    )
    for column in range(1, max(len(line.cells) for line in group)):
        having = [position for position, line in enumerate(group) if len(line.cells) > column]
        room = WIDEST - len(gap) - max(len(group[position].cells[column]) for position in having)
        width = max((len(texts[position]) for position in having if len(texts[position]) <= room), default=0)
        for position in having:
            texts[position] = texts[position].ljust(width) + gap + group[position].cells[column]
    return [
        text + ("  " if line.cells and line.comment else "") + line.comment
        for text, line in zip(texts, group, strict=True)
    ]


def formatted(text: str) -> str:
    """The study laid out in the standard way. It must be free of syntax errors. Doing it twice changes nothing more."""
    out: list[str] = []
    for _, group in groupby(_lines(text), lambda line: (line.kind, line.indent)):
        for line in _aligned(list(group)):
            if line.strip() or (out and out[-1]):
                out.append(line if line.strip() else "")
    return "".join(f"{line}\n" for line in out[: -1 if out and not out[-1] else None])
