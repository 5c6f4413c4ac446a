"""`auto`: the verified default."""

from dataclasses import dataclass, replace

import numpy as np

from ...solvers.arrays import pf_of
from ...solvers.auto import THOROUGH_BUDGET, Auto, auto
from ...solvers.design_points import Search, SearchOptions, find_design_points, frugal
from ...solvers.errors import AnalysisError
from ...solvers.problem import Problem
from ...solvers.sorm import sorm
from ...solvers.verification import factor_between
from ..analysis import Analysis
from ..diagnostics import Diagnostic, warning
from ..options import Options
from ..schema import TEXT, TRUTH, Fields, Rows, Schema, plain
from ..units import PLAIN
from . import Method, Outcome, Subject
from .approximate import is_system, points_fields, points_schema
from .first_order_system import first_order_system, system_schema
from .sampling import ESTIMATE, SEED, count, target_cov
from .weighted import BUDGET, sampled_outcome

TRUSTED_FACTOR = 1.25
"""FORM or SORM can be trusted for a problem if its Pf lies within this factor of the sampled one."""


@dataclass(frozen=True)
class AutoDetail:
    analysis: Analysis
    found: Auto


def _schema(subject: Subject) -> dict[str, Schema]:
    approximation = {**plain("beta", "pf", "factor"), "trusted": TRUTH}
    check = {"method": TEXT, **plain("pf", "cov"), "interval": Rows(PLAIN), "agrees": TRUTH}
    return {
        **ESTIMATE,
        "design_points": points_schema(subject),
        "form": approximation,
        "sorm": approximation,
        "cross_checks": Rows(check),
        **system_schema(subject),
    }


def _search(analysis: Analysis, problem: Problem) -> Search | None:
    """Without a design point `auto` goes on from its exploring sample."""
    thorough = problem.counter.budget >= THOROUGH_BUDGET
    share = problem.counted(problem.counter.budget // 2)
    try:
        if problem.counter.budget >= BUDGET:  # the search cannot exhaust this, so other methods may share it
            options = SearchOptions()
            search = analysis.shared(options, lambda: find_design_points(analysis.problem, options))
            share.counter.spend(search.evaluations)
            return search
        return find_design_points(share, SearchOptions(tolerance=1e-6 if thorough else 1e-3, explore=thorough))
    except AnalysisError:
        return None
    finally:
        problem.counter.spend(share.counter.points)


def _costly_search(analysis: Analysis, budget: int) -> tuple[Problem, Search | None]:
    """A gradient takes 2n + 1 calls. The search may use half of the calls, and sampling gets what it leaves."""
    size, before = len(analysis.random), analysis.affordable(10 * BUDGET)
    budget = min(budget, before)
    options = frugal(size) if 4 * size * (size + 1) < budget else replace(frugal(size), curvature=False)
    try:
        search = find_design_points(analysis.problem.counted(budget // 2 // (2 * size + 1)), options)
    except AnalysisError as error:
        if error.code == "model-failed":
            raise
        search = None
    problem = analysis.problem.counted(budget)
    problem.counter.spend(min(before - analysis.affordable(before), budget - 1))
    return problem, search


def _run(analysis: Analysis, options: Options) -> Outcome:
    if analysis.costly:
        problem, search = _costly_search(analysis, options["budget"])
    else:
        problem = analysis.problem.counted(options["budget"])
        search = _search(analysis, problem)
    found = auto(problem, search, options["cov"], options["seed"], analysis.progress("auto"))
    estimate = found.sampled.estimate
    checks = [
        {
            "method": each.method,
            "pf": each.estimate.pf,
            "cov": each.estimate.cov,
            "interval": each.estimate.interval,
            "agrees": each.agrees,
        }
        for each in found.checks
    ]
    points = points_fields(analysis, found.search) if found.search else []
    extra = {"design_points": points, **_approximations(analysis, found), "cross_checks": checks}
    outcome = sampled_outcome(analysis, found.sampled, options["cov"], found.evaluations, options["seed"], extra)
    if not found.confirmed and (others := [each.estimate for each in found.checks if each.estimate.found]):
        ends = [end for each in (estimate, *others) for end in each.interval]
        outcome.fields["interval"] = (min(ends), max(ends))
    return Outcome(outcome.fields, [*outcome.diagnostics, *_check_doubts(found)], AutoDetail(analysis, found))


def _approximations(analysis: Analysis, found: Auto) -> Fields:
    """How FORM and SORM fare against the sampled result."""
    betas = {"form": np.nan, "sorm": np.nan}
    fields: Fields = {}
    if is_system(analysis):
        for name in betas if found.checks else ():
            try:
                system = first_order_system(analysis, second_order=name == "sorm", check=False)[0]
            except AnalysisError:
                break
            betas[name] = system["beta"]
            fields = fields or {key: system[key] for key in ("components", "correlation", "bounds")}
    elif found.search:
        point = found.search.nearest
        betas["form"] = point.beta
        if point.curvatures is not None:
            betas["sorm"] = float(sorm(np.array([point.beta]), point.curvatures[None]).breitung[0])
    for name, beta in betas.items():
        factor = factor_between(beta, found.sampled.estimate.beta) if found.sampled.estimate.found else np.nan
        fields[name] = {"beta": beta, "pf": pf_of(beta), "factor": factor, "trusted": factor <= TRUSTED_FACTOR}
    return fields


def _check_doubts(found: Auto) -> list[Diagnostic]:
    if found.confirmed:
        return []
    sharp = [each for each in found.checks if each.estimate.found]
    if not sharp:
        message = (
            "the result could not be cross-checked, so a failure mode far from the design points found would go "
            "unnoticed"
        )
        return [
            warning("unconfirmed", message, f"a `budget` of {4 * THOROUGH_BUDGET:,} or more leaves room for the check")
        ]
    other = sharp[0]
    message = (
        f"the cross-check by {other.method} gives Pf = {other.estimate.pf:.2e} and does not confirm the result; the "
        "interval covers both"
    )
    return [warning("cross-check", message, "raise `budget`, or run monte_carlo with enough samples")]


AUTO = Method(
    "Verified sampling (auto)",
    {"cov": target_cov(0.01), "budget": count(BUDGET, 20), "seed": SEED},
    _schema,
    _run,
    rank=9,
)
