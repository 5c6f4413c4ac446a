"""Checks `over` lines, and turns each into an axis of cases."""

from collections.abc import Callable, Mapping

import numpy as np

from ...solvers.arrays import Array
from .. import ceilings, syntax
from ..diagnostics import AlreadyReportedError, StudyError
from ..formulas import FormulaChecker
from ..overrides import Knob, check_knob, check_value
from ..scenario import Scenario
from ..schema import Leaf
from ..study import Type
from ..units import PLAIN, Unit
from .cases import Axis, Setter, local
from .combinations import Combination
from .tables import Tabular


def type_of_leaf(leaf: Leaf) -> Type:
    return Type(unit=leaf) if isinstance(leaf, Unit) else Type(leaf)


def check_axis(over: syntax.Over, formulas: FormulaChecker, names: dict[str, Type], knobs: dict[str, Knob]) -> Axis:
    """Enters what the axis sets in `knobs`, and the names that it brings into the block in `names`."""
    if not over.values:
        return _rows(over, formulas, names, knobs)
    knob = check_knob(over.key, formulas)
    _claim(knob, knobs)
    if over.spacing and not isinstance(knob.leaf, Unit):
        raise StudyError(
            "range", f"`{knob.path}` is not a number, and has no range", over.span, "list its values, with commas"
        )
    for value in over.values[: 2 if over.spacing in ("points", "log") else None]:
        check_value(knob, value, formulas)
    if over.spacing in ("points", "log"):
        formulas.constant(over.values[2], "the number of points", PLAIN)
    values: Callable[[Scenario], Array] = (
        (lambda scenario: _range(over, scenario))
        if over.spacing
        else lambda scenario: np.array([scenario.evaluate(each) for each in over.values])
    )
    return Axis(
        {knob.path: knob.leaf},
        {knob.path: knob.set},
        lambda scenario: {knob.path: values(scenario)},
        over.span,
        over.spacing == "log",
    )


def _claim(knob: Knob, knobs: dict[str, Knob]) -> None:
    if knobs.setdefault(knob.path, knob) is not knob:
        raise StudyError("duplicate", f"`{knob.path}` is varied twice in this block", knob.span, "keep one")


def _range(over: syntax.Over, scenario: Scenario) -> Array:
    first, last, size = (scenario.evaluate(each) for each in over.values)
    if over.spacing == "step":
        steps = (last - first) / size if size else -1.0
        if steps < 0:
            raise StudyError(
                "range", "this step never leads from the first value to the last", over.values[2].span, "check its sign"
            )
        count = np.floor(steps + 1e-9) + 1
    else:
        count = size
        if count < 2 or count != round(count):
            raise StudyError(
                "range",
                "a range has a whole number of points, at least 2",
                over.values[2].span,
                "write, for example, points 9",
            )
    if count > ceilings.CASES:
        raise StudyError(
            "too-large",
            f"this makes {count:,.0f} cases, and the limit is {ceilings.CASES:,}",
            over.span,
            "use fewer points",
        )
    if over.spacing == "log" and not (first > 0 and last > 0):
        raise StudyError(
            "range", "a logarithmic range lies above zero", over.span, "start it at a small positive value"
        )
    if over.spacing == "log":
        values = np.geomspace(first, last, int(count))
    else:
        values = first + size * np.arange(count) if over.spacing == "step" else np.linspace(first, last, int(count))
        values[np.abs(values) < 1e-13 * max(abs(first), abs(last))] = 0.0
    return np.array([float(f"{value:.15g}") for value in values.tolist()])  # 0.1 + 0.2 is to read 0.3


def _rows(over: syntax.Over, formulas: FormulaChecker, names: dict[str, Type], knobs: dict[str, Knob]) -> Axis:
    name, study = over.key[0], formulas.study
    table = study.declared.get(name.name)
    if name.name in study.broken:
        raise AlreadyReportedError
    if table is None:
        raise formulas.unknown(name, "table")
    if isinstance(table, Combination):
        return table.axis(over.span)
    if table.kind == "data":
        from .data import as_table

        table = as_table(table, over.span)
    if not isinstance(table, Tabular):
        raise StudyError(
            "type",
            f"`{name.name}` is a {table.kind}, not a table",
            name.span,
            f"give its values: over {name.name} = 1, 2, 3",
        )
    setters: dict[str, Setter] = {}
    for heading, leaf in table.columns.items():
        span = table.headings[heading]
        key = [syntax.Name(span, part) for part in heading.split(".")]
        if key[0].name in study.declared and (
            len(key) > 1 or table.kind == "table" or study.declared[heading].kind == "const"
        ):
            knob = check_knob(key, formulas)
            _same_kind(knob, leaf, over)
            _claim(knob, knobs)
            setters[heading] = knob.set
        elif heading not in study.declared:
            if heading in names:
                raise StudyError(
                    "duplicate", f"two tables of this block have a column `{heading}`", over.span, "rename one"
                )
            names[heading], setters[heading] = type_of_leaf(leaf), local(heading)
    return Axis(table.columns, setters, table.values, over.span)


def _same_kind(knob: Knob, leaf: Leaf, over: syntax.Over) -> None:
    both = isinstance(leaf, Unit) and isinstance(knob.leaf, Unit)
    if not (leaf.matches(knob.leaf) if isinstance(leaf, Unit) and isinstance(knob.leaf, Unit) else leaf == knob.leaf):
        kinds = [each.describe() if isinstance(each, Unit) else f"a {each}" for each in (leaf, knob.leaf)]
        message = f"the column `{knob.path}` holds {kinds[0]}, but what it sets is {kinds[1]}"
        raise StudyError(
            "units" if both else "type", message, knob.span, "give the cells their unit, or rename the column"
        )


def without_unused(axis: Axis, names: Mapping[str, Type], used: set[str]) -> Axis:
    """A column that nothing reads is only a label, and may have gaps."""
    setters = {name: setter for name, setter in axis.setters.items() if name not in names or name in used}
    return Axis(axis.leaves, setters, axis.values, axis.span, axis.logarithmic, axis.combination)
