"""`sensitivity` and `sobol`."""

from collections.abc import Callable
from functools import partial

import numpy as np

from ...solvers.arrays import Array, normal_logpdf, pf_of
from ...solvers.batch_form import nearest_points
from ...solvers.design_points import SearchOptions
from ...solvers.errors import AnalysisError
from ...solvers.sobol import sobol_indices
from ..analysis import Analysis
from ..diagnostics import StudyError, listing, note, warning
from ..options import Option, Options
from ..scenario import Scenario
from ..schema import Fields, Schema, plain
from ..study import Quantity, Study
from ..units import PLAIN, Unit
from . import Method, Outcome, Subject
from .approximate import SEARCH_OPTIONS, configure, form_doubts
from .sampling import SEED, count

STEP, COSTLY_STEP = 1e-4, 0.02
LOOSEST_INDEX = 0.03


def _constants(study: Study, limit: str) -> dict[str, Unit]:
    found = (study.declared[name] for name in study.closure([limit]))
    numbers = (
        each for each in found if isinstance(each, Quantity) and each.kind == "const" and each.type.kind == "number"
    )
    return {each.name: each.unit for each in numbers if each.name not in study.pinned}


def _schema(subject: Subject) -> dict[str, Schema]:
    def entries(units: dict[str, Unit]) -> Schema:
        return {
            name: {
                "value": unit,
                "d_beta": PLAIN / unit,
                "d_pf": PLAIN / unit,
                **plain("elasticity_beta", "elasticity_pf"),
            }
            for name, unit in units.items()
        }

    variables = entries(subject.variables)
    return {
        **plain("beta", "pf"),
        "mean": variables,
        "sd": variables,
        "constant": entries(_constants(subject.study, subject.limit)),
    }


def _slopes(analysis: Analysis, steps: Array, change: Callable[[Scenario, Array], Scenario]) -> Array:
    """Central differences of beta. FORM is solved again from the design point, for all steps in one batch."""
    shifts = np.hstack([np.diag(steps), -np.diag(steps)])
    try:
        moved = Analysis(change(analysis.scenario.batch(2 * steps.size), shifts), analysis.limit, analysis.environment)
    except (StudyError, AnalysisError):  # a step leaves the range of a parameter
        return np.full(steps.size, np.nan)
    if moved.random != analysis.random:
        return np.full(steps.size, np.nan)
    point = analysis.search().nearest
    if analysis.costly:  # to first order, beta moves by the change of g at the design point over its slope
        slope = np.nan if point.corner else np.linalg.norm(analysis.problem.gradient(point.u[:, None])[1])
        beta = moved.problem.value(np.repeat(point.u[:, None], 2 * steps.size, axis=1)) / slope
    else:
        beta = nearest_points(moved.problem, [point.u], SearchOptions(tolerance=1e-9)).beta
    return (beta[: steps.size] - beta[steps.size :]) / (2 * steps)


def _sensitivity(analysis: Analysis, options: Options) -> Outcome:
    configure(analysis, options)
    scenario, beta = analysis.scenario, analysis.search().nearest.beta
    span = analysis.study.declared[analysis.limit].span
    laws = {name: scenario.variable(name).law for name in analysis.variables}
    values = {("mean", name): float(law.mean) for name, law in laws.items()} | {
        ("sd", name): float(law.sd) for name, law in laws.items()
    }
    free = [
        (kind, name)
        for kind, name in reversed(values)  # each sd is set before its mean, so that it stays
        if scenario.can_set(name, kind) and np.isfinite(laws[name].sd) and (kind == "mean" or name in analysis.random)
    ]

    def change_moments(batch: Scenario, shifts: Array) -> Scenario:
        for (kind, name), shift in zip(free, shifts, strict=True):
            batch = batch.set(name, kind, values[kind, name] + shift, span)
        return batch

    def change_constant(name: str, batch: Scenario, shifts: Array) -> Scenario:
        return batch.set(name, None, values["constant", name] + shifts[0], span)

    share = COSTLY_STEP if analysis.costly else STEP
    steps = np.array([share * (values["sd", name] or abs(values["mean", name]) or 1.0) for _, name in free])
    slopes = dict(zip(free, _slopes(analysis, steps, change_moments), strict=True)) if free else {}
    for name in _constants(analysis.study, analysis.limit):
        value = values["constant", name] = scenario.value(name)
        step = np.array([share * (abs(value) or analysis.study.unit_of(name).factor)])
        slopes["constant", name] = _slopes(analysis, step, partial(change_constant, name))[0]
    fields: Fields = {"beta": beta, "pf": pf_of(beta), "mean": {}, "sd": {}, "constant": {}}
    for (kind, name), value in values.items():
        fields[kind][name] = _entry(beta, value, slopes.get((kind, name), np.nan))
    missing = [
        f"`{name}`" if kind == "constant" else f"`{name}.{kind}`"
        for kind, name in values
        if np.isnan(slopes.get((kind, name), np.nan))
    ]
    notes = (
        [note("no-derivative", f"there is no derivative for {listing(missing)}, which cannot be varied by itself")]
        if missing
        else []
    )
    return Outcome(fields, [*form_doubts(analysis), *notes])


def _entry(beta: float, value: float, slope: float) -> Fields:
    d_pf = -float(np.exp(normal_logpdf(beta))) * slope
    return {
        "value": value,
        "d_beta": slope,
        "d_pf": d_pf,
        "elasticity_beta": slope * value / beta if beta else np.nan,
        "elasticity_pf": d_pf * value / pf_of(beta),
    }


def _sobol_subject(study: Study, limit: str, observe: tuple[str, ...]) -> tuple[str, dict[str, Unit]]:
    name = observe[0] if observe else limit
    return name, dict.fromkeys(study.variables_of([name]), PLAIN)


def _sobol_schema(subject: Subject) -> dict[str, Schema]:
    observe = subject.given.word("observe")
    if len(observe) > 1:
        raise StudyError(
            "option", "`sobol` observes one quantity at a time", subject.span, "run it once for each, with `as`"
        )
    name, each = _sobol_subject(subject.study, subject.limit, observe)
    indices = dict.fromkeys(("first", "total", "first_error", "total_error"), each)
    return {**indices, "sd": subject.study.unit_of(name), **plain("evaluations", "seed")}


def _sobol(analysis: Analysis, options: Options) -> Outcome:
    name, own = _sobol_subject(analysis.study, analysis.limit, options["observe"])
    problem = analysis.problem.on(analysis.function(name)).counted()
    analysis.require(options["samples"] * (problem.dimension + 2))
    found = sobol_indices(problem, options["samples"], options["seed"])
    indices = {
        key: analysis.by_name(getattr(found, key), 0.0) for key in ("first", "total", "first_error", "total_error")
    }
    fields = {key: {variable: values[variable] for variable in own} for key, values in indices.items()}
    error, doubts = max(found.first_error.max(), found.total_error.max()), []
    if error > LOOSEST_INDEX:
        remedy = "raise `samples`; if that does not help, the quantity may have no finite variance"
        doubts.append(warning("unsettled", f"the indices are uncertain by up to ±{error:.2f}", remedy))
    return Outcome({**fields, "sd": found.sd, "evaluations": problem.counter.points, "seed": options["seed"]}, doubts)


SENSITIVITY = Method("Sensitivity", SEARCH_OPTIONS, _schema, _sensitivity)
SOBOL = Method(
    "Sobol indices",
    {"samples": count(2**15, 128), "seed": SEED, "observe": Option("quantities", ())},
    _sobol_schema,
    _sobol,
)
