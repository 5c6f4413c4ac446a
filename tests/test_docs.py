"""The examples of each page run as one study, and every link leads somewhere."""

import re
import shutil

import pytest
from support import ROOT, STUDIES, run, write

from relstudy.dsl.keywords import STATEMENTS
from relstudy.dsl.methods import METHODS, method_named

PAGES = {path: path.read_text("utf-8") for path in (ROOT / "README.md", *sorted(ROOT.glob("docs/*.md")))}


@pytest.mark.parametrize("path", [path for path, text in PAGES.items() if "```rel" in text], ids=lambda path: path.stem)
def test_examples_run(path, folder):
    shutil.copy(STUDIES / "data/simulated_bars.csv", folder)
    for name, code in re.findall(r"```python\n# (\w+\.py)\n(.*?)```", PAGES[path], re.S):
        write(name, code)
    found = run("".join(re.findall(r"```rel\n(.*?)```", PAGES[path], re.S)), allow_code=True)
    assert [each["message"] for each in found.diagnostics if each["severity"] == "error"] == []
    assert found.write(folder, ["xlsx"])


def test_links_lead_somewhere():
    for path, text in PAGES.items():
        for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
            target = (path.parent / file).resolve() if file else path
            assert target.exists(), (path.name, file)
            headings = re.findall(r"^#+ (.*)", PAGES.get(target, ""), re.M)
            assert not anchor or anchor in [re.sub(r"[^\w -]", "", each).lower().replace(" ", "-") for each in headings]


def test_every_statement_method_and_option_is_documented():
    options = {option for name in METHODS for option in method_named(name).options}
    assert [word for word in (*METHODS, *options) if f"`{word}" not in PAGES[ROOT / "docs/methods.md"]] == []
    assert [word for word in STATEMENTS if f"`{word}" not in PAGES[ROOT / "docs/language.md"]] == []


def test_the_python_example_runs(folder):
    shutil.copytree(STUDIES, folder / "studies")
    exec(re.findall(r"```python\n(.*?)```", PAGES[ROOT / "docs/results.md"], re.S)[0], {})
    assert sorted(path.name for path in (folder / "reports").iterdir()) == ["steel_beam.pdf", "steel_beam.xlsx"]
