"""The assumptions: constants, variables, correlations and formulas."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...dsl import syntax
from ...dsl.diagnostics import StudyError
from ...dsl.laws import described
from ...dsl.scenario import Scenario
from ...dsl.study import Function, Quantity, RandomVariable, System
from ...solvers.distributions import Variable
from .. import charts, numbers
from ..document import Block, Equation, Figure, Paragraph, Table, table
from ..inline import Inline, Rich, joined, rich, styled, symbol, words
from ..typesetting import math_of
from . import Part
from .workings import Values, value_text

MOST_DENSITIES = 12
_KINDS = {"limit": "Limit state", "system": "System", "fn": "Function"}
_PARAMETERS = {
    "log_mean": "log-mean",
    "log_sd": "log-sd",
    "log_scale": "log-scale",
    "shape_a": "shape a",
    "shape_b": "shape b",
}


def inputs(entries: Sequence[Any], scenario: Scenario, full: bool) -> Part:
    study = scenario.study
    # An included library may hold much that this study never uses.
    kept = [
        each
        for each in entries
        if each.span.source is study.source
        or getattr(each, "kind", "limit") in ("limit", "system")
        or each.name in study.used
    ]
    typed = [
        each
        for each in kept
        if isinstance(each, Quantity) and (syntax.literal(each.formula) or isinstance(each.formula, syntax.String))
    ]
    variables = [each for each in kept if isinstance(each, RandomVariable)]
    correlations = [each for each in kept if isinstance(each, syntax.Correlate)]
    listed = set(typed)
    formulas = [each for each in kept if isinstance(each, Quantity | Function | System) and each not in listed]
    blocks: list[Block] = []
    values = Values(scenario)
    if typed:
        rows = [[symbol(each.name), each.description, _typed_value(each), str(each.unit)] for each in typed]
        blocks.append(table("Constants", ["Name", "Description", "Value", "Unit"], rows, whole=True))
    if variables:
        blocks.append(variables_table("Random variables", variables, scenario))
        blocks += densities(variables, scenario) if full else []
    if correlations:
        rows = [
            [joined([symbol(name.name) for name in each.names]), each.description, numbers.exact(values.of(each.value))]
            for each in correlations
        ]
        note = "Pearson correlations of the variables themselves, in a Nataf model. All other pairs are uncorrelated."
        blocks.append(table("Correlations", ["Variables", "Description", "Correlation"], rows, note, whole=True))
    if formulas and blocks:
        blocks.append(Paragraph(rich("Formulas"), "title"))
    blocks += [_equation(each, values, len(formulas) <= 200) for each in formulas]
    kinds = {each.kind for each in (*typed, *variables, *formulas)}
    return Part(
        rich("Model" if kinds & {"var", "limit"} else "Functions" if kinds == {"fn"} else "Derived values"), blocks
    )


def _typed_value(constant: Quantity) -> Inline:
    number = syntax.literal(constant.formula)
    if number is None:
        return getattr(constant.formula, "value", "")
    if number.percent and not constant.unit.parts:
        return rich(numbers.exact(number.written, 12), " %")
    return numbers.exact(number.value / constant.unit.factor, 12)


def _equation(declared: Quantity | Function | System, values: Values, typeset: bool) -> Equation:
    kind = _KINDS.get(declared.kind, "")
    about = rich(
        ": ".join(filter(None, (kind, declared.description))), " (fails when ≤ 0)" if declared.kind == "limit" else ""
    )
    formula = math_of(
        declared.formula,
        declared.name,
        declared.parameters if isinstance(declared, Function) else None,
        typeset=typeset,
    )
    if not isinstance(declared, Quantity) or declared.type.random:
        return Equation(formula, about)
    result = value_text(values.of(declared.formula), declared.type)
    working = values.working(declared.formula) if typeset else None
    return Equation(formula, about, result, (("", working, result),) if working else ())


def _variable(name: str, scenario: Scenario) -> Variable | None:
    try:
        return scenario.variable(name)
    except StudyError:
        return None


def parameters_text(parameters: Mapping[str, float]) -> Rich:
    return joined(
        [
            rich(styled(f"{_PARAMETERS.get(name, name)}\u00a0", "whole"), numbers.exact(value, 4))
            for name, value in parameters.items()
        ]
    )


def variables_table(caption: Inline, variables: Sequence[RandomVariable], scenario: Scenario) -> Table:
    """Each variable by its moments and by the parameters of its family, so that one cannot pass for the other."""
    rows: list[list[Inline]] = []
    for declared in variables:
        start: list[Inline] = [symbol(declared.name), declared.description]
        variable = _variable(declared.name, scenario)
        if variable is None:
            rows.append([*start, "no value", *[""] * 6])
            continue
        found = described(variable, declared.unit)
        marks: Rich = ()
        if variable.characteristic is not None:
            share = numbers.exact(round(100 * float(variable.law.cdf(variable.characteristic)), 2))
            marks = rich(numbers.exact(found["characteristic"], 4), " (", share, "\u00a0%)")
        moments = [numbers.exact(found["mean"], 4), numbers.exact(found["sd"], 4), numbers.percent(found["cov"])]
        parameters = () if variable.law.family == "normal" else parameters_text(found["parameters"])
        rows.append([*start, variable.law.title, str(declared.unit), *moments, marks, parameters])
    header = [
        "Name",
        "Description",
        "Distribution",
        "Unit",
        "Mean",
        "SD",
        "CoV [%]",
        "Characteristic (fractile)",
        "Native parameters",
    ]
    note = "Mean, SD and CoV describe the variable itself."
    if any(row[2] == "Lognormal" for row in rows):
        note += " Log-mean and log-sd describe the natural logarithm of its value in the unit shown."
    return table(caption, header, rows, note, whole=True)


def densities(variables: Sequence[RandomVariable], scenario: Scenario) -> list[Block]:
    shown = [
        (each, found) for each in variables if (found := _variable(each.name, scenario)) and found.law.family != "fixed"
    ]
    if not shown or len(shown) > MOST_DENSITIES:
        return []
    columns = 3 if len(shown) in (5, 6, 9) else 4
    marked = any(found.characteristic is not None for _, found in shown)
    caption = words(
        "Probability densities, with the mean (dotted){}.", " and the characteristic value (dashed)" if marked else ""
    )
    size = (min(6.6, 2.3 * len(shown)), 1.3 * -(-len(shown) // columns))
    return [Figure(caption, partial(_draw_densities, shown, columns), size)]


def _draw_densities(shown: Sequence[tuple[RandomVariable, Variable]], columns: int, canvas: Any) -> None:
    for axes, (declared, variable) in zip(charts.grid_of(canvas, len(shown), columns), shown, strict=True):
        law, factor = variable.law, declared.unit.factor
        x = np.linspace(float(law.quantile(5e-4)), float(law.quantile(0.998)), 120)
        density = np.nan_to_num(law.pdf(x), posinf=0.0)
        density = np.minimum(density / (density[3:-3].max() or 1), 1.5)
        axes.fill_between(x / factor, density, facecolor=charts.PALE, edgecolor=charts.INK, linewidth=0.8)
        for value, dashes in ((law.mean, ":"), (variable.characteristic, "--")):
            if value is not None and np.isfinite(value):
                axes.axvline(float(value) / factor, color="black", linewidth=0.8, linestyle=dashes)
        charts.density_axes(axes, charts.label(declared.name, declared.unit))
