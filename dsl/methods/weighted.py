"""`importance_sampling`, `subset` and `line_sampling`."""

from ...solvers.auto import rarer_is_survival, starting_mixture
from ...solvers.errors import AnalysisError
from ...solvers.importance import Sampled, importance_sampling
from ...solvers.line_sampling import line_sampling
from ...solvers.problem import Problem
from ...solvers.subset import subset_simulation
from ..analysis import Analysis
from ..diagnostics import warning
from ..options import Option, Options
from ..schema import Fields, plain
from . import Method, Outcome
from .doubts import USE_AUTO, percent, precision_doubts, undefined_doubts
from .sampling import ESTIMATE, SEED, count, estimate_fields, target_cov

BUDGET = 10**7


def _options() -> dict[str, Option]:
    return {"cov": target_cov(None), "samples": count(None, 20), "budget": count(BUDGET, 20), "seed": SEED}


def _prepare(analysis: Analysis, options: Options, default_cov: float) -> tuple[Problem, float]:
    """`samples` alone asks for that many evaluations; otherwise sampling goes on to a target CoV."""
    wanted = options["cov"] or (0.0 if options["samples"] else default_cov)
    analysis.require(options["samples"] or 0)
    return analysis.problem.counted(options["samples"] or analysis.affordable(options["budget"])), wanted


def sampled_outcome(
    analysis: Analysis, sampled: Sampled, wanted: float, spent: int, seed: int, extra: Fields
) -> Outcome:
    estimate = sampled.estimate
    if not estimate.found:
        outcome = "survived" if estimate.pf > 0.5 else "failed"
        cause = f"no sample {outcome} in {spent:,} evaluations, although they were aimed at the rarer outcome"
        raise AnalysisError("no-failure", cause, "check the sign and the units of the limit state; failure is g <= 0")
    doubts = [
        *undefined_doubts(analysis, sampled.undefined, sampled.undefined_point, estimate),
        *precision_doubts(sampled, wanted, spent, "max_calls` or `budget" if analysis.costly else "budget"),
    ]
    if not doubts and estimate.precision > max(0.2, wanted):
        doubts.append(
            warning("few-failures", f"the estimate has a CoV of {percent(estimate.precision)}", "raise `samples`")
        )
    return Outcome(estimate_fields(estimate, spent, seed) | extra, doubts, sampled.history)


def _importance_sampling(analysis: Analysis, options: Options) -> Outcome:
    search = analysis.search()
    problem, wanted = _prepare(analysis, options, 0.01)
    survival = rarer_is_survival(problem, search, options["seed"])
    mixture = starting_mixture(problem, search, survival)
    progress = analysis.progress("importance sampling")
    sampled = importance_sampling(problem, mixture, survival, wanted, options["seed"], progress)
    return sampled_outcome(analysis, sampled, wanted, problem.counter.points, options["seed"], {})


def _subset(analysis: Analysis, options: Options) -> Outcome:
    problem, wanted = _prepare(analysis, options, 0.03)
    survival = rarer_is_survival(problem, None, options["seed"])
    chains = int(min(100, max(problem.counter.budget // 3000, 5)))
    found = subset_simulation(
        problem, survival, wanted or 1e-9, options["seed"], chains, analysis.progress("subset simulation")
    )
    return sampled_outcome(
        analysis, found.sampled, wanted, problem.counter.points, options["seed"], {"levels": found.levels}
    )


def _line_sampling(analysis: Analysis, options: Options) -> Outcome:
    search = analysis.search()
    problem, wanted = _prepare(analysis, options, 0.01)
    survival = rarer_is_survival(problem, search, options["seed"])
    sampled = line_sampling(
        problem, search.points, survival, wanted or 1e-9, options["seed"], analysis.progress("line sampling")
    )
    outcome = sampled_outcome(
        analysis, sampled, wanted, problem.counter.points, options["seed"], {"lines": sampled.estimate.samples}
    )
    if survival != search.median_fails:
        outcome.diagnostics.append(
            warning(
                "poor-direction",
                "the design point does not border the rarer outcome, so it gives a poor direction",
                USE_AUTO,
            )
        )
    return outcome


IMPORTANCE_SAMPLING = Method("Importance sampling", _options(), lambda subject: ESTIMATE, _importance_sampling, rank=8)
SUBSET = Method("Subset simulation", _options(), lambda subject: ESTIMATE | plain("levels"), _subset, rank=6)
LINE_SAMPLING = Method("Line sampling", _options(), lambda subject: ESTIMATE | plain("lines"), _line_sampling, rank=6)
