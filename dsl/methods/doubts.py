"""Why a number may be wrong, in words: the self-checks of the approximate methods and of the samplers."""

from collections.abc import Sequence

import numpy as np

from ...solvers.arrays import Array, pf_of
from ...solvers.design_points import Search
from ...solvers.estimate import Estimate
from ...solvers.importance import Sampled
from ...solvers.sorm import sorm
from ...solvers.verification import (
    LOOSEST_CHECK,
    OTHER_POINTS_SHARE,
    TOLERATED_FACTOR,
    check_sample,
    factor_between,
    other_points,
)
from ..analysis import Analysis
from ..diagnostics import Diagnostic, listing, note, warning

USE_AUTO = "use `auto`, which allows for this"
NEGLIGIBLE_SHARE = 0.005
LARGEST_TERM = 0.05


def percent(share: float) -> str:
    return f"{100 * share:.2g} %" if share < 0.1 else f"{100 * share:.0f} %"


def checking_sample(analysis: Analysis) -> Sampled:
    return analysis.shared("check", lambda: check_sample(analysis.problem, analysis.search()))


def shape_doubts(search: Search, method: str) -> list[Diagnostic]:
    """What the design points themselves say against a method that looks at only the nearest."""
    found, others = [], other_points(search)
    if others.share > OTHER_POINTS_SHARE:
        betas = listing(f"{beta:.3f}" for beta in others.betas[:4])
        which = (
            f"a second design point, at β = {betas}, adds"
            if len(others.betas) == 1
            else f"further design points, at β = {betas}, add"
        )
        message = f"{which} about {percent(others.share)} to the probability, and {method} counts only the nearest"
        found.append(warning("several-design-points", message, USE_AUTO))
    if search.nearest.corner:
        message = (
            f"the design point lies at a corner or a jump of the limit state, which {method} replaces by a smooth "
            "surface"
        )
        found.append(warning("corner", message, USE_AUTO))
    if search.unexplained is not None:
        message = (
            f"the limit state changes sign at a distance of {search.unexplained:.2f}, nearer than the design point "
            "found"
        )
        found.append(warning("nearer-failure", message, USE_AUTO))
    return found


def curvature_doubts(search: Search, sampled: Sampled | None) -> list[Diagnostic]:
    """Strong curvature, unless the check sample shows that FORM is close all the same."""
    point = search.nearest
    if point.curvatures is None:
        return []
    if (
        sampled
        and sampled.estimate.precision < LOOSEST_CHECK
        and factor_between(point.beta, sampled.estimate.beta) < 1.25
    ):
        return []
    second = sorm(np.array([point.beta]), point.curvatures[None])
    index = float(np.nan_to_num(second.hohenbichler[0], nan=second.breitung[0]))
    if np.isnan(index):
        return [
            warning(
                "curvature",
                "the limit state bends so strongly at the design point that no second-order correction exists",
                USE_AUTO,
            )
        ]
    if factor_between(point.beta, index) > TOLERATED_FACTOR:
        message = (
            f"the limit state is strongly curved: to second order Pf is {pf_of(index):.2e}, not {pf_of(point.beta):.2e}"
        )
        return [warning("curvature", message, USE_AUTO)]
    return []


def sample_doubts(analysis: Analysis, beta: float, method: str) -> list[Diagnostic]:
    """Whether a small sample disagrees with an approximate index."""
    sampled = checking_sample(analysis)
    estimate, found = sampled.estimate, []
    if estimate.precision > LOOSEST_CHECK:
        found.append(warning("unconfirmed", f"a check by sampling could not confirm the result of {method}", USE_AUTO))
    elif (factor := factor_between(beta, estimate.beta)) > TOLERATED_FACTOR:
        message = (
            f"a check by sampling gives Pf ≈ {estimate.pf:.2g} (β ≈ {estimate.beta:.2f}), "
            f"so {method} is off by a factor of about {factor:.2g} in probability"
        )
        found.append(warning("sample-disagrees", message, USE_AUTO))
    if found and sampled.undefined_point is not None and sampled.undefined > 0.2 * estimate.pf:
        part = analysis.undefined_part(sampled.undefined_point)
        found.append(
            warning(
                "undefined-region",
                f"{part} is undefined with a probability of about {sampled.undefined:.2g}, which sampling counts "
                "as failure",
                _DEFINE,
            )
        )
    return found


_DEFINE = "use a distribution that keeps the argument in range, or say what happens there with if(…) or max(…)"


def undefined_doubts(
    analysis: Analysis, probability: float, point: Array | None, estimate: Estimate, counted: bool = False
) -> list[Diagnostic]:
    if point is None:
        return []
    where = f"in {percent(probability)} of the samples" if counted else f"with a probability of about {probability:.2g}"
    message = f"{analysis.undefined_part(point)} is undefined {where}; these are counted as failures"
    if probability < NEGLIGIBLE_SHARE * min(estimate.pf, 1 - estimate.pf):
        return [note("undefined-region", f"{message}, and hardly change Pf")]
    return [
        warning(
            "undefined-region",
            f"{message}, and make up {percent(min(probability / max(estimate.pf, 1e-300), 1))} of Pf",
            _DEFINE,
        )
    ]


def precision_doubts(
    sampled: Sampled, target_cov: float | None, spent: int, option: str = "budget"
) -> Sequence[Diagnostic]:
    precision = sampled.estimate.precision
    if target_cov and precision > target_cov:
        message = (
            f"the budget ran out after {spent:,} evaluations, at a CoV of {percent(precision)} instead of "
            f"{percent(target_cov)}"
        )
        return [warning("budget", message, f"raise `{option}`, or accept the wider interval")]
    if sampled.largest_share > max(LARGEST_TERM, 4 / np.sqrt(sampled.estimate.samples)) and not target_cov:
        message = (
            f"one sample makes up {percent(sampled.largest_share)} of the estimate, so its interval may be too narrow"
        )
        return [warning("unsettled", message, f"raise `{option}`, or use `auto`")]
    return []
