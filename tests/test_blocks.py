"""Tables, sweeps, inverse design and calibration, on problems with closed forms."""

import numpy as np
import pytest
from pytest import approx
from support import BEAM, codes, run

LINEAR = """
const c = 10
var R ~ normal(mean = c, sd = 1.2)
var S ~ normal(mean = 5, sd = 1.6)
limit g = R - S
target beta = 3
"""
CODE = """
const z = 1
const V = 0.2
const gamma_M = 1.1
const gamma_Q = 1.5
var R ~ lognormal(characteristic = 1, bias = 1.2, cov = 0.1)
var Q ~ lognormal(characteristic = 1, bias = 0.8, cov = V)
limit g = z * R - Q
target beta = 3.8
calibrate c {
  over V = 0.1, 0.2, 0.3
  weight 1 + 10 * V
  rule z from z / gamma_M = gamma_Q
  run form on g
"""
SPREADS = np.array([0.1, 0.2, 0.3])
ZETA = np.sqrt(np.log1p(0.01) + np.log1p(SPREADS**2))
SHIFT = np.log(1.2 / 0.8) + (np.log1p(SPREADS**2) - np.log1p(0.01)) / 2
WEIGHTS = 1 + 10 * SPREADS
OPTIMUM = np.exp(np.average(3.8 * ZETA - SHIFT, weights=WEIGHTS / ZETA**2))
"""The product of the two factors, by least squares on beta = (ln z + SHIFT) / ZETA."""


def betas(found, method="form"):
    return [row["g"][method]["beta"] for row in found["s.rows"]]


@pytest.mark.parametrize("method", ["form", "sorm", "fosm", "moments", "response_surface"])
def test_a_sweep_covers_every_combination(method):
    found = run(LINEAR + f"sweep s {{\nover c = 9 to 11 step 1\nover S.sd = 0.5, 1.6\nrun {method} on g\n}}")
    assert [row["case"] for row in found["s.rows"]][:2] == [{"c": 9, "S.sd": 0.5}, {"c": 9, "S.sd": 1.6}]
    assert betas(found, method) == approx([(c - 5) / sd for c in (9, 10, 11) for sd in (1.3, 2)], abs=1e-5)


def test_logarithmic_ranges_families_and_table_rows():
    found = run(
        LINEAR
        + """
table t {
  label, load
  "light", 4
  "heavy", 6
}
sweep s {
  over t
  over S.distribution = normal, gumbel
  over c = 10 to 40 points 3 log
  run form on g with S.mean = load
}"""
    )
    assert [row["case"]["c"] for row in found["s.rows"][:3]] == approx([10, 20, 40])
    assert betas(found)[6] == approx(2)
    assert betas(found)[3] < betas(found)[0] == approx(3)


def test_a_case_that_fails_stays_as_a_row_with_its_reason():
    found = run(LINEAR + "sweep s {\nover S.sd = 1.6, -1, 0.5\nrun form on g\n}")
    assert betas(found) == [approx(2.5), None, approx(5 / 1.3)]
    assert "negative" in found["s.rows(2).g.form.reason"]


def test_common_random_numbers_keep_a_sampled_curve_monotone():
    found = run(LINEAR + "sweep s {\nover c = 8 to 8.1 step 0.005\nrun monte_carlo(samples = 2e4) on g\n}")
    assert (np.diff(betas(found, "monte_carlo")) >= 0).all()


@pytest.mark.parametrize(
    ("method", "error"), [("form", 1e-6), ("moments", 1e-3), ("auto", 0.03), ("monte_carlo", 0.08)]
)
def test_design_reaches_the_target_by_any_method(method, error):
    found = run(LINEAR + f"design d {{\nfind c between 6 and 20\nrun {method} on g\n}}")
    assert found["d.value"] == approx(11, abs=error)


def test_design_for_each_case():
    found = run(
        LINEAR + "design d {\nover S.mean = 4, 6\nfind c between 6 and 20\nrun form on g\ntarget pf = Phi(-2)\n}"
    )
    assert [row["value"] for row in found["d.rows"]] == approx([8, 10])


def test_with_no_root_both_ends_are_reported():
    found = run(LINEAR + "design d {\nfind c between 6 and 9\nrun form on g\n}")
    assert (found["d.value"], found["d.beta_lower"], found["d.beta_upper"]) == (None, approx(0.5), approx(2))
    assert "no-root" in codes(found, "error")


def test_a_service_life_comes_in_the_authors_unit():
    text = "const t = 1 [year]\nvar v ~ lognormal(log_mean = 0, log_sd = 0.5) in [mm/year]\nlimit g = 40 [mm] - v * t\n"
    found = run(text + "design life {\nfind t between 1 [year] and 200 [year]\nrun form on g\ntarget beta = 2\n}")
    assert found["life.value"] == approx(40 / np.e)


def test_calibration_finds_the_least_squares_factor_and_verifies_the_rounded_one():
    found = run(CODE + "find gamma_M between 0.8 and 2\nround 0.05\n}")
    assert found["c.factors.gamma_M"] == approx(OPTIMUM / 1.5, abs=1e-4)
    exact = (np.log(1.5 * found["c.rounded.gamma_M"]) + SHIFT) / ZETA
    assert [row["g"]["rounded"]["achieved"] for row in found["c.rows"]] == approx(exact, abs=0.015)


def test_a_code_is_assessed_as_it_stands_and_the_most_onerous_rule_governs():
    found = run(CODE + "rule z from z = 1 + 3 * V\n}")
    assert [row["beta"] for row in found["c.rows"]] == approx((np.log([1.65, 1.65, 1.9]) + SHIFT) / ZETA)


def test_factors_of_which_only_the_product_counts():
    found = run(CODE + "find gamma_M between 0.8 and 2\nfind gamma_Q between 0.8 and 2\n}")
    assert found["c.unique"] is False
    assert found["c.factors.gamma_M"] * found["c.factors.gamma_Q"] == approx(OPTIMUM, rel=1e-3)


def test_a_factor_that_stops_at_its_bound_misses_the_target_aloud():
    found = run(CODE + "find gamma_M between 0.6 and 0.7\n}")
    assert found["c.factors.gamma_M"] == approx(0.7)
    assert found["c.at_bound.gamma_M"]
    assert "target-missed" in codes(found)


def test_other_objectives_and_a_floor_are_more_cautious():
    for line in ("objective = asymmetric", "objective = pf"):
        assert run(CODE + f"find gamma_M between 0.8 and 2\n{line}\n}}")["c.factors.gamma_M"] > OPTIMUM / 1.5 + 0.05
    found = run(CODE + "find gamma_M between 0.8 and 2\nfloor = 3.5\n}")
    assert found["c.summary.optimal.lowest"] == approx(3.5, abs=1e-3)


def test_the_verdict_follows_the_most_accurate_method():
    verdicts = run(BEAM + "run fosm, auto on bending").to_dict()["verdicts"]
    assert "auto" in verdicts["bending"]["basis"]
    assert verdicts["bending"]["outcome"] == "missed"


def test_many_situations_are_verified_as_accurately_as_by_auto():
    model = """
const z = 3
const chi = 0.5
var R ~ lognormal(mean = 1, cov = 0.1)
var Q ~ gumbel(mean = 0.8, cov = 0.2)
var W ~ gumbel(mean = 0.7, cov = 0.35)
limit g = z * R - chi * Q - (1 - chi) * W
target beta = 3.8
"""
    rule = "calibrate c {\nover chi = 0 to 1 points 41\nrule z from z = 2\nrun form on g\n}\n"
    found = run(model + rule + "sweep s {\nover chi = 0 to 1 points 41\nrun auto on g with z = 2\n}")
    assert [row["g"]["current"]["achieved"] for row in found["c.rows"]] == approx(betas(found, "auto"), abs=0.015)
