"""Turns lark's parse tree of one line into syntax nodes."""

import math
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import pairwise
from typing import Any

from lark import Token, Tree

from . import ceilings, syntax
from .diagnostics import StudyError
from .scanner import PASTED
from .source import Span
from .syntax import Argument, Call, Chain, Formula, Name, Shown
from .units import FROM_SUPERSCRIPT, PLAIN, Unit, UnitError, parse_unit

_CHAINS = {"formula": "logic", "conjunction": "logic", "comparison": "comparison", "sum": "sum", "product": "product"}
_RELATIONS = {"≤": "<=", "≥": ">=", "≠": "!="}
_DECLARATIONS = ("const", "let", "limit", "var")


class Builder:
    """One method for each rule of the grammar. Each takes the rule's span and its children, already built."""

    def __init__(self, line: Span, split_text: Callable[[Span], list[syntax.TextPart]]) -> None:
        self.line, self.split_text = line, split_text

    def build(self, tree: Any, depth: int = 0) -> Any:
        if isinstance(tree, Token):
            if tree.type == "NAME":
                return Name(self._span(tree), str(tree))
            return (
                syntax.String(self._span(tree), _unescape(self._inside(self._span(tree))))
                if tree.type == "STRING"
                else tree
            )
        if not isinstance(tree, Tree):
            return None
        span = self._span(tree.meta)
        if depth > ceilings.NESTING:
            raise too_deep(span)
        parts = [self.build(child, depth + 1) for child in tree.children]
        if tree.data in _CHAINS:
            operators = tuple(_RELATIONS.get(token, str(token)) for token in parts[1::2])
            return Chain(span, _CHAINS[tree.data], tuple(parts[::2]), operators)
        if tree.data in _DECLARATIONS:
            return syntax.Declaration(span, str(tree.data), parts[0], parts[1], parts[2], _words(parts[3]))
        if tree.data in ("names", "key", "methods", "overrides"):
            return tuple(parts)
        return getattr(self, f"_{tree.data}")(span, *parts)

    def _span(self, located: Any) -> Span:
        return Span(self.line.source, self.line.start + located.start_pos, self.line.start + located.end_pos)

    def _inside(self, string: Span) -> Span:
        text = string.source.text
        quotes = 3 if text.startswith('"""', string.start) else 2 if text[string.start] == "\\" else 1
        return Span(string.source, string.start + quotes, string.end - quotes)

    def _unit(self, token: Token) -> Unit:
        try:
            return parse_unit(token[1:-1])
        except UnitError as error:
            raise StudyError("unknown-unit", error.cause, self._span(token), error.remedy) from None

    # Formulas

    def _number(self, span: Span, digits: Token, suffix: Token | None) -> syntax.Number:
        unit = self._unit(suffix) if suffix and suffix.type == "UNIT" else PLAIN
        number = syntax.Number(span, float(digits), unit, suffix == "%")
        vanished = number.value == 0 and re.search("[1-9]", digits.lower().split("e")[0])
        if not math.isfinite(number.value) or vanished:
            raise StudyError("number-range", "this number is out of range", span, "keep it between 1e-300 and 1e300")
        return number

    def _string(self, span: Span, string: syntax.String) -> syntax.String:
        return string

    def _group(self, span: Span, inner: Formula) -> Formula:
        return inner if isinstance(inner, Name | syntax.Number) else replace(inner, span=span)

    def _unary(self, span: Span, operator: Token, operand: Formula) -> syntax.Unary:
        return syntax.Unary(span, str(operator), operand)

    def _power(self, span: Span, base: Formula, exponent: Formula) -> syntax.Power:
        return syntax.Power(span, base, exponent)

    def _superscript(self, span: Span, base: Formula, raised: Token) -> syntax.Power:
        return syntax.Power(span, base, syntax.Number(self._span(raised), float(raised.translate(FROM_SUPERSCRIPT))))

    def _step(self, span: Span, name: Name, arguments: tuple[Argument, ...] | None) -> Name | Call:
        if arguments is None:
            return name
        if name.name in ("min", "max") and len(arguments) > 2:
            _refuse_decimal_comma(arguments, always=True)
        return Call(span, name, arguments)

    def _quoted_step(self, span: Span, string: syntax.String) -> Name:
        return Name(span, string.value)

    def _path(self, span: Span, *steps: Name | Call) -> Formula:
        return steps[0] if len(steps) == 1 else syntax.Path(span, steps)

    def _arguments(self, span: Span, *formulas: Formula) -> tuple[Argument, ...]:
        arguments = tuple(_argument(formula) for formula in formulas)
        _refuse_decimal_comma(arguments, always=any(argument.key for argument in arguments))
        return arguments

    def _formulas(self, span: Span, *items: Formula) -> syntax.Items:
        return syntax.Items(span, items)

    def _list(self, span: Span, inner: syntax.Items) -> syntax.Items:
        return syntax.Items(span, listed(inner).items)

    def _shown(self, span: Span, unit: Token) -> Shown:
        return Shown(span, self._unit(unit))

    def _placeholder(self, span: Span, formula: Formula, shown: Shown | None) -> tuple[Formula, Shown | None]:
        return formula, shown

    # Statements

    def _version(self, span: Span, number: Token) -> syntax.Directive:
        return syntax.Directive(span, "rel", str(number))

    def _include(self, span: Span, file: syntax.String) -> syntax.Directive:
        return syntax.Directive(span, "include", file.value)

    def _section(self, span: Span, title: syntax.String) -> syntax.Directive:
        return syntax.Directive(span, "section", _words(title))

    def _study(self, span: Span, title: syntax.String | None) -> syntax.Block:
        return syntax.Block(span, Name(span, "study"), None, _words(title))

    def _block(self, span: Span, kind: Name, name: Name, file: syntax.String | None, title: Any) -> syntax.Block:
        return syntax.Block(span, kind, name, _words(title), file)

    def _fn(self, span: Span, name: Name, parameters: Any, body: Formula, title: Any) -> syntax.Declaration:
        return syntax.Declaration(span, "fn", name, body, None, _words(title), parameters or ())

    def _system(self, span: Span, name: Name, structure: Formula, title: Any) -> syntax.Declaration:
        return syntax.Declaration(span, "system", name, structure, None, _words(title))

    def _correlate(self, span: Span, names: tuple[Name, ...], value: Formula, title: Any) -> syntax.Correlate:
        return syntax.Correlate(span, names, value, _words(title))

    def _target(self, span: Span, kind: Name, value: Any, period: Any, limits: Any, title: Any) -> syntax.Target:
        formula, arguments = (None, value) if isinstance(value, tuple) else (value, ())
        return syntax.Target(span, kind, formula, arguments, period, limits or (), _words(title))

    def _run(self, span: Span, methods: Any, limits: Any, overrides: Any, alias: Any, title: Any) -> syntax.Run:
        default = (Call(span, Name(span, "auto"), ()),)
        return syntax.Run(span, methods or default, limits, overrides or (), alias, _words(title))

    def _method(self, span: Span, name: Name, arguments: tuple[Argument, ...] | None) -> Call:
        return Call(span, Name(name.span, name.name.lower()), arguments or ())

    def _override(self, span: Span, key: tuple[Name, ...], value: Formula) -> syntax.Override:
        return syntax.Override(span, key, value)

    def _law_override(self, span: Span, key: tuple[Name, ...], value: Formula) -> syntax.Override:
        return syntax.Override(span, key, value, replaces_law=True)

    def _expect(self, span: Span, claim: Formula, tolerance: Formula | None, title: Any) -> syntax.Expect:
        return syntax.Expect(span, claim, tolerance, _words(title))

    def _published(self, span: Span, computed: Formula, value: Formula, source: Any) -> syntax.Published:
        return syntax.Published(span, computed, value, _words(source))

    def _setting(self, span: Span, key: tuple[Name, ...], values: syntax.Items, shown: Shown | None) -> syntax.Setting:
        return syntax.Setting(span, key, values.items[0] if len(values.items) == 1 else listed(values), shown)

    def _over_rows(self, span: Span, table: Name) -> syntax.Over:
        return syntax.Over(span, (table,))

    def _over_list(self, span: Span, key: tuple[Name, ...], values: syntax.Items) -> syntax.Over:
        items = listed(values).items
        return syntax.Over(span, key, syntax.items_of(items[0]) if len(items) == 1 else items)

    def _over_range(
        self, span: Span, key: tuple[Name, ...], first: Formula, last: Formula, spacing: Any
    ) -> syntax.Over:
        if spacing is None:
            remedy = "end it with `step 10`, `points 9`, or `points 9 log`"
            raise StudyError("syntax", "this range does not say how it is divided", span, remedy)
        return syntax.Over(span, key, (first, last, spacing[1]), spacing[0])

    def _spacing(self, span: Span, word: Token, size: Formula, log: Token | None) -> tuple[str, Formula]:
        if log and word == "step":
            raise StudyError("syntax", "a logarithmic range has no fixed step", span, "write `points 9 log`")
        return str(log or word), size

    def _find(self, span: Span, key: tuple[Name, ...], lower: Formula, _: Token, upper: Formula) -> syntax.Find:
        return syntax.Find(span, key, lower, upper)

    def _rule(self, span: Span, name: Name, equation: Formula, title: Any) -> syntax.Rule:
        return syntax.Rule(span, name, equation, _words(title))

    def _argument(self, span: Span, name: Name, shown: Shown | None, title: Any) -> syntax.Port:
        return syntax.Port(span, name, shown, _words(title))

    def _result(self, span: Span, shown: Shown, title: Any) -> syntax.Port:
        return syntax.Port(span, None, shown, _words(title))

    def _weight(self, span: Span, value: Formula) -> syntax.Weight:
        return syntax.Weight(span, value)

    def _round(self, span: Span, step: Formula, names: tuple[Name, ...] | None) -> syntax.Round:
        return syntax.Round(span, step, names or ())

    def _text(self, span: Span, string: syntax.String) -> syntax.Text:
        parts = self.split_text(self._inside(string.span))
        margins = re.findall(r"\n([ \t]*)\S", _unescape(self._inside(string.span)))
        margin = "\n" + min(margins, key=len, default="")
        return syntax.Text(span, tuple(_prose(part, margin) if isinstance(part, str) else part for part in parts))


def too_deep(span: Span) -> StudyError:
    message = f"this formula is nested more than {ceilings.NESTING} levels deep"
    return StudyError("too-large", message, span, "name its parts with `let`")


def listed(values: syntax.Items) -> syntax.Items:
    """A list, once it is clear that its commas are not decimal commas."""
    _refuse_decimal_comma(values.items, always=len(values.items) == 2)
    return values


def _refuse_decimal_comma(items: Sequence[syntax.Node], always: bool) -> None:
    """A comma between two digits is suspect where the other commas of its list are spaced."""
    tight, spaced = [], False
    for left, right in pairwise(items):
        around = left.span.source.text[left.span.end - 1 : right.span.start + 1].translate(PASTED)
        whole = re.search(r"(?<![\w.'])\d+$", left.span.text[-60:])  # not the end of x2 or of 1.5
        if whole and re.fullmatch(r"\d,\d", around) and not re.match(r"\d+\.", right.span.text):
            tight.append(Span(left.span.source, left.span.end - 1, right.span.start + 1))
        spaced |= " " in around
    if tight and (always or spaced):
        remedy = "write decimals with a point, as in 1.5; between two values, put a space after the comma"
        raise StudyError("decimal-comma", "this looks like a decimal comma", tight[0], remedy)


def _argument(formula: Formula) -> Argument:
    """In brackets, `a.b = value` names its argument."""
    if isinstance(formula, Chain) and formula.operators == ("=",):
        key, value = formula.operands
        steps = key.steps if isinstance(key, syntax.Path) else (key,)
        names = tuple(step for step in steps if isinstance(step, Name))
        if len(names) == len(steps):
            return Argument(formula.span, names, value)
    return Argument(formula.span, (), formula)


def _unescape(content: Span) -> str:
    return re.sub(r'\\(["\\])', r"\1", content.source.text[content.start : content.end])


def _prose(text: str, margin: str) -> str:
    return re.sub(
        r'\\(["n\\])', lambda match: {"n": "\n", '"': '"'}.get(match[1], match[0]), text.replace(margin, "\n")
    )


def _words(string: syntax.String | None) -> str:
    return " ".join(string.value.split()) if string else ""
