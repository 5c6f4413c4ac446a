"""The distribution on the right of `~`: checking it, and building it under overrides."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solvers.arrays import Real
from ..solvers.distributions import FAMILIES, Family, Variable, define
from ..solvers.distributions.parameters import CHARACTERISTIC, DIMENSIONLESS, SPREAD, check_names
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


@dataclass(frozen=True, eq=False)
class Law:
    family: Family
    arguments: Mapping[str, syntax.Argument]
    span: Span

    @property
    def native(self) -> tuple[str, ...]:
        return (*self.family.native, *self.family.always)


@dataclass(frozen=True, eq=False)
class Change:
    """An override of one parameter, or of the family."""

    parameter: str
    value: Any
    span: Span


def family_named(name: str, span: Span) -> Family:
    if name.lower() not in FAMILIES:
        raise StudyError("unknown-distribution", f"unknown distribution `{name}`", span, suggest(name, FAMILIES))
    return FAMILIES[name.lower()]


def parameter_unit(parameter: str, unit: Unit) -> Unit:
    return PLAIN if parameter in DIMENSIONLESS else unit


def unit_of_law(formula: syntax.Formula, shown: Unit | None, checker: FormulaChecker) -> Unit:
    """Check the values of the parameters and find the unit of the variable, even if the family is misspelt."""
    if not isinstance(formula, syntax.Call):
        raise StudyError(
            "syntax", "expected a distribution", formula.span, "write, for example, normal(mean = 10, sd = 2)"
        )
    known = {name for family in FAMILIES.values() for name in family.parameters}
    typed: list[tuple[str, syntax.Formula, Type]] = []
    complete = True
    for argument in formula.arguments:
        name = argument.name.lower()
        try:
            found = checker.constant(argument.value, "a parameter", PLAIN if name in DIMENSIONLESS else None)
        except AlreadyReportedError:
            complete = False
            continue
        if name in known - DIMENSIONLESS and not found.zero:
            typed.append((name, argument.value, found))
    if not complete:
        raise AlreadyReportedError
    typed.sort(key=lambda entry: (not entry[2].unit.dimension, entry[0] not in ("mean", "characteristic", "location")))
    unit = shown or (shown_unit(typed[0][2].unit, checker.study.units) if typed else PLAIN)
    for name, value, found in typed:
        if name == "sd" and isinstance(value, syntax.Number) and value.percent and not _all_percent(typed):
            raise StudyError(
                "parameter",
                "an sd in % would be an absolute value",
                value.span,
                f"for a share of the mean, write cov = {value.span.text}",
            )
        require_unit(found, unit, name, value)
    if unit.parts and not shown and any(argument.name.lower() == "log_mean" for argument in formula.arguments):
        remedy = f"say which, by ending the distribution with `in [{unit.code}]`"
        raise StudyError(
            "units", "log_mean is the mean of the logarithm of a number in some unit", formula.span, remedy
        )
    return unit


def _all_percent(typed: Sequence[tuple[str, syntax.Formula, Type]]) -> bool:
    return all(not isinstance(value, syntax.Number) or value.percent for _, value, _ in typed)


def check_law(call: syntax.Formula) -> Law:
    """Check the family and the names of its parameters."""
    assert isinstance(call, syntax.Call)
    family = family_named(call.name, call.function.span)
    arguments: dict[str, syntax.Argument] = {}
    for argument in call.arguments:
        name = argument.name.lower()
        if not name:
            raise StudyError("parameter", "the parameters of a distribution must be named", argument.span, family.usage)
        if name not in family.parameters:
            remedy = _AMBIGUOUS.get(name) or suggest(name, family.parameters, family.usage)
            raise StudyError(
                "parameter", f"{family.name} has no parameter `{argument.name}`", argument.key_span, remedy
            )
        if name in arguments:
            raise StudyError("parameter", f"`{name}` is given twice", argument.key_span, "keep one")
        arguments[name] = argument
    try:
        check_names(family, arguments)
    except ParameterError as error:
        raise StudyError("parameter", error.cause, arguments.get(error.parameter, call).span, error.remedy) from None
    return Law(family, arguments, call.span)


def build_variable(declared: RandomVariable, law: Law, changes: Sequence[Change], scenario: "Scenario") -> Variable:
    family, spans = law.family, {name: argument.span for name, argument in law.arguments.items()}
    given = {
        name: _in_si(name, scenario.evaluate(argument.value), declared) for name, argument in law.arguments.items()
    }
    try:
        for change in changes:
            spans[change.parameter] = spans[""] = change.span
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


def _in_si(parameter: str, value: Real, declared: RandomVariable) -> Real:
    return value + np.log(declared.unit.factor) if parameter == "log_mean" else value


def _without(given: Mapping[str, Real], *names: str) -> dict[str, Real]:
    return {name: value for name, value in given.items() if name not in names}


def _as_moments(family: Family, given: Mapping[str, Real]) -> dict[str, Real]:
    """The same variable, with a mean and a spread in place of any native parameters."""
    if family.native[0] not in given:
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
    return new, {name: value for name, value in moments.items() if name in new.parameters}


def _room_for(parameter: str, family: Family, given: Mapping[str, Real]) -> dict[str, Real]:
    """Restate the variable so that `parameter` can be set without saying anything twice."""
    if parameter in given or parameter in family.always:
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
    native = {name: value - np.log(unit.factor) if name == "log_mean" else value for name, value in law.native().items()}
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
