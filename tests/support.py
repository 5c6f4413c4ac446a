"""What several test files share."""

import sys
from pathlib import Path
from textwrap import dedent

import pytest

import relstudy

ROOT = Path(__file__).parent.parent
STUDIES = ROOT / "studies"
REL = [sys.executable, "-m", "relstudy"]
XY = "var X ~ normal(mean = 0, sd = 1)\nvar Y ~ normal(mean = 0, sd = 1)\n"
BEAM = """\
study "Beam"
target beta = 3.8
const L = 6 [m] "Span"
const W = 628 [cm^3] "Plastic modulus"
var fy ~ lognormal(mean = 395 [MPa], cov = 7 %, fractile = 5 %) "Yield strength"
var q ~ gumbel(mean = 20 [kN/m], sd = 5 [kN/m], characteristic = 30 [kN/m]) "Load"
let M_E = q * L^2 / 8 in [kN*m]
limit bending = fy * W - M_E in [kN*m]
"""
BEAM_BETA = 3.697114


def run(text, **options):
    return relstudy.run_text(dedent(text), **options)


def margin(resistance, load):
    """R - S with normal variables, each given as (mean, sd)."""
    laws = (f"var {name} ~ normal(mean = {m}, sd = {s})\n" for name, (m, s) in (("R", resistance), ("S", load)))
    return "".join(laws) + "limit g = R - S\n"


def errors(text):
    with pytest.raises(relstudy.InvalidStudyError) as caught:
        run(text)
    return [each for each in caught.value.diagnostics if each["severity"] == "error"]


def codes(results, severity="warning"):
    return {each["code"] for each in results.diagnostics if each["severity"] == severity}


def said(results):
    return " ".join(f"{each['message']} {each['remedy']}" for each in results.diagnostics)


def write(path, text):
    path = Path(path)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(dedent(text), encoding="utf-8")
    return path
