"""Every shipped study runs, meets its `expect` lines, and is laid out in the standard way."""

import pytest
from support import ROOT, STUDIES

import relstudy
from relstudy.dsl.formatter import formatted
from relstudy.solvers.verification import factor_between

PAPERS = sorted(set(STUDIES.glob("*.rel")) - {STUDIES / "portal_frame_fe.rel"})
BENCHMARKS = sorted(STUDIES.glob("benchmarks/*.rel"))


@pytest.mark.parametrize("path", PAPERS, ids=lambda path: path.stem)
def test_study_meets_its_expectations_and_has_a_report(path, tmp_path):
    found = relstudy.run(path)
    assert [each["message"] for each in found.diagnostics if each["severity"] == "error"] == []
    assert found.to_dict()["expectations"]
    assert found.title in repr(found)
    assert found.write(tmp_path, ["xlsx"])[0].stat().st_size > 5000


def test_benchmarks_are_solved_and_form_is_never_silently_wrong():
    accurate, needless = 0, 0
    for path in BENCHMARKS:
        found = relstudy.run(path)
        assert found.ok, path.name
        (form,) = (each["form"] for each in found.to_dict()["results"].values() if "auto" in each)
        factor = factor_between(form["beta"], found["-Phi_inv(reference_pf)"])
        assert factor < 2 or form["status"] == "warning", path.name
        accurate += factor < 1.1
        needless += factor < 1.1 and form["status"] == "warning"
    assert len(BENCHMARKS) == 36
    assert needless <= accurate / 5


def test_shipped_files_are_formatted():
    paths = [*PAPERS, *BENCHMARKS, *ROOT.glob("dsl/std/*.rel"), *ROOT.glob("templates/starters/*.rel")]
    assert [path.name for path in paths if formatted(text := path.read_text("utf-8")) != text] == []
