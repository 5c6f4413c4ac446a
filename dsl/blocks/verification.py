"""The index that a design really achieves, by an accurate method.

A few cases are each solved by `auto`. Many are solved together by line sampling, which `auto` then checks on cases
spread over them; if it disagrees anywhere, `auto` solves them all.
"""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...solvers.arrays import Array
from ...solvers.batch_sampling import line_sampling_cases
from ...solvers.errors import AnalysisError
from ..analysis import FEWEST_SAMPLES, Analysis
from ..diagnostics import Diagnostic, as_diagnostic, warning
from ..methods.approximate import is_system
from ..methods.automatic import AUTO
from ..methods.batches import Spread, design_points
from ..verdicts import Outcome, Verdict
from .cases import Cases
from .members import Output
from .plans import Job
from .solving import Solver

EACH_BY_AUTO, CHECKS, LINES, LOOSEST_COV = 30, 4, 96, 0.015
MISS = 0.05
"""A set of factors that falls further than this below its target draws a warning."""


@dataclass
class Achieved:
    beta: Array
    problems: dict[int, list[Diagnostic]] = field(default_factory=dict)
    by_lines: bool = False


def achieved(solver: Solver, cases: Cases, job: Job) -> Achieved:
    found = Achieved(np.full(cases.count, np.nan))
    for chosen, analysis in cases.attempt(partial(solver.analysis, job)):
        if isinstance(analysis, Diagnostic):
            found.problems |= {case: [_unverified(analysis)] for case in chosen.tolist()}
            continue
        analysis.starts = solver.starts
        beta = _by_lines(analysis) if chosen.size > EACH_BY_AUTO else np.full(chosen.size, np.nan)
        found.by_lines |= bool(np.isfinite(beta).any())
        left = np.flatnonzero(np.isnan(beta)).tolist()
        for done, position in enumerate(left, 1):
            beta[position], _, found.problems[int(chosen[position])] = _by_auto(
                analysis, position, 0.05 if analysis.costly else 0.01, len(left) - done + 1
            )
            if solver.environment.progress:
                solver.environment.progress("verifying", done, len(left))
        found.beta[chosen] = beta
        for case in chosen.tolist() if (assumed := analysis.assumptions()) else ():
            found.problems.setdefault(case, []).extend(assumed)
    return found


def _unverified(cause: Diagnostic) -> Diagnostic:
    return replace(
        cause, severity="warning", code="unverified", message=f"the β achieved could not be computed: {cause.message}"
    )


def _by_auto(analysis: Analysis, case: int, cov: float, sharing: int = 1) -> tuple[float, float, list[Diagnostic]]:
    """The calls left to an external model are divided among `sharing` cases."""
    options: dict[str, Any] = {name: option.default for name, option in AUTO.options.items()} | {"cov": cov}
    try:
        if analysis.costly:
            options["budget"] = max(analysis.affordable(options["budget"]) // sharing, FEWEST_SAMPLES)
        outcome = AUTO.run(analysis.case(case, kept=False), options)
    except AnalysisError as error:
        return np.nan, np.nan, [_unverified(as_diagnostic(error))]
    return outcome.fields["beta"], outcome.detail.found.sampled.estimate.precision, outcome.diagnostics


def _by_lines(analysis: Analysis) -> Array:
    """NaN where line sampling is not to be relied on."""
    unknown = np.full(analysis.scenario.cases, np.nan)
    if is_system(analysis) or analysis.costly:
        return unknown
    best, _ = design_points(analysis)
    if analysis.starts[analysis.limit, *analysis.random]:  # there are several design points
        return unknown
    beta, cov = line_sampling_cases(analysis.problem, best.beta, best.normal, LINES, 0)
    for lines in (8 * LINES, 64 * LINES):
        if (rough := np.flatnonzero(cov > LOOSEST_COV)).size:
            beta[rough], cov[rough] = line_sampling_cases(
                analysis.problem.take(rough), best.beta[rough], best.normal[:, rough], lines, 1
            )
    for case in Spread(analysis, best.beta, best.u).first(CHECKS):
        other, error, doubts = _by_auto(analysis, case, 0.025)
        tails = special.log_ndtr(-np.abs([other, beta[case]]))
        if doubts or abs(tails[0] - tails[1]) > 4 * np.hypot(error, cov[case]):
            return unknown
    return np.where(cov <= LOOSEST_COV, beta, np.nan)


def missed(what: str, beta: float, target: float) -> Iterable[Diagnostic]:
    if beta < target - MISS:
        times = np.exp(special.log_ndtr(-beta) - special.log_ndtr(-target))
        message = (
            f"{what} β = {beta:.2f}, and miss the target of {target:.2f}: failure is {times:,.{int(times < 10)}f} "
            "times as likely as intended"
        )
        yield warning("target-missed", message, "do not use them as they stand")


def verified(output: Output, part: str, beta: float | None, target: float, scope: str, low: bool = False) -> Verdict:
    """The verdict on one set of factors. `low` says that it fails some other condition."""
    outcome: Outcome = "no result" if beta is None else "missed" if low or beta < target - MISS else "met"
    return Verdict(f"{output.name}.{part}", output.description, "Verified sampling", beta, target, outcome, scope=scope)
