"""Dotted paths: properties of variables, the target, and the fields of earlier results."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solvers.arrays import Real
from ..solvers.distributions.parameters import DIMENSIONLESS
from . import syntax
from .diagnostics import StudyError, counted, listing, suggest
from .schema import Rows, Schema
from .study import UNKNOWN, RandomVariable, Type
from .units import PLAIN, Unit

if TYPE_CHECKING:
    from .evaluator import Evaluator
    from .formulas import FormulaChecker

PROPERTIES = ("mean", "sd", "cov", "skewness", "median", "characteristic")
_KEPT_ON_FAILURE = ("status", "reason", "rows", "beta_lower", "beta_upper")
_METHODS = {"quantile": "quantile(5 %)", "cdf": "cdf(x)"}


@dataclass(frozen=True)
class Property:
    variable: str

    def read(self, path: syntax.Path, evaluate: "Evaluator") -> Real:
        step, variable = path.steps[1], evaluate.scenario.variable(self.variable)
        law = variable.law
        if isinstance(step, syntax.Call):
            argument = evaluate.number(step.arguments[0].value)
            return law.quantile(argument) if step.name == "quantile" else law.cdf(argument)
        if step.name == "characteristic":
            if variable.characteristic is None:
                remedy = "add characteristic, fractile or bias to its distribution"
                raise StudyError(
                    "no-characteristic", f"`{self.variable}` has no characteristic value", path.span, remedy
                )
            return variable.characteristic
        with np.errstate(all="ignore"):
            if step.name == "cov":
                return np.divide(law.sd, np.abs(law.mean))
            if step.name in PROPERTIES:
                return law.quantile(0.5) if step.name == "median" else getattr(law, step.name)
        if step.name not in law.native():
            raise StudyError(
                "unknown-name", f"here `{self.variable}` is {law.family}, which has no {step.name}", path.span
            )
        offset = np.log(evaluate.scenario.study.unit_of(self.variable).factor) if step.name == "log_mean" else 0.0
        return law.native()[step.name] - offset


@dataclass(frozen=True)
class Setting:
    """`target.beta`, `target.pf` or `study.reference_period`."""

    def read(self, path: syntax.Path, evaluate: "Evaluator") -> Real:
        from .targets import target_for

        if path.steps[0].name == "study":
            assert evaluate.scenario.study.reference_period
            return evaluate.scenario.study.reference_period[0]
        return getattr(target_for(evaluate.scenario, None), path.steps[1].name)


@dataclass(frozen=True)
class Local:
    """Inside a block, a result of the same case."""

    name: str

    def read(self, path: syntax.Path, evaluate: "Evaluator") -> Real:
        return evaluate.scenario.value(self.name)


@dataclass(frozen=True)
class Field:
    """A field of an earlier result."""

    leaf: Schema

    def read(self, path: syntax.Path, evaluate: "Evaluator") -> Any:
        scenario = evaluate.scenario
        value: Any = scenario.results()
        schema: Any = scenario.study.results
        doubt = ""
        for position, step in enumerate(path.steps):
            value, schema = value.get(step.name), schema[step.name]
            if isinstance(step, syntax.Call) and value is not None:
                value, schema = select(value, schema.item, step, evaluate), schema.item
            so_far = path.steps[0].span.to(step.span).text
            following = path.steps[position + 1].name if position + 1 < len(path.steps) else ""
            status = value.get("status") if isinstance(value, dict) and following not in _KEPT_ON_FAILURE else None
            if value is None or status == "failed":
                cause = "failed, so it has no number" if status else "has no value in this run"
                raise StudyError("no-result", f"`{so_far}` {cause}", path.span, "see the message about that result")
            doubt = so_far if status == "warning" else "" if status else doubt  # the innermost status counts
        scenario.doubts.update([doubt] if doubt else ())
        return (
            value * self.leaf.factor if isinstance(self.leaf, Unit) else float(value) if self.leaf == "truth" else value
        )


def select(rows: list[Any], item: Any, step: syntax.Call, evaluate: "Evaluator") -> Any:
    """`rows(3)` counts from 1; `rows(Q.mean = 20)` picks the one row with that case."""
    if not step.arguments[0].key:
        position = float(evaluate.number(step.arguments[0].value))
        if position not in range(1, len(rows) + 1):
            message = f"there is no item {position:g}: `{step.name}` has {counted(len(rows), 'item')}"
            raise StudyError("no-result", message, step.span, "items are counted from 1")
        return rows[int(position) - 1]
    for argument in step.arguments:
        wanted, unit = evaluate(argument.value), item["case"][argument.name]
        if isinstance(wanted, str):
            rows = [row for row in rows if row["case"][argument.name] == wanted]
        else:
            shown = float(evaluate.number(argument.value)) / unit.factor
            rows = [row for row in rows if abs((row["case"][argument.name] or 0) - shown) <= 1e-9 * abs(shown) + 1e-300]
    if len(rows) != 1:
        remedy = f"give a value that was run for each of {listing(item['case'])}"
        raise StudyError("no-result", f"{counted(len(rows), 'row')} match, where one is needed", step.span, remedy)
    return rows[0]


def check_path(path: syntax.Path, checker: "FormulaChecker") -> Type:
    study, root = checker.study, path.steps[0]
    declared = study.declared.get(root.name)
    written = ".".join(step.name for step in path.steps)
    if written in checker.local:
        checker.locals_used.add(written)
        study.meanings[path] = Local(written)
        return checker.local[written]
    if root.name in study.broken:
        return UNKNOWN
    if isinstance(root, syntax.Call):
        raise StudyError("type", "the result of a function has no fields", path.span)
    if isinstance(declared, RandomVariable):
        return _check_property(path, declared, checker)
    if root.name in study.results:
        return _check_field(path, checker)
    if root.name in ("target", "study"):
        return _check_setting(path, checker)
    if declared and declared.kind in ("limit", "system"):
        raise StudyError(
            "no-result", f"`{root.name}` has no results yet", path.span, f"add `run … on {root.name}` above this line"
        )
    if declared or root.name in checker.local:
        raise StudyError(
            "type", f"`{root.name}` has no fields", path.span, "only variables and results are followed by a dot"
        )
    raise checker.unknown(root, known=[*study.declared, "target"])


def _check_setting(path: syntax.Path, checker: "FormulaChecker") -> Type:
    study, written = checker.study, ".".join(step.name for step in path.steps)
    known = ("target.beta", "target.pf", "study.reference_period")
    if written not in known or isinstance(path.steps[1], syntax.Call):
        raise StudyError("unknown-name", f"unknown name `{written}`", path.span, suggest(written, known))
    study.meanings[path] = Setting()
    if written == "study.reference_period":
        if not study.reference_period:
            raise StudyError(
                "unknown-name",
                "the study states no reference period",
                path.span,
                "add reference_period to its study block",
            )
        return Type(unit=study.reference_period[1])
    if None not in study.targets:
        raise StudyError(
            "no-target", "the study has no target yet", path.span, "add `target beta = 3.8` above this line"
        )
    checker.uses.update(study.declared["<target>"].uses)
    return Type()


def _check_property(path: syntax.Path, variable: RandomVariable, checker: "FormulaChecker") -> Type:
    step = path.steps[1]
    known = [*PROPERTIES, *_METHODS, *(_native(variable.law.parameters) if variable.law else (step.name,))]
    if step.name not in known or len(path.steps) > 2:
        wrong = step if step.name not in known else path.steps[2]
        raise StudyError(
            "unknown-name", f"`{variable.name}` has no property `{wrong.name}`", wrong.span, suggest(wrong.name, known)
        )
    arguments = step.arguments if isinstance(step, syntax.Call) else None
    if (arguments is not None and len(arguments) == 1) != (step.name in _METHODS) or arguments == ():
        raise StudyError(
            "arguments",
            "this is not how the property is read",
            step.span,
            f"write {variable.name}.{_METHODS.get(step.name, step.name)}",
        )
    if arguments:
        _check_selector(arguments[0], PLAIN if step.name == "quantile" else variable.unit, checker)
    checker.uses.add(variable.name)
    checker.study.meanings[path] = Property(variable.name)
    return Type(unit=PLAIN if step.name in (*DIMENSIONLESS, "skewness", "cdf") else variable.unit)


def _native(parameters: Iterable[str]) -> list[str]:
    return [name for name in parameters if name not in (*PROPERTIES, "bias", "fractile")]


def _check_selector(argument: syntax.Argument, wanted: Schema, checker: "FormulaChecker") -> None:
    from .formulas import require_kind, require_unit

    if wanted == "text" and isinstance(argument.value, syntax.Name) and argument.value.name not in checker.local:
        checker.study.meanings[argument.value] = argument.value.name
        return
    found = checker.type_of(argument.value)
    require_kind(found, "number" if isinstance(wanted, Unit) else "text", argument.span)
    if isinstance(wanted, Unit):
        require_unit(found, wanted, "the value", argument.value)
    if found.random:
        raise StudyError("random-constant", "this cannot depend on a random variable", argument.span, "use a constant")


def _check_field(path: syntax.Path, checker: "FormulaChecker") -> Type:
    schema: Schema = checker.study.results
    for position, step in enumerate(path.steps):
        parent = ".".join(part.name for part in path.steps[:position])
        if isinstance(schema, Rows):
            raise StudyError("type", f"`{parent}` is a list", step.span, f"choose an item, as in {parent}(1)")
        if not isinstance(schema, Mapping):
            raise StudyError(
                "type", f"`{parent}` is a single value, and has no fields", step.span, "end the path there"
            )
        if step.name not in schema:
            if f"{parent}.*" in checker.study.broken:
                return UNKNOWN
            if position == 1 and checker.study.declared[parent].kind == "data":
                raise StudyError(
                    "type",
                    "a column has many values, and one is needed here",
                    path.span,
                    "use it in a `describe` or `fit` block",
                )
            remedy = suggest(
                step.name, schema, f"so far it has {listing(schema)}; a result is used below the line that runs it"
            )
            raise StudyError("no-result", f"`{parent}` has no `{step.name}`", step.span, remedy)
        schema = schema[step.name]
        if isinstance(step, syntax.Call):
            schema = check_selection(schema, step, checker)
    if isinstance(schema, Rows | Mapping):
        example = (
            f"{path.span.text}(1)"
            if isinstance(schema, Rows)
            else f"{path.span.text}.{'beta' if 'beta' in schema else next(iter(schema), '')}"
        )
        raise StudyError("type", f"`{path.span.text}` is not a single value", path.span, f"choose one, as in {example}")
    checker.study.meanings[path] = Field(schema)
    return Type(unit=schema) if isinstance(schema, Unit) else Type(schema)


def check_selection(schema: Schema, step: syntax.Call, checker: "FormulaChecker") -> Schema:
    if not isinstance(schema, Rows):
        raise StudyError("type", f"`{step.name}` is not a list", step.span, "remove the brackets")
    case = schema.item.get("case", {}) if isinstance(schema.item, Mapping) else {}
    assert isinstance(case, Mapping)
    if len(step.arguments) == 1 and not step.arguments[0].key:
        _check_selector(step.arguments[0], PLAIN, checker)
        return schema.item
    if not step.arguments or not case:
        raise StudyError("arguments", "an item is chosen by its number", step.span, f"write {step.name}(1)")
    for argument in step.arguments:
        if argument.name not in case:
            raise StudyError(
                "arguments",
                f"the rows are not told apart by `{argument.key_span.text}`",
                argument.key_span,
                suggest(argument.name, case),
            )
        _check_selector(argument, case[argument.name], checker)
    return schema.item
