"""Problems on which reliability programs are known to go wrong without a word."""

import numpy as np
import pytest
from pytest import approx
from scipy.special import ndtr
from support import BEAM, BEAM_BETA, XY, codes, errors, margin, run, said

SAMPLERS = ["auto", "monte_carlo", "importance_sampling", "subset", "line_sampling"]


@pytest.mark.parametrize("g", ["K / S^5 - 2e6", "(K / S^5 - 2e6) * 1e-30", "K - 2e6 * S^5", "ln(K / S^5 / 2e6)"])
def test_beta_does_not_depend_on_the_scale_of_g(g):
    laws = "var K ~ lognormal(mean = 1e15, sd = 5e14)\nvar S ~ lognormal(mean = 10, sd = 3)\n"
    assert run(f"{laws}limit g = {g}\nrun form on g")["g.form.beta"] == approx(5.591, abs=1e-3)


def test_zero_gradient_at_the_start():
    found = run(XY + "limit g = 3 - X * Y\nrun form on g")
    assert found["g.form.beta"] == approx(np.sqrt(6), abs=1e-5)
    assert len(found["g.form.design_points"]) == 2


def test_a_second_design_point_is_named_and_sampled():
    found = run(XY + "limit g = 4 - Y - 0.5 * X^2\nrun form, auto on g")
    assert found["g.form.pf"] == approx(4.08e-3, rel=0.01)
    assert "several-design-points" in codes(found)
    assert found["g.auto.pf"] == approx(8.99e-3, rel=0.04)
    assert found["g.auto.form.trusted"] is False


@pytest.mark.parametrize("method", ["fosm", "form", "sorm", "response_surface", "moments", *SAMPLERS])
def test_a_failing_median_gives_a_negative_beta(method):
    found = run(margin((5, 1), (7, 1)) + f"run {method} on g")[f"g.{method}"]
    assert found["beta"] == approx(-np.sqrt(2), abs=0.04 if method in SAMPLERS else 1e-5)
    assert found["pf"] == approx(0.921, abs=0.006)
    assert found["status"] == "ok"


def test_a_formula_that_leaves_its_domain():
    laws = "var X ~ normal(mean = 4, sd = 2)\nvar S ~ normal(mean = 0.5, sd = 0.1)\n"
    found = run(laws + "limit g = sqrt(X) - S\nrun form, monte_carlo on g")
    assert found["g.form.beta"] == approx(1.873, abs=1e-3)
    assert "`sqrt(X)` is undefined in 2.3 %" in said(found)
    assert found["g.monte_carlo.pf"] > ndtr(-2)


def test_unused_and_fixed_variables_change_nothing():
    text = BEAM.replace("limit bending = fy", "var k ~ normal(mean = 1, sd = 0)\nlimit bending = k * fy")
    found = run(text + "var spare ~ normal(mean = 1, sd = 1)\nrun form on bending")
    assert found["bending.form.beta"] == approx(BEAM_BETA, abs=1e-4)
    assert codes(found, "note") == {"unused-variable", "fixed-variable"}


def test_an_unattainable_correlation_gives_its_limit():
    (error,) = errors(
        "var A ~ lognormal(mean = 10, sd = 10)\nvar B ~ lognormal(mean = 1, sd = 1)\ncorrelate A, B = -0.9"
    )
    assert "-0.5" in error["message"] + error["remedy"]


def test_a_contradictory_matrix_names_its_variables():
    text = XY + "var Z ~ normal(mean = 0, sd = 1)\ncorrelate X, Y = 0.9\ncorrelate Y, Z = 0.9\ncorrelate X, Z = -0.9"
    (error,) = errors(text)
    assert all(name in error["message"] for name in "XYZ")


def test_importance_does_not_depend_on_the_order_of_declaration():
    first, second, limit = margin((10, 1), (5, 1)).splitlines(keepends=True)
    rest = limit + "correlate R, S = 0.5\nrun form on g"
    one, other = (run(text)["g.form"] for text in (first + second + rest, second + first + rest))
    assert one["beta"] == approx(5)
    assert one["alpha"] == approx(other["alpha"])


def test_nothing_builds_on_a_failed_step():
    found = run(BEAM + "run form(max_iterations = 1), sorm on bending\nconst next = bending.form.beta + 1")
    assert [(found[f"bending.{name}.status"], found[f"bending.{name}.beta"]) for name in ("form", "sorm")] == [
        ("failed", None)
    ] * 2
    assert not found.ok


def test_curvatures_are_exact_whatever_the_magnitudes():
    found = run("""
        var F ~ lognormal(mean = 300, cov = 0.1)
        var L ~ lognormal(mean = 2.5, cov = 0.02)
        var E ~ lognormal(mean = 1e11, cov = 0.05)
        var I ~ lognormal(mean = 1e-7, cov = 0.1)
        limit g = 0.3 - F * L^3 / (3 * E * I)
        run form, sorm on g""")
    assert found["g.sorm.curvatures"] == approx([0, 0, 0], abs=1e-8)  # a plane in the logarithms
    assert found["g.sorm.beta"] == approx(found["g.form.beta"])


def test_no_failure_sampled_gives_a_bound_and_no_number():
    found = run(margin((10, 1), (2, 1)) + "run monte_carlo(samples = 10000), auto on g")
    assert found["g.monte_carlo.pf"] is None
    assert found["g.monte_carlo.interval"][1] == approx(3e-4, rel=0.25)
    assert "no-failures" in codes(found)
    assert found["g.auto.pf"] == approx(ndtr(-8 / np.sqrt(2)), rel=0.04)


@pytest.mark.parametrize(
    "call",
    [
        "monte_carlo(samples = 20000, ",
        "monte_carlo(samples = 16384, sampling = sobol, ",
        "monte_carlo(samples = 16384, sampling = latin_hypercube, ",
        "importance_sampling(cov = 5 %, ",
        "subset(cov = 10 %, ",
        "line_sampling(cov = 5 %, ",
        "auto(cov = 3 %, ",
    ],
)
def test_the_interval_holds_the_true_value_95_times_in_100(call):
    exact, seeds = 8.99e-3, range(100)
    found = run(XY + "limit g = 4 - Y - 0.5 * X^2\n" + "".join(f"run {call}seed = {n}) on g as s{n}\n" for n in seeds))
    intervals = [found[f"s{n}.{call.partition('(')[0]}.interval"] for n in seeds]
    assert sum(low <= exact <= high for low, high in intervals) >= 88  # 95 less three standard errors


def test_a_target_is_converted_to_the_period_of_the_study():
    found = run('study "S" {\nreference_period = 50 [year]\n}\ntarget beta = 4.7 for 1 [year]')
    assert found["target.beta"] == approx(3.826, abs=1e-3)


def test_units_stay_as_written():
    assert run("const b = 0.30 [m]\nconst d = 450 [mm]").to_dict()["constants"]["b"] == {"value": 0.3, "unit": "m"}
