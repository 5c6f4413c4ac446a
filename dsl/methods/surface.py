"""`response_surface`."""

from ...solvers.arrays import pf_of
from ...solvers.design_points import importance
from ...solvers.response_surface import response_surface
from ..analysis import Analysis
from ..options import Option, Options
from ..schema import Rows, Schema, plain
from ..units import PLAIN
from . import Method, Outcome, Subject
from .approximate import approximation_doubts


def _schema(subject: Subject) -> dict[str, Schema]:
    return {
        **plain("beta", "pf"),
        "alpha": subject.each_variable,
        "design_point": subject.variables,
        **plain("iterations", "evaluations"),
        "history": Rows(PLAIN),
    }


def _run(analysis: Analysis, options: Options) -> Outcome:
    problem = analysis.problem.counted()
    found = response_surface(problem, options["step"], options["max_iterations"], options["tolerance"])
    point = found.point
    fields = {
        "beta": point.beta,
        "pf": pf_of(point.beta),
        "alpha": analysis.by_name(importance(problem, point.normal[:, None])[:, 0], 0.0),
        "design_point": analysis.physical(point.u),
        "iterations": len(found.betas),
        "evaluations": problem.counter.points,
        "history": found.betas,
    }
    return Outcome(
        fields,
        approximation_doubts(analysis, point.beta, "the response surface") if analysis.checks(options["check"]) else [],
    )


RESPONSE_SURFACE = Method(
    "Response surface",
    {
        "step": Option("number", 1.0, 1e-3, 5),
        "max_iterations": Option("count", 30, 2, 1000),
        "tolerance": Option("number", 1e-3, 1e-9, 0.1),
        "check": Option("flag"),
    },
    _schema,
    _run,
    rank=3,
)
