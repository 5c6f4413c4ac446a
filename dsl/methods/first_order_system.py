"""`form` and `sorm` on a system: each component linearised at its own design point."""

from itertools import combinations, product
from math import comb, prod

import numpy as np

from ...solvers.arrays import pf_of
from ...solvers.design_points import DesignPoint, find_design_points, importance
from ...solvers.errors import AnalysisError
from ...solvers.multinormal import State, ditlevsen_bounds, system_index
from ...solvers.sorm import sorm
from ..analysis import Analysis
from ..diagnostics import Diagnostic
from ..schema import Fields, Rows, Schema, plain
from ..study import Group, System
from ..units import PLAIN
from . import Subject
from .doubts import sample_doubts

MOST_CUT_SETS = 60


def system_schema(subject: Subject) -> dict[str, Schema]:
    names = subject.components
    if not names:
        return {}
    return {
        "components": {name: {**plain("beta", "pf"), "alpha": subject.each_variable} for name in names},
        "correlation": dict.fromkeys(names, plain(*names)),
        "bounds": Rows(PLAIN),
    }


def first_order_system(analysis: Analysis, second_order: bool, check: bool = True) -> tuple[Fields, list[Diagnostic]]:
    """With `second_order`, each margin keeps its direction and takes Breitung's index."""
    system = analysis.study.declared[analysis.limit]
    assert isinstance(system, System)
    names = system.components
    points = [_component(analysis, name) for name in names]
    betas = np.array(
        [_breitung(name, point) if second_order else point.beta for name, point in zip(names, points, strict=True)]
    )
    normals, position = np.array([point.normal for point in points]), {name: index for index, name in enumerate(names)}

    def decide(state: State, member: Group | str = system.structure) -> bool | None:
        if isinstance(member, str):
            return state.get(position[member])
        known = [decide(state, each) for each in member.members]
        return (
            True
            if known.count(True) >= member.needed
            else False
            if len(known) - known.count(False) < member.needed
            else None
        )

    beta = system_index(betas, normals, decide, range(len(names)))
    if not np.isfinite(beta):
        raise AnalysisError(
            "no-failure", "once linearised, the components can never fail together as the system needs", "use auto"
        )
    cuts = _cut_sets(system.structure)
    alphas = importance(analysis.problem, normals.T).T
    fields = {
        "beta": beta,
        "pf": pf_of(beta),
        "components": {
            name: {"beta": own, "pf": pf_of(own), "alpha": analysis.by_name(alpha, 0.0)}
            for name, own, alpha in zip(names, betas, alphas, strict=True)
        },
        "correlation": {
            name: dict(zip(names, np.clip(row, -1, 1), strict=True))
            for name, row in zip(names, normals @ normals.T, strict=True)
        },
        "bounds": ditlevsen_bounds(betas, normals, [[position[name] for name in sorted(cut)] for cut in cuts])
        if cuts
        else None,
    }
    method = "the second-order system model" if second_order else "the first-order system model"
    return fields, sample_doubts(analysis, beta, method) if check and analysis.search_options.explore else []


def _component(analysis: Analysis, name: str) -> DesignPoint:
    problem, options = analysis.problem.on(analysis.function(name)), analysis.search_options
    try:
        return analysis.shared((name, options), lambda: find_design_points(problem, options)).nearest
    except AnalysisError as error:
        raise AnalysisError(error.code, f"component `{name}`: {error.cause}", error.remedy) from None


def _breitung(name: str, point: DesignPoint) -> float:
    beta = (
        np.nan if point.curvatures is None else float(sorm(np.array([point.beta]), point.curvatures[None]).breitung[0])
    )
    if np.isnan(beta):
        raise AnalysisError("sorm-undefined", f"Breitung's formula is undefined for component `{name}`", "use auto")
    return beta


def _cut_sets(member: Group | str) -> list[frozenset[str]]:
    """The smallest sets of components whose failure fails the system; none if there are too many to list."""
    if isinstance(member, str):
        return [frozenset([member])]
    inner = [_cut_sets(each) for each in member.members]
    if not all(inner) or comb(len(inner), member.needed) > MOST_CUT_SETS:
        return []
    choices = list(combinations(inner, member.needed))
    if sum(prod(map(len, choice)) for choice in choices) > MOST_CUT_SETS:
        return []
    cuts = list(dict.fromkeys(frozenset().union(*picked) for choice in choices for picked in product(*choice)))
    return [cut for cut in cuts if not any(other < cut for other in cuts)]
