"""`fosm`, `form` and `sorm`."""

from dataclasses import replace

import numpy as np

from ...solvers.arrays import pf_of
from ...solvers.design_points import Search, importance
from ...solvers.errors import AnalysisError
from ...solvers.fosm import fosm
from ...solvers.sorm import sorm
from ...solvers.verification import TOLERATED_FACTOR, factor_between
from ..analysis import Analysis
from ..diagnostics import Diagnostic, listing, warning
from ..options import Option, Options
from ..schema import TRUTH, Fields, Rows, Schema, plain
from ..study import System
from ..units import PLAIN
from . import Method, Outcome, Subject
from .doubts import USE_AUTO, checking_sample, curvature_doubts, sample_doubts, shape_doubts
from .first_order_system import first_order_system, system_schema

SEARCH_OPTIONS = {
    "max_iterations": Option("count", None, 1, 100_000),
    "tolerance": Option("number", None, 1e-12, 0.01),
    "check": Option("flag"),
}
FORMULAS = ("breitung", "hohenbichler", "tvedt")


def configure(analysis: Analysis, options: Options) -> None:
    """Options given to one method hold for the later ones that build on the same search."""
    current = analysis.search_options
    analysis.search_options = replace(
        current,
        max_iterations=options["max_iterations"] or current.max_iterations,
        tolerance=options["tolerance"] or current.tolerance,
        explore=current.explore if options["check"] is None else options["check"],
    )


def is_system(analysis: Analysis) -> bool:
    return isinstance(analysis.study.declared[analysis.limit], System)


def points_schema(subject: Subject) -> Schema:
    return Rows({**plain("beta", "pf"), "corner": TRUTH, "design_point": subject.variables})


def points_fields(analysis: Analysis, search: Search) -> list[Fields]:
    return [
        {
            "beta": point.beta,
            "pf": pf_of(point.beta),
            "corner": point.corner,
            "design_point": analysis.physical(point.u),
        }
        for point in search.points
    ]


def form_doubts(analysis: Analysis) -> list[Diagnostic]:
    """Everything that speaks against FORM here. Methods that use its design point pass these on."""
    search = analysis.search()
    if not analysis.search_options.explore:
        return [*shape_doubts(search, "FORM"), *curvature_doubts(search, None)]
    sampled = checking_sample(analysis)
    return [
        *shape_doubts(search, "FORM"),
        *curvature_doubts(search, sampled),
        *sample_doubts(analysis, search.nearest.beta, "FORM"),
    ]


def _form_schema(subject: Subject) -> dict[str, Schema]:
    return {
        **plain("beta", "pf"),
        "alpha": subject.each_variable,
        "design_point": subject.variables,
        "design_point_u": subject.each_variable,
        **plain("iterations"),
        "design_points": points_schema(subject),
        **system_schema(subject),
    }


def _form(analysis: Analysis, options: Options) -> Outcome:
    configure(analysis, options)
    search = analysis.search()
    point = search.nearest
    fields = {
        "beta": point.beta,
        "pf": pf_of(point.beta),
        "alpha": analysis.by_name(importance(analysis.problem, point.normal[:, None])[:, 0], 0.0),
        "design_point": analysis.physical(point.u),
        "design_point_u": analysis.by_name(point.u, 0.0),
        "iterations": point.iterations,
        "design_points": points_fields(analysis, search),
    }
    if is_system(analysis):
        system, doubts = first_order_system(analysis, second_order=False)
        return Outcome(fields | system, doubts, (analysis, search))
    return Outcome(fields, form_doubts(analysis), (analysis, search))


def _sorm_schema(subject: Subject) -> dict[str, Schema]:
    formulas = {name: plain("beta", "pf") for name in FORMULAS}
    return {
        **plain("beta", "pf"),
        **formulas,
        **plain("beta_form"),
        "curvatures": Rows(PLAIN),
        **system_schema(subject),
    }


def _sorm(analysis: Analysis, options: Options) -> Outcome:
    configure(analysis, options)
    analysis.search_options = replace(analysis.search_options, curvature=True)
    if is_system(analysis):
        return Outcome(*first_order_system(analysis, second_order=True))
    search = analysis.search()
    point = search.nearest
    fields: Fields = {"beta_form": point.beta, "curvatures": [] if point.curvatures is None else point.curvatures}
    indices = dict.fromkeys(FORMULAS, np.nan)
    if point.curvatures is not None:
        second = sorm(np.array([point.beta]), point.curvatures[None])
        indices = {name: float(getattr(second, name)[0]) for name in FORMULAS}
    if np.isnan(indices["breitung"]):
        raise sorm_undefined(point.corner, point.beta)
    doubts = shape_doubts(search, "SORM") + formula_doubts(indices)
    if analysis.search_options.explore:
        doubts += sample_doubts(analysis, indices["breitung"], "SORM")
    each = {name: {"beta": beta, "pf": pf_of(beta)} for name, beta in indices.items()}
    return Outcome({**each["breitung"], **each, **fields}, doubts)


def sorm_undefined(corner: bool, beta: float) -> AnalysisError:
    reason = (
        "the design point lies at a corner, which has no curvature"
        if corner
        else "the surface bends too strongly towards the origin"
    )
    return AnalysisError(
        "sorm-undefined", f"Breitung's formula is undefined: {reason}; FORM gives β = {beta:.3f}", USE_AUTO
    )


def formula_doubts(indices: dict[str, float]) -> list[Diagnostic]:
    if missing := [f"{name.capitalize()}'s" for name, beta in indices.items() if np.isnan(beta)]:
        return [
            warning(
                "sorm-undefined", f"the curvature is so strong that {listing(missing)} formula is undefined", USE_AUTO
            )
        ]
    if (factor := factor_between(min(indices.values()), max(indices.values()))) > TOLERATED_FACTOR:
        return [
            warning(
                "curvature",
                f"the curvature is so strong that the three formulas differ by a factor of {factor:.2g}",
                USE_AUTO,
            )
        ]
    return []


def _fosm_schema(subject: Subject) -> dict[str, Schema]:
    return {**plain("beta", "pf"), "mean": subject.unit, "sd": subject.unit}


FOSM_UNDEFINED = AnalysisError(
    "fosm-undefined",
    "at the means the limit state is undefined or has no slope, or a variable has no finite sd",
    "use form or auto",
)


def _fosm(analysis: Analysis, options: Options) -> Outcome:
    found = fosm(analysis.problem, analysis.scenario.pearson(analysis.random))
    beta = float(found.beta[0])
    if not np.isfinite(beta):
        raise FOSM_UNDEFINED
    fields = {"beta": beta, "pf": pf_of(beta), "mean": found.mean[0], "sd": found.sd[0]}
    return Outcome(
        fields,
        approximation_doubts(analysis, beta, "FOSM")
        if analysis.checks(options["check"]) and not analysis.assumed
        else [],
    )


def approximation_doubts(analysis: Analysis, beta: float, method: str) -> list[Diagnostic]:
    """Check a method that needs no design point against a sample about the design points."""
    try:
        return sample_doubts(analysis, beta, method)
    except AnalysisError:
        return [
            warning(
                "unconfirmed", f"the result of {method} could not be checked, since no design point was found", USE_AUTO
            )
        ]


FOSM = Method("Mean-value FOSM", {"check": Option("flag")}, _fosm_schema, _fosm, rank=1, needs_laws=False)
FORM = Method("FORM", SEARCH_OPTIONS, _form_schema, _form, rank=4)
SORM = Method("SORM", SEARCH_OPTIONS, _sorm_schema, _sorm, rank=5)
