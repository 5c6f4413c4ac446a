"""One contract for every distribution, and each against SciPy or a closed form."""

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy import special, stats
from support import run

from relstudy.solvers.arrays import stream
from relstudy.solvers.distributions import FAMILIES, define
from relstudy.solvers.distributions.derived import maximum_of, truncated
from relstudy.solvers.normals import PAIRS, fill_normal


def law_of(family, **given):
    return define(FAMILIES[family], given).law


GUMBEL = law_of("gumbel", location=3.0, scale=2.0)
CASES = {
    "normal": (law_of("normal", mean=3.0, sd=2.0), stats.norm(3, 2)),
    "lognormal": (law_of("lognormal", log_mean=1.0, log_sd=0.3), stats.lognorm(0.3, scale=np.e)),
    "gumbel": (GUMBEL, stats.gumbel_r(3, 2)),
    "gumbel_min": (law_of("gumbel_min", location=3.0, scale=2.0), stats.gumbel_l(3, 2)),
    "weibull": (law_of("weibull", shape=2.5, scale=4.0), stats.weibull_min(2.5, scale=4)),
    "frechet": (law_of("frechet", shape=7.0, scale=4.0), stats.invweibull(7, scale=4)),
    "gamma": (law_of("gamma", shape=3.0, scale=2.0), stats.gamma(3, scale=2)),
    "exponential": (law_of("exponential", mean=2.0), stats.expon(scale=2)),
    "uniform": (law_of("uniform", lower=1.0, upper=4.0), stats.uniform(1, 3)),
    "beta": (law_of("beta", shape_a=2.0, shape_b=5.0, lower=1.0, upper=4.0), stats.beta(2, 5, 1, 3)),
    "gev": (law_of("gev", location=3.0, scale=2.0, shape=0.1), stats.genextreme(-0.1, 3, 2)),
    "student_t": (law_of("student_t", location=3.0, scale=2.0, dof=9.0), stats.t(9, 3, 2)),
    "shifted": (law_of("weibull", shape=2.5, scale=4.0, shift=1.0), stats.weibull_min(2.5, 1, 4)),
    "truncated": (truncated(law_of("normal", mean=3.0, sd=2.0), 1.0, 9.0), stats.truncnorm(-1, 3, 3, 2)),
    "maximum": (maximum_of(law_of("uniform", lower=0.0, upper=1.0), 5.0), stats.beta(5, 1)),
}
each_law = pytest.mark.parametrize(("law", "peer"), CASES.values(), ids=CASES)


@each_law
def test_moments_fractiles_and_density_agree_with_scipy(law, peer):
    shares = np.array([1e-6, 0.05, 0.5, 0.98, 1 - 1e-6])
    x = peer.ppf(shares)
    assert (law.mean, law.sd) == approx((peer.mean(), peer.std()), rel=1e-6)
    assert law.skewness == approx(float(peer.stats("s")), abs=1e-5)
    assert law.quantile(shares) == approx(x, rel=1e-8)
    assert law.cdf(x) == approx(shares, rel=1e-7)
    assert law.pdf(x) == approx(peer.pdf(x), rel=1e-7)


@each_law
def test_derivatives_of_the_transformation(law, peer):
    u, h = np.linspace(-3.5, 3.5, 15), 1e-3
    x, below, above = (law.from_normal(u + by) for by in (0, -h, h))
    assert law.slope(u, x) + 0 * u == approx((above - below) / (2 * h), rel=1e-4)
    assert law.bend(u, x) + 0 * u == approx((above - 2 * x + below) / h**2, rel=1e-3, abs=1e-6)


@each_law
def test_direct_sampler_draws_the_law(law, peer):
    out = np.empty(20_000)
    law.sample(np.random.default_rng(1), out)
    assert stats.kstest(out, peer.cdf).pvalue > 1e-3


@each_law
def test_both_tails_stay_finite_and_ordered(law, peer):
    x = law.from_normal(np.linspace(-37, 37, 149))
    assert np.isfinite(x).all()
    assert (np.diff(x) >= 0).all()


@pytest.mark.parametrize(
    "name", ["normal", "lognormal", "gumbel", "gumbel_min", "weibull", "frechet", "gamma", "exponential"]
)
def test_far_tails_round_trip(name):
    law, u = CASES[name][0], np.array([-37.0, -20.0, -8.3, 8.3, 20.0, 37.0])
    assert law.to_normal(law.from_normal(u)) == approx(u, rel=1e-8)


@pytest.mark.parametrize("u", [-37, -8.3, 8.3, 37])
def test_gumbel_tail_against_high_precision(u):
    with mpmath.workdps(400):
        exact = 3 - 2 * mpmath.log(-mpmath.log(mpmath.ncdf(u)))
    assert GUMBEL.from_normal(np.array(float(u))) == approx(float(exact), rel=1e-12)


@pytest.mark.parametrize("family", [name for name in CASES if name in FAMILIES])
def test_every_parameterisation_gives_the_same_law(family):
    law, kind = CASES[family][0], FAMILIES[family]
    always = {name: law.native()[name] for name in kind.always}
    spreads = [{"sd": law.sd}, {"cov": law.sd / law.mean}] if kind.spread else [{}]
    upper = float(law.quantile(0.8))
    places = [
        {"mean": law.mean},
        {"characteristic": upper, "bias": law.mean / upper},
        {"characteristic": upper, "fractile": 0.8},
    ]
    for given in [law.native(), *({**place, **spread, **always} for place in places for spread in spreads)]:
        assert law_of(family, **given).quantile(np.array([0.01, 0.9])) == approx(
            law.quantile(np.array([0.01, 0.9])), rel=1e-7
        )


@pytest.mark.parametrize("skewness", [-0.8, 0.0, 1.2])
def test_a_variable_known_by_its_moments_has_them(skewness):
    u, weights = special.roots_hermitenorm(80)
    x = law_of("moments", mean=5.0, sd=2.0, skewness=skewness).from_normal(u)
    found = [np.average(((x - 5) / 2) ** power, weights=weights) for power in (1, 2, 3)]
    assert found == approx([0, 1, skewness], abs=1e-9)


def test_moments_describe_the_variable_and_not_its_logarithm():
    found = run("var X ~ lognormal(mean = 1, sd = 0.2)\nvar G ~ gumbel(location = 0, scale = 2)")
    assert (found["X.log_mean"], found["X.log_sd"]) == approx((-0.01961, 0.19804), abs=1e-5)
    assert found["G.sd"] == approx(2.565, abs=1e-3)


def test_far_fractile_of_a_gumbel_is_finite():
    assert law_of("gumbel", mean=0.16, sd=0.064).from_normal(np.array(8.3)) == approx(2.0022, abs=1e-4)


def test_maximum_of_many_gumbels_keeps_the_sd():
    found = run("var Q ~ gumbel(mean = 10, sd = 2)\nvar M ~ maximum_of(Q, n = 1e6)")
    assert found["M.sd"] == approx(2)
    assert found["M.mean"] == approx(10 + 2 * np.sqrt(6) / np.pi * np.log(1e6))


def test_the_normal_generator_is_normal_into_the_tails_and_uncorrelated():
    z = fill_normal(stream(1, 0), np.empty(20_000_001))
    edges = np.array([-np.inf, *np.linspace(-4.75, 4.75, 39), np.inf])
    assert stats.chisquare(np.histogram(z, edges)[0], np.diff(special.ndtr(edges)) * z.size).pvalue > 1e-3
    for lag in (1, PAIRS):
        assert abs(np.corrcoef(z[:-lag:8] ** 2, z[lag::8] ** 2)[0, 1]) < 4 / np.sqrt(z.size / 8)
