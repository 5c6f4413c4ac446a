"""Systems of limit states: series, parallel and k-of-n, nested."""

from collections.abc import Mapping
from functools import reduce

import numpy as np

from ..solvers.arrays import stream
from ..solvers.joint import Joint
from . import syntax
from .diagnostics import AlreadyReportedError, StudyError, suggest
from .formulas import FormulaChecker
from .graph import Graph, Operand, apply
from .program import compiled
from .study import Group, System

_KINDS = ("series", "parallel", "k_of_n")


def check_system(statement: syntax.Declaration, checker: FormulaChecker) -> System:
    components: dict[str, None] = {}
    structure = _group(statement.formula, checker, components)
    if isinstance(structure, str):
        structure = Group(1, (structure,))
    units = [checker.study.unit_of(name) for name in components]
    shared = units[0] if all(unit.matches(units[0]) for unit in units) else None
    names = frozenset(components)
    return System(
        statement.name.name,
        "system",
        statement.span,
        statement.description,
        names,
        names,
        structure=structure,
        components=tuple(components),
        unit=shared,
        formula=statement.formula,
    )


def _group(formula: syntax.Formula, checker: FormulaChecker, components: dict[str, None]) -> Group | str:
    study = checker.study
    if isinstance(formula, syntax.Name):
        declared = study.declared.get(formula.name)
        if formula.name in study.broken:
            raise AlreadyReportedError
        if declared is None:
            raise checker.unknown(formula, "limit state")
        if isinstance(declared, System):
            components.update(dict.fromkeys(declared.components))
            return declared.structure
        if declared.kind != "limit":
            raise StudyError(
                "system",
                f"`{formula.name}` is a {declared.kind}, not a limit state",
                formula.span,
                "declare it with `limit`",
            )
        components[formula.name] = None
        return formula.name
    if not isinstance(formula, syntax.Call) or formula.name not in _KINDS:
        remedy = suggest(formula.name if isinstance(formula, syntax.Call) else "", _KINDS)
        raise StudyError("system", "expected a limit state, or a group of them", formula.span, remedy)
    members = tuple(_group(argument.value, checker, components) for argument in formula.arguments if not argument.key)
    named = [argument for argument in formula.arguments if argument.key]
    if not members or [argument.name for argument in named] != (["k"] if formula.name == "k_of_n" else []):
        usage = (
            "k_of_n(k = 2, a, b, c), which fails when at least 2 fail"
            if formula.name == "k_of_n"
            else f"{formula.name}(a, b, …)"
        )
        raise StudyError("system", f"these are not the arguments of `{formula.name}`", formula.span, f"write {usage}")
    if not named:
        return Group(1 if formula.name == "series" else len(members), members)
    found = checker.constant(named[0].value, "k")
    if found.literal not in range(1, len(members) + 1) or found.pins:
        remedy = "k is how many members must fail for the group to fail"
        raise StudyError("system", f"k must be a typed whole number from 1 to {len(members)}", named[0].span, remedy)
    return Group(int(found.literal or 0), members)


def system_margin(system: System, terms: Mapping[str, Operand], graph: Graph, joint: Joint, cases: int) -> Operand:
    """A function that is <= 0 exactly where the system fails: the k-th smallest margin of each group.

    Margins of different dimensions are first divided by their own scatter, which changes no sign. No calls of
    an external model are spent on that.
    """
    margins = {name: terms[name] for name in system.components}
    if system.unit is None and not graph.models:
        u = stream(0, 3).standard_normal((joint.dimension, 64, 1))
        x = joint.physical(np.broadcast_to(u, (joint.dimension, 64, cases)))
        for name, margin in margins.items():
            low, high = np.quantile(np.nan_to_num(compiled(graph, margin).value(x)), [0.16, 0.84], axis=0)
            scale = np.where(high > low, (high - low) / 2, 1.0)
            margins[name] = apply("/", margin, scale if cases > 1 else float(scale[0]))
    known: dict[int, Operand] = {}

    def margin_of(member: Group | str) -> Operand:
        if isinstance(member, str):
            return margins[member]
        if id(member) not in known:
            known[id(member)] = _kth_smallest([margin_of(each) for each in member.members], member.needed)
        return known[id(member)]

    return margin_of(system.structure)


def _kth_smallest(values: list[Operand], k: int) -> Operand:
    if k in (1, len(values)):
        return reduce(lambda a, b: apply("min" if k == 1 else "max", a, b), values)
    smallest: list[Operand] = []  # the k smallest so far, in rising order
    for value in values:
        larger = [value, *(apply("max", below, value) for below in smallest)]
        smallest = [*(apply("min", old, new) for old, new in zip(smallest, larger, strict=False)), larger[-1]][:k]
    return smallest[-1]
