"""`monte_carlo`."""

from ...solvers.batch_sampling import monte_carlo_cases
from ...solvers.estimate import Estimate
from ...solvers.importance import Sampled
from ...solvers.monte_carlo import Simulation, monte_carlo
from ...solvers.stratified import stratified
from ...solvers.tally import Statistics
from ..analysis import Analysis
from ..diagnostics import Diagnostic, counted, warning
from ..options import Option, Options
from ..schema import Fields, Rows, Schema, plain
from ..units import PLAIN, Unit
from . import Method, Outcome, Subject
from .doubts import percent, precision_doubts, undefined_doubts
from .sampling import ESTIMATE, SEED, count, estimate_fields, target_cov

DEFAULT_SAMPLES, DEFAULT_CAP = 10**6, 10**8
LOOSEST_COV = 0.2


def _statistics_schema(unit: Unit) -> dict[str, Schema]:
    return {
        "mean": unit,
        "sd": unit,
        "skewness": PLAIN,
        "histogram": {"edges": Rows(unit), "density": Rows(PLAIN / unit)},
    }


def _statistics(found: Statistics) -> Fields:
    return {
        "mean": found.mean,
        "sd": found.sd,
        "skewness": found.skewness,
        "histogram": {"edges": found.edges, "density": found.density},
    }


def _schema(subject: Subject) -> dict[str, Schema]:
    observed = {name: _statistics_schema(subject.study.unit_of(name)) for name in subject.given.word("observe")}
    return {**ESTIMATE, **plain("failures", "undefined"), **_statistics_schema(subject.unit), "observed": observed}


def _samples(options: Options) -> int:
    return options["samples"] or (DEFAULT_CAP if options["cov"] else DEFAULT_SAMPLES)


def _run(analysis: Analysis, options: Options) -> Outcome:
    samples = analysis.affordable(_samples(options)) if options["cov"] else _samples(options)
    analysis.require(samples)
    observed = [analysis.function(name) for name in options["observe"]]
    rest = (options["cov"], options["seed"], analysis.workers, observed, analysis.progress("Monte Carlo"))
    if options["sampling"] == "random":
        found = monte_carlo(analysis.problem, samples, *rest, common_numbers=options.get("common_numbers", False))
    else:
        found = stratified(analysis.problem, options["sampling"], samples, *rest)
    return _outcome(analysis, found, options)


def monte_carlo_batch(analysis: Analysis, options: Options) -> list[Outcome] | None:
    if options["sampling"] != "random" or options["observe"] or analysis.costly:
        return None
    rest = (options["cov"], options["seed"], analysis.workers, analysis.progress("Monte Carlo"))
    found = monte_carlo_cases(analysis.problem, _samples(options), *rest)
    return [
        _outcome(analysis.case(case) if each.undefined else analysis, each, options) for case, each in enumerate(found)
    ]


def _outcome(analysis: Analysis, found: Simulation, options: Options) -> Outcome:
    estimate = found.estimate
    fields = {
        **estimate_fields(estimate, estimate.samples, options["seed"]),
        "failures": found.failures,
        "undefined": found.undefined,
        **_statistics(found.statistics[0]),
        "observed": {
            name: _statistics(each) for name, each in zip(options["observe"], found.statistics[1:], strict=True)
        },
    }
    doubts = undefined_doubts(
        analysis, found.undefined / estimate.samples, found.undefined_point, estimate, counted=True
    )
    for name, each in zip(options["observe"], found.statistics[1:], strict=True):
        if each.count < estimate.samples:
            message = (
                f"`{name}` is undefined in {percent(1 - each.count / estimate.samples)} of the samples, which its "
                "statistics leave out"
            )
            doubts.append(warning("undefined-region", message, "keep its arguments in range"))
    return Outcome(fields, [*doubts, *_size_doubts(found, options["cov"])], found.history)


def _size_doubts(found: Simulation, wanted: float | None) -> list[Diagnostic]:
    estimate: Estimate = found.estimate
    advice = "use `auto`, which needs far fewer samples for a rare event, or raise `samples`"
    if not estimate.found:
        low, high = estimate.interval
        outcome = f"none of the {estimate.samples:,} samples failed, so Pf is only known to be below {high:.2g}"
        if found.failures:
            outcome = f"all {estimate.samples:,} samples failed, so Pf is only known to be above 1 - {1 - low:.2g}"
        return [
            warning("no-failures" if not found.failures else "no-survivors", f"{outcome} (95 % confidence)", advice)
        ]
    if wanted:
        return list(precision_doubts(Sampled(estimate), wanted, estimate.samples, "samples"))
    if estimate.precision > LOOSEST_COV:
        rarer = (
            counted(found.failures, "failure")
            if estimate.pf < 0.5
            else counted(estimate.samples - found.failures, "survivor")
        )
        return [
            warning(
                "few-failures", f"with only {rarer}, the estimate has a CoV of {percent(estimate.precision)}", advice
            )
        ]
    return []


MONTE_CARLO = Method(
    "Monte Carlo",
    {
        "samples": count(None, 32),
        "cov": target_cov(None),
        "seed": SEED,
        "sampling": Option("word", "random", choices=("random", "latin_hypercube", "sobol")),
        "observe": Option("quantities", ()),
    },
    _schema,
    _run,
    rank=7,
)
