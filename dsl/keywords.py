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
}

MEMBERS = {keyword: STATEMENTS[keyword] for keyword in ("run", "target", "let")}
"""Lines between braces, apart from `name = value`."""
