"""The distribution on the right of `~`: checking it, and building it under overrides."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from ..solvers.arrays import Real
from ..solvers.distributions import FAMILIES, Distribution, Family, Variable, define
from ..solvers.distributions.derived import maximum_of, truncated
from ..solvers.distributions.parameters import CHARACTERISTIC, DIMENSIONLESS, SPREAD, check_names, with_characteristic
from ..solvers.errors import ParameterError
from . import syntax
from .diagnostics import AlreadyReportedError, StudyError, suggest
from .formulas import FormulaChecker, require_unit
from .schema import in_unit
from .source import Span
from .study import RandomVariable, Type
from .units import PLAIN, Unit, shown_unit

if TYPE_CHECKING:
    from .scenario import Scenario

_AMBIGUOUS = {
    "mu": "write mean for the variable itself, or log_mean for its logarithm",
    "sigma": "write sd for the variable itself, or log_sd for its logarithm",
    "std": "write sd",
    "stdev": "write sd",
    "variance": "write sd, its square root",
    "rate": "write scale, its reciprocal",
    "min": "write lower",
    "max": "write upper",
    "nominal": "write characteristic",
}


WRAPPERS = {"truncated": ("lower", "upper"), "maximum_of": ("n",)}
"""The laws that are made from another, with their own parameters."""
_USAGE = {
    "truncated": "write truncated(normal(mean = 10, sd = 2), lower = 0)",
    "maximum_of": (
        "write maximum_of(gumbel(mean = 10, sd = 2), n = 50), or name a variable in place of the distribution"
    ),
    "fitted": "write fitted(strength), with the name of a `fit` above this line",
}


@dataclass(frozen=True, eq=False)
class Law:
    """A family with its parameters, or a wrapper round a `parent`, or a `fitted` law."""

    kind: str
    arguments: Mapping[str, syntax.Argument]
    span: Span
    parent: "Law | str | None" = None
    """Another law, or the name of the variable whose law is used."""
    fitted: "Fitted | None" = None

    @property
    def parameters(self) -> tuple[str, ...]:
        """Those that an override may set."""
        if self.kind in WRAPPERS:
            inner = self.parent.parameters if isinstance(self.parent, Law) else ()
            return tuple(dict.fromkeys((*WRAPPERS[self.kind], *CHARACTERISTIC, *inner)))
        return FAMILIES[self.kind].parameters if self.kind in FAMILIES else tuple(sorted(ALL_PARAMETERS))

    @property
    def plain(self) -> bool:
        """Whether `mean` and `sd` are parameters of the variable itself."""
        return self.kind in FAMILIES or bool(self.fitted and not self.fitted.predictive)


class Fitted(Protocol):
    @property
    def predictive(self) -> bool: ...

    def resolve(self, scenario: "Scenario") -> "tuple[Family, dict[str, Real]] | Distribution":
        """The family and its parameters, or a finished law that cannot be overridden."""


ALL_PARAMETERS = frozenset(name for family in FAMILIES.values() for name in family.parameters) | {"n"}


@dataclass(frozen=True, eq=False)
class Change:
    """An override of one parameter, or of the family."""

    parameter: str
    value: Any
    span: Span


def family_named(name: str, span: Span, others: Iterable[str] = ()) -> Family:
    if name.lower() not in FAMILIES:
        raise StudyError(
            "unknown-distribution", f"unknown distribution `{name}`", span, suggest(name, [*FAMILIES, *others])
        )
    return FAMILIES[name.lower()]


def parameter_unit(parameter: str, unit: Unit) -> Unit:
    return PLAIN if parameter in DIMENSIONLESS else unit


def _typed_parameters(call: syntax.Call, checker: FormulaChecker) -> list[tuple[str, syntax.Formula, Type]]:
    """The parameters that have the unit of the variable, with those of any law inside."""
    typed: list[tuple[str, syntax.Formula, Type]] = []
    complete, kind = True, call.name.lower()
    for argument in call.arguments:
        name, value = argument.name.lower(), argument.value
        try:
            if kind in _USAGE and not name and isinstance(value, syntax.Call):
                typed += _typed_parameters(value, checker)
            elif kind in _USAGE and not name and isinstance(value, syntax.Name):
                if unit := getattr(checker.study.declared.get(value.name), "unit", None):
                    checker.uses.add(value.name)
                    typed.append(("mean", value, Type(unit=unit)))
            elif kind != "fitted" or name in CHARACTERISTIC:
                found = checker.constant(value, "a parameter", PLAIN if name in DIMENSIONLESS else None)
                if name in ALL_PARAMETERS - DIMENSIONLESS and not found.zero:
                    typed.append((name, value, found))
        except AlreadyReportedError:
            complete = False
    if not complete:
        raise AlreadyReportedError
    return typed


def unit_of_law(formula: syntax.Formula, shown: Unit | None, checker: FormulaChecker) -> Unit:
    """Check the values of the parameters and find the unit of the variable, even if the family is misspelt."""
    if not isinstance(formula, syntax.Call):
        remedy = "write, for example, normal(mean = 10, sd = 2)"
        raise StudyError("syntax", "expected a distribution", formula.span, remedy)
    typed = _typed_parameters(formula, checker)
    typed.sort(key=lambda entry: (not entry[2].unit.dimension, entry[0] not in ("mean", "characteristic", "location")))
    unit = shown or (shown_unit(typed[0][2].unit, (*checker.study.units, typed[0][2].unit)) if typed else PLAIN)
    for name, value, found in typed:
        if name == "sd" and isinstance(value, syntax.Number) and value.percent and not _all_percent(typed):
            remedy = f"for a share of the mean, write cov = {value.span.text}"
            raise StudyError("parameter", "an sd in % would be an absolute value", value.span, remedy)
        require_unit(found, unit, name, value)
    calls = (node for node in syntax.walk(formula) if isinstance(node, syntax.Call))
    if unit.parts and not shown and any(each.name.lower() == "log_mean" for call in calls for each in call.arguments):
        remedy = f"say which, by ending the distribution with `in [{unit.code}]`"
        raise StudyError(
            "units", "log_mean is the mean of the logarithm of a number in some unit", formula.span, remedy
        )
    return unit


def _all_percent(typed: Sequence[tuple[str, syntax.Formula, Type]]) -> bool:
    return all(not isinstance(value, syntax.Number) or value.percent for _, value, _ in typed)


def _named(
    call: syntax.Call, arguments: Sequence[syntax.Argument], known: Sequence[str], usage: str
) -> dict[str, syntax.Argument]:
    found: dict[str, syntax.Argument] = {}
    for argument in arguments:
        name = argument.name.lower()
        if not name:
            raise StudyError("parameter", "the parameters of a distribution must be named", argument.span, usage)
        if name not in known:
            remedy = _AMBIGUOUS.get(name) or suggest(name, known, usage)
            if name in WRAPPERS["truncated"]:
                remedy = f"to cut it off, write truncated({call.name}(…), {name} = …)"
            raise StudyError("parameter", f"{call.name} has no parameter `{argument.name}`", argument.key_span, remedy)
        if name in found:
            raise StudyError("parameter", f"`{name}` is given twice", argument.key_span, "keep one")
        found[name] = argument
    return found


def check_law(call: syntax.Formula, checker: FormulaChecker) -> Law:
    """Check the family and the names of its parameters."""
    assert isinstance(call, syntax.Call)
    if call.name.lower() in _USAGE:
        return _check_wrapper(call, call.name.lower(), checker)
    family = family_named(call.name, call.function.span, _USAGE)
    arguments = _named(call, call.arguments, family.parameters, family.usage)
    try:
        check_names(family, arguments)
    except ParameterError as error:
        raise StudyError("parameter", error.cause, arguments.get(error.parameter, call).span, error.remedy) from None
    return Law(family.name, arguments, call.span)


def _check_wrapper(call: syntax.Call, kind: str, checker: FormulaChecker) -> Law:
    inner = call.arguments[0].value if call.arguments and not call.arguments[0].key else None
    own = WRAPPERS.get(kind, ("family", "predictive", "group"))
    if not isinstance(inner, syntax.Name | syntax.Call):
        raise StudyError("parameter", f"`{kind}` starts with what it is made from", call.span, _USAGE[kind])
    arguments = _named(call, call.arguments[1:], (*own, *CHARACTERISTIC), _USAGE[kind])
    if len(arguments.keys() & CHARACTERISTIC) > 1:
        raise StudyError(
            "parameter",
            "the characteristic value is given twice",
            call.span,
            "keep one of characteristic, bias and fractile",
        )
    if kind == "fitted":
        from .blocks.fits import check_fitted

        marks = {name: argument for name, argument in arguments.items() if name in CHARACTERISTIC}
        return Law(kind, marks, call.span, fitted=check_fitted(inner, arguments, checker))
    if not arguments.keys() & own:
        raise StudyError("parameter", f"`{kind}` needs {' or '.join(own)}", call.span, _USAGE[kind])
    if isinstance(inner, syntax.Call):
        return Law(kind, arguments, call.span, check_law(inner, checker))
    checker.check(inner)
    if not isinstance(checker.study.declared.get(inner.name), RandomVariable):
        raise StudyError("parameter", f"`{inner.name}` is not a random variable", inner.span, _USAGE[kind])
    checker.varies_with.discard(inner.name)  # only its law is borrowed
    return Law(kind, arguments, call.span, inner.name)


def build_variable(declared: RandomVariable, law: Law, changes: Sequence[Change], scenario: "Scenario") -> Variable:
    spans = {name: argument.span for name, argument in law.arguments.items()}
    given = {
        name: _in_si(name, scenario.evaluate(argument.value), declared) for name, argument in law.arguments.items()
    }
    for change in changes:
        spans[change.parameter] = spans[""] = change.span
    try:
        if law.kind in WRAPPERS:
            return _wrapped(declared, law, given, changes, scenario)
        found = law.fitted.resolve(scenario) if law.fitted else (FAMILIES[law.kind], {})
        if isinstance(found, Distribution):
            return with_characteristic(found, _with_own(given, changes, (), "a predictive distribution"))
        family, given = found[0], found[1] | given
        for change in changes:
            if change.parameter == "distribution":
                family, given = _swap(family, given, change)
            elif change.parameter not in family.parameters:
                raise ParameterError(
                    change.parameter, f"{family.name} has no parameter `{change.parameter}`", family.usage
                )
            else:
                given = _room_for(change.parameter, family, given)
                given[change.parameter] = _in_si(change.parameter, change.value, declared)
        return define(family, given)
    except ParameterError as error:
        name = "cov" if error.parameter == "sd" and "cov" in given else error.parameter
        span = spans.get("distribution") or spans.get(name) or spans.get("") or law.span
        raise StudyError(
            "parameter", f"`{declared.name}`: {error.cause}", span, error.remedy, cases=error.cases
        ) from None


def _with_own(given: Mapping[str, Real], changes: Sequence[Change], own: Sequence[str], what: str) -> dict[str, Real]:
    found = dict(given)
    for change in changes:
        if change.parameter not in (*own, *CHARACTERISTIC):
            raise ParameterError(
                change.parameter, f"{what} has no {change.parameter} of its own to set", "change what it is made from"
            )
        found = _without(found, *CHARACTERISTIC) if change.parameter in CHARACTERISTIC else found
        found[change.parameter] = change.value
    return found


def _wrapped(
    declared: RandomVariable, law: Law, given: Mapping[str, Real], changes: Sequence[Change], scenario: "Scenario"
) -> Variable:
    """An override goes to the law inside unless it is the wrapper's own. So does a missing characteristic value."""
    own = WRAPPERS[law.kind]
    if law.parent == declared.name:  # `with Q ~ maximum_of(Q, n = 50)` builds on the declared law
        law = replace(law, parent=declared.law)
    if isinstance(law.parent, Law):
        inner = [change for change in changes if change.parameter not in (*own, *CHARACTERISTIC)]
        parent, changes = (
            build_variable(declared, law.parent, inner, scenario),
            [each for each in changes if each not in inner],
        )
    else:
        parent = scenario.variable(str(law.parent))
    given = _with_own(given, changes, own, f"this {law.kind}")
    values = {name: given[name] for name in own if name in given}
    if law.kind == "truncated" and parent.law.family == "fixed":
        made = parent.law
    else:
        made = truncated(parent.law, **values) if law.kind == "truncated" else maximum_of(parent.law, **values)
    return with_characteristic(made, given) if given.keys() & CHARACTERISTIC else Variable(made, parent.characteristic)


def _in_si(parameter: str, value: Real, declared: RandomVariable) -> Real:
    return value + np.log(declared.unit.factor) if parameter == "log_mean" else value


def _without(given: Mapping[str, Real], *names: str) -> dict[str, Real]:
    return {name: value for name, value in given.items() if name not in names}


def _as_moments(family: Family, given: Mapping[str, Real]) -> dict[str, Real]:
    """The same variable, with a mean and a spread in place of any native parameters."""
    if not family.is_native(given):
        return dict(given)
    law = define(family, given).law
    spread = {"sd": {"sd": law.sd}, "cov": {"cov": law.sd / law.mean} if family.positive else {}, None: {}}[
        family.spread
    ]
    return _without(given, *family.native) | {"mean": law.mean} | spread


def _swap(family: Family, given: Mapping[str, Real], change: Change) -> tuple[Family, dict[str, Real]]:
    """Another family with the same mean and spread, or the same characteristic value if that was what was stated."""
    names = np.atleast_1d(change.value)
    if (names != names[0]).any():
        raise ParameterError("distribution", "the family differs between cases", cases=names == names[0])
    new = family_named(str(names[0]), change.span)
    if new is family:
        return family, dict(given)
    moments = _as_moments(family, given) | ({} if family.spread else {"cov": 1.0})
    if "skewness" in new.parameters:
        moments["skewness"] = define(family, given).law.skewness
    kept = {name: value for name, value in moments.items() if name in new.parameters}
    return new, _without(kept, "shape")  # it means something else in each family


def _room_for(parameter: str, family: Family, given: Mapping[str, Real]) -> dict[str, Real]:
    """Restate the variable so that `parameter` can be set without saying anything twice."""
    if parameter in given or parameter in (*family.always, "shift"):
        return dict(given)
    marks = [name for name in CHARACTERISTIC if name in given]
    if parameter in family.native:
        kept = {name: given[name] for name in marks[-1:]}
        return define(family, given).law.native() | kept
    moments = _as_moments(family, given)
    if parameter in SPREAD:
        return _without(moments, *SPREAD)
    if parameter == "mean":  # a characteristic value that is tied to the mean follows it
        return _without(moments, "characteristic") if len(marks) > 1 else moments
    if parameter == "characteristic":
        return _without(moments, "mean") if marks else moments
    return _without(moments, "bias", "fractile", *(["mean"] if "characteristic" in marks else []))


def described(variable: Variable, unit: Unit) -> dict[str, Any]:
    """The family, the moments and the native parameters of a variable, in its own unit."""
    law, characteristic = variable.law, variable.characteristic
    native = {
        name: value - np.log(unit.factor) if name == "log_mean" else value for name, value in law.native().items()
    }
    with np.errstate(all="ignore"):
        cov = np.divide(law.sd, np.abs(law.mean))
    return {
        "distribution": law.family,
        "mean": in_unit(law.mean, unit),
        "sd": in_unit(law.sd, unit),
        "cov": in_unit(cov, PLAIN),
        "characteristic": None if characteristic is None else in_unit(characteristic, unit),
        "parameters": {name: in_unit(value, parameter_unit(name, unit)) for name, value in native.items()},
    }
