"""Sets a formula of the syntax tree as text, with built-up fractions, roots and brackets.

The result is real text: it can be searched, and it breaks across lines at its operators. Sizes are in em, and
follow from the report's own font.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import islice
from typing import TypeAlias

from ..dsl import syntax
from ..dsl.diagnostics import printable
from ..dsl.functions import PI
from ..dsl.syntax import Formula
from ..dsl.units import Unit
from . import numbers
from .document import Fraction, Math, MathNode, Raised, Root, Stretched
from .inline import Inline, Piece, rich, styled, symbol

WIDEST = 62
"""In characters, roughly. A wider part is written on the line, without fractions or roots, so that it can break."""
MOST_NODES = 400
"""A longer formula is shown as it was typed."""
Substitute: TypeAlias = Callable[[Formula], tuple[Piece, Unit] | None]

_UP, _DOWN, _AXIS = 0.9, 0.3, 0.27
"""A line of text above and below its baseline, and the height of a fraction's bar."""
_GLYPHS = {"(": (-0.177, 0.676), ")": (-0.177, 0.676), "|": (-0.014, 0.676), "√": (-0.259, 0.973)}
_SIGNS = {"-": "−", "*": "·", "<=": "≤", ">=": "≥", "!=": "≠", "==": "="}
_FUNCTIONS = {"Phi": rich("Φ"), "Phi_inv": rich("Φ", styled("−1", "sup")), "log10": rich("log", styled("10", "sub"))}
_LOGIC, _COMPARISON, _SUM, _SIGNED, _PRODUCT, _POWER, _ATOM = range(7)
_LEVELS = {"logic": _LOGIC, "comparison": _COMPARISON, "sum": _SUM, "product": _PRODUCT}


@dataclass(frozen=True)
class _Box:
    nodes: tuple[MathNode, ...]
    width: float
    level: int = _ATOM
    """How tightly it binds; it needs brackets wherever something tighter is expected."""
    up: float = _UP
    down: float = _DOWN

    @property
    def tall(self) -> bool:
        return self.up + self.down > 1.6


def _text(*text: Inline, level: int = _ATOM) -> _Box:
    pieces = rich(*text)
    return _Box(pieces, sum(len(piece.text) for piece in pieces), level)


def _sign(sign: str) -> _Box:
    """A line may break before an operator, and not after it."""
    return _text(", " if sign == "," else f" {_SIGNS.get(sign, sign)}\u00a0")


def _row(boxes: Sequence[_Box], level: int = _ATOM) -> _Box:
    nodes = tuple(node for box in boxes for node in box.nodes)
    up, down = max((box.up for box in boxes), default=_UP), max((box.down for box in boxes), default=_DOWN)
    return _Box(nodes, sum(box.width for box in boxes), level, up, down)


def _stretched(glyph: str, bottom: float, top: float) -> Stretched:
    """The glyph, scaled about the middle of its line and then moved, to reach from `bottom` to `top`."""
    low, high = _GLYPHS[glyph]
    scale, middle = (top - bottom) / (high - low), (_UP - _DOWN) / 2
    return Stretched(glyph, round(scale, 2), round(middle + scale * (high - middle) - top, 2))


def _fenced(box: _Box, pair: str = "()") -> _Box:
    left, right = (
        _Box((_stretched(glyph, 0.1 - box.down, box.up - 0.12),), 1) if box.tall else _text(glyph) for glyph in pair
    )
    return _row([left, box, right])


def _within(box: _Box, level: int) -> _Box:
    return _fenced(box) if box.level < level else box


def _number(number: Piece, unit: str) -> _Box:
    level = _SIGNED if number.text.startswith("-") else _POWER if unit or "e" in number.text else _ATOM
    return _text(numbers.typeset(number), styled(f"\u00a0{unit}", "whole") if unit else "", level=level)


def _times(factors: Sequence[_Box]) -> _Box:
    if len(factors) == 1:
        return factors[0]
    first = _within(factors[0], _SIGNED)
    rest = [box for factor in factors[1:] for box in (_sign("*"), _within(factor, _PRODUCT))]
    return _row([first, *rest], min(first.level, _PRODUCT))


def _fraction(above: Sequence[_Box], below: Sequence[_Box], small: bool) -> _Box:
    if not below:
        return _times(above)
    top, bottom = _times(above), _times(below)
    if small or max(top.width, bottom.width) > WIDEST:
        return _row([_within(top, _PRODUCT), _text("/") if small else _sign("/"), _within(bottom, _ATOM)], _PRODUCT)
    drop = bottom.up - _AXIS
    node = Fraction(top.nodes, bottom.nodes, round(drop, 2))
    return _Box((node,), max(top.width, bottom.width) + 1, _POWER, top.up + top.down + _AXIS, drop + bottom.down)


def _power(base: _Box, exponent: _Box) -> _Box:
    base = _within(base, _ATOM)
    if exponent.width > WIDEST / 2:
        return _row([base, _text("^"), _fenced(exponent)], _POWER)
    return _row([base, _Box((Raised(exponent.nodes, round(base.up - 0.5, 2)),), 0.7 * exponent.width)], _POWER)


class _Setter:
    def __init__(self, substitute: Substitute | None) -> None:
        self.substitute = substitute

    def set(self, formula: Formula, small: bool = False) -> _Box:
        """`small` is for an exponent, where everything is written on the line."""
        if isinstance(formula, syntax.Name | syntax.Path) and self.substitute and (value := self.substitute(formula)):
            return _number(value[0], str(value[1]))
        match formula:
            case syntax.Number():
                return _number(numbers.exact(formula.written, 10), "%" if formula.percent else str(formula.unit))
            case syntax.Name():
                return _text(symbol("pi" if formula.name in PI else formula.name))
            case syntax.Path(steps=(syntax.Name() as owner, syntax.Name() as step)):
                return _text(symbol(owner.name), ".", step.name)
            case syntax.Unary():
                sign = _text({"not": "not\u00a0", "-": "−"}.get(formula.operator, "+"))
                return _row(
                    [sign, _within(self.set(formula.operand, small), _PRODUCT)],
                    _LOGIC if formula.operator == "not" else _SIGNED,
                )
            case syntax.Power():
                return _power(self.set(formula.base, small), self.set(formula.exponent, True))
            case syntax.Chain(kind="product"):
                return self._product(formula, small)
            case syntax.Chain():
                level = _LEVELS[formula.kind]
                first, *rest = (self.set(operand, small) for operand in formula.operands)
                boxes = [_within(first, level + (level != _SUM))]
                for operator, operand in zip(formula.operators, rest, strict=True):
                    boxes += [_sign(operator), _within(operand, _PRODUCT if level == _SUM else level + 1)]
                return _row(boxes, level)
            case syntax.Call():
                return self._call(formula, small)
        return _text(formula.span.text)

    def _product(self, chain: syntax.Chain, small: bool) -> _Box:
        """a * b / c * d is a fraction times d, in the author's order."""
        groups: list[tuple[list[_Box], list[_Box]]] = [([], [])]
        for operator, operand in zip(("*", *chain.operators), chain.operands, strict=True):
            if operator == "*" and groups[-1][1]:
                groups.append(([], []))
            groups[-1][operator == "/"].append(self.set(operand, small))
        return _times([_fraction(above, below, small) for above, below in groups])

    def _call(self, call: syntax.Call, small: bool) -> _Box:
        boxes: list[_Box] = []
        for argument in call.arguments:
            key = [_text(symbol(argument.name), "\u00a0=\u00a0")] if argument.key else []
            boxes += [_sign(","), *key, self.set(argument.value, small)]
        inside = _row(boxes[1:])
        if call.name == "sqrt" and inside.width <= WIDEST and not small:
            root = Root(_stretched("√", 0.15 - inside.down, inside.up + 0.05), inside.nodes)
            return _Box((root,), inside.width + 2, _POWER, inside.up + 0.15, inside.down)
        if call.name == "abs":
            return _fenced(inside, "||")
        return _row([_text(_FUNCTIONS.get(call.name, call.name)), _fenced(inside)])


def math_of(
    formula: Formula,
    name: str = "",
    parameters: Sequence[str] | None = None,
    substitute: Substitute | None = None,
    typeset: bool = True,
) -> Math:
    """`name = formula`, or the formula alone. `substitute` gives the values that stand for names."""
    head = f"{name}({', '.join(parameters)})" if parameters is not None else name
    text = printable(f"{head} = {formula.span.text}" if name else formula.span.text)
    if not typeset or len(list(islice(syntax.walk(formula), MOST_NODES + 1))) > MOST_NODES:
        return Math((), text)
    left = [_text(symbol(name)), _sign("=")] if name else []
    if parameters is not None:
        listed = _row([box for each in parameters for box in (_sign(","), _text(symbol(each)))][1:])
        left = [_text(name), _fenced(listed), _sign("=")]
    return Math(_row([*left, _Setter(substitute).set(formula)]).nodes, text)
