"""The workbook, recalculated by LibreOffice."""

import shutil
import subprocess

import openpyxl
import pytest
from pytest import approx
from support import BEAM, STUDIES, run

import relstudy

LAWS = """
var a ~ weibull(mean = 1, cov = 0.05)
var b ~ gamma(mean = 1, sd = 0.04)
var c ~ gumbel_min(characteristic = 0.95, fractile = 5 %, cov = 0.03)
var d ~ uniform(lower = 0.95, upper = 1.05)
var e ~ beta(mean = 1, sd = 0.02, lower = 0.9, upper = 1.2)
var f ~ frechet(mean = 1, cov = 0.03)
correlate a, b = 0.4
fn capped(x) = min(x, 2) + 0 * erf(x)
const k = -2^2 + if(L > 5 [m] and not W < 0, 5, 6) + Phi(ln(L / 6 [m])) - 0.5
limit many = k * capped(a * b) * c * d * e * fy * W - f * M_E
run form, design_values, partial_factors on bending
run form on many
run form, design_values on bending with q.mean = 15 [kN/m] as light
sweep spans "=1+1" {
  over L = 5 [m] to 7 [m] step 0.5 [m]
  run form on bending
}
"""
STUDY = BEAM.replace('"Span"', '"=HYPERLINK(1)"') + LAWS


def recalculated(path, folder):
    """openpyxl drops the stored values, so LibreOffice has to compute every formula."""
    if not (office := shutil.which("soffice")):
        pytest.skip("LibreOffice is not installed")
    words = [
        office,
        f"-env:UserInstallation={(folder / 'profile').as_uri()}",
        "--headless",
        "--convert-to",
        "xlsx",
        "--outdir",
        "again",
        path,
    ]
    subprocess.run(words, check=True, capture_output=True, cwd=folder, timeout=120)
    return openpyxl.load_workbook(folder / "again" / path.name, data_only=True)


def formulas(book):
    return [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"]


def named(book, name):
    ((sheet, address),) = book.defined_names[name].destinations
    return book[sheet][address.replace("$", "")]


def assert_same(cells, computed, stored):
    for cell in cells:
        one, other = (book[cell.parent.title][cell.coordinate].value for book in (computed, stored))
        assert (one or 0) == (approx(other, rel=1e-6, abs=1e-7) if other else approx(0, abs=1e-7)), (cell, cell.value)


@pytest.mark.parametrize("source", ["own", "mohammed_rebar"])
def test_stored_values_are_what_the_formulas_give(folder, source):
    (path,) = (run(STUDY) if source == "own" else relstudy.run(STUDIES / f"{source}.rel")).write(folder, ["xlsx"])
    stored, book = openpyxl.load_workbook(path, data_only=True), openpyxl.load_workbook(path)
    book.save(path)
    assert len(formulas(book)) > 100
    assert_same(formulas(book), recalculated(path, folder), stored)


def test_a_changed_input_gives_what_a_new_run_gives_in_every_live_cell(folder):
    (path,) = run(STUDY).write(folder / "before", ["xlsx"])
    (expected,) = run(
        STUDY.replace("L = 6 [m] ", "L = 6.2 [m] ")
        .replace("cov = 7 %", "cov = 8 %")
        .replace("beta = 3.8", "beta = 4.2")
    ).write(folder / "after", ["xlsx"])
    book = openpyxl.load_workbook(path)
    for name, value in (("L", 6.2), ("fy_cov", 0.08), ("target_beta", 4.2)):
        named(book, name).value = value
    book.save(path)
    live = [cell for cell in formulas(book) if cell.fill.fill_type is None and not cell.font.b]  # as in the key
    computed = recalculated(path, folder)
    assert len(live) > 50
    assert_same(live, computed, openpyxl.load_workbook(expected, data_only=True))
    assert "out of date" in named(computed, "inputs_changed").value


def test_text_stays_text_and_a_sweep_has_a_chart(folder):
    book = openpyxl.load_workbook(run(STUDY).write(folder, ["xlsx"])[0])
    texts = [cell for sheet in book for row in sheet.iter_rows() for cell in row if cell.value == "=HYPERLINK(1)"]
    assert texts and all(cell.data_type == "s" for cell in texts)
    assert book["spans"]._charts
