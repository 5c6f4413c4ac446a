"""Mistakes, files as people save them, inputs past every ceiling, and mutated studies."""

import json
import random
import re
import subprocess

import pytest
from pytest import approx
from support import BEAM, BEAM_BETA, REL, ROOT, STUDIES, errors, run, write

import relstudy
from relstudy.dsl.formatter import formatted
from relstudy.dsl.parser import parse
from relstudy.dsl.source import Source

STUDY = BEAM + "run form on bending\n"
MISTAKES = [
    ("var a ~ lognormall(mean = 1, cov = 0.1)", "did you mean `lognormal`"),
    ("let a = Fy * W", "did you mean `fy`"),
    ("let a = q * L - M_E", "a moment"),
    ("let a = log(2)", "ambiguous"),
    ("const a = 1,5", "decimal comma"),
    ("let a = 2L", "`*`"),
    ("const a = 6 m", "square brackets"),
    ("const a = 6 [kn]", "kN"),
    ("const L = 2", "already declared"),
    ("let a = exp(L)", "plain number"),
    ("let a = fy^1.2345678", "divide the unit out"),
    ("var a ~ normal(1, 2)", "must be named"),
    ("var a ~ lognormal(mu = 1, sigma = 2)", "log_mean"),
    ("var a ~ lognormal(mean = 1, sd = -0.1)", "negative"),
    ("var a ~ lognormal(mean = -1, sd = 0.1)", "greater than zero"),
    ("var a ~ normal(mean = 0, cov = 0.1)", "give sd"),
    ("var a ~ normal(mean = 1, sd = 10 %)", "cov = 10 %"),
    ("var a ~ normal(mean = 1 [m], sd = 1 [kN])", "must be a length"),
    ("var a ~ normal(mean = fy, sd = 1 [MPa])", "random variable"),
    ("var a = normal(mean = 1, sd = 1)", "`~`"),
    ("correlate fy, q = 0.2", "above that run"),
    ("run from on bending", "`form`"),
    ("run monte_carlo(sample = 100) on bending", "`samples`"),
    ("run form on M_E", "not a limit state"),
    ("run form on bending", "as some_name"),
    ("run form on bending with L = 6 as bare", "6 [m]"),
    ("expect bending.sorm.beta > 3", "sorm"),
    ('text "β is {bending.form.bta}"', "`beta`"),
    ('include "https://example.invalid/a.rel"', "network"),
    ("const a = 1 / 0", "division by zero"),
    ("const a = 9^9^9^9", "too large"),
    ("sweep s {", "never closed"),
    ('data d = "t.csv" { skip = bending.form.iterations }', "cannot depend on a result"),
    ("rel 2", "upgrade"),
]


@pytest.mark.parametrize(("line", "words"), MISTAKES)
def test_a_mistake_has_its_line_cause_and_remedy(line, words):
    (error,) = errors(STUDY + line)
    assert (error["file"], error["line"]) == ("study.rel", STUDY.count("\n") + 1)
    assert error["remedy"]
    assert words in f"{error['message']} {error['remedy']}"


def test_an_error_looks_like_a_compilers(rel):
    write("s.rel", "const F = 2 [kN]\nconst M = 3 [kN*m]\nlet a = F - M")
    lines = rel("check", "s.rel").err.splitlines()
    assert lines[1:3] == ["  --> s.rel:3:9", "   3 | let a = F - M"]
    assert lines[3].startswith("     |         ^ a force") and lines[4].startswith("     |             ^ a moment")


SAVED = {
    "mark": STUDY.encode("utf-8-sig"),
    "UTF-16": STUDY.encode("utf-16"),
    "UTF-16 with no mark": STUDY.encode("utf-16-le"),
    "code page": STUDY.replace("Span", "Stützweite").replace("cm^3", "cm³").encode("cp1252"),
    "CRLF, tabs, no final newline": STUDY.strip().replace("\n", "\r\n").replace(" = ", "\t=\t").encode(),
    "curly quotes": re.sub('"(.*)"', r"“\1”", STUDY).encode(),
    "no-break spaces": STUDY.replace(" ", "\u00a0").encode(),
    "signs from Word": STUDY.replace(" - ", " − ").replace("fy * W", "fy × W").replace("q * L^2", "q · L²").encode(),
    "other spellings": STUDY.replace("L^2", "L**2").replace("MPa", "N/mm2").replace("kN*m", "kNm").encode(),
    "capitals": STUDY.replace("lognormal", "LogNormal").replace("cov", "CoV").replace("form", "FORM").encode(),
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_a_study_as_people_save_it(folder, content):
    (folder / "s.rel").write_bytes(content)
    assert relstudy.run("s.rel")["bending.form.beta"] == approx(BEAM_BETA)


def test_a_value_of_an_absurd_size_draws_a_warning():
    found = run("resistance_model m {\npredicted = 102, 118, 1e-300, 151\ntested = 118, 125, 160, 158\n}")
    assert (found["m.status"], found.diagnostics[0]["code"]) == ("warning", "out-of-range")


def test_a_sum_of_5000_terms():
    found = run("var X ~ normal(mean = 3, sd = 1)\nlimit g = " + " + ".join(["X"] * 5000) + "\nrun form on g")
    assert found["g.form.beta"] == approx(3)


TOO_MUCH = {
    "circular include": ('include "s.rel"', "include each other"),
    "file size": ("# padding\n" * 600_000, "limit of 5 MB"),
    "nesting": ("const a = " + "(" * 20_000 + "1" + ")" * 20_000, "nested"),
    "signs": ("const a = " + "-" * 20_000 + "1", "nested"),
    "expansion": (
        "fn f0(x) = x\n" + "".join(f"fn f{n + 1}(x) = f{n}(x) + f{n}(x + 1)\n" for n in range(40)) + "const a = f40(1)",
        "terms",
    ),
    "grid": (BEAM + "sweep s {\nover L = 1 [m] to 9 [m] step 1e-9 [m]\nrun form on bending\n}", "limit"),
    "samples": (BEAM + "run monte_carlo(samples = 1e15) on bending", "cannot be"),
}


@pytest.mark.parametrize(("text", "words"), TOO_MUCH.values(), ids=TOO_MUCH)
def test_past_a_ceiling_comes_a_refusal_within_a_cap_on_memory_and_time(folder, text, words):
    resource = pytest.importorskip("resource")

    def cap():
        resource.setrlimit(resource.RLIMIT_AS, (2 * 2**30,) * 2)
        resource.setrlimit(resource.RLIMIT_CPU, (60, 60))

    done = subprocess.run([*REL, "run", write("s.rel", text), "--json"], capture_output=True, text=True, preexec_fn=cap)
    assert done.returncode == 2, done.stderr[-500:]
    assert words in json.loads(done.stdout)["diagnostics"][0]["message"]


SEEDS = [
    *sorted(ROOT.glob("templates/starters/*.rel")),
    *(STUDIES / f"{name}.rel" for name in ("steel_beam", "annex_d_tests", "life_cycle_cost")),
]
ODD = [
    "0",
    "-1",
    "1e300",
    "1e-300",
    "0.5",
    "2",
    '""',
    "()",
    "[m]",
    ",",
    "{",
    "}",
    "\n",
    "=",
    "%",
    ".",
    "pi",
    "\0",
    "𝛽",
    "normal",
    "in",
    "[]",
]


def mutated(text, generator):
    words = re.findall(
        r'"[^"\n]*"|\[[^\]\n]*\]|[\d.]+(?:e-?\d+)?|\w+|\s+|.', re.sub(r'text """.*?"""|#[^\n]*', "", text, flags=re.S)
    )
    places = [k for k, word in enumerate(words) if not word.isspace()]
    for _ in range(generator.choice([1, 1, 2])):
        at = generator.choice(places)
        alike = [words[k] for k in places if words[k][:1].isalpha() == words[at][:1].isalpha() and len(words[k]) > 1]
        words[at] = generator.choice(["", generator.choice(ODD[:6]), generator.choice(ODD), generator.choice(alike)])
    return "".join(words)


def outcome(text):
    """Runs a study as far as it goes. Any other exception fails the test."""
    if not parse(Source("s.rel", text))[1]:
        assert formatted(formatted(text)) == formatted(text)
    try:
        found = relstudy.run_text(text, jobs=1)
    except relstudy.InvalidStudyError as error:
        return "invalid" if str(error) else "silent"
    return "ran" if json.loads(found.to_json()) and repr(found) else "silent"


@pytest.mark.parametrize("path", SEEDS, ids=lambda path: path.stem)
def test_a_mutated_study_ends_in_a_result_or_a_message(path):
    generator, text = random.Random(path.stem), path.read_text("utf-8")
    assert {outcome(mutated(text, generator)) for _ in range(60)} == {"invalid", "ran"}
