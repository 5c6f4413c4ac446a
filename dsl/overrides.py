"""What `with` may change: a constant, a parameter of a variable, or its distribution."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from . import syntax
from .diagnostics import AlreadyReportedError, StudyError, note, suggest
from .formulas import FormulaChecker
from .laws import ALL_PARAMETERS, WRAPPERS, Law, check_law, family_named, parameter_unit, unit_of_law
from .scenario import Scenario
from .schema import TEXT, TRUTH, Leaf
from .source import Span
from .study import Quantity, RandomVariable
from .units import Unit


@dataclass(frozen=True)
class Knob:
    """An input that can be set: `L`, `fy.mean` or `fy.distribution`."""

    name: str
    parameter: str | None
    leaf: Leaf
    span: Span

    @property
    def path(self) -> str:
        return f"{self.name}.{self.parameter}" if self.parameter else self.name

    def set(self, scenario: Scenario, value: Any) -> Scenario:
        return scenario.set(self.name, self.parameter, value, self.span)


@dataclass(frozen=True)
class Override:
    knob: Knob
    value: syntax.Formula
    span: Span
    law: Law | None = None


def check_knob(key: Sequence[syntax.Name], checker: FormulaChecker) -> Knob:
    study, name, span = checker.study, key[0].name, key[0].span.to(key[-1].span)
    declared = study.declared.get(name)
    if name in study.broken or (isinstance(declared, RandomVariable) and not declared.law):
        raise AlreadyReportedError
    if declared is None:
        raise checker.unknown(key[0])
    if isinstance(declared, RandomVariable):
        known = ALL_PARAMETERS | {"distribution"}
        if len(key) != 2:
            remedy = f"set a parameter, such as {name}.mean or {name}.cov; {name}.sd = 0 fixes it at its mean"
            raise StudyError("override", f"`{name}` is a random variable, and has no single value to set", span, remedy)
        parameter = key[1].name.lower()
        if parameter not in known:
            assert declared.law
            remedy = suggest(parameter, (*declared.law.parameters, "distribution"))
            raise StudyError("override", f"`{name}` has no parameter `{parameter}`", key[1].span, remedy)
        if declared.law and declared.law.kind in WRAPPERS and parameter in ("mean", "sd", "cov"):
            message = (
                f"this sets the {parameter} of the distribution inside `{declared.law.kind}`, not that of `{name}` "
                "itself"
            )
            study.diagnostics.append(note("inner-parameter", message, span=span))
        return Knob(
            name, parameter, TEXT if parameter == "distribution" else parameter_unit(parameter, declared.unit), span
        )
    if not isinstance(declared, Quantity) or declared.kind != "const":
        remedy = "only constants and the parameters of variables can be set; change what it is computed from"
        raise StudyError("override", f"`{name}` is a {declared.kind}, and cannot be set", span, remedy)
    if len(key) > 1:
        raise StudyError("override", f"`{name}` is a constant, and has no parameters", span, f"write {name} = …")
    if name in study.pinned:
        labels = ((span, "set here"), (study.pinned[name], "the power of a unit here"))
        raise StudyError(
            "override", f"changing `{name}` would change a unit", span, "divide the unit out before raising it", labels
        )
    return Knob(
        name,
        None,
        declared.unit if declared.type.kind == "number" else TEXT if declared.type.kind == "text" else TRUTH,
        span,
    )


def check_value(knob: Knob, value: syntax.Formula, checker: FormulaChecker) -> None:
    """Check that a formula can be given to the knob."""
    if knob.parameter == "distribution" and isinstance(value, syntax.Name | syntax.String):
        word = value.name if isinstance(value, syntax.Name) else value.value
        declared = checker.study.declared.get(word)
        found = checker.local.get(word) or (declared.type if isinstance(declared, Quantity) else None)
        if isinstance(value, syntax.String) or not found or found.kind != "text":
            checker.study.meanings[value] = family_named(word, value.span).name
            return
    if isinstance(knob.leaf, Unit):
        checker.constant(value, f"`{knob.path}`", knob.leaf)
    else:
        checker.constant(value, f"`{knob.path}`", kind=knob.leaf)


def check_override(override: syntax.Override, checker: FormulaChecker) -> Override:
    if not override.replaces_law:
        knob = check_knob(override.key, checker)
        check_value(knob, override.value, checker)
        return Override(knob, override.value, override.span)
    name = override.key[0]
    declared = checker.study.declared.get(name.name)
    if not isinstance(declared, RandomVariable) or len(override.key) > 1:
        check_knob(override.key, checker)
        raise StudyError("override", "only a random variable can be given a distribution", override.key_span, "use `=`")
    unit_of_law(override.value, declared.unit, checker)
    return Override(
        Knob(name.name, "law", TEXT, name.span), override.value, override.span, check_law(override.value, checker)
    )


def overridden(scenario: Scenario, overrides: Sequence[Override]) -> Scenario:
    """Apply overrides from left to right. Each value is computed before its own override takes effect."""
    for override in overrides:
        if override.law:
            scenario = scenario.with_law(override.knob.name, override.law)
        else:
            scenario = scenario.set(
                override.knob.name, override.knob.parameter, scenario.evaluate(override.value), override.span
            )
    return scenario
