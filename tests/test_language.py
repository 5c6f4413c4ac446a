"""What a study means."""

import math

import pint
import pytest
from pytest import approx
from support import BEAM, BEAM_BETA, codes, errors, run, write

import relstudy
from relstudy.dsl.unit_table import DERIVED
from relstudy.dsl.units import parse_unit


@pytest.mark.parametrize(
    ("formula", "value"),
    [
        ("-2^2", -4),
        ("2^3^2", 512),
        ("2^-1", 0.5),
        ("8 / 4 / 2", 1),
        ("1 - 2 - 3", -4),
        ("7 % * 100", 7),
        ("if(1 < 2 < 3 and not 2 > 3, 1, 0)", 1),
        ("if(1 > 2, ln(-1), 5)", 5),
        ("min(3, 1, 2) + max(1, 5)", 6),
        ("max(1-2,2.5,log10(10),3)", 3),
        ("Phi(Phi_inv(0.3))", 0.3),
        ("sin(30 [deg])", 0.5),
        ("log10(1000) + ln(exp(2))", 5),
        ("erf(0.5) + erfc(0.5)", 1),
        ("(100 [MPa] / 25 [N/mm^2])^(1/2)", 2),
        ("round(1.125, 0.05)", 1.15),
        ("if(0.3 [m] == 300 [mm], pi, 0)", math.pi),
    ],
)
def test_formulas(formula, value):
    assert run(f"const x = {formula}")["x"] == approx(value)


@pytest.mark.parametrize(
    "name",
    [
        "beta",
        "gamma",
        "lambda",
        "E",
        "e",
        "m",
        "N",
        "t",
        "As",
        "γ_M",
        "step",
        "weight",
        "normal",
        "form",
        "result",
        "argument",
    ],
)
def test_any_name_that_an_engineer_uses_is_free(name):
    found = run(f"var {name} ~ normal(mean = 3, sd = 1)\nlimit g = {name}\nrun form on g")
    assert found["g.form.beta"] == approx(3)


def test_lines_continue_in_brackets_and_after_commas_and_operators():
    assert run("const a = 1 +  # one\n  2 * max(\n 3,\n 4)\n")["a"] == 9


def test_results_come_in_the_authors_units():
    found = run(BEAM + "run form on bending\nconst d = bending.form.design_point.q * L in [kip]")
    assert found["bending.form.design_point.q"] == approx(51.75, abs=0.01)
    assert found["d"] == approx(51.75 * 6 / 4.44822, abs=0.02)


def test_a_changed_mean_keeps_the_spread_as_it_was_declared():
    changed = run(BEAM + "run form on bending with fy.mean = 355 [MPa], q.mean = 25 [kN/m] as weak")
    typed = run(BEAM.replace("395", "355").replace("mean = 20", "mean = 25") + "run form on bending")
    assert changed["weak.form.beta"] == approx(typed["bending.form.beta"])


def test_what_depends_on_an_override_follows_it_and_nothing_else_does():
    found = run("""
        const a = 1
        const b = 3 * a
        var R ~ lognormal(mean = b, sd = 1)
        limit g = R - 0.5
        run form on g with a = 2, R.distribution = normal as twice
        run form on g with R.distribution = normal as once""")
    assert (found["twice.form.beta"], found["once.form.beta"], found["b"]) == approx((5.5, 2.5, 3))


def test_an_override_without_effect_is_a_warning():
    assert "no-effect" in codes(run(BEAM + "const c = 1\nrun form on bending with c = 2 as same"))


def test_a_result_feeds_a_later_variable_and_its_doubt_goes_along():
    found = run(
        BEAM
        + """
run form, fosm on bending
var Z ~ normal(mean = bending.form.beta, sd = 1)
var D ~ normal(mean = bending.fosm.beta, sd = 1)
limit sound = Z
limit doubtful = D
run form on sound, doubtful"""
    )
    assert found["sound.form.beta"] == approx(BEAM_BETA, abs=1e-4)
    assert (found["sound.form.status"], found["doubtful.form.status"]) == ("ok", "warning")


def test_functions_and_includes(folder):
    write("lib/shapes.rel", 'include "more.rel"\nfn area(d) = quarter * pi * d^2')
    write("lib/more.rel", "const quarter = 0.25")
    study = write("s.rel", 'include "lib/shapes.rel"\ninclude "lib/more.rel"\nconst A = area(20 [mm]) in [mm^2]')
    found = relstudy.run(study)
    assert found["A"] == approx(100 * math.pi)
    assert list(found.to_dict()["provenance"]["inputs"]) == ["s.rel", "lib/shapes.rel", "lib/more.rel"]


def test_expect_fails_the_run_and_published_never_does():
    start = BEAM + "run form on bending\n"
    assert run(start + 'expect bending.form.beta = 3.7 +- 0.01\npublished bending.form.beta = 9 "A paper"').ok
    assert not run(start + "expect bending.form.beta = 3.8 +- 0.01").ok
    assert not run(start + "expect bending.form.beta > target.beta").ok


@pytest.mark.parametrize(
    ("target", "beta"),
    [
        ("pf = 1e-4", 3.719),
        ("en1990(class = RC3)", 4.3),
        ("jcss(cost = normal, consequences = moderate)", 4.2),
        ("asce7(category = II, failure = sudden)", 3.5),
    ],
)
def test_targets(target, beta):
    assert run(f"target {target}")["target.beta"] == approx(beta, abs=1e-3)


def test_several_mistakes_are_reported_in_one_pass_and_none_twice():
    found = errors(
        "var fy ~ lognormall(mean = 1, cov = 0.1)\nlet a = Fy * 2\nlet b = a + 1\nconst c = 1 [kN] - 1 [kN*m]"
    )
    assert [each["line"] for each in found] == [1, 2, 4]


def test_an_unknown_path_is_a_key_error_with_a_suggestion():
    with pytest.raises(KeyError, match="did you mean `beta`"):
        run(BEAM + "run form on bending")["bending.form.betta"]


def test_every_unit_agrees_with_pint():
    registry = pint.UnitRegistry()
    names = {
        "plf": "lbf/ft",
        "klf": "kip/ft",
        "psf": "lbf/ft**2",
        "ksf": "kip/ft**2",
        "pcf": "lbf/ft**3",
        "‰": "permille",
        "h": "hour",
        "tf": "force_metric_ton",
    }
    for name in DERIVED:
        peer = registry.Quantity(1, names.get(name, name)).to_base_units()
        assert parse_unit(name).factor == approx(peer.magnitude, rel=1e-9), name
        powers = {
            base: power
            for base, power in pint.util.to_units_container(f"{peer.units:~}" or "", None).items()
            if base != "rad"
        }
        assert dict(parse_unit(name).dimension) == powers, name
