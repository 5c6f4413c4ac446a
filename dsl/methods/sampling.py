"""What all sampling methods share: options and fields."""

import numpy as np

from ...solvers.estimate import Estimate
from .. import ceilings
from ..options import Option
from ..schema import Fields, Rows, Schema, plain
from ..units import PLAIN

SEED = Option("count", 0, 0, 2**53)
ESTIMATE: dict[str, Schema] = {**plain("beta", "pf", "cov"), "interval": Rows(PLAIN), **plain("evaluations", "seed")}


def target_cov(default: float | None) -> Option:
    return Option("number", default, 1e-5, 0.5)


def count(default: int | None, least: int) -> Option:
    return Option("count", default, least, ceilings.SAMPLES)


def estimate_fields(estimate: Estimate, evaluations: int, seed: int) -> Fields:
    """A sample with only one outcome has an interval and no estimate."""
    beta, pf = (estimate.beta, estimate.pf) if estimate.found else (np.nan, np.nan)
    return {
        "beta": beta,
        "pf": pf,
        "cov": estimate.cov,
        "interval": estimate.interval,
        "evaluations": evaluations,
        "seed": seed,
    }
