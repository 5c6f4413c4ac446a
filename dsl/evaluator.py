"""Evaluates a checked formula: to a number, to one number for each case, or to a term of the random variables."""

import math
from collections.abc import Mapping
from functools import reduce
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from ..solvers.arrays import Real
from ..solvers.errors import AnalysisError
from . import syntax
from .diagnostics import StudyError
from .formulas import arguments_for
from .functions import PI
from .graph import Operand, Term, apply, call_model
from .study import External

if TYPE_CHECKING:
    from .scenario import Scenario

Value: TypeAlias = Operand | str
"""Text that differs between cases is an array of strings."""


def is_text(value: Value) -> bool:
    return isinstance(value, str) or (isinstance(value, np.ndarray) and value.dtype.kind == "U")


class Evaluator:
    """`terms` holds the variables and random formulas; everything else is asked of the scenario."""

    def __init__(self, scenario: "Scenario", terms: Mapping[str, Value] = {}) -> None:
        self.scenario, self.terms = scenario, terms
        self._arguments: Mapping[str, Value] = {}
        self._guards = 0

    def number(self, formula: syntax.Formula) -> Real:
        """The value of a formula that the checker found to be a constant number."""
        value = self(formula)
        assert isinstance(value, float | np.ndarray)
        return value

    def __call__(self, formula: syntax.Formula) -> Any:
        match formula:
            case syntax.Number() | syntax.String():
                return formula.value
            case syntax.Name():
                return self._name(formula)
            case syntax.Path():
                value = self.scenario.study.meanings[formula].read(formula, self)
                return value if is_text(value) else self._defined(value if np.ndim(value) else float(value), formula)
            case syntax.Unary():
                operand = self(formula.operand)
                return (
                    operand if formula.operator == "+" else apply({"-": "negate"}.get(formula.operator, "not"), operand)
                )
            case syntax.Power():
                return self._apply("^", formula, self(formula.base), self(formula.exponent))
            case syntax.Chain():
                return self._chain(formula)
            case syntax.Call():
                return self._call(formula)
        return [self(item) for item in formula.items]

    def _name(self, formula: syntax.Name) -> Value:
        name = formula.name
        if formula in self.scenario.study.meanings:  # a bare word, such as the name of a distribution
            return self.scenario.study.meanings[formula]
        if name in self._arguments:
            return self._arguments[name]
        if name in self.terms:
            return self.terms[name]
        return math.pi if name in PI else self.scenario.value(name)

    def _chain(self, chain: syntax.Chain) -> Operand:
        if chain.kind == "comparison":
            values = [self(operand) for operand in chain.operands]
            tests = map(_compare, chain.operators, values, values[1:])
            return reduce(lambda a, b: apply("and", a, b), tests)
        total = self(chain.operands[0])
        for operator, operand in zip(chain.operators, chain.operands[1:], strict=True):
            following = self._guarded(operand) if chain.kind == "logic" else self(operand)
            total = self._apply(operator, chain, total, following)
        return total

    def _call(self, call: syntax.Call) -> Value:
        if function := self.scenario.study.meanings.get(call):
            values = [self(argument) for argument in arguments_for(call, function.parameters)]
            if isinstance(function, External):
                return self._external(call, function, values)
            outer, self._arguments = self._arguments, dict(zip(function.parameters, values, strict=True))
            try:
                return self(function.formula)
            finally:
                self._arguments = outer
        parts = syntax.children(call)
        if call.name == "if":
            condition = self(parts[0])
            if isinstance(condition, float) and condition in (0, 1):
                return self(parts[1 if condition else 2])
            then, otherwise = self._guarded(parts[1]), self._guarded(parts[2])
            if is_text(then):
                return np.where(condition == 1, then, otherwise)
            return self._apply("if", call, condition, then, otherwise)
        values = [self(part) for part in parts]
        if call.name in ("min", "max"):
            return reduce(lambda a, b: apply(call.name, a, b, origin=call.span), values)
        return self._apply(call.name, call, *values)

    def _external(self, call: syntax.Call, declared: External, values: list[Operand]) -> Operand:
        runner = self.scenario.model(declared.name)
        before = len(runner.met)
        try:
            value = call_model(runner, *values, origin=call.span)
        except AnalysisError as error:
            raise StudyError(error.code, error.cause, call.span, error.remedy) from None
        if len(runner.met) > before and not self._guards:
            assert not isinstance(value, Term)
            cases = np.isnan(value) if np.ndim(value) else None
            raise StudyError(
                "model-failed", runner.failure(runner.met[before]), call.span, "mend the model", cases=cases
            )
        return value

    def _guarded(self, formula: syntax.Formula) -> Any:
        """A branch that may be undefined where it is not taken."""
        self._guards += 1
        try:
            return self(formula)
        finally:
            self._guards -= 1

    def _apply(self, operation: str, formula: syntax.Formula, *arguments: Operand) -> Operand:
        return self._defined(apply(operation, *arguments, origin=formula.span), formula)

    def _defined(self, value: Operand, formula: syntax.Formula) -> Operand:
        if isinstance(value, Term) or self._guards:
            return value
        if math.isfinite(value) if isinstance(value, float) else np.isfinite(value).all():
            return value
        undefined = bool(np.isnan(value).any())
        cause = "is undefined" if undefined else "is infinite, or too large to compute"
        remedy = "check the range of its arguments" if undefined else "look for a division by zero or a runaway power"
        cases = ~np.isfinite(value) if np.ndim(value) else None
        raise StudyError("undefined", f"`{formula.span.text[:80]}` {cause}", formula.span, remedy, cases=cases)


def _compare(operator: str, a: Any, b: Any) -> Operand:
    if operator == "!=":
        return apply("not", _compare("==", a, b))
    if is_text(a):
        same = np.asarray(a) == np.asarray(b)
        return same.astype(float) if same.ndim else float(same)
    if operator in (">", ">="):
        operator, a, b = operator.replace(">", "<"), b, a
    if operator in ("=", "==") and not isinstance(a, Term) and not isinstance(b, Term):
        # 0.3 [m] and 300 [mm] must be equal, whatever the last bit says
        return apply("<=", np.abs(a - b), 1e-12 * np.maximum(np.abs(a), np.abs(b)))
    return apply("==" if operator == "=" else operator, a, b)
