"""From the parameters that an engineer states to a distribution and its characteristic value."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass

import numpy as np

from ..arrays import Array, Real, take
from ..errors import ParameterError, require
from ..roots import find_roots, invert
from .base import Distribution, Fixed
from .common import Beta, Exponential, Gamma, Lognormal, Normal, Uniform
from .derived import Shifted
from .extreme import Frechet, Gumbel, GumbelMin, Weibull, power_cov
from .general import Gev, StudentT, ThreeMoments

SPREAD = ("sd", "cov")
CHARACTERISTIC = ("characteristic", "bias", "fractile")
DIMENSIONLESS = frozenset(
    {
        "cov",
        "bias",
        "fractile",
        "log_mean",
        "log_sd",
        "shape",
        "shape_a",
        "shape_b",
        "dof",
        "skewness",
        "n",
        "log_scale",
    }
)
"""Every other parameter has the unit of the variable."""
POSITIVE = ("scale", "shape", "shape_a", "shape_b", "log_sd", "bias", "dof")


@dataclass(frozen=True)
class Variable:
    """A distribution with its characteristic value, if one was stated."""

    law: Distribution
    characteristic: Real | None = None


@dataclass(frozen=True)
class Family:
    name: str
    from_native: Callable[..., Distribution]
    from_moments: Callable[..., Distribution]
    native: tuple[str, ...]
    """The parameters that replace the mean and the spread."""
    always: tuple[str, ...] = ()
    """The parameters needed with either set."""
    positive: bool = False
    """Whether all values lie above zero."""
    spread: str | None = "sd"
    """The measure of spread that stays when only the native position changes; None if the mean fixes it."""

    @property
    def parameters(self) -> tuple[str, ...]:
        return (
            "mean",
            *(SPREAD if self.spread else ()),
            *self.native,
            *self.always,
            *(["shift"] * self.positive),
            *CHARACTERISTIC,
        )

    def is_native(self, names: Collection[str]) -> bool:
        return any(name in names for name in self.native)

    @property
    def usage(self) -> str:
        moments = "mean with sd or cov" if self.spread else "mean"
        always = f", and always {' and '.join(self.always)}" if self.always else ""
        return f"{self.name} takes {', or '.join(filter(None, (moments, ' and '.join(self.native))))}{always}"


def _lognormal(mean: Real, sd: Real) -> Lognormal:
    variance = np.log1p(np.square(sd / mean))
    return Lognormal(np.log(mean) - variance / 2, np.sqrt(variance))


def _gumbel(kind: type[Gumbel]) -> Callable[[Real, Real], Gumbel]:
    def build(mean: Real, sd: Real) -> Gumbel:
        scale = sd * np.sqrt(6) / np.pi
        return kind(mean - kind.side * np.euler_gamma * scale, scale)

    return build


def _power_law(kind: type[Weibull], least_shape: float) -> Callable[[Real, Real], Weibull]:
    def build(mean: Real, sd: Real) -> Weibull:
        log_shape = invert(
            lambda s: np.log(power_cov(-kind.side * np.exp(-s))), np.log(sd / mean), np.log(least_shape), 40.0
        )
        require(np.isfinite(log_shape), "sd", f"no {kind.family} distribution has this coefficient of variation")
        shape = np.exp(log_shape)
        return kind(shape, mean / kind(shape, 1.0).mean)

    return build


def _beta(mean: Real, sd: Real, lower: Real, upper: Real) -> Beta:
    require((mean > lower) & (mean < upper), "mean", "the mean must lie between lower and upper")
    total = (mean - lower) * (upper - mean) / np.square(sd) - 1
    require(
        total > 0, "sd", "the spread is too large for these bounds", "keep sd^2 below (mean - lower)*(upper - mean)"
    )
    share = (mean - lower) / (upper - lower)
    return Beta(share * total, (1 - share) * total, lower, upper)


def _uniform(mean: Real, sd: Real) -> Uniform:
    return Uniform(mean - np.sqrt(3) * sd, mean + np.sqrt(3) * sd)


def _gamma(mean: Real, sd: Real) -> Gamma:
    return Gamma(np.square(mean / sd), np.square(sd) / mean)


def _located(kind: Callable[[Real, Real, Real], Distribution], name: str) -> Callable[[Real, Real, Real], Distribution]:
    """For a family with a location, a scale and one more parameter."""

    def build(mean: Real, sd: Real, third: Real) -> Distribution:
        unit = kind(0.0, 1.0, third)
        require(np.isfinite(unit.sd), name, f"with this {name} the sd is infinite", "give location and scale instead")
        return kind(mean - sd * unit.mean / unit.sd, sd / unit.sd, third)

    return build


_LOCATED, _SHAPED = ("location", "scale"), ("shape", "scale")
FAMILIES: dict[str, Family] = {
    family.name: family
    for family in (
        Family("normal", Normal, Normal, _LOCATED),
        Family("lognormal", Lognormal, _lognormal, ("log_mean", "log_sd"), positive=True, spread="cov"),
        Family("gumbel", Gumbel, _gumbel(Gumbel), _LOCATED),
        Family("gumbel_min", GumbelMin, _gumbel(GumbelMin), _LOCATED),
        Family("weibull", Weibull, _power_law(Weibull, 0.02), _SHAPED, positive=True, spread="cov"),
        Family("frechet", Frechet, _power_law(Frechet, 2 + 1e-9), _SHAPED, positive=True, spread="cov"),
        Family("gamma", Gamma, _gamma, _SHAPED, positive=True, spread="cov"),
        Family("exponential", Exponential, Exponential, ("scale",), positive=True, spread=None),
        Family("uniform", Uniform, _uniform, ("lower", "upper")),
        Family("beta", Beta, _beta, ("shape_a", "shape_b"), always=("lower", "upper")),
        Family("gev", Gev, _located(Gev, "shape"), _LOCATED, always=("shape",)),
        Family("student_t", StudentT, _located(StudentT, "dof"), _LOCATED, always=("dof",)),
        Family("moments", ThreeMoments, ThreeMoments, (), always=("skewness",)),
    )
}
FAMILIES["gumbel_max"] = FAMILIES["gumbel"]


def check_names(family: Family, names: Collection[str]) -> None:
    """Raise a ParameterError unless these parameters define the variable exactly once."""
    native = [name for name in family.native if name in names]
    moments = [name for name in ("mean", *SPREAD) if name in names]
    marks = [name for name in CHARACTERISTIC if name in names]
    if native and moments:
        raise ParameterError(native[0], f"{native[0]} cannot be combined with {moments[0]}", family.usage)
    if "sd" in names and "cov" in names:
        raise ParameterError("cov", "sd and cov both give the spread", "keep one of them")
    missing = [name for name in (*(family.native if native else ()), *family.always) if name not in names]
    placed = bool(native) or "mean" in names
    if not placed and not ("characteristic" in names and len(marks) > 1):
        missing.append("mean")
    if not native and family.spread and not any(name in names for name in SPREAD):
        missing.append("sd or cov")
    if missing:
        remedy = family.usage + ("; characteristic with bias or fractile can replace mean" if marks else "")
        raise ParameterError("", f"{family.name} needs {' and '.join(missing)}", remedy)
    if len(marks) > (1 if placed else 2):
        raise ParameterError(
            marks[-1],
            f"{' and '.join(marks)} cannot all hold: the distribution is already fixed without {marks[-1]}",
            "give a mean with one of characteristic, bias and fractile, or characteristic with bias or fractile",
        )


def define(family: Family, given: Mapping[str, Real]) -> Variable:
    """Build a variable from any set of parameters that `check_names` accepts.

    `bias` is the mean over the characteristic value, and `fractile` the probability of lying below it.
    """
    check_names(family, given)
    _check_ranges(family, given)
    with np.errstate(all="ignore"):
        if "shift" in given:
            law: Distribution = _shifted(family, given)
        elif family.is_native(given):
            law = family.from_native(**{name: given[name] for name in (*family.native, *family.always)})
        elif "mean" in given:
            law = _from_mean(family, given["mean"], given)
        elif "bias" in given:
            law = _from_mean(family, given["bias"] * given["characteristic"], given)
        else:
            law = _from_mean(family, _mean_for_fractile(family, given), given)
        require(np.isfinite(law.quantile(0.5)), "", "these parameters are too large to compute with")
        return with_characteristic(law, given)


def with_characteristic(law: Distribution, given: Mapping[str, Real]) -> Variable:
    if "characteristic" in given:
        return Variable(law, given["characteristic"])
    if "fractile" in given:
        return Variable(law, law.quantile(given["fractile"]))
    return Variable(law, law.mean / given["bias"] if "bias" in given else None)


def _shifted(family: Family, given: Mapping[str, Real]) -> Distribution:
    """The mean, the cov and the characteristic value describe the variable with its shift."""
    shift, rest = given["shift"], {name: value for name, value in given.items() if name not in ("shift", "bias")}
    if "bias" in given and "mean" not in given and not family.is_native(given):
        rest["mean"] = given["bias"] * given["characteristic"]
    if "cov" in rest:
        require("mean" in rest, "cov", "with a shift and a fractile, cov is not enough", "give sd, or the mean")
        rest["sd"] = rest.pop("cov") * np.abs(rest["mean"])
    position = "mean" if "mean" in rest else "characteristic"
    if not family.is_native(given):
        require(rest[position] > shift, "shift", f"the shift is the lowest value, and must lie below the {position}")
        rest[position] = rest[position] - shift
    parent = define(family, rest).law
    return Fixed(parent.mean + shift) if parent.family == "fixed" else Shifted(parent, shift)


def _check_ranges(family: Family, given: Mapping[str, Real]) -> None:
    for name, value in given.items():
        if name in POSITIVE and (family.name, name) != ("gev", "shape"):
            require(value > 0, name, f"{name} must be greater than zero")
        elif name in SPREAD:
            require(value >= 0, name, f"{name} cannot be negative", "give a positive value, or 0 for a fixed quantity")
        elif name == "fractile":
            require((value > 0) & (value < 1), name, "a fractile lies between 0 and 1", "write 5 % or 0.05")
    if "lower" in given and "upper" in given:
        require(given["upper"] > given["lower"], "upper", "upper must be greater than lower")


def _from_mean(family: Family, mean: Real, given: Mapping[str, Real]) -> Distribution:
    position = "mean" if "mean" in given else "characteristic"
    if family.positive:
        remedy = "mean describes the variable itself, not its logarithm; for either sign use normal or gumbel"
        require(mean > 0, position, f"a {family.name} variable needs a {position} greater than zero", remedy)
    if not family.spread:
        return family.from_moments(mean)
    if "cov" in given:
        require(mean != 0, "cov", "cov has no meaning when the mean is zero", "give sd instead")
    sd = given["sd"] if "sd" in given else given["cov"] * np.abs(mean)
    if np.all(sd == 0):
        return Fixed(mean)
    require(sd > 0, "sd", "the spread is zero in only some cases of the batch")
    return family.from_moments(mean, sd, *(given[name] for name in family.always))


def _mean_for_fractile(family: Family, given: Mapping[str, Real]) -> Real:
    """The mean that puts the characteristic value at its fractile, with the spread as stated."""
    value, fractile = given["characteristic"], given["fractile"]
    impossible = f"no {family.name} distribution has this characteristic value, fractile and spread"
    if "lower" not in given and "sd" not in given:  # the mean only scales the law
        sign = 1.0 if family.positive else np.where(value < 0, -1.0, 1.0)
        ratio = value / _from_mean(family, sign, given).quantile(fractile)
        require(ratio > 0, "characteristic", impossible, "check its sign, or reduce the spread")
        return sign * ratio
    if "lower" not in given and not family.positive:  # the mean only moves the law
        return value - _from_mean(family, 0.0, given).quantile(fractile)
    mean = _search_mean(family, given)
    require(np.isfinite(mean), "characteristic", impossible, "give cov instead of sd, or give the mean")
    return mean


def _search_mean(family: Family, given: Mapping[str, Real]) -> Real:
    """Walk down from a mean that is surely too high until the fractile is bracketed, then close in on it."""
    shape = np.broadcast_shapes(*(np.shape(value) for value in given.values()))
    flat = {name: np.broadcast_to(value, shape).ravel() for name, value in given.items()}
    value, fractile = flat["characteristic"], flat["fractile"]
    if "lower" in flat:
        low, high = _possible_beta_means(flat)
    else:  # Cantelli's inequality bounds the distance from a fractile to the mean
        low, high = flat["sd"] / 30, np.abs(value) + flat["sd"] * (1 + np.sqrt((1 - fractile) / fractile))

    def gap(mean: Array, cases: Array) -> Array:
        chosen = {name: take(column, cases) for name, column in flat.items()}
        return _from_mean(family, mean, chosen).quantile(fractile[cases]) - value[cases]

    every = np.arange(value.size)
    grid = high + (low - high) * np.linspace(0, 1, 65)[:, None]
    gaps = np.array([gap(row, every) for row in grid])
    after = np.maximum(np.argmax(gaps <= 0, axis=0), 1)
    ends = (grid[after, every], grid[after - 1, every], gaps[after, every], gaps[after - 1, every])
    return find_roots(gap, *ends, tolerance=1e-14 * (high - low)).reshape(shape)[()]


def _possible_beta_means(given: Mapping[str, Array]) -> tuple[Array, Array]:
    """The range of means for which sd^2 < (mean - lower) (upper - mean)."""
    a = 1 + np.square(given.get("cov", 0.0))
    b, c = given["lower"] + given["upper"], given["lower"] * given["upper"] + np.square(given.get("sd", 0.0))
    require(b * b > 4 * a * c, "sd", "the spread is too large for these bounds")
    half = np.sqrt(b * b - 4 * a * c) / (2 * a) * (1 - 1e-6)
    return b / (2 * a) - half, b / (2 * a) + half
