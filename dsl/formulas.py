"""Checks a formula: its names, the kind of each part, and its dimensions."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction

from . import ceilings, syntax
from .builder import too_deep
from .diagnostics import AlreadyReportedError, Diagnostic, StudyError, counted, suggest
from .functions import ADVICE, BUILT_IN, PI
from .graph import apply
from .paths import check_path
from .source import Span
from .study import UNKNOWN, External, Function, Quantity, RandomVariable, Study, Type
from .syntax import Formula
from .units import PLAIN, Unit, UnitError

_KINDS = {"number": "a number", "truth": "a comparison", "text": "a text"}
_CALLED = ("fn", "external")
_VERBS = {"+": "add {b} to {a}", "-": "subtract {b} from {a}"}


class FormulaChecker:
    """Checks the formulas of one statement, and gathers the names they use.

    An error is recorded and its part becomes `UNKNOWN`, so that the rest of the formula is still checked.
    """

    def __init__(self, study: Study, local: Mapping[str, Type] = {}, later: Mapping[str, Span] = {}) -> None:
        self.study, self.local, self.later = study, local, later
        self.uses: set[str] = set()
        self.varies_with: set[str] = set()
        self.locals_used: set[str] = set()
        self._errors: list[Diagnostic] = []
        self._calls: list[syntax.Call] = []
        self._depth = self._terms = 0

    def check(self, formula: Formula, tolerant: bool = False) -> Type:
        """The type of a whole formula. Unless `tolerant`, an unknown one ends the statement."""
        self._errors = []
        found = self.type_of(formula)
        self.study.diagnostics.extend(dict.fromkeys(self._errors))
        if self._errors or (found.kind == "unknown" and not tolerant):
            raise AlreadyReportedError
        return found

    def constant(self, formula: Formula, what: str, unit: Unit | None = None, kind: str | None = "number") -> Type:
        """A formula that is not random, and has the dimension of `unit` if one is given."""
        found = self.check(formula)
        if found.random:
            remedy = "use a constant, or a property of the variable such as its `.mean`"
            raise StudyError("random-constant", f"{what} cannot depend on a random variable", formula.span, remedy)
        if kind:
            require_kind(found, kind, formula.span)
        if unit is not None:
            require_unit(found, unit, what, formula)
        return found

    def type_of(self, formula: Formula) -> Type:
        self._depth, self._terms = self._depth + 1, self._terms + 1
        try:
            if self._terms > ceilings.EXPANDED_TERMS:
                return self._too_large(formula)
            if self._depth > ceilings.NESTING:
                raise too_deep(self._calls[0].span if self._calls else formula.span)
            return self._dispatch(formula)
        except UnitError as error:
            self._record(StudyError("units", error.cause, formula.span, error.remedy))
        except StudyError as error:
            self._record(error)
        finally:
            self._depth -= 1
        return UNKNOWN

    def _too_large(self, formula: Formula) -> Type:
        if self._terms == ceilings.EXPANDED_TERMS + 1:
            message = f"with its functions written out, this has more than {ceilings.EXPANDED_TERMS:,} terms"
            span = self._calls[0].span if self._calls else formula.span
            raise StudyError("too-large", message, span, "name the repeated parts with `let`")
        return UNKNOWN

    def _record(self, error: StudyError) -> None:
        """An error inside a function is the caller's to mend, so it is placed at the call."""
        found = error.diagnostic
        if self._calls and found.span and found.code != "too-large":
            call = self._calls[0]
            labels = (
                (call.span, "in this call"),
                *(found.labels or ((found.span, f"inside `{self._calls[-1].name}`"),)),
            )
            found = replace(found, span=call.span, labels=labels)
        if len(self._errors) < ceilings.ERRORS:
            self._errors.append(found)

    def _dispatch(self, formula: Formula) -> Type:
        match formula:
            case syntax.Number():
                self.study.units.setdefault(formula.unit)
                bare = formula.unit is PLAIN
                return Type(
                    unit=formula.unit, zero=bare and not formula.written, literal=formula.value if bare else None
                )
            case syntax.String():
                return Type("text")
            case syntax.Name():
                return self._name(formula)
            case syntax.Path():
                return check_path(formula, self)
            case syntax.Items():
                raise StudyError("type", "a list cannot stand here", formula.span, "use round brackets to group")
            case syntax.Call():
                return self._call(formula)
        parts = syntax.children(formula)
        types = [self.type_of(part) for part in parts]
        operators = (formula.operator,) if isinstance(formula, syntax.Unary) else getattr(formula, "operators", ("^",))
        return self._operation(operators, parts, types)

    def _name(self, name: syntax.Name) -> Type:
        if name.name in self.local:
            if not self._calls:
                self.locals_used.add(name.name)
            return self.local[name.name]
        declared = self.study.declared.get(name.name)
        if isinstance(declared, Quantity | RandomVariable):
            found = declared.type if isinstance(declared, Quantity) else Type(unit=declared.unit, random=True)
            self.uses.add(name.name)
            if found.random:
                self.varies_with.add(name.name)
            return found if found.literal is None else replace(found, pins=found.pins | {name.name}, zero=False)
        if name.name in PI:
            return Type()
        if name.name in self.study.broken:
            return UNKNOWN
        if declared:
            remedy = f"call it, as in {name.name}(…)" if declared.kind in _CALLED else "read a field of it, after a dot"
            raise StudyError(
                "type", f"`{name.name}` is a {declared.kind}, and has no value by itself", name.span, remedy
            )
        raise self.unknown(name)

    def unknown(self, name: syntax.Name, what: str = "name", known: Sequence[str] | None = None) -> StudyError:
        if name.name in self.later:
            place = self.later[name.name]
            if place.source is name.span.source and place.start <= name.span.start < place.end:
                return StudyError(
                    "unknown-name", f"`{name.name}` is defined in terms of itself", name.span, "give it a new name"
                )
            remedy = f"move its declaration, on line {place.line}, above this line"
            return StudyError("unknown-name", f"`{name.name}` is used before it is declared", name.span, remedy)
        known = [*self.study.declared, *self.local] if known is None else known
        remedy = ADVICE.get(name.name) or suggest(name.name, known, "declare it above this line")
        return StudyError("unknown-name", f"unknown {what} `{name.name}`", name.span, remedy)

    def _operation(self, operators: Sequence[str], parts: Sequence[Formula], types: Sequence[Type]) -> Type:
        first, random = operators[0], any(found.random for found in types)
        comparing = first not in ("+", "-", "*", "/", "^", "and", "or", "not")
        if comparing and all(found.kind == "text" for found in types) and set(operators) <= {"=", "==", "!="}:
            return Type("truth")
        kind = "truth" if first in ("and", "or", "not") else "number"
        for part, found in zip(parts, types, strict=True):
            require_kind(found, kind, part.span)
        if comparing or first in "+-":
            verbs = [_VERBS.get(operator, "compare {a} with {b}") for operator in operators]
            unit = common_unit(parts, types, verbs)
        if any(found.kind == "unknown" for found in types):
            return UNKNOWN
        if comparing or kind == "truth":
            return Type("truth", random=random)
        if first == "^":
            unit = self._raise(parts, types)
        elif first in "*/":
            unit = types[0].unit
            for operator, found in zip(operators, types[1:], strict=True):
                unit = unit * found.unit if operator == "*" else unit / found.unit
        return Type("number", unit, random, False, *_fold(operators, types))

    def _raise(self, parts: Sequence[Formula], types: Sequence[Type]) -> Unit:
        base, exponent = types
        require_unit(exponent, PLAIN, "an exponent", parts[1])
        if not base.unit.dimension:
            return PLAIN
        power = Fraction(exponent.literal).limit_denominator(1000) if exponent.literal is not None else None
        if power is None or exponent.literal is None or abs(power - exponent.literal) > 1e-12:
            message = f"{base.unit.describe()} can only be raised to a fixed whole number or fraction"
            remedy = f"divide the unit out first, as in (x / 1 [{base.unit.code}])^n"
            raise StudyError("units", message, parts[0].span.to(parts[1].span), remedy)
        self.study.pinned.update(dict.fromkeys(exponent.pins, parts[1].span))
        return base.unit**power

    def _call(self, call: syntax.Call) -> Type:
        function = self.study.meanings.get(call) if self._calls else self.study.declared.get(call.name)
        parts = syntax.children(call)
        if isinstance(function, Function):
            self.study.meanings[call] = function
            return self._expand(
                call, function, [self.type_of(part) for part in arguments_for(call, function.parameters)]
            )
        if isinstance(function, External):
            self.study.meanings[call] = function
            return self._external(call, function)
        if call.name not in BUILT_IN:
            if call.name in self.study.broken:
                return UNKNOWN
            if function or call.name in self.local:
                raise StudyError(
                    "type", f"`{call.name}` is not a function", call.span, f"for a product, write {call.name} * (…)"
                )
            if call.name == "log":
                raise StudyError("ambiguous-log", "`log` is ambiguous", call.function.span, ADVICE["log"])
            functions = [name for name, declared in self.study.declared.items() if declared.kind in _CALLED]
            raise self.unknown(call.function, "function", [*BUILT_IN, *functions])
        built_in = BUILT_IN[call.name]
        if not built_in.least <= len(parts) <= built_in.most or any(argument.key for argument in call.arguments):
            if call.name != "if" or len(parts) != 3 or any(argument.key for argument in call.arguments[1:]):
                raise StudyError(
                    "arguments", f"these are not the arguments of `{call.name}`", call.span, f"write {built_in.usage}"
                )
            raise StudyError(
                "arguments", "`=` names an argument here", call.arguments[0].span, "to compare, write `==`"
            )
        types = [self.type_of(part) for part in parts]
        if any(found.kind == "unknown" for found in types):
            return UNKNOWN
        return replace(_built_in_type(call, parts, types), random=any(found.random for found in types))

    def _external(self, call: syntax.Call, model: External) -> Type:
        self.uses.add(model.name)
        parts = arguments_for(call, model.parameters)
        types = [self.type_of(part) for part in parts]
        for name, unit, part, found in zip(model.parameters, model.units, parts, types, strict=True):
            require_kind(found, "number", part.span)
            require_unit(found, unit, f"`{name}` of `{model.name}`", part)
        if any(found.kind == "unknown" for found in types):
            return UNKNOWN
        return Type(unit=model.unit, random=any(found.random for found in types))

    def _expand(self, call: syntax.Call, function: Function, types: Sequence[Type]) -> Type:
        """A function has no units of its own: its body is checked with the units of each call."""
        self.uses.add(function.name)
        if any(found.kind == "unknown" for found in types):
            return UNKNOWN
        outer, self.local = self.local, dict(zip(function.parameters, types, strict=True))
        self._calls.append(call)
        try:
            return self.type_of(function.formula)
        finally:
            self._calls.pop()
            self.local = outer


def _built_in_type(call: syntax.Call, parts: Sequence[Formula], types: Sequence[Type]) -> Type:
    if call.name == "if":
        require_kind(types[0], "truth", parts[0].span)
        parts, types = parts[1:], types[1:]
        if types[0].kind == types[1].kind != "number":
            return Type(types[0].kind)
    for part, found in zip(parts, types, strict=True):
        require_kind(found, "number", part.span)
    if call.name == "round" and types[0].random:
        raise StudyError("type", "a random quantity cannot be rounded", call.span, "round constants and results only")
    if call.name == "sqrt":
        return Type(unit=types[0].unit ** Fraction(1, 2))
    if BUILT_IN[call.name].keeps_unit:
        return Type(unit=common_unit(parts, types, [f"mix {{a}} and {{b}} in `{call.name}`"] * len(parts)))
    if types[0].unit.dimension:
        message = f"`{call.name}` needs a plain number, but this is {types[0].unit.describe()}"
        raise StudyError("units", message, parts[0].span, f"divide the unit out, as in x / 1 [{types[0].unit.code}]")
    return Type()


def arguments_for(call: syntax.Call, parameters: Sequence[str]) -> list[Formula]:
    """The arguments of a call in the order of the parameters. They may be given by position or by name."""
    usage = f"write {call.name}({', '.join(parameters)})"
    if len(call.arguments) != len(parameters):
        message = f"`{call.name}` takes {counted(len(parameters), 'argument')}, not {len(call.arguments)}"
        raise StudyError("arguments", message, call.span, usage)
    given: dict[str, Formula] = {}
    for position, argument in zip(parameters, call.arguments, strict=True):
        name = argument.name or position
        if name not in parameters:
            raise StudyError(
                "arguments",
                f"`{call.name}` has no parameter `{name}`",
                argument.key_span,
                suggest(name, parameters, usage),
            )
        if name in given:
            raise StudyError("arguments", f"`{name}` is given twice", argument.span, usage)
        given[name] = argument.value
    return [given[name] for name in parameters]


def _fold(operators: Sequence[str], types: Sequence[Type]) -> tuple[float | None, frozenset[str]]:
    values = [found.literal for found in types if found.literal is not None]
    if len(values) < len(types):
        return None, frozenset()
    total, *rest = [0.0, *values] if len(values) == 1 else values
    for operator, value in zip(operators, rest, strict=True):
        total = float(apply(operator, total, value))  # type: ignore[arg-type]
    pins = frozenset().union(*(found.pins for found in types))
    return (total, pins) if math.isfinite(total) and len(pins) < 16 else (None, frozenset())


def require_kind(found: Type, kind: str, span: Span) -> None:
    if found.kind not in (kind, "unknown"):
        remedy = {"truth": "to turn it into a number, use if(condition, a, b)", "text": "remove the quotes"}.get(
            found.kind, ""
        )
        if kind != "number":
            remedy = "write a condition such as x > 0" if kind == "truth" else "put it in double quotes"
        raise StudyError("type", f"expected {_KINDS[kind]}, but this is {_KINDS[found.kind]}", span, remedy)


def require_unit(found: Type, unit: Unit, what: str, formula: Formula) -> None:
    if found.kind != "unknown" and not found.zero and not found.unit.matches(unit):
        message = f"{what} must be {unit.describe()}, but this is {found.unit.describe()}"
        raise StudyError("units", message, formula.span, _unit_remedy(formula, found.unit, unit))


def common_unit(parts: Sequence[Formula], types: Sequence[Type], verbs: Sequence[str]) -> Unit:
    """The unit of parts that must agree in dimension. `verbs[i]` says what joins part i + 1 to those before."""
    known = [index for index, found in enumerate(types) if found.kind != "unknown" and not found.zero]
    for index in known[1:]:
        first, other = types[known[0]].unit, types[index].unit
        if not first.matches(other):
            left, right = parts[known[0]], parts[index]
            message = "cannot " + verbs[index - 1].format(a=first.describe(), b=other.describe())
            remedy = _unit_remedy(right, other, first) if first.dimension else _unit_remedy(left, first, other)
            labels = ((left.span, first.describe()), (right.span, other.describe()))
            raise StudyError("units", message, left.span.to(right.span), remedy, labels)
    return min((types[index].unit for index in known), key=lambda unit: len(unit.parts), default=PLAIN)


def _unit_remedy(formula: Formula, found: Unit, wanted: Unit) -> str:
    if not found.dimension and (number := syntax.literal(formula)) and not number.percent:
        return f"give the number its unit, as in {formula.span.text} [{wanted.code}]"
    if not wanted.dimension:
        return f"remove the unit, or divide it out, as in x / 1 [{found.code}]"
    if any(base == "degC" for base, _ in found.dimension + wanted.dimension):
        return "degrees Celsius are never converted for you: write (T / 1 [degC] + 273.15) * 1 [K]"
    missing = wanted / found
    if sum(power for _, power in missing.dimension) < 0:
        missing = found / wanted
    simple = Unit(missing.dimension, 1.0, missing.dimension)
    return (
        f"they differ by {(simple if len(simple.parts) == 1 else missing).describe()}: look for a missing factor or "
        "unit"
    )
