"""A problem in the terms of OpenTURNS and of Pystra, each with its default settings."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import openturns as ot
import pystra
from scipy import optimize, special

Marginal = tuple[str, str, float, float]
"""Name, family, mean and sd."""
VERSIONS = f"OpenTURNS {ot.__version__}, Pystra {pystra.__version__}"
_NEW_PYSTRA = hasattr(pystra, "FORM")

ot.Log.Show(ot.Log.NONE)
ot.TBB.Disable()


def ot_law(family: str, mean: float, sd: float) -> Any:
    match family:
        case "normal":
            return ot.Normal(mean, sd)
        case "lognormal":
            return ot.LogNormalMuSigma(mean, sd).getDistribution()
        case "gumbel":
            return ot.GumbelMuSigma(mean, sd).getDistribution()
        case "gumbel_min":
            return -ot.GumbelMuSigma(-mean, sd).getDistribution()
        case "weibull":
            return ot.WeibullMinMuSigma(mean, sd).getDistribution()
        case "gamma":
            return ot.GammaMuSigma(mean, sd).getDistribution()
        case "exponential":
            return ot.Exponential(1 / mean)
        case "uniform":
            return ot.Uniform(mean - np.sqrt(3) * sd, mean + np.sqrt(3) * sd)
    shape = optimize.brentq(
        lambda k: special.gamma(1 - 2 / k) / special.gamma(1 - 1 / k) ** 2 - 1 - (sd / mean) ** 2, 2.01, 1e3
    )
    return ot.Frechet(mean / special.gamma(1 - 1 / shape), shape, 0.0)


def ot_event(marginals: Sequence[Marginal], function: Any, copula: np.ndarray | None = None) -> Any:
    laws = [ot_law(*each[1:]) for each in marginals]
    tie = [] if copula is None else [ot.NormalCopula(ot.CorrelationMatrix(np.round(copula, 12)))]
    output = ot.CompositeRandomVector(function, ot.RandomVector(ot.JointDistribution(laws, *tie)))
    return ot.ThresholdEvent(output, ot.LessOrEqual(), 0.0)


def ot_form(event: Any) -> Any:
    solver = ot.AbdoRackwitz()
    solver.setStartingPoint(event.getAntecedent().getDistribution().getMean())
    form = ot.FORM(solver, event)
    form.run()
    return form.getResult()


def _simulate(algorithm: Any, blocks: int, block: int, cov: float) -> float:
    algorithm.setMaximumOuterSampling(blocks)
    algorithm.setBlockSize(block)
    algorithm.setMaximumCoefficientOfVariation(cov)
    algorithm.run()
    return algorithm.getResult().getProbabilityEstimate()


def ot_monte_carlo(event: Any, samples: int) -> float:
    return _simulate(
        ot.ProbabilitySimulationAlgorithm(event, ot.MonteCarloExperiment()), samples // 10_000, 10_000, 0.0
    )


def ot_importance_sampling(event: Any, cov: float, most: int = 10**7) -> float:
    return _simulate(ot.PostAnalyticalImportanceSampling(ot_form(event)), most // 1000, 1000, cov)


def ot_subset(event: Any) -> float:
    return _simulate(ot.SubsetSampling(event), 100, 1000, 0.0)


def pystra_form(marginals: Sequence[Marginal], g: Callable[..., Any], pearson: np.ndarray | None = None) -> float:
    """`g` takes each variable by its name."""
    classes = {"exponential": "ShiftedExponential"} | (
        {"gumbel_min": "GumbelMin"}
        if _NEW_PYSTRA
        else {"gumbel_min": "TypeIsmallestValue", "frechet": "TypeIIlargestValue"}
    )
    model = pystra.StochasticModel()
    for name, family, mean, sd in marginals:
        law = getattr(pystra, classes.get(family, family.capitalize()))(name, mean, sd)
        model.add_variable(law) if _NEW_PYSTRA else model.addVariable(law)
    if pearson is not None:
        (model.set_correlation if _NEW_PYSTRA else model.setCorrelation)(pystra.CorrelationMatrix(pearson))
    if _NEW_PYSTRA:
        return float(pystra.FORM(model, pystra.LimitState(g)).run().beta)
    form = pystra.Form(stochastic_model=model, limit_state=pystra.LimitState(g))
    form.run()
    return float(form.getBeta())
