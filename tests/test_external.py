"""External models: the gate, the cap, the cache, and calls that go wrong."""

import json
import os
import shutil
import signal
import subprocess
import time

import numpy as np
import pytest
from pytest import approx
from support import BEAM, BEAM_BETA, REL, STUDIES, codes, errors, run, said, write

import relstudy
from relstudy.dsl.external.model import CallError, number_in

VARIABLES = BEAM[: BEAM.index("let M_E")]
LIMIT = "limit bending = fy * W - moment(q, L) in [kN*m]\n"
PORTS = "argument q in [N/mm]\nargument L in [mm]\nresult in [N*mm]\n"


def python_model(folder, body="return q * L**2 / 8", options=""):
    """A model that counts its calls in calls.log."""
    write(
        folder / "beam.py",
        f"import os, time\ndef moment(q, L):\n    with open({str(folder / 'calls.log')!r}, 'a') as log:\n        print(os.getpid(), q, file=log)\n    {body}\n",
    )
    return VARIABLES + f'external moment {{\n{PORTS}python = "beam.py:moment"\n{options}\n}}\n' + LIMIT


def calls(folder):
    log = folder / "calls.log"
    return log.read_text().splitlines() if log.exists() else []


def test_nothing_runs_without_permission(rel, folder):
    write("s.rel", python_model(folder) + "const M = moment(1 [kN/m], L)\nrun form on bending")
    for words in (["run"], ["run", "--json"], ["diff", "s.rel"]):
        ended = rel(*words, "s.rel")
        assert ended.status == 2
        assert "beam.py:moment" in ended.err and "--allow-code" in ended.err
    assert rel("check", "s.rel").status == 0
    with pytest.raises(relstudy.InvalidStudyError):
        relstudy.run("s.rel")
    assert calls(folder) == []
    assert not (folder / ".rel-cache").exists()


def test_methods_agree_with_the_formula(folder):
    methods = "run form, sorm, fosm, response_surface, sensitivity, design_values, moments(rule = tensor) on bending"
    found, exact = run(python_model(folder) + methods, allow_code=True), run(BEAM + methods)
    for path in (
        "form.beta",
        "sorm.beta",
        "fosm.beta",
        "response_surface.beta",
        "moments.beta",
        "design_values.value.q",
    ):
        assert found[f"bending.{path}"] == approx(exact[f"bending.{path}"], abs=1e-3), path
    for path in ("mean.q", "sd.fy", "constant.L"):
        assert found[f"bending.sensitivity.{path}.d_beta"] == approx(
            exact[f"bending.sensitivity.{path}.d_beta"], rel=0.01
        )
    assert found["moment.calls"] == len(calls(folder)) < 100
    assert "Check by hand" not in found.write(folder, ["html", "xlsx"])[0].read_text()
    assert found["moment.calls"] == len(calls(folder))


def test_sweeps_designs_and_constants_call_the_model(folder):
    blocks = """
const M = moment(20 [kN/m], L) in [kN*m]
sweep spans {
  over L = 5 [m], 6 [m]
  run form on bending
}
design size {
  find W between 500 [cm^3] and 900 [cm^3]
  run form on bending
}"""
    found = run(python_model(folder) + blocks, allow_code=True)
    assert found["M"] == approx(90)
    assert found["spans.rows(2).bending.form.beta"] == approx(BEAM_BETA, abs=1e-3)
    assert found["size.value"] == approx(run(BEAM + blocks[blocks.index("sweep") :])["size.value"], rel=1e-3)


def test_a_command_with_a_template_and_four_digits(folder):
    write(
        "solve.py",
        "import sys\nq, L = map(float, open(sys.argv[1]).read().split()[1:3])\nopen(sys.argv[2], 'w').write(f'M = 0\\nM = {q * L * L / 8:.3E} Nmm')",
    )
    write("deck.inp", "{keep} {q:.8e} {L}")
    command = 'command = "{python}", "-S", "solve.py", "{input}", "{output}"\ntemplate = "deck.inp"\noutput = "out.txt"\nread = "M"\n'
    found = run(
        VARIABLES + f"external moment {{\n{PORTS}{command}}}\n" + LIMIT + "run form on bending", allow_code=True
    )
    assert found["bending.form.beta"] == approx(BEAM_BETA, abs=2e-3)
    assert {"solve.py", "deck.inp"} <= found.to_dict()["provenance"]["inputs"].keys()


def test_words_reach_a_command_without_a_shell(folder):
    command = f'command = "{{python}}", "-c", "import sys; print(len(sys.argv[1]))", "$(touch {folder}/x); * {{a}}"'
    found = run(f"external n {{\nargument a\n{command}\n}}\nconst c = n(1)", allow_code=True)
    assert found["c"] == len(f"$(touch {folder}/x); * 1.0")
    assert not (folder / "x").exists()


def test_auto_respects_the_cap_and_monte_carlo_is_refused_before_any_call(folder):
    found = run(python_model(folder, options="max_calls = 600") + "run monte_carlo, auto on bending", allow_code=True)
    assert found["bending.monte_carlo.status"] == "failed"
    assert 500 < len(calls(folder)) <= 600
    assert found["bending.auto.beta"] == approx(BEAM_BETA, abs=0.08)
    assert "budget" in codes(found)


def test_the_cache_spares_every_call_until_the_model_changes(folder):
    text = python_model(folder) + "run form on bending"
    first, made = run(text, allow_code=True).to_json(), len(calls(folder))
    (cache,) = folder.glob(".rel-cache/*.jsonl")
    cache.write_text(cache.read_text() + "[1.0, 2")  # as after a crash
    assert run(text, allow_code=True, jobs=1).to_json() == first
    assert len(calls(folder)) == made
    python_model(folder, "return q * L**2 / 10")
    assert run(text, allow_code=True)["bending.form.beta"] > BEAM_BETA + 0.3


def test_a_file_that_the_model_imports_is_part_of_it(folder):
    text = (
        python_model(folder, "import factors; return q * L**2 / factors.N")
        + "const M = moment(1 [N/mm], 4 [mm]) in [N*mm]"
    )
    for divisor in (8, 4):
        write("factors.py", f"N = {divisor}")
        assert run(text, allow_code=True)["M"] == approx(16 / divisor)


@pytest.mark.parametrize(
    ("trouble", "reason"),
    [
        ("raise ValueError('diverged')", "ValueError: diverged (beam.py, line 5)"),
        ("return float('nan')", "its result is nan"),
        ("return None", "it returned NoneType"),
        ("os._exit(3)", "it ended with status 3"),
        ("time.sleep(60)", "no answer within the `timeout` of 2 s"),
    ],
)
def test_a_failed_call_is_named_and_counts_as_a_failure(folder, trouble, reason):
    text = python_model(folder, f"if q > 31: {trouble}\n    return q * L**2 / 8", "timeout = 2 [s]")
    found = run(text + "run monte_carlo(samples = 40, seed = 1) on bending", allow_code=True)
    failures = found["moment.failures"]
    assert failures and all(each["arguments"]["q"] > 31 and reason in each["reason"] for each in failures)
    assert found["bending.monte_carlo.failures"] == len(failures)
    assert found["bending.monte_carlo.status"] == "warning"
    assert f"failed at q = {failures[0]['arguments']['q']:.6g} N/mm" in said(found)
    assert "Failed calls" in repr(found)


def test_a_broken_model_stops_at_once(folder):
    found = run(python_model(folder, "return 1 / 0") + "run monte_carlo(samples = 1000) on bending", allow_code=True)
    assert found["bending.monte_carlo.status"] == "failed"
    assert "ZeroDivisionError" in said(found)
    assert len(calls(folder)) <= 8


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_an_interrupted_study_resumes_and_leaves_no_process(folder, stop):
    hang = f"time.sleep(60 * (len(open({str(folder / 'calls.log')!r}).readlines()) == 21))"
    write(
        "s.rel", python_model(folder, f"{hang}\n    return q * L**2 / 8") + "run monte_carlo(samples = 40) on bending"
    )
    words = [*REL, "run", "s.rel", "--allow-code", "--json", "-j", "1"]
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        while len(calls(folder)) < 21 and process.poll() is None:
            time.sleep(0.05)
        process.send_signal(stop)
        assert "interrupted" in process.communicate(timeout=30)[1]
    assert process.returncode == 130
    with pytest.raises(ProcessLookupError):
        os.kill(int(calls(folder)[-1].split()[0]), 0)
    record = json.loads(subprocess.run(words, capture_output=True, check=True).stdout)
    assert record["results"]["moment"]["calls"] == 40
    assert len(calls(folder)) == 41  # only the call that was cut short is made again


@pytest.mark.parametrize(
    ("lines", "words"),
    [
        ('argument a in [m]\npython = "math:sqrt"', "unit of its result"),
        ("argument a", "either `python` or `command`"),
        ('argument a\npython = "absent.py:f"', "cannot read absent.py"),
        ('argument a\ncommand = "solver {a}"', "whole command line"),
        ('argument a\nargument b\ncommand = "solver", "{a}"', "`b` never reaches"),
        ('argument a\ncommand = "solver", "{a}", "{A}"', "nothing fills"),
        ('argument a\ncommand = "solver", "{a:d}"', "no such format"),
        ('argument a\ncommand = "solver", "{a}"\noutput = "../x"', "outside"),
    ],
)
def test_mistakes_in_the_declaration(folder, lines, words):
    assert words in errors(f"external f {{\n{lines}\n}}")[0]["message"]


def test_arguments_are_checked_for_units(folder):
    assert errors(python_model(folder) + "let M = moment(L, q)")[0]["code"] == "units"


@pytest.mark.parametrize(
    ("text", "label", "value"),
    [
        (" 1.5\n", "", 1.5),
        ("u: 1\nu: -2.5D-3 m", "u", -0.0025),
        ("u 1.2-101", "u", 1.2e-101),
        ("u=3 mu=4 ux=5 u2=6", "u", 3),
    ],
)
def test_reading_a_result(text, label, value):
    assert number_in(text, label) == approx(value, rel=1e-12, abs=0)


@pytest.mark.parametrize(
    ("text", "label"),
    [
        ("1 2", ""),
        ("", ""),
        ("u = 1,5", "u"),
        ("u = 1\nu = NaN", "u"),
        ("u = ****", "u"),
        ("u = 1.#INF", "u"),
        ("v = 1", "u"),
    ],
)
def test_an_unclear_result_is_a_failure(text, label):
    with pytest.raises(CallError):
        number_in(text, label)


def test_the_frame_solver_agrees_with_the_closed_form(folder):
    pytest.importorskip("Pynite", reason="needs the fe extra")
    shutil.copytree(STUDIES / "models", folder / "models")
    found = relstudy.run(shutil.copy(STUDIES / "portal_frame_fe.rel", folder), allow_code=True)
    assert found.ok
    assert np.isclose(found["computed.form.beta"], found["exact.form.beta"], atol=1e-3)


def test_a_small_budget_goes_to_the_likely_branch_and_is_shared_by_the_designs(folder):
    text = python_model(folder, options="max_calls = 3000").replace("- moment(q, L)", "- abs(moment(q, L))")
    block = "calibrate c {\nover q.sd = 4 [kN/m], 5 [kN/m]\nrule W from W = 628 [cm^3]\nrun form on bending\n}"
    found = run(text + "run auto(budget = 300) on bending\n" + block, allow_code=True)
    assert found["bending.auto.beta"] == approx(BEAM_BETA, abs=0.1)
    assert found["c.rows(2).bending.current.achieved"] == approx(BEAM_BETA, abs=0.05)


def test_a_design_on_a_formula_keeps_its_precision_beside_a_model(folder):
    design = (
        "limit own = fy * W - q * L^2 / 8\ndesign size {\nfind W between 500 [cm^3] and 900 [cm^3]\nrun form on own\n}"
    )
    assert run(python_model(folder) + design, allow_code=True)["size.value"] == run(VARIABLES + design)["size.value"]
