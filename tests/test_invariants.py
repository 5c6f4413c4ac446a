"""Seeded property tests: what must never change beta, and what must hold for any formula."""

import numpy as np
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from support import run

from relstudy.dsl.graph import Graph, apply
from relstudy.dsl.program import compiled

FAMILIES = st.sampled_from(["normal", "lognormal", "gumbel", "gamma", "weibull"])
PROBLEMS = st.tuples(FAMILIES, FAMILIES, FAMILIES, st.floats(1.6, 3), st.floats(0.05, 0.15), st.floats(0, 0.5))


def lines(problem, unit="", scale=1):
    first, second, third, mean, cov, rho = problem
    return [
        f"var R ~ {first}(mean = {mean * 10 * scale} {unit}, cov = {cov})",
        f"var G ~ {second}(mean = 4 {unit and '[kN]'}, cov = 0.1)",
        f"var Q ~ {third}(mean = 6 {unit and '[kN]'}, cov = 0.2)",
        f"correlate G, Q = {rho}",
    ]


def form(declarations, g="R - G - Q"):
    return run("\n".join([*declarations, f"limit g = {g}", "run form(check = false) on g"]))["g.form"]


@given(PROBLEMS, st.sampled_from([("[N]", 1e3), ("[MN]", 1e-3), ("[kip]", 1 / 4.4482216152605)]))
def test_units_do_not_change_beta(problem, unit):
    assert form(lines(problem, *unit))["beta"] == approx(form(lines(problem))["beta"], abs=1e-6)


@given(PROBLEMS, st.permutations(range(3)))
def test_order_and_unused_variables_change_neither_beta_nor_alpha(problem, order):
    stated = lines(problem)
    one, other = form(stated), form([*(stated[k] for k in order), "var U ~ gumbel(mean = 1, sd = 1)", stated[3]])
    assert other["beta"] == approx(one["beta"], abs=1e-6)
    assert other["alpha"] == approx(one["alpha"], abs=1e-4)


@given(
    PROBLEMS,
    st.sampled_from(
        [
            "1e9 * (R - G - Q)",
            "R / (G + Q) - 1",
            "exp((R - G - Q) / 10) - 1",
            "atan((R - G - Q) / 9)",
            "R^3 - (G + Q)^3",
        ]
    ),
)
def test_a_monotone_rewriting_does_not_change_beta(problem, g):
    assert form(lines(problem), g)["beta"] == approx(form(lines(problem))["beta"], abs=1e-5)


@given(PROBLEMS)
def test_negating_g_negates_beta(problem):
    assert form(lines(problem), "G + Q - R")["beta"] == approx(-form(lines(problem))["beta"], abs=1e-6)


@given(PROBLEMS)
def test_a_case_of_a_sweep_equals_the_same_single_run(problem):
    sweep = "sweep s {\nover Q.mean = 5, 6, 7\nrun form(check = false) on g\n}"
    rows = run("\n".join([*lines(problem), "limit g = R - G - Q", sweep]))["s.rows"]
    assert rows[1]["g"]["form"]["beta"] == approx(form(lines(problem))["beta"], abs=1e-6)
    assert rows[0]["g"]["form"]["beta"] > rows[1]["g"]["form"]["beta"] > rows[2]["g"]["form"]["beta"]


UNARY = [
    "sqrt",
    "exp",
    "ln",
    "log10",
    "sin",
    "cos",
    "tan",
    "asin",
    "acos",
    "atan",
    "sinh",
    "cosh",
    "tanh",
    "erf",
    "erfc",
    "Phi",
    "Phi_inv",
    "abs",
]


@given(st.permutations(UNARY), st.sampled_from(["+", "-", "*", "/", "^", "min", "max"]))
def test_exact_derivatives_agree_with_differences(names, operator):
    graph = Graph(2)
    a, b = graph.inputs
    parts = [apply(name, apply("*", a, b) * 0.5 + b * 0.1) * (1 + k / 7) for k, name in enumerate(names)]
    function = compiled(
        graph, apply(operator, apply("abs", sum(parts[1:9], parts[0])) + a, sum(parts[10:], parts[9]) * 0.1)
    )
    x, steps = np.array([[0.6], [0.7]]), 1e-6 * np.eye(2)
    gradient = function.gradient(x)[1][:, 0]
    assert gradient == approx((function.value(x + steps) - function.value(x - steps)) / 2e-6, rel=1e-5, abs=1e-6)
    second = (function.gradient(x + steps)[1] - function.gradient(x - steps)[1]) / 2e-6
    assert function.hessian_product(np.tile(x, 2), np.eye(2)) == approx(second, rel=1e-4, abs=1e-5)
