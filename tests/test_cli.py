"""The command line, and the review workflow in a git repository."""

import errno
import json
import os
import signal
import subprocess
import sys

import pytest
from support import BEAM, REL, ROOT, write

from relstudy.commands import run as run_command

STUDY = BEAM + "run form, monte_carlo(samples = 2e6, seed = 1), partial_factors on bending\n"
STARTERS = sorted(path.stem for path in ROOT.glob("templates/starters/*.rel"))


def git(*words):
    subprocess.run(
        ["git", "-c", "user.name=Test", "-c", "user.email=test@example.invalid", *words],
        check=True,
        capture_output=True,
    )


def test_run_prints_tables_and_writes_three_files(rel, folder):
    ended = rel("run", write("beam.rel", STUDY))
    assert ended.status == 0  # the target is missed, which is a result
    assert "3.697" in ended.out and "NOT MET" in ended.out
    assert sorted(path.name for path in (folder / "reports").iterdir()) == ["beam.html", "beam.json", "beam.pdf"]


def test_json_is_strict_and_writes_no_file(rel, folder):
    ended = rel("run", write("s.rel", BEAM + "run form(max_iterations = 1) on bending"), "--json")
    record = json.loads(ended.out, parse_constant=pytest.fail)
    assert (ended.status, record["format"], record["results"]["bending"]["form"]["beta"]) == (1, 1, None)
    assert [path.name for path in folder.iterdir()] == ["s.rel"]


def test_a_failed_expect_still_gives_a_report_that_shows_it(rel, folder):
    assert rel("run", write("s.rel", STUDY + "expect bending.form.beta > 9"), "--format", "html").status == 1
    assert "does not hold" in (folder / "reports/s.html").read_text("utf-8")


@pytest.mark.parametrize(
    "words",
    [
        ["run"],
        ["run", "absent.rel"],
        ["run", "."],
        ["run", "s.rel", "--format", "doc"],
        ["run", "s.rel", "-j", "0"],
        ["verify", "s.rel"],
        ["diff", "s.rel"],
        ["fly"],
    ],
)
def test_a_bad_call_ends_with_status_2(rel, words):
    write("s.rel", STUDY)
    ended = rel(*words)
    assert (ended.status, "error" in ended.err) == (2, True)


def test_outputs_are_identical_from_any_folder_and_with_any_jobs(folder):
    write("a/s.rel", STUDY + "sweep spans {\nover L = 5 [m], 6 [m]\nrun form on bending\n}")
    calls = [(folder, "a/s.rel", "1"), (folder / "a", "s.rel", "2")]
    for cwd, path, jobs in calls:
        words = [*REL, "run", path, "-q", "-j", jobs, "--format", "html,pdf,xlsx,json"]
        subprocess.run(words, cwd=cwd, check=True, env=os.environ | {"PYTHONHASHSEED": jobs, "TZ": f"UTC+{jobs}"})
    for kind in ("html", "pdf", "xlsx", "json"):
        first, second = ((cwd / "reports" / f"s.{kind}").read_bytes() for cwd, _, _ in calls)
        assert first == second, kind
        assert str(folder).encode() not in first


@pytest.mark.parametrize(
    ("trouble", "status"),
    [
        (OSError(errno.ENOSPC, "No space left on device"), 2),
        (OSError(errno.EROFS, "Read-only file system"), 2),
        (KeyboardInterrupt(), 130),
    ],
)
def test_trouble_while_writing_leaves_the_earlier_reports(rel, folder, monkeypatch, trouble, status):
    def fail(descriptor):
        raise trouble

    earlier = write("reports/s.json", "earlier")
    monkeypatch.setattr(os, "fsync", fail)
    assert rel("run", write("s.rel", STUDY), "--format", "json").status == status
    assert [(path, path.read_text()) for path in earlier.parent.iterdir()] == [(earlier, "earlier")]


def test_an_invalid_study_leaves_the_earlier_reports(rel):
    earlier = write("reports/s.json", "earlier")
    assert rel("run", write("s.rel", "const a = ")).status == 2
    assert earlier.read_text() == "earlier"


def test_an_output_never_overwrites_an_input(rel, monkeypatch):
    data = write("s.json", "x\n1\n2\n3\n")
    monkeypatch.setattr(run_command, "solve", pytest.fail)
    ended = rel("run", write("s.rel", 'data d = "s.json"'), "-o", ".")
    assert (ended.status, data.read_text()) == (2, "x\n1\n2\n3\n")


def test_without_pango_the_html_is_still_written(rel, folder, monkeypatch):
    monkeypatch.setitem(sys.modules, "weasyprint", None)
    ended = rel("run", write("s.rel", STUDY))
    assert "apt install libpango" in ended.err
    assert sorted(path.suffix for path in (folder / "reports").iterdir()) == [".html", ".json"]


def test_verify_fails_and_diff_names_cause_and_effect(rel, folder):
    write("beam.rel", STUDY)
    rel("run", "beam.rel", "--format", "json")
    git("init")
    git("add", ".")
    git("commit", "-m", "Add the study")
    assert rel("verify", "beam.rel").status == 0
    write("beam.rel", STUDY.replace("sd = 5 [kN/m]", "cov = 20 %"))
    verified = rel("verify", "beam.rel")
    assert verified.status == 1
    assert "bending.form.beta" in verified.out and "beam.rel" in verified.out
    for words in (
        ["beam.rel"],
        ["beam.rel", "HEAD"],
        ["reports/beam.json", "beam.rel", "-o", "out", "--format", "html"],
    ):
        shown = rel("diff", *words).out
        assert all(
            part in shown for part in ("var q", "cov = 20 %", "bending.form.beta", "3.697", "factor.q", "missed")
        ), shown
    assert "cov = 20 %" in (folder / "out/beam-diff.html").read_text("utf-8")


def test_verify_allows_for_sampling_error_and_for_rounding(rel, folder):
    rel("run", write("s.rel", STUDY), "--format", "json")
    saved = folder / "reports/s.json"
    record = json.loads(saved.read_text())
    record["results"]["bending"]["form"]["beta"] += 1e-7
    saved.write_text(json.dumps(record))
    assert rel("verify", write("s.rel", STUDY.replace("seed = 1", "seed = 2"))).status == 0
    saved.write_text(json.dumps(record | {"format": 99}))
    assert "upgrade" in rel("verify", "s.rel").err


@pytest.mark.parametrize("starter", STARTERS)
def test_starters_run_and_are_never_overwritten(rel, starter):
    assert rel("init", "s.rel", "-s", starter).status == 0
    assert rel("run", "s.rel", "--json").status == 0
    assert rel("init", "s.rel").status == 2


def test_fmt_keeps_comments_and_results(rel):
    path = write("s.rel", "# Loads\nconst   a=2*3   # six\n\n\n\nvar X~normal( mean=a,sd=1 )\nlimit g=X\nrun form on g")
    assert rel("fmt", "--check", path).status == 1
    assert rel("fmt", path).status == 0
    assert (
        path.read_text()
        == "# Loads\nconst a = 2 * 3  # six\n\nvar X ~ normal(mean = a, sd = 1)\nlimit g = X\nrun form on g\n"
    )
    assert rel("fmt", "--check", path).status == 0


def test_watch_runs_again_when_an_included_file_changes(folder):
    write("span.rel", "const L = 6 [m]")
    write("s.rel", STUDY.replace('const L = 6 [m] "Span"', 'include "span.rel"'))
    words, betas = [*REL, "watch", "s.rel", "-q", "--format", "json"], []
    with subprocess.Popen(
        words, stderr=subprocess.PIPE, text=True, preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)
    ) as process:
        for line in process.stderr:
            if line.startswith("Watching"):
                betas.append(json.loads((folder / "reports/s.json").read_text())["results"]["bending"]["form"]["beta"])
                write("span.rel", "const L = 6.5 [m]") if len(betas) == 1 else process.send_signal(signal.SIGINT)
    assert process.returncode == 0
    assert betas[0] > betas[1]


def test_a_small_run_imports_nothing_heavy(folder):
    write("s.rel", STUDY)
    code = "import sys; from relstudy.cli import main; main(['run', 's.rel', '--json']); print(*sys.modules, file=sys.stderr)"
    modules = set(
        subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True).stderr.split()
    )
    assert not modules & {"scipy.stats", "scipy.optimize", "matplotlib", "weasyprint", "jinja2", "rich"}
