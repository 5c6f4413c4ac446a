"""Running text as a list of styled pieces. Whatever a user wrote is only ever the text of a piece."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TypeAlias

from ..dsl.diagnostics import printable
from ..dsl.units import Unit

_NAMES = "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi rho sigma tau phi chi psi omega"
GREEK = dict(zip(_NAMES.split(), "αβγδεζηθικλμνξρστφχψω", strict=True))
GREEK |= {name.capitalize(): letter.upper() for name, letter in GREEK.items() if letter in "γδθλξσφψω"} | {"pi": "π"}


@dataclass(frozen=True)
class Piece:
    text: str
    styles: tuple[str, ...] = ()
    """Any of i, b, sub, sup, code and whole (never broken); `number` for a number in plain notation; `ref` for the
    label of a cross-reference."""
    link: str = ""


Rich: TypeAlias = tuple[Piece, ...]
Inline: TypeAlias = str | Piece | Rich


def rich(*parts: Inline) -> Rich:
    pieces: list[Piece] = []
    for part in parts:
        pieces += [Piece(printable(part))] if isinstance(part, str) else [part] if isinstance(part, Piece) else part
    return tuple(piece for piece in pieces if piece.text)


def styled(text: Inline, style: str) -> Rich:
    return tuple(replace(piece, styles=(*piece.styles, style)) for piece in rich(text))


def code(text: str) -> Rich:
    return styled(text, "code")


def joined(parts: Sequence[Inline], separator: str = ", ") -> Rich:
    return rich(*(piece for part in parts for piece in (separator, part)))[1:] if parts else ()


def split_symbol(name: str) -> tuple[str, str] | None:
    """`gamma_M` as γ and M, `x12` as x and 12. None for a name that is a word, and is set as it was typed."""
    match = re.fullmatch(r"([^\W\d_]+'*)(?:_(.+)|(\d+))?", name)
    if not match:
        return None
    head = GREEK.get(match[1].rstrip("'"), match[1].rstrip("'")) + "′" * match[1].count("'")
    return (head, (match[2] or match[3] or "").replace("_", ",")) if len(head) <= 3 else None


def symbol(name: str) -> Rich:
    """The name of a quantity as an engineer would set it. `Q.mean` becomes `mean of Q`."""
    owner, _, parameter = name.partition(".")
    if parameter:
        return rich({"cov": "CoV"}.get(parameter, parameter), " of ", symbol(owner))
    parts = split_symbol(name)
    return rich(styled(parts[0], "i"), styled(parts[1], "sub")) if parts else rich(name)


def words(template: str, *values: Inline) -> Rich:
    """Our own sentence, with $symbols$ and `code`, and a value in place of each {}."""
    remaining, pieces = iter(values), []
    for part in re.split(r"(\$[^$]+\$|`[^`]+`|\{\})", template):
        if part == "{}":
            pieces.append(next(remaining))
        else:
            pieces.append(symbol(part[1:-1]) if part[:1] == "$" else code(part[1:-1]) if part[:1] == "`" else part)
    return rich(*pieces)


def message(text: str) -> Rich:
    """The text of a diagnostic, whose `code` is marked."""
    return rich(*(code(part) if position % 2 else part for position, part in enumerate(text.split("`"))))


def with_unit(text: Inline, unit: Unit) -> Rich:
    """A heading with its unit in brackets."""
    return rich(text, f" [{unit}]" if unit.parts else "")


def plain_text(text: Rich) -> str:
    return "".join(("_" if "sub" in piece.styles else "") + piece.text for piece in text).replace("P_f", "Pf")
