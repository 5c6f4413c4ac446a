"""Each method against a closed form or an independent computation."""

import numpy as np
import pytest
from pytest import approx
from scipy import integrate, optimize, stats
from scipy.special import ndtr, ndtri
from support import BEAM, BEAM_BETA, XY, codes, margin, run

LOGNORMALS = "var R ~ lognormal(mean = 30, cov = 0.15)\nvar S ~ lognormal(mean = 10, cov = 0.3)\nlimit g = R - S\n"


def beam_laws():
    zeta, scale = np.sqrt(np.log1p(0.07**2)), 5 * np.sqrt(6) / np.pi
    return stats.lognorm(zeta, scale=395 * np.exp(-(zeta**2) / 2)), stats.gumbel_r(20 - np.euler_gamma * scale, scale)


def test_form_agrees_with_a_general_optimiser():
    fy, q = beam_laws()

    def on_surface(u):
        return np.array([u, -ndtri(q.sf(0.628 * fy.ppf(ndtr(u)) / 4.5))])

    peer = on_surface(optimize.minimize_scalar(lambda u: np.linalg.norm(on_surface(u)), (-2, 0), tol=1e-12).x)
    found = run(BEAM + "run form on bending")["bending.form"]
    assert found["beta"] == approx(np.linalg.norm(peer), abs=1e-6)
    assert list(found["alpha"].values()) == approx(-peer / np.linalg.norm(peer), abs=1e-4)
    assert found["design_point"]["fy"] == approx(fy.ppf(ndtr(peer[0])), rel=1e-5)
    assert found["status"] == "ok"


@pytest.mark.parametrize("method", ["auto", "importance_sampling", "subset", "line_sampling", "monte_carlo(cov = 3 %)"])
def test_samplers_agree_with_quadrature(method):
    fy, q = beam_laws()
    exact = integrate.quad(lambda x: fy.pdf(x) * q.sf(0.628 * x / 4.5), 200, 700)[0]
    found = run(BEAM + f"run {method} on bending")[f"bending.{method.partition('(')[0]}"]
    assert found["pf"] == approx(exact, rel=4 * found["cov"])
    assert found["cov"] <= 0.03
    assert found["status"] == "ok"


def test_nataf_correlation_of_two_lognormals():
    variances = np.log1p(np.array([0.15, 0.3]) ** 2)
    exact = (np.log(3) - variances[0] / 2 + variances[1] / 2) / np.sqrt(
        variances.sum() - 2 * np.log1p(0.6 * 0.15 * 0.3)
    )
    found = run(LOGNORMALS + "correlate R, S = 0.6\nrun form, fosm, auto on g")
    assert found["g.form.beta"] == approx(exact, abs=1e-6)
    assert found["g.auto.beta"] == approx(exact, abs=0.01)
    assert found["g.fosm.beta"] == approx(20 / np.sqrt(4.5**2 + 9 - 2 * 0.6 * 4.5 * 3))


def test_sorm_on_a_paraboloid():
    found = run(XY + "limit g = 3 - Y + 0.1 * X^2\nrun sorm on g")["g.sorm"]
    exact = integrate.quad(lambda x: stats.norm.pdf(x) * ndtr(-3 - 0.1 * x * x), -9, 9)[0]
    assert found["pf"] == approx(ndtr(-3) / np.sqrt(1.6))
    assert found["hohenbichler"]["pf"] == approx(ndtr(-3) / np.sqrt(1 + 0.2 * stats.norm.pdf(3) / ndtr(-3)))
    assert found["tvedt"]["pf"] == approx(exact, rel=2e-3)


def test_response_surface_reaches_the_design_point_cheaply():
    found = run(BEAM + "run response_surface on bending")["bending.response_surface"]
    assert found["beta"] == approx(BEAM_BETA, abs=2e-3)
    assert found["evaluations"] < 40


def test_form_warns_at_a_corner_and_where_a_sample_disagrees():
    assert "corner" in codes(run(XY + "limit g = max(2 - X, 2 - Y)\nrun form on g"))
    assert "sample-disagrees" in codes(run(XY + "limit g = 3 - Y + 2 * X^4\nrun form on g"))


def test_auto_finds_a_branch_that_does_not_govern_at_the_median():
    found = run(XY + "limit g = min(0.001 * (6 - X), 1000 * (4 + Y))\nrun auto, form on g")
    assert found["g.form.beta"] == approx(4)
    assert found["g.auto.pf"] == approx(ndtr(-4), rel=0.04)


def test_auto_says_when_its_budget_ran_out():
    found = run(BEAM + "run auto(budget = 2000) on bending")
    assert found["bending.auto.evaluations"] <= 2000
    assert "budget" in codes(found)


def test_a_limit_state_that_cannot_fail_has_no_number():
    found = run(XY + "limit g = 1 + X^2 + Y^2\nrun form, auto on g")
    assert (found["g.form.status"], found["g.auto.status"]) == ("failed", "failed")


@pytest.mark.parametrize(
    ("structure", "exact"),
    [
        ("series(a, b, c)", lambda p: 1 - (1 - p) ** 3),
        ("parallel(a, b, c)", lambda p: p**3),
        ("k_of_n(k = 2, a, b, c)", lambda p: 3 * p**2 * (1 - p) + p**3),
        ("series(parallel(a, b), c)", lambda p: p**2 + p - p**3),
    ],
)
def test_systems_of_independent_components(structure, exact):
    limits = "var Z ~ normal(mean = 0 [kN], sd = 1 [kN])\nlimit a = 2 - X\nlimit b = 2 - Y\nlimit c = 2 [kN] - Z\n"
    found = run(
        XY + limits + f"system s = {structure}\nrun form, auto, subset, importance_sampling, line_sampling on s"
    )
    pf = exact(ndtr(-2))
    assert found["s.form.pf"] == approx(pf, rel=2e-3)
    low, high = found["s.form.bounds"]
    assert low <= pf * 1.002 and pf <= high * 1.002
    assert found["s.form.components.c.beta"] == approx(2)
    for method in ("auto", "subset", "importance_sampling", "line_sampling"):
        assert found[f"s.{method}.pf"] == approx(pf, rel=4 * found[f"s.{method}.cov"] + 1e-4)


def test_sensitivities_of_a_linear_margin():
    found = run(
        margin((10, 2), (4, 1)).replace("limit g = R", "const c = 1\nlimit g = c * R") + "run sensitivity on g"
    )["g.sensitivity"]
    assert found["mean"]["R"]["d_beta"] == approx(5**-0.5, rel=1e-5)
    assert found["sd"]["R"]["d_beta"] == approx(-6 * 2 / 5**1.5, rel=1e-5)
    assert found["constant"]["c"]["d_beta"] == approx(10 / 5**0.5 - 6 * 4 / 5**1.5, rel=1e-5)
    assert found["mean"]["S"]["elasticity_beta"] == approx(-4 / 6, rel=1e-5)


def test_sobol_indices_of_the_ishigami_function():
    laws = "".join(f"var {name} ~ uniform(lower = -pi, upper = pi)\n" for name in "abc")
    found = run(laws + "limit g = sin(a) + 7 * sin(b)^2 + 0.1 * c^4 * sin(a)\nrun sobol on g")["g.sobol"]
    assert list(found["first"].values()) == approx([0.3139, 0.4424, 0], abs=0.01)
    assert list(found["total"].values()) == approx([0.5576, 0.4424, 0.2437], abs=0.01)


def test_monte_carlo_gives_the_moments_of_any_quantity():
    found = run(BEAM + "run monte_carlo(observe = M_E) on bending")["bending.monte_carlo.observed.M_E"]
    assert (found["mean"], found["sd"], found["skewness"]) == approx((90, 22.5, 1.1395), rel=0.01)


def test_the_default_moment_rule_sees_interactions():
    laws = "var A ~ lognormal(mean = 1, cov = 0.2)\nvar B ~ lognormal(mean = 1, cov = 0.2)\nlimit g = 2.5 - A * B\n"
    found = run(laws + "run moments on g\nrun moments(rule = univariate) on g as rough")
    cov = np.sqrt(1.04**2 - 1)
    assert (found["g.moments.sd"], found["g.moments.skewness"]) == approx((cov, -3 * cov - cov**3), rel=1e-4)
    assert "moments-rule" in codes(found)


def test_moments_that_do_not_exist_draw_a_warning():
    assert "moments-unsettled" in codes(
        run("var E ~ normal(mean = 1, sd = 0.25)\nlimit g = 3 - 1 / E\nrun moments on g")
    )


def test_a_method_says_what_it_assumes_of_a_variable_with_no_distribution():
    found = run("var S ~ moments(mean = 1, cov = 0.2, skewness = 0.5)\nlimit g = 1.7 - S\nrun moments, form on g")
    assert (found["g.moments.status"], found["g.form.status"]) == ("ok", "warning")
    assert "assumed-distribution" in codes(found)


def test_design_values_follow_annex_c():
    fy, q = beam_laws()
    found = run(BEAM + "run design_values, partial_factors on bending")
    values = found["bending.design_values"]
    assert values["alpha"] == {"fy": 0.8, "q": -0.7}
    assert values["value"] == approx({"fy": fy.ppf(ndtr(-0.8 * 3.8)), "q": q.ppf(ndtr(0.7 * 3.8))})
    assert values["approximate"]["fy"] == approx(395 * np.exp(-0.8 * 3.8 * 0.07))
    assert values["factor"] == approx({"fy": fy.ppf(0.05) / values["value"]["fy"], "q": values["value"]["q"] / 30})
    assert found["bending.partial_factors.role"] == {"fy": "resistance", "q": "load"}


def test_outside_the_sd_ratio_the_larger_scatter_takes_an_alpha_of_one():
    found = run(margin((100, 1), (50, 10)) + "target beta = 3.8\nrun design_values on g")
    assert found["g.design_values.alpha"] == {"R": 0.4, "S": -1}


def test_beta_and_pf_are_one_number():
    found = run(BEAM + "run auto, form, sorm, fosm, moments on bending")["bending"]
    assert [each["beta"] for each in found.values()] == approx([-ndtri(each["pf"]) for each in found.values()])


def test_threads_never_change_a_result():
    text = (
        BEAM
        + "run monte_carlo(samples = 7e5, seed = 3) on bending\nrun monte_carlo(samples = 2e5, sampling = sobol) on bending as s"
    )
    assert run(text, jobs=1).to_json() == run(text, jobs=3).to_json()
