"""`moments`: the second- and third-moment indices."""

import numpy as np

from ...solvers.arrays import pf_of
from ...solvers.design_points import SearchOptions, find_design_points
from ...solvers.errors import AnalysisError
from ...solvers.moments import (
    Moments,
    in_stated_range,
    quasi_random,
    settled_moments,
    tensor,
    third_moment_indices,
    univariate,
)
from ..analysis import Analysis
from ..diagnostics import Diagnostic, StudyError, listing, note, warning
from ..graph import Term, ancestors
from ..options import Option, Options
from ..program import compiled
from ..schema import TEXT, TRUTH, Schema, plain
from . import Method, Outcome, Subject
from .approximate import approximation_doubts
from .doubts import USE_AUTO

UNSETTLED = 0.05
NEAREST_POLE = 6.5
"""A denominator that reaches zero within this many standard deviations spoils every rule."""
_INDICES = ("beta_2m", "beta_3m1", "beta_3m2", "beta_3m3", "beta_3m4")


def _schema(subject: Subject) -> dict[str, Schema]:
    if "points" in subject.given and subject.given.word("rule") not in ("univariate", "tensor"):
        raise StudyError(
            "option", "`points` belongs to a fixed rule", subject.span, "add rule = univariate, or rule = tensor"
        )
    moments = {"mean": subject.unit, "sd": subject.unit, **plain("skewness")}
    return {
        **plain("beta", "pf"),
        **moments,
        **plain(*_INDICES),
        "in_range": TRUTH,
        "rule": TEXT,
        **plain("evaluations"),
    }


def _run(analysis: Analysis, options: Options) -> Outcome:
    problem, rule, root = analysis.problem.counted(), options["rule"], analysis.terms[analysis.limit]
    smooth = not isinstance(root, Term) or root.smooth
    if rule == "auto" and analysis.costly:
        raise AnalysisError(
            "max-calls",
            "the default rule takes too many calls of an external model",
            "choose rule = univariate, or rule = tensor with a few `points`",
        )
    if rule == "univariate":
        found = univariate(problem, options["points"])
    elif rule == "tensor":
        analysis.require(options["points"] ** problem.dimension)
        found = tensor(problem, options["points"])
    else:
        found = quasi_random(problem) if rule == "sobol" else settled_moments(problem, smooth)
    b = found.mean / found.sd
    indices = third_moment_indices(b, found.skewness)
    beta = indices["beta_3m3"]
    if np.isnan(beta):
        raise AnalysisError(
            "moments-undefined",
            f"3M-3 is undefined for mean / sd = {b:.3g} and skewness {found.skewness:.3g}",
            USE_AUTO,
        )
    fields = {
        "beta": beta,
        "pf": pf_of(beta),
        **{name: getattr(found, name) for name in ("mean", "sd", "skewness", "rule")},
        **indices,
        "in_range": in_stated_range(b, found.skewness),
        "evaluations": problem.counter.points,
    }
    doubts = _range_doubts(b, found.skewness, indices)
    if analysis.checks(options["check"]):
        doubts += _pole_doubts(analysis, found) or _rule_doubts(analysis, found, smooth)
        doubts += [] if analysis.assumed else approximation_doubts(analysis, beta, "3M-3")
    if analysis.assumed and analysis.curved:
        doubts += analysis.assumptions()
    return Outcome(fields, doubts)


def _range_doubts(b: float, a: float, indices: dict[str, float]) -> list[Diagnostic]:
    found = []
    if undefined := [f"3M-{name[-1]}" for name, beta in indices.items() if np.isnan(beta)]:
        found.append(note("moments-undefined", f"at a skewness of {a:.3g}, there is no index by {listing(undefined)}"))
    elif not in_stated_range(b, a):
        found.append(
            note("moments-range", f"a skewness of {a:.3g} lies outside the range of 3M-1 and 3M-2 for an error of 2 %")
        )
    # The formula has 1 / b in its exponent, which its authors did not mean for small b.
    if abs(b) < 1 and abs(indices["beta_3m3"] - (b + a * (b * b - 1) / 6)) > 0.1:
        found.append(
            warning("moments-range", f"mean / sd is only {b:.2g}, and 3M-3 and 3M-4 break down near zero", USE_AUTO)
        )
    elif not in_stated_range(b, a, 0.05):
        found.append(
            warning(
                "moments-range",
                f"a skewness of {a:.3g} is too large for any third-moment index at mean / sd = {b:.3g}",
                USE_AUTO,
            )
        )
    return found


def _rule_doubts(analysis: Analysis, found: Moments, smooth: bool) -> list[Diagnostic]:
    if found.error > UNSETTLED:
        message = (
            f"the moments do not settle: the skewness of {found.skewness:.2g} is uncertain by about {found.error:.2g}"
        )
        return [warning("moments-unsettled", message, USE_AUTO)]
    if np.isnan(found.error) and not analysis.costly:
        full = settled_moments(analysis.problem, smooth)
        if full.gap(found) > UNSETTLED + 2 * full.error:
            message = (
                f"the rule ({found.rule}) gives a skewness of {found.skewness:.3f} and mean / sd = "
                f"{found.mean / found.sd:.3f}, "
                f"where a full one gives {full.skewness:.3f} and {full.mean / full.sd:.3f}"
            )
            return [warning("moments-rule", message, "leave out `rule`")]
    return []


def _denominator(term: Term) -> Term | None:
    first, last = term.arguments[0], term.arguments[-1]
    divisor = (
        last
        if term.operation == "/"
        else first
        if term.operation == "^" and isinstance(last, float) and last < 0
        else None
    )
    return divisor if isinstance(divisor, Term) else None


def _factors(divisor: Term) -> list[Term]:
    """A product is zero where one of its factors is, and each of those is easier to search."""
    pending, found = [divisor], []
    while pending:
        term = pending.pop()
        parts = {"*": 2, "square": 1, "sqrt": 1, "/": 1, "^": 1, "negate": 1, "abs": 1}.get(term.operation, 0)
        pending += list(dict.fromkeys(each for each in term.arguments[:parts] if isinstance(each, Term)))
        found += [] if parts else [term]
    return found


def _pole_doubts(analysis: Analysis, found: Moments) -> list[Diagnostic]:
    """Whether g grows without bound where a denominator passes through zero."""
    terms = [] if analysis.costly else ancestors([analysis.terms[analysis.limit]])
    zeros = {
        factor: term
        for term in terms
        if term.arguments and (divisor := _denominator(term))
        for factor in _factors(divisor)
    }
    for factor, term in list(zeros.items())[:40]:
        try:
            problem = analysis.problem.on(compiled(analysis.graph, factor))
            point = find_design_points(problem, SearchOptions(30, 1e-10, explore=False)).nearest
        except AnalysisError:
            continue
        near = analysis.problem.value(point.u[:, None] * (1 - 1e-8))[0]
        if abs(point.beta) < NEAREST_POLE and not abs(near - found.mean) < 1e3 * found.sd and not np.isnan(near):
            where = f"`{term.origin.text[:60]}`" if term.origin else "the limit state"
            message = (
                f"the moments do not exist: {where} divides by zero at {abs(point.beta):.1f} standard deviations, so "
                "each rule gives other values"
            )
            return [
                warning(
                    "moments-unsettled", message, "use `auto`, or multiply the limit state through by that denominator"
                )
            ]
    return []


MOMENTS = Method(
    "Third moment (3M-3)",
    {
        "rule": Option("word", "auto", choices=("auto", "univariate", "tensor", "sobol")),
        "points": Option("count", 7, 3, 41),
        "check": Option("flag"),
    },
    _schema,
    _run,
    rank=2,
    needs_laws=False,
)
