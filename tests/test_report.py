"""The PDF and the HTML: what they hold, and that an author's text stays text."""

import logging
import os
import re
import shutil

import pytest
from pypdf import PdfReader
from support import BEAM, STUDIES, errors, run, write

import relstudy

HOSTILE = "<script>alert(1)</script><img src=//example.invalid/a> [bold]x \x1b[2J"
LOGO = '<svg xmlns="http://www.w3.org/2000/svg" width="90" height="30"><rect width="90" height="30"/></svg>'


def pages_of(path):
    return [page.extract_text() for page in PdfReader(path).pages]


@pytest.mark.parametrize("name", ["mohammed_rebar", "steel_calibration", "rebar_from_data", "ec2_beam_design"])
def test_a_pdf_is_drawn_without_complaint(name, folder, caplog):
    with caplog.at_level(logging.WARNING):
        (path,) = relstudy.run(STUDIES / f"{name}.rel").write(folder, ["pdf"])
    assert [record.getMessage() for record in caplog.records] == []
    reader, pages = PdfReader(path), pages_of(path)
    assert all(f"Page {number} of {len(pages)}" in page for number, page in enumerate(pages, 1))
    assert reader.outline
    assert round(reader.pages[0].mediabox.width) == 595
    fonts = {font.get_object()["/BaseFont"] for page in reader.pages for font in page["/Resources"]["/Font"].values()}
    assert all("+Report" in font for font in fonts), fonts


def test_the_authors_own_look(folder):
    write("logo.svg", LOGO)
    write("own.css", "h1 { color: #123456 } /* </style><script> */")
    header = (
        'study "Beam" {\nauthor = "A. B."\nrevision = "C"\npaper = Letter\nlogo = "logo.svg"\nstylesheet = "own.css"\n}'
    )
    html, pdf = run(BEAM.replace('study "Beam"', header) + 'run form on bending\ntext "See {@bending}."').write(
        folder, ["html", "pdf"]
    )
    assert round(PdfReader(pdf).pages[0].mediabox.width) == 612
    assert "<script>" not in html.read_text("utf-8")
    assert "A. B." in pages_of(pdf)[0]
    assert all(part in html.read_text("utf-8") for part in ("#123456", "data:image/svg+xml", 'href="#section-'))


@pytest.mark.parametrize("css", ['@import "other.css";', "h1 { background: url(//example.invalid/a.png) }"])
def test_a_stylesheet_fetches_nothing(folder, css):
    write("own.css", css)
    assert errors('study "S" {\nstylesheet = "own.css"\n}')[0]["line"] == 2


def test_text_stays_text(folder):
    text = (
        BEAM.replace("Beam", HOSTILE).replace("Span", HOSTILE)
        + f'run form on bending\ntext "**Bold** {HOSTILE} ![a](b.png) [c](javascript:d)"'
    )
    found = run(text)
    html, pdf = found.write(folder, ["html", "pdf"])
    for page in (html.read_text("utf-8"), found._repr_html_()):
        assert not re.search(r'<script|<img src=/|src="b.png|href="javascript', page)
        assert "&lt;script&gt;" in page and "<table" in page
    assert "<script>" in pages_of(pdf)[0]
    assert "\x1b" not in repr(found) and "[bold]x" in repr(found)


def test_every_warning_is_on_the_first_page(folder):
    (pdf,) = run(BEAM + "run fosm on bending").write(folder, ["pdf"])
    assert "off by a factor" in " ".join(pages_of(pdf)[0].split())


def test_the_html_fits_a_laptop_and_a_phone_and_fetches_nothing(folder):
    playwright = pytest.importorskip("playwright.sync_api")
    if not (browser_path := shutil.which("chromium") or shutil.which("google-chrome")):
        pytest.skip("Chromium is not installed")
    (html,) = relstudy.run(STUDIES / "steel_beam.rel").write(folder, ["html"])
    with playwright.sync_playwright() as driver:
        page = driver.chromium.launch(executable_path=browser_path, chromium_sandbox=os.geteuid() != 0).new_page(
            offline=True
        )
        requests = []
        page.on("request", lambda request: requests.append(request.url))
        page.goto(html.as_uri())
        for width in (1280, 375):
            page.set_viewport_size({"width": width, "height": 800})
            assert page.evaluate("document.documentElement.scrollWidth") <= width
        assert [url for url in requests if not url.startswith("data:")] == [html.as_uri()]
        assert page.evaluate(
            "[...document.querySelectorAll('a[href^=\"#\"]')].every(a => document.getElementById(a.hash.slice(1)))"
        )
        copied = page.locator("table", has_text="Evaluations").first.inner_text()
        assert re.search(r"FORM\t3\.697\t1\.09e-4\t", copied), copied  # what a spreadsheet receives


def test_a_subscript_in_a_chart_costs_no_other_letter(folder, caplog):
    laws = "var I_c ~ normal(mean = 9 [cm^4], sd = 1 [cm^4])\nvar Ж_a ~ normal(mean = 1 [1/m^2], sd = 1 [1/m^2])\n"
    with caplog.at_level(logging.WARNING):
        run(laws + "limit g = I_c - 5 [cm^4]\nrun form on g").write(folder, ["html"])
    assert [record.getMessage() for record in caplog.records] == []


def test_a_difference_from_a_published_value_is_what_the_columns_show(folder):
    text = 'const a = 0.0006\nconst b = 3.80503\npublished a = 0.001 "Coarse"\npublished b = 3.805 "Fine"'
    lines = pages_of(run(text).write(folder, ["pdf"])[0])[0].splitlines()
    assert re.search(r"40\.0\s+Coarse", " ".join(lines))
    assert re.search(r"3\.805\s+3\.805\s+0\s+0\.0\s+Fine", " ".join(lines))
