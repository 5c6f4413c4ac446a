"""Descriptive statistics, outlier limits and the one-sample t-test."""

import numpy as np
from scipy import special

from .arrays import Array, Real


def statistics(x: Array) -> dict[str, float]:
    """The sample sd and the adjusted skewness, as spreadsheets give them. NaN where there are too few values."""
    n, mean = x.size, x.mean()
    with np.errstate(all="ignore"):
        sd = np.sqrt(((x - mean) ** 2).sum() / np.float64(n - 1))
        skewness = n / np.float64((n - 1) * (n - 2)) * (((x - mean) / sd) ** 3).sum() if n > 2 else np.nan
        order = dict(zip(("min", "q1", "median", "q3", "max"), np.quantile(x, [0, 0.25, 0.5, 0.75, 1]), strict=True))
        return {"n": n, "mean": mean, "sd": sd, "cov": sd / abs(mean), "skewness": skewness, **order}


def grubbs_deviate(n: int) -> float:
    """K_N of Grubbs and Beck (1972): the largest of n normal values exceeds it with a probability of 10 %."""
    t = special.stdtrit(n - 2, 1 - 0.1 / n)
    return float((n - 1) / np.sqrt(n) * np.sqrt(t * t / (n - 2 + t * t)))


def grubbs_beck(x: Array) -> tuple[float, float]:
    """The mean of the logarithms, less and plus K_N of their standard deviations."""
    if x.size < 3 or x.min() <= 0:
        return np.nan, np.nan
    logs = np.log(x)
    reach = grubbs_deviate(x.size) * logs.std(ddof=1) + 1e-12
    return float(np.exp(logs.mean() - reach)), float(np.exp(logs.mean() + reach))


def fences(x: Array) -> tuple[float, float]:
    """Tukey's: 1.5 interquartile ranges beyond the quartiles."""
    low, high = np.quantile(x, [0.25, 0.75])
    return float(low - 1.5 * (high - low)), float(high + 1.5 * (high - low))


OUTLIER_LIMITS = {"grubbs_beck": grubbs_beck, "fences": fences}


def t_test(n: Real, mean: Real, sd: Real, against: Real, significance: float) -> dict[str, Real]:
    """Two-sided. `lower` and `upper` bound the confidence interval of the mean."""
    error = sd / np.sqrt(n)
    t, reach = (mean - against) / error, special.stdtrit(n - 1, 1 - significance / 2) * error
    p = 2 * special.stdtr(n - 1, -np.abs(t))
    return {
        "difference": mean - against,
        "standard_error": error,
        "t": t,
        "p": p,
        "lower": mean - reach,
        "upper": mean + reach,
        "significant": p < significance,
    }
