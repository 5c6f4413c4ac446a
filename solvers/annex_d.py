"""Design assisted by testing: EN 1990:2002, Annex D."""

from dataclasses import dataclass

import numpy as np
from scipy import special

from .arrays import Array

_SIZES = np.array([1, 2, 3, 4, 5, 6, 8, 10, 20, 30, np.inf])
_TABLES = {
    # By (design value, V known): Tables D1 and D2.
    (False, True): (2.31, 2.01, 1.89, 1.83, 1.80, 1.77, 1.74, 1.72, 1.68, 1.67, 1.64),
    (False, False): (np.nan, np.nan, 3.37, 2.63, 2.33, 2.18, 2.00, 1.92, 1.76, 1.73, 1.64),
    (True, True): (4.36, 3.77, 3.56, 3.44, 3.37, 3.33, 3.27, 3.23, 3.16, 3.13, 3.04),
    (True, False): (np.nan, np.nan, np.nan, 11.40, 7.85, 6.36, 5.07, 4.51, 3.64, 3.44, 3.04),
}
MANY_TESTS = 100


def fractile_factor(n: float, design: bool, known: bool, table: bool) -> float:
    """k_n or k_d,n; NaN where the tables have none.

    Between its sizes the table is interpolated in 1 / n. The formula is the predictive fractile q sqrt(1 + 1 / n) at
    0.95 or 0.999, which the tables follow, apart from their 3.04 for infinitely many tests.
    """
    row = np.array(_TABLES[design, known])
    if n < _SIZES[np.isfinite(row)][0]:
        return np.nan
    if table:
        return float(np.interp(-1 / n, -1 / _SIZES[np.isfinite(row)], row[np.isfinite(row)]))
    level = 0.999 if design else 0.95
    return float((special.ndtri(level) if known or np.isinf(n) else special.stdtrit(n - 1, level)) * np.sqrt(1 + 1 / n))


@dataclass(frozen=True)
class ResistanceModel:
    """The result of clause D8. `characteristic` and `design` multiply the model's value at the mean inputs."""

    b: float
    cov_error: float
    cov_inputs: float
    cov: float
    k_n: float
    k_dn: float
    characteristic: float
    design: float
    correlation: float


def resistance_model(predicted: Array, tested: Array, input_covs: Array, table: bool) -> ResistanceModel:
    n, b = tested.size, float(tested @ predicted / (predicted @ predicted))  # (D.7)
    cov_error = float(np.sqrt(np.expm1(np.log(tested / (b * predicted)).var(ddof=1))))  # (D.9) to (D.13)
    cov_inputs = float(np.linalg.norm(input_covs))
    cov = float(np.hypot(cov_error, cov_inputs))  # (D.14b)
    q_inputs, q_error, q = np.sqrt(np.log1p(np.square([cov_inputs, cov_error, cov])))  # (D.18)
    factors, values = [], []
    for design in (False, True):
        limit = fractile_factor(np.inf, design, False, table)
        factors.append(limit if n >= MANY_TESTS else fractile_factor(n, design, False, table))
        spread = limit * q if n >= MANY_TESTS else (limit * q_inputs**2 + factors[-1] * q_error**2) / (q or 1)
        values.append(b * float(np.exp(-spread - q * q / 2)))  # (D.17), (D.20), (D.21), (D.22)
    with np.errstate(all="ignore"):
        correlation = float(np.corrcoef(predicted, tested)[0, 1])
    return ResistanceModel(b, cov_error, cov_inputs, cov, factors[0], factors[1], values[0], values[1], correlation)
