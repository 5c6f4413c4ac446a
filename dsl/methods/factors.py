"""`design_values` and `partial_factors`."""

import numpy as np

from ...solvers.arrays import Array
from ...solvers.design_points import importance
from ...solvers.design_values import approximate_design_value, exact_design_value, fixed_alphas, partial_factor
from ...solvers.errors import AnalysisError
from ...solvers.fosm import fosm
from ..analysis import Analysis
from ..diagnostics import Diagnostic, StudyError, listing, note, warning
from ..options import Option, Options
from ..schema import TEXT, TRUTH, Fields, Schema, plain
from ..targets import target_for
from . import Method, Outcome, Subject
from .approximate import form_doubts

OFF_TARGET = 0.05
_OPTIONS = {"alpha": Option("each_variable", None, -1, 1), "beta": Option("number", None, 0, 37)}
_CARRIED = ("several-design-points", "corner", "nearer-failure")
"""The doubts about FORM that also concern the signs and the order of its alphas."""


def _common_schema(subject: Subject, needs_target: bool) -> dict[str, Schema]:
    targets = subject.study.targets
    if (
        needs_target
        and "beta" not in subject.given
        and not {None, subject.limit} & targets.keys()
        and "target" not in subject.study.broken
    ):
        raise StudyError(
            "no-target",
            "design values need a target",
            subject.span,
            "add `target beta = 3.8` above this line, or the option beta = 3.8",
        )
    units, each = subject.variables, subject.each_variable
    return {
        **plain("beta"),
        "role": dict.fromkeys(units, TEXT),
        "alpha": each,
        "characteristic": units,
        "value": units,
        "factor": each,
        "design_point": units,
        "ratio_to_mean": each,
    }


def _target_beta(analysis: Analysis, options: Options) -> float:
    target = target_for(analysis.scenario, analysis.limit, analysis.own_target)
    assert options["beta"] is not None or target
    return float(target.beta) if options["beta"] is None and target else options["beta"]


def _form_alpha(analysis: Analysis) -> Array:
    alpha = importance(analysis.problem, analysis.search().nearest.normal[:, None])[:, 0]
    return np.where(np.abs(alpha) < 1e-7, 0.0, alpha)


def _fields(analysis: Analysis, beta: float, alpha: Array, values: Array) -> tuple[Fields, list[Diagnostic]]:
    """The chain from alpha to factor. Where no characteristic value is stated, the mean stands in for it."""
    alphas, design = analysis.by_name(alpha, 0.0), analysis.by_name(values)
    variables = {name: analysis.scenario.variable(name) for name in analysis.variables}
    means = {name: float(each.law.mean) for name, each in variables.items()}
    reference = {
        name: means[name] if each.characteristic is None else float(each.characteristic)
        for name, each in variables.items()
    }
    try:
        point = analysis.physical(analysis.search().nearest.u)
    except AnalysisError:
        point = dict.fromkeys(variables, np.nan)
    fields = {
        "beta": beta,
        "role": {name: "resistance" if a > 0 else "load" if a < 0 else "none" for name, a in alphas.items()},
        "alpha": alphas,
        "characteristic": reference,
        "value": design,
        "factor": {
            name: partial_factor(float(design[name]), reference[name], float(alphas[name])) for name in variables
        },
        "design_point": point,
        "ratio_to_mean": {name: point[name] / mean if mean else np.nan for name, mean in means.items()},
    }
    found = []
    if unstated := [f"`{name}`" for name in analysis.random if variables[name].characteristic is None]:
        message = f"no characteristic value is stated for {listing(unstated)}, so the factor refers to the mean"
        found.append(note("no-characteristic", message, "add characteristic, fractile or bias to the distribution"))
    return fields, found


def _design_values(analysis: Analysis, options: Options) -> Outcome:
    beta, own = _target_beta(analysis, options), options["alpha"]
    doubts: list[Diagnostic] = []
    extra: Fields = {"dominant": dict.fromkeys(analysis.variables, False), "sd_ratio": np.nan}
    alpha = np.array([own.get(name, np.nan) for name in analysis.random])
    if np.isnan(alpha).any():
        pearson = analysis.scenario.pearson(analysis.random)
        contributions = fosm(analysis.problem, pearson).contributions[:, 0]
        if not np.isfinite(contributions).all() or not contributions.any():
            raise AnalysisError(
                "no-sd-ratio",
                "the ratio of the sd of the load effect to that of the resistance cannot be formed",
                "give alpha for every variable",
            )
        code = fixed_alphas(_form_alpha(analysis), contributions, pearson)
        alpha = np.where(np.isnan(alpha), code.alpha, alpha)
        extra = {"dominant": analysis.by_name(code.dominant, False), "sd_ratio": code.sd_ratio}
        doubts = [each for each in form_doubts(analysis) if each.code in _CARRIED]
    doubts += _sign_doubts(analysis, own)
    laws = analysis.problem.joint.laws
    fields, notes = _fields(
        analysis, beta, alpha, np.array([exact_design_value(law, a, beta) for law, a in zip(laws, alpha, strict=True)])
    )
    approximate = np.array([approximate_design_value(law, a, beta) for law, a in zip(laws, alpha, strict=True)], float)
    margin = analysis.problem.function.value(np.array([[fields["value"][name]] for name in analysis.random]))[0]
    return Outcome(fields | {"approximate": analysis.by_name(approximate), **extra, "margin": margin}, doubts + notes)


def _sign_doubts(analysis: Analysis, own: dict[str, float]) -> list[Diagnostic]:
    try:
        actual = analysis.by_name(_form_alpha(analysis), 0.0)
    except AnalysisError:
        return []
    wrong = [f"`{name}`" for name, alpha in own.items() if alpha * actual[name] < 0]
    remedy = "alpha is positive for a resistance and negative for a load"
    return (
        [
            warning(
                "alpha-sign",
                f"the alpha given for {listing(wrong)} puts the design value on the favourable side",
                remedy,
            )
        ]
        if wrong
        else []
    )


def _design_schema(subject: Subject) -> dict[str, Schema]:
    extra: dict[str, Schema] = {
        "approximate": subject.variables,
        "dominant": dict.fromkeys(subject.variables, TRUTH),
        **plain("sd_ratio"),
    }
    return {**_common_schema(subject, True), **extra, "margin": subject.unit}


def _factors_schema(subject: Subject) -> dict[str, Schema]:
    basis = subject.given.word("basis")
    if basis != "en1990" and any(key.startswith("alpha.") for key in subject.given.formulas):
        raise StudyError(
            "option",
            "alphas of your own replace those of EN 1990, not those of FORM",
            subject.span,
            "add basis = en1990",
        )
    if basis == "design_point" and "beta" in subject.given:
        raise StudyError(
            "option", "the design point has its own beta", subject.span, "add basis = target, or basis = en1990"
        )
    return {"basis": TEXT, **_common_schema(subject, basis != "design_point")}


def _partial_factors(analysis: Analysis, options: Options) -> Outcome:
    basis = options["basis"]
    if basis == "en1990":
        found = _design_values(analysis, options)
        kept = {
            name: value
            for name, value in found.fields.items()
            if name not in ("approximate", "dominant", "sd_ratio", "margin")
        }
        return Outcome({"basis": basis, **kept}, found.diagnostics)
    point = analysis.search().nearest
    beta = _target_beta(analysis, options) if basis == "target" else point.beta
    fields, notes = _fields(
        analysis, beta, _form_alpha(analysis), analysis.joint.physical(-beta * point.normal[:, None])[:, 0]
    )
    target = target_for(analysis.scenario, analysis.limit, analysis.own_target)
    if basis == "design_point" and target and abs(beta - float(target.beta)) > OFF_TARGET:
        message = (
            f"these factors describe this design at its own β of {beta:.2f}, not a design for the target of "
            f"{target.beta:.2f}"
        )
        notes.append(
            note("off-target", message, "for factors at the target, add basis = target, or design to the target first")
        )
    return Outcome({"basis": basis, **fields}, [*form_doubts(analysis), *notes])


DESIGN_VALUES = Method("Design values", _OPTIONS, _design_schema, _design_values)
PARTIAL_FACTORS = Method(
    "Partial factors",
    {"basis": Option("word", "design_point", choices=("design_point", "target", "en1990")), **_OPTIONS},
    _factors_schema,
    _partial_factors,
)
