"""A formula of the syntax tree as MathML, cut into pieces that fit a line."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from html import escape
from itertools import islice
from typing import TypeAlias

from ..dsl import syntax
from ..dsl.diagnostics import printable
from ..dsl.functions import PI
from ..dsl.syntax import Formula
from ..dsl.units import Unit
from . import numbers
from .document import Math
from .inline import Piece, split_symbol

WIDEST = 58
"""In characters, roughly. A wider part is written on the line, without fractions or roots, so that it can break."""
MOST_NODES = 400
"""A longer formula is shown as it was typed."""
Substitute: TypeAlias = Callable[[Formula], tuple[Piece, Unit] | None]

_SIGNS = {"-": "−", "*": "·", "<=": "≤", ">=": "≥", "!=": "≠", "==": "="}
_FUNCTIONS = {
    "Phi": '<mi mathvariant="normal">Φ</mi>',
    "Phi_inv": '<msup><mi mathvariant="normal">Φ</mi><mn>−1</mn></msup>',
    "log10": "<msub><mtext>log</mtext><mn>10</mn></msub>",
}
_LOGIC, _COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(6)
_LEVELS = {"logic": _LOGIC, "comparison": _COMPARISON, "sum": _SUM, "product": _PRODUCT}


@dataclass(frozen=True)
class _Box:
    """Typeset material. Its parts are joined unless the whole is too wide."""

    parts: tuple[tuple[str, float], ...]
    level: int = _ATOM
    tall: bool = False

    @property
    def width(self) -> float:
        return sum(width for _, width in self.parts)

    @property
    def row(self) -> str:
        return f"<mrow>{''.join(xml for xml, _ in self.parts)}</mrow>"


def _box(xml: str, width: float, level: int = _ATOM, tall: bool = False) -> _Box:
    return _Box(((xml, width),), level, tall)


def _text(text: str) -> _Box:
    return _box(f"<mtext>{escape(printable(text))}</mtext>", len(text))


def _sign(sign: str) -> _Box:
    if sign.isalpha():
        return _box(f'<mspace width="0.4em"/><mtext>{sign}</mtext><mspace width="0.4em"/>', len(sign) + 2)
    if sign == ",":
        return _box('<mtext>,</mtext><mspace width="0.3em"/>', 1)
    space = f'<mspace width="{0.1 if sign in "*/" else 0.25}em"/>'
    return _box(f"{space}<mtext>{escape(_SIGNS.get(sign, sign))}</mtext>{space}", 1 if sign in "*/" else 2.4)


def _row(boxes: Sequence[_Box], level: int = _ATOM) -> _Box:
    return _Box(tuple(part for box in boxes for part in box.parts), level, any(box.tall for box in boxes))


def _fenced(box: _Box, left: str = "(", right: str = ")") -> _Box:
    if box.width > WIDEST:
        return _row([_text(left), box, _text(right)])
    if not box.tall:
        return _box(_row([_text(left), box, _text(right)]).row, box.width + 1.4)
    return _box(f'<mrow><mo stretchy="true">{left}</mo>{box.row}<mo stretchy="true">{right}</mo></mrow>', box.width + 2, tall=True)


def _within(box: _Box, level: int) -> _Box:
    return _fenced(box) if box.level < level else box


def _name(name: str) -> _Box:
    parts = split_symbol("pi" if name in PI else name)
    if parts is None:
        return _text(name)
    head = f'<mi mathvariant="italic">{escape(parts[0])}</mi>'
    xml = f"<msub>{head}<mtext>{escape(parts[1])}</mtext></msub>" if parts[1] else head
    return _box(xml, 1.2 * len(parts[0]) + 0.8 * len(parts[1]))


def _number(number: Piece, unit: str) -> _Box:
    mantissa, _, exponent = number.text.replace("-", "−").partition("e")
    xml = f"<mn>{mantissa}</mn>"
    if exponent:
        xml += f"<mtext>×</mtext><msup><mn>10</mn><mn>{exponent}</mn></msup>"
    if unit:
        xml += f'<mspace width="0.17em"/><mtext>{escape(unit)}</mtext>'
    level = _SUM if mantissa.startswith("−") else _POWER if unit or exponent else _ATOM
    return _box(f"<mrow>{xml}</mrow>", len(number.text) + 1.2 * len(unit) + 2 * bool(exponent), level)


def _fraction(above: Sequence[_Box], below: Sequence[_Box], small: bool) -> _Box:
    def product(factors: Sequence[_Box]) -> _Box:
        if len(factors) == 1:
            return factors[0]
        return _row([box for factor in factors for box in (_sign("*"), _within(factor, _PRODUCT))][1:], _PRODUCT)

    if not below:
        return product(above)
    top, bottom = product(above), product(below)
    if small or max(top.width, bottom.width) > WIDEST:
        return _row([_within(top, _PRODUCT), _sign("/"), _within(bottom, _ATOM)], _PRODUCT)
    return _box(f"<mfrac>{top.row}{bottom.row}</mfrac>", max(top.width, bottom.width) + 0.5, _POWER, True)


class _Setter:
    def __init__(self, substitute: Substitute | None) -> None:
        self.substitute = substitute

    def set(self, formula: Formula, small: bool = False) -> _Box:
        """`small` is for an exponent, where a fraction is written on the line."""
        if isinstance(formula, syntax.Name | syntax.Path) and self.substitute and (value := self.substitute(formula)):
            return _number(value[0], str(value[1]))
        match formula:
            case syntax.Number():
                return _number(numbers.exact(formula.written, 10), "%" if formula.percent else str(formula.unit))
            case syntax.Name():
                return _name(formula.name)
            case syntax.Unary():
                sign = _sign("not") if formula.operator == "not" else _text(_SIGNS.get(formula.operator, "+"))
                return _row([sign, _within(self.set(formula.operand, small), _PRODUCT)], _SUM)
            case syntax.Power():
                return self._power(self.set(formula.base, small), self.set(formula.exponent, True))
            case syntax.Chain(kind="product"):
                return self._product(formula, small)
            case syntax.Chain():
                level = _LEVELS[formula.kind]
                first, *rest = (self.set(operand, small) for operand in formula.operands)
                boxes = [_within(first, level + (level != _SUM))]
                for operator, operand in zip(formula.operators, rest, strict=True):
                    boxes += [_sign(operator), _within(operand, level + 1)]
                return _row(boxes, level)
            case syntax.Call():
                return self._call(formula, small)
        return _text(formula.span.text)

    def _power(self, base: _Box, exponent: _Box) -> _Box:
        base = _within(base, _ATOM)
        if exponent.width > WIDEST / 2:
            return _row([base, _text("^"), _fenced(exponent)], _POWER)
        if base.width <= WIDEST + 2:
            return _box(f"<msup>{base.row}{exponent.row}</msup>", base.width + 0.7 * exponent.width, _POWER, base.tall)
        raised = (f"<msup><mrow>{base.parts[-1][0]}</mrow>{exponent.row}</msup>", 1 + 0.7 * exponent.width)
        return _Box((*base.parts[:-1], raised), _POWER, base.tall)

    def _product(self, chain: syntax.Chain, small: bool) -> _Box:
        """a * b / c * d is a fraction times d, in the author's order."""
        groups: list[tuple[list[_Box], list[_Box]]] = [([], [])]
        for operator, operand in zip(("*", *chain.operators), chain.operands, strict=True):
            if operator == "*" and groups[-1][1]:
                groups.append(([], []))
            groups[-1][operator == "/"].append(self.set(operand, small))
        return _fraction([_fraction(above, below, small) for above, below in groups], [], small)

    def _call(self, call: syntax.Call, small: bool) -> _Box:
        boxes: list[_Box] = []
        for argument in call.arguments:
            key = [_name(argument.name), _sign("=")] if argument.key else []
            boxes += [_sign(","), *key, self.set(argument.value, small)]
        inside = _row(boxes[1:])
        if call.name == "sqrt" and inside.width <= WIDEST:
            return _box(f"<msqrt>{inside.row}</msqrt>", inside.width + 2, _POWER, True)
        if call.name == "abs":
            return _fenced(inside, "|", "|")
        name = _box(_FUNCTIONS[call.name], 3) if call.name in _FUNCTIONS else _text(call.name)
        whole = _row([name, _fenced(inside)])
        return _box(whole.row, whole.width, tall=whole.tall) if inside.width <= WIDEST else whole


def _chunks(box: _Box) -> tuple[str, ...]:
    """Join parts into runs of about a third of a line, each starting at an operator where that is possible."""
    chunks: list[str] = []
    width = float("inf")
    for xml, more in box.parts:
        if width + more > WIDEST + 8 or (width > WIDEST / 3 and xml.startswith("<mspace")):
            chunks.append("")
            width = 0.0
        chunks[-1] += xml
        width += more
    return tuple(chunks)


def math_of(formula: Formula, name: str = "", parameters: Sequence[str] | None = None, substitute: Substitute | None = None, typeset: bool = True) -> Math:
    """`name = formula`, or `= formula` with no name. `substitute` gives the values that stand for names."""
    head = f"{name}({', '.join(parameters)})" if parameters is not None else name
    text = printable(f"{head} = {formula.span.text}".strip())
    if not typeset or len(list(islice(syntax.walk(formula), MOST_NODES + 1))) > MOST_NODES:
        return Math((), text)
    left = [_name(name)] if name else []
    if parameters is not None:
        left = [_text(name), _fenced(_row([box for each in parameters for box in (_sign(","), _name(each))][1:]))]
    return Math(_chunks(_row([*left, _sign("="), _Setter(substitute).set(formula)])), text)
