"""FOSM, FORM and SORM for all the cases of a sweep at once.

The full search and the check by sampling cost a thousand times more than a case. So a small sweep has them for
every case, and a large one for cases spread over it: a few at first, and many if any of those finds a doubt. Each
other case takes over the doubts of the nearest one that was checked.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from ...solvers.arrays import Array, norm
from ...solvers.batch_form import Nearest, curvatures_at, nearest_in_chunks
from ...solvers.design_points import SAME_POINT, importance
from ...solvers.errors import AnalysisError
from ...solvers.fosm import fosm
from ...solvers.sorm import sorm
from ..analysis import Analysis
from ..diagnostics import Diagnostic, as_diagnostic, note
from ..options import Options
from . import Outcomes
from .approximate import (
    FORMULAS,
    FOSM_UNDEFINED,
    approximation_doubts,
    configure,
    form_doubts,
    formula_doubts,
    is_system,
    sorm_undefined,
)
from .doubts import sample_doubts, shape_doubts

ALL_CHECKED, FEW, MANY, MOST_RESCUED, MOST_STARTS = 40, 6, 60, 400, 8


class Spread:
    """Cases in an order in which each lies as far as possible from those before it."""

    def __init__(self, analysis: Analysis, beta: Array, u: Array | None = None) -> None:
        scenario = analysis.scenario
        inputs = [
            *scenario.constants.values(),
            *(change.value for each in scenario.changes.values() for change in each),
        ]
        varied = [each for each in inputs if np.ndim(each) and each.dtype.kind == "f" and np.ptp(each) > 0]
        rows = [beta / 2, *(() if u is None else u / 2), *((each - each.min()) / np.ptp(each) for each in varied)]
        self.features, self.count = np.nan_to_num(np.array(rows)), beta.size
        self.chosen: list[int] = []
        self.nearest, self.distance = np.zeros(self.count, int), np.full(self.count, np.inf)
        self._next = int(self.features[0].argmin())

    def first(self, count: int) -> list[int]:
        while len(self.chosen) < min(count, self.count):
            distance = norm(self.features - self.features[:, self._next, None])
            distance[self._next] = -1.0
            self.nearest[distance < self.distance] = self._next
            np.minimum(self.distance, distance, out=self.distance)
            self.chosen.append(self._next)
            self._next = int(self.distance.argmax())
        return self.chosen[:count]


def design_points(analysis: Analysis) -> tuple[Nearest, dict[int, list[Diagnostic]]]:
    """The nearest design point of each case, and the error of each case that has none."""
    return analysis.shared(("batch", analysis.search_options), lambda: _design_points(analysis))


def _design_points(analysis: Analysis) -> tuple[Nearest, dict[int, list[Diagnostic]]]:
    problem, options, workers = analysis.problem, analysis.search_options, analysis.environment.workers
    known = analysis.starts.get(key := (analysis.limit, *analysis.random))
    starts = [np.zeros(problem.dimension), *(known or ())]
    best = nearest_in_chunks(problem, starts, options, workers)
    searched: list[int] = []
    if known is None:
        spread = Spread(analysis, best.beta, best.u)
        searched = spread.first(problem.cases if problem.cases <= ALL_CHECKED and options.explore else FEW)
        analysis.starts[key] = _other_starts(analysis, best, searched)
        if analysis.starts[key]:
            best = nearest_in_chunks(problem, starts + analysis.starts[key], options, workers)
    lost, errors = np.flatnonzero(np.isnan(best.beta)), dict[int, list[Diagnostic]]()
    for case in (*searched, *map(int, lost[:MOST_RESCUED])):
        try:
            best.adopt(case, analysis.case(case).search(explore=True).nearest)
        except AnalysisError as error:
            errors |= {case: [as_diagnostic(error)]} if np.isnan(best.beta[case]) else {}
    stalled = AnalysisError(
        "not-converged", "the search for the design point did not converge", "run this case alone, or use auto"
    )
    return best, errors | {
        int(case): [as_diagnostic(stalled)] for case in lost[MOST_RESCUED:] if np.isnan(best.beta[case])
    }


def _other_starts(analysis: Analysis, best: Nearest, cases: list[int]) -> list[Array]:
    """The design points that the full search finds in these cases and the descent from the origin does not."""
    starts: list[Array] = []
    for case in cases:
        try:
            points = analysis.case(case).search(explore=True).points
        except AnalysisError:
            continue
        for point in points:
            new = not np.linalg.norm(point.u - best.u[:, case]) < SAME_POINT
            if new and all(np.linalg.norm(point.u - start) > 0.3 * abs(point.beta) for start in starts):
                starts.append(point.u)
    return starts[:MOST_STARTS]


def _checked(
    analysis: Analysis, outcomes: Outcomes, u: Array | None, check: Callable[[Analysis, int], list[Diagnostic]]
) -> Outcomes:
    beta = outcomes.fields["beta"]
    spread, found = Spread(analysis, beta, u), dict[int, list[Diagnostic]]()
    for count in (beta.size,) if beta.size <= ALL_CHECKED else (FEW, MANY):
        for case in spread.first(count):
            try:
                found[case] = found.get(case) or ([] if np.isnan(beta[case]) else check(analysis.case(case), case))
            except AnalysisError:
                found[case] = approximation_doubts(analysis.case(case), beta[case], "this method")
        if not any(found.values()):
            break
    for source, doubts in found.items():
        passed = [replace(each, message=f"in the nearest case that was checked, {each.message}") for each in doubts]
        for case in np.flatnonzero(spread.nearest == source).tolist() if doubts else ():
            outcomes.diagnostics.setdefault(case, []).extend(doubts if case == source else passed)
    if len(found) < beta.size:
        outcomes.common.append(
            note(
                "partly-checked",
                f"the full search and the check by sampling ran on {len(found)} of {beta.size:,} cases, spread "
                "over the range",
            )
        )
    return outcomes


def form_batch(analysis: Analysis, options: Options) -> Outcomes | None:
    if is_system(analysis):
        return None
    configure(analysis, options)
    best, errors = design_points(analysis)
    outcomes = Outcomes(
        {"beta": best.beta, "pf": special.ndtr(-best.beta)}, {case: list(each) for case, each in errors.items()}
    )
    if options.get("beta_only"):
        return outcomes
    with np.errstate(all="ignore"):
        outcomes.fields["alpha"] = analysis.by_name(importance(analysis.problem, best.normal), 0.0)
    outcomes.fields["design_point"] = analysis.by_name(analysis.joint.physical(best.u))
    if not analysis.search_options.explore:
        return outcomes
    return _checked(analysis, outcomes, best.u, lambda case, _: form_doubts(case))


def sorm_batch(analysis: Analysis, options: Options) -> Outcomes | None:
    if is_system(analysis):
        return None
    configure(analysis, options)
    best, errors = design_points(analysis)
    second = sorm(best.beta, curvatures_at(analysis.problem, best))
    each = {name: {"beta": getattr(second, name), "pf": special.ndtr(-getattr(second, name))} for name in FORMULAS}
    outcomes = Outcomes(
        {**each["breitung"], **each, "beta_form": best.beta}, {case: list(found) for case, found in errors.items()}
    )
    indices = np.array([second.breitung, second.hohenbichler, second.tvedt])
    for case in np.flatnonzero(np.isfinite(best.beta) & ~(np.ptp(indices, axis=0) < 0.01)).tolist():
        undefined = [as_diagnostic(sorm_undefined(bool(best.corner[case]), best.beta[case]))]
        outcomes.diagnostics[case] = (
            undefined
            if np.isnan(indices[0, case])
            else formula_doubts(dict(zip(FORMULAS, indices[:, case], strict=True)))
        )
    if not analysis.search_options.explore or options.get("beta_only"):
        return outcomes
    return _checked(
        analysis,
        outcomes,
        best.u,
        lambda case, index: shape_doubts(case.search(), "SORM") + sample_doubts(case, second.breitung[index], "SORM"),
    )


def fosm_batch(analysis: Analysis, options: Options) -> Outcomes:
    found = fosm(analysis.problem, analysis.scenario.pearson(analysis.random))
    beta = np.where(np.isfinite(found.beta), found.beta, np.nan)
    errors = {case: [as_diagnostic(FOSM_UNDEFINED)] for case in np.flatnonzero(np.isnan(beta)).tolist()}
    outcomes = Outcomes({"beta": beta, "pf": special.ndtr(-beta), "mean": found.mean, "sd": found.sd}, errors)
    if not options["check"] or analysis.assumed:
        return outcomes
    return _checked(analysis, outcomes, None, lambda case, index: approximation_doubts(case, beta[index], "FOSM"))


BATCHES = {"fosm": fosm_batch, "form": form_batch, "sorm": sorm_batch}
