"""The sheet of one run: its indices, the check of its design point, its design values and its factors."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...dsl.runs import MethodResult
from ...dsl.scenario import Scenario
from ...dsl.schema import Fields, in_unit
from ...dsl.study import Quantity
from ..sections.runs import method_title
from ..sections.view import RunView
from ..sections.workings import Values
from .expressions import Expression, NoFormulaError, built
from .families import TABLE_C3
from .model import HEADER, Law, Model
from .sheets import Book, Sheet

INDEX, PROBABILITY = "0.000", "0.00E+00"


def _or_fixed(make: Any) -> Expression | str:
    try:
        return make()
    except (NoFormulaError, RecursionError):
        return "fixed"


def formulas_at(
    sheet: Sheet,
    model: Model,
    names: Sequence[str],
    cells: Mapping[str, Expression],
    point: Mapping[str, float],
    prefix: str | None = None,
) -> dict[str, Expression]:
    """Every random `let` and `limit` behind these names, with the variables at `cells`, whose SI values are `point`."""
    study, terms, values = model.scenario.study, dict(cells), Values(model.scenario, point)
    for line in (
        each for name in study.closure(names, random=True) if isinstance(each := study.declared[name], Quantity)
    ):
        value = values.define(line)
        shown = None if value is None else bool(value) if line.type.kind == "truth" else in_unit(value, line.unit)
        content = _or_fixed(partial(model.translator(terms), line.formula))
        terms[line.name] = sheet.cell(2, shown, content, "" if prefix is None else prefix + line.name, line.unit.factor)
        sheet.put(4, line.formula.span.text, "note")
        sheet.line(line.name, line.description, "", str(line.unit))
    return terms


def at_the_means(sheet: Sheet, model: Model, names: Sequence[str], prefix: str) -> None:
    variables = model.scenario.study.variables_of(names)
    means = {name: float(model.scenario.variable(name).law.mean) for name in variables}
    formulas_at(sheet, model, names, {name: model.law(name).cells["mean"] for name in variables}, means, prefix)


def run_sheet(book: Book, view: RunView, base: Model) -> None:
    sheet, plan, model = book.sheet(view.name, (22, 30, 15)), view.entries[0].plan, base
    sheet.line(
        f"{view.name}: {plan.statement.description or view.study.declared[view.limit].description}".rstrip(": "),
        style="title",
    )
    sheet.cell(0, "", Expression("inputs_changed", live=False))
    sheet.row += 1
    if plan.overrides:
        model = Model(sheet, view.scenario, f"{view.name}_", base, plan.overrides)
        sheet.line(f"With {plan.condition}", style="heading", gap=True)
        sheet.line(*HEADER, style="header")
        model.prepare([view.limit])
        model.target()
        sheet.line("At the means", style="heading", gap=True)
        at_the_means(sheet, model, [view.limit], model.prefix)
    _indices(sheet, view)
    points = view.design_points
    if points and view.study.declared[view.limit].kind == "limit":
        _design_point(sheet, view, model, points[0])
    for name in ("design_values", "partial_factors"):
        if result := view.result(name):
            _factors(sheet, view, model, result)


def _indices(sheet: Sheet, view: RunView) -> None:
    if ranked := [result for result in view.results if result.task.method.rank]:
        sheet.line("Reliability", style="heading", gap=True)
        sheet.line("Method", "Status", "β", "Pf = Φ(−β)", style="header")
    for result in ranked:
        if result.fields["beta"] is not None:
            beta = sheet.cell(2, result.fields["beta"], "fixed", f"{view.name}_{result.task.name}_beta", digits=INDEX)
            sheet.cell(
                3,
                result.fields["pf"],
                built("NORMSDIST(-{})", beta),
                f"{view.name}_{result.task.name}_pf",
                digits=PROBABILITY,
            )
        sheet.line(method_title(result), result.status)


def _design_point(sheet: Sheet, view: RunView, model: Model, found: Fields) -> None:
    scenario: Scenario = view.scenario
    random, point = (
        scenario.spread(view.variables),
        {name: found["design_point"][name] * unit.factor for name, unit in view.variables.items()},
    )
    joint = scenario.joint(random)
    z = np.array([law.to_normal(np.asarray(point[name])) for name, law in zip(random, joint.laws, strict=True)])
    sheet.line("Check of the design point: g is near 0 there, and its distance is β", style="heading", gap=True)
    correlated = ("u, decorrelated", "Inverse root of the Nataf matrix") if joint.root is not None else ()
    sheet.line("Variable", "Distribution", "x*", "Unit", "Φ⁻¹(F(x*))", *correlated, style="header")
    cells, first = {name: model.law(name).cells["mean"] for name in view.variables}, sheet.row + 1
    last, inverse = first + len(random) - 1, None if joint.root is None else np.linalg.inv(joint.root)
    for position, name in enumerate(random):
        unit = view.variables[name]
        cells[name] = sheet.cell(2, found["design_point"][name], "fixed", factor=unit.factor)
        sheet.cell(4, z[position], _or_fixed(partial(model.law(name).normal_of, cells[name])), digits=INDEX)
        if inverse is not None:
            column = inverse[:, position]
            weights = [sheet.cell(6 + other, value, "fixed") for other, value in enumerate(column)]
            terms = "+".join(f"{weight.text}*E{first + other}" for other, weight in enumerate(weights))
            sheet.cell(5, column @ z, Expression(terms, live=False) if len(terms) < 8000 else "fixed", digits=INDEX)
        sheet.line(name, scenario.variable(name).law.title, "", str(unit))
    letter = "F" if correlated else "E"
    distance = Expression(f"SQRT(SUMSQ({letter}{first}:{letter}{last}))", live=False)
    sheet.cell(2, np.linalg.norm(joint.decorrelate(z)), distance, f"{view.name}_distance", digits="0.00000")
    sheet.line("Distance", "Equals |β| of FORM")
    sheet.cell(2, found["beta"], "fixed", digits="0.00000")
    sheet.line("β of FORM")
    formulas_at(sheet, model, [view.limit], cells, point, f"{view.name}_star_")


def _beta(sheet: Sheet, view: RunView, model: Model, result: MethodResult) -> Expression:
    content: Expression | str = "fixed"
    if "beta" in result.task.given:
        content = model.content(result.task.given.formulas["beta"])
    elif result.fields.get("basis") != "design_point" and view.limit not in view.study.targets:
        content = model.target() or "fixed"
    cell = sheet.cell(2, result.fields["beta"], content, f"{view.name}_{result.task.name}_beta", digits=INDEX)
    sheet.line("β")
    tabulated = content == "fixed" and result.fields.get("basis") != "design_point" and "beta" not in result.task.given
    return Expression(
        cell.text, live=cell.live or (tabulated and not view.study.closure([f"<target {view.limit}>", "<target>"])[1:])
    )


def _factors(sheet: Sheet, view: RunView, model: Model, result: MethodResult) -> None:
    fields, method, by_code = result.fields, result.task.name, result.fields.get("basis", "en1990") == "en1990"
    sheet.line(
        result.task.method.title + ("; α is that of EN 1990 for the roles found" if by_code else "; α is that of FORM"),
        style="heading",
        gap=True,
    )
    beta = _beta(sheet, view, model, result)
    sheet.line(
        "Variable",
        "Role",
        "α",
        "Unit",
        "Characteristic",
        "Design value",
        "Factor",
        "Table C3 formula" * (method == "design_values"),
        style="header",
    )
    for name, unit in view.variables.items():
        law: Law = model.law(name)
        own = result.task.given.formulas.get(f"alpha.{name}")
        alpha = sheet.cell(
            2,
            fields["alpha"][name],
            model.content(own) if own else "fixed",
            f"{view.name}_{method}_alpha_{name}",
            digits=INDEX,
        )
        u = built("-{}*{}", Expression(alpha.text, live=alpha.live or (by_code and not own)), beta)
        mark = sheet.cell(
            4, fields["characteristic"][name], law.cells.get("characteristic") or law.cells["mean"], factor=unit.factor
        )
        content = (
            _or_fixed(partial(law.value_at, u))
            if by_code or not view.scenario.correlations(list(view.variables))
            else "fixed"
        )
        value = sheet.cell(5, fields["value"][name], content, f"{view.name}_{method}_value_{name}", unit.factor)
        if fields["factor"][name] is not None:
            divides = fields["alpha"][name] * fields["characteristic"][name] > 0
            sheet.cell(
                6,
                fields["factor"][name],
                built("{}/{}", *((mark, value) if divides else (value, mark))),
                f"{view.name}_{method}_factor_{name}",
                digits=INDEX,
            )
        family = view.scenario.variable(name).law.family
        if fields.get("approximate", {}).get(name) is not None and family in TABLE_C3:
            approximate = law.apply(TABLE_C3[family], unit.factor, u=u)
            sheet.cell(
                7, fields["approximate"][name], approximate, f"{view.name}_{method}_approximate_{name}", unit.factor
            )
        sheet.line(name, fields["role"][name], "", str(unit))
