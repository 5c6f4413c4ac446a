"""The hand-checkable sheet: each formula with its values put in, at the means and at the design point."""

from collections.abc import Mapping
from typing import Any

from ...dsl import syntax
from ...dsl.diagnostics import AlreadyReportedError, StudyError
from ...dsl.evaluator import Evaluator
from ...dsl.formulas import FormulaChecker
from ...dsl.functions import PI
from ...dsl.scenario import Scenario
from ...dsl.schema import in_unit
from ...dsl.study import Quantity, Type
from ...dsl.units import Unit
from .. import numbers
from ..document import Block, Equation, Math, Paragraph
from ..inline import Piece, Rich, rich
from ..typesetting import math_of

MOST_LINES = 40


class Values:
    """The value of any formula in a scenario, with the variables at a point. None where it is undefined."""

    def __init__(self, scenario: Scenario, point: Mapping[str, float] = {}) -> None:
        self.scenario, self.terms = scenario, dict(point)

    def of(self, formula: syntax.Formula) -> Any:
        try:
            return Evaluator(self.scenario, self.terms)(formula)
        except StudyError:
            return None

    def define(self, quantity: Quantity) -> Any:
        value = self.of(quantity.formula)
        self.terms[quantity.name] = float("nan") if value is None else value
        return value

    def working(self, formula: syntax.Formula) -> Math | None:
        """The formula with values for names; None if that would show nothing new."""
        parts = [node for node in syntax.walk(formula) if isinstance(node, syntax.Name | syntax.Path)]
        if not parts or parts[0] is formula or all(getattr(part, "name", "") in PI for part in parts):
            return None
        math = math_of(formula, substitute=self._substitute)
        return math if math.nodes else None

    def _substitute(self, formula: syntax.Formula) -> tuple[Piece, Unit] | None:
        if isinstance(formula, syntax.Name) and formula.name in PI:
            return None
        try:
            found, value = FormulaChecker(self.scenario.study).check(formula), self.of(formula)
        except AlreadyReportedError:
            return None
        return (
            (numbers.exact(in_unit(value, found.unit)), found.unit)
            if found.kind == "number" and value is not None
            else None
        )


def value_text(value: Any, found: Type) -> Rich:
    if value is None:
        return rich("has no value")
    if found.kind != "number":
        return rich("is ", str(value) if found.kind == "text" else "true" if value == 1 else "false")
    return rich("= ", numbers.quantity(numbers.exact(in_unit(value, found.unit)), found.unit))


def hand_sheet(limit: str, scenario: Scenario, design_point: Mapping[str, float] | None) -> list[Block]:
    """`design_point` is in the author's units, as a result holds it."""
    study = scenario.study
    variables = study.variables_of([limit])
    lines = [each for name in study.closure([limit], random=True) if isinstance(each := study.declared[name], Quantity)]
    if study.calls_model([limit]) or len(lines) > MOST_LINES or len(variables) > MOST_LINES:
        return []
    cases = {"at the means": Values(scenario, {name: float(scenario.variable(name).law.mean) for name in variables})}
    if design_point:
        cases["at the design point"] = Values(
            scenario, {name: design_point[name] * unit.factor for name, unit in variables.items()}
        )
    blocks: list[Block] = [Paragraph(rich("Check by hand"), "title")]
    for line in lines:
        found = {case: values.define(line) for case, values in cases.items()}
        workings = []
        for case, values in cases.items():
            result, value, at_means = value_text(found[case], line.type), found[case], found["at the means"]
            if line.kind == "limit" and value is not None and at_means and abs(value) < 1e-5 * abs(at_means):
                result = rich("≈ 0")
            workings.append((case, values.working(line.formula), result))
        blocks.append(Equation(math_of(line.formula, line.name), rich(line.description), (), tuple(workings)))
    return blocks
