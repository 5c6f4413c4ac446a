"""The first word of each kind of line, with an example of its use."""

STATEMENTS = {
    "rel": "rel 1",
    "study": 'study "Steel beam"',
    "include": 'include "loads.rel"',
    "target": "target beta = 3.8",
    "const": 'const L = 6 [m] "Span"',
    "var": "var fy ~ lognormal(mean = 395 [MPa], cov = 7 %)",
    "let": "let M = q * L^2 / 8 in [kN*m]",
    "fn": "fn area(d) = pi * d^2 / 4",
    "limit": "limit bending = fy * W - M",
    "correlate": "correlate fy, fu = 0.75",
    "system": "system frame = series(sway, beam)",
    "run": "run form, sorm on bending with fy.mean = 355 [MPa] as weak",
    "expect": "expect bending.form.beta = 3.805 +- 0.002",
    "published": 'published bending.form.beta = 3.805 "Table 4.7"',
    "section": 'section "Assumptions"',
    "text": 'text "The index is {bending.form.beta}."',
    "table": "table mixes { … }",
    "sweep": "sweep load_curve { … }",
    "design": "design steel_area { … }",
    "combination": "combination loads { … }",
    "factors": "factors at_target { … }",
    "calibrate": "calibrate steel { … }",
    "lrfd": "lrfd snow { … }",
    "lifecycle": "lifecycle best { … }",
    "data": 'data bars = "tests.csv"',
    "describe": "describe strengths { … }",
    "fit": "fit strength { … }",
    "t_test": "t_test diameter { … }",
    "annex_d": "annex_d bolts { … }",
    "resistance_model": "resistance_model shear { … }",
    "external": "external deflection { … }",
}

MEMBERS = {keyword: STATEMENTS[keyword] for keyword in ("run", "target", "let")} | {
    "over": "over Q.mean = 20 [kN] to 100 [kN] step 10 [kN]",
    "find": "find As between 500 [mm^2] and 4000 [mm^2]",
    "rule": "rule z from z * R.characteristic / gamma_M = 1.5 * Q.characteristic",
    "weight": "weight 1 + 2 * chi",
    "round": "round 0.05",
}
"""Lines between braces, apart from `name = value`."""
