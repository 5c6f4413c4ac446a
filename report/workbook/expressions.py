"""Formulas of the syntax tree as spreadsheet formulas.

Each cell holds its value in the author's own unit. An expression therefore carries the factor that turns it into SI,
and a conversion appears only where two units meet.
"""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from math import isclose
from typing import Any

from ...dsl import syntax
from ...dsl.formulas import arguments_for
from ...dsl.functions import PI
from ...dsl.study import Function

LONGEST = 8000
_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)
_FUNCTIONS = {"Phi": "NORMSDIST", "Phi_inv": "NORMSINV"}
_RELATIONS = {"==": "=", "!=": "<>"}


class NoFormulaError(Exception):
    """A spreadsheet cannot compute this, so its cell holds a fixed value."""


@dataclass(frozen=True)
class Expression:
    text: str
    factor: float = 1.0
    live: bool = True
    """False if it rests on a fixed value, and so does not follow a change of the inputs as `rel run` would."""
    level: int = _ATOM

    def at(self, level: int = _ATOM) -> str:
        return self.text if self.level >= level else f"({self.text})"

    def __format__(self, style: str) -> str:
        return self.at()

    def scaled(self, factor: float) -> "Expression":
        """The same quantity in the unit that has this factor."""
        ratio = self.factor / factor
        if isclose(ratio, 1, rel_tol=1e-14) or self.text == "0":
            return replace(self, factor=factor)
        return Expression(
            f"{self.at(_PRODUCT)}{'*' if ratio > 1 else '/'}{number(max(ratio, 1 / ratio))}",
            factor,
            self.live,
            _PRODUCT,
        )


def number(value: float) -> str:
    return f"{value:.15g}".upper()


def built(template: str, *parts: Expression, factor: float = 1.0, level: int = _SUM) -> Expression:
    """Each {} of the template takes a part, in brackets if it needs them."""
    return Expression(template.format(*parts), factor, all(part.live for part in parts), level)


def _call(name: str, parts: Sequence[Expression], factor: float = 1.0) -> Expression:
    return Expression(f"{name}({','.join(part.text for part in parts)})", factor, all(part.live for part in parts))


def _alike(parts: Sequence[Expression]) -> list[Expression]:
    factor = next((part.factor for part in parts if part.text != "0"), 1.0)
    return [part.scaled(factor) for part in parts]


@dataclass(frozen=True)
class Translator:
    meanings: Mapping[syntax.Node, Any]
    resolve: Callable[[syntax.Name | syntax.Path, "Translator"], Expression]
    arguments: Mapping[str, Expression] | None = None

    def __call__(self, formula: syntax.Formula) -> Expression:
        found = self._translate(formula)
        if len(found.text) > LONGEST:
            raise NoFormulaError
        return found

    def _translate(self, formula: syntax.Formula) -> Expression:
        match formula:
            case syntax.Number():
                return Expression(number(formula.written) + "%" * formula.percent, formula.unit.factor)
            case syntax.String() if len(formula.value) < 250:
                return Expression('"' + formula.value.replace('"', '""') + '"')
            case syntax.Name() if self.arguments and formula.name in self.arguments:
                return self.arguments[formula.name]
            case syntax.Name() | syntax.Path():
                return Expression("PI()") if getattr(formula, "name", "") in PI else self.resolve(formula, self)
            case syntax.Unary():
                inner = self(formula.operand)  # a spreadsheet reads -x^2 as (-x)^2, so the operand is always closed
                return {"not": _call("NOT", [inner]), "+": inner, "-": built("-{}", inner, factor=inner.factor)}[
                    formula.operator
                ]
            case syntax.Power():
                base, exponent, power = (
                    self(formula.base),
                    self(formula.exponent).scaled(1.0),
                    syntax.literal(formula.exponent),
                )
                base = base if power else base.scaled(1.0)
                return built("{}^{}", base, exponent, factor=base.factor ** (power.value if power else 1), level=_POWER)
            case syntax.Chain():
                return self._chain(formula, [self(operand) for operand in formula.operands])
            case syntax.Call():
                return self._function(formula)
        raise NoFormulaError

    def _chain(self, chain: syntax.Chain, parts: list[Expression]) -> Expression:
        live = all(part.live for part in parts)
        if chain.kind == "logic":
            return _call(chain.operators[0].upper(), parts)
        if chain.kind == "comparison":
            parts = _alike(parts)
            tests = [
                Expression(f"{a.at(_SUM)}{_RELATIONS.get(sign, sign)}{b.at(_SUM)}", 1.0, live, _COMPARISON)
                for sign, a, b in zip(chain.operators, parts, parts[1:], strict=False)
            ]
            return tests[0] if len(tests) == 1 else _call("AND", tests)
        level, parts = (_SUM, _alike(parts)) if chain.kind == "sum" else (_PRODUCT, parts)
        text, factor = parts[0].at(level), parts[0].factor
        for sign, part in zip(chain.operators, parts[1:], strict=True):
            text += sign + part.at(level + 1)
            factor *= {"*": part.factor, "/": 1 / part.factor}.get(sign, 1.0)
        return Expression(text, factor, live, level)

    def _function(self, call: syntax.Call) -> Expression:
        if function := self.meanings.get(call):
            if not isinstance(function, Function):
                raise NoFormulaError
            values = [self(each) for each in arguments_for(call, function.parameters)]
            return replace(self, arguments=dict(zip(function.parameters, values, strict=True)))(function.formula)
        parts = [self(each) for each in syntax.children(call)]
        if call.name == "sqrt":
            return _call("SQRT", parts, parts[0].factor ** 0.5)
        if call.name == "if":
            return _call("IF", [parts[0], *(branches := _alike(parts[1:]))], branches[0].factor)
        if call.name in ("min", "max", "abs", "round"):
            parts = _alike(parts)
            whole = (
                built("ROUND({0}/ABS({1}),0)*ABS({1})", *parts, factor=parts[0].factor)
                if call.name == "round"
                else None
            )
            return whole or _call(call.name.upper(), parts, parts[0].factor)
        return _call(_FUNCTIONS.get(call.name, call.name.upper()), [part.scaled(1.0) for part in parts])
