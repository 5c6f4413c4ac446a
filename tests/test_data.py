"""Test data as laboratories save them, and the statistics drawn from them."""

import numpy as np
import openpyxl
import pytest
from pytest import approx
from scipy import stats
from support import codes, errors, run, said

VALUES = np.round(stats.lognorm(0.08, scale=520).rvs(60, random_state=1), 2)
SIZES = [10, 12, 16] * 20
ROWS = [["Size", "Güte", "Strength"], *([size, "B", float(value)] for size, value in zip(SIZES, VALUES, strict=True))]
TYPED = f"values = {', '.join(map(str, VALUES))}"


def text(delimiter=",", decimal=".", end="\n", rows=ROWS):
    return "".join(delimiter.join(str(cell).replace(".", decimal) for cell in row) + end for row in rows)


def study(file, options="", column="Strength"):
    return f'data d = "{file}" {{\n{options}\n}}\ndescribe s {{\nvalues = d.{column}\n}}\n'


def read(folder, content, *rest):
    (folder / "t.csv").write_bytes(content.encode() if isinstance(content, str) else content)
    return run(study("t.csv", *rest))


def assert_clean(found):
    assert (found["s.n"], found["s.mean"], found["s.sd"]) == approx((60, VALUES.mean(), VALUES.std(ddof=1)))


SAVED = {
    "plain": text(),
    "mark and CRLF": text(end="\r\n").encode("utf-8-sig"),
    "UTF-16 tabs": text("\t").encode("utf-16"),
    "code page, semicolons, decimal commas": text(";", ",").encode("cp1252"),
    "spaces": text("   "),
    "title and empty rows": "Tensile tests,,\n\n" + text(end="\n,,\n"),
    "units row": text(rows=[ROWS[0], ["mm", "", "MPa"], *ROWS[1:]]),
    "untidy header": text().replace("Strength", " STRENGTH "),
    "quoted decimal commas": '"' + text('","', ",", '"\n"')[:-1],
    "empty cell": text() + "10,B,\n",
}


@pytest.mark.parametrize("content", SAVED.values(), ids=SAVED)
def test_text_files_give_the_clean_result(folder, content):
    assert_clean(read(folder, content))


def test_no_header_and_declared_markers(folder):
    assert_clean(read(folder, text(rows=ROWS[1:]), "", "column(3)"))
    found = read(folder, text() + "10,B,-999\n12,B,broke\n", 'missing = -999, "broke"')
    assert_clean(found)
    assert found["s.skipped"] == 2


@pytest.mark.parametrize("kind", ["xlsx", "xls", "ods"])
def test_workbooks(folder, kind):
    rows = [["Tensile tests"], [], *ROWS]
    if kind == "xlsx":
        book = openpyxl.Workbook()
        for row in rows:
            book.active.append(row)
    elif kind == "xls":
        book = pytest.importorskip("xlwt").Workbook()
        sheet = book.add_sheet("Tests")
        for r, c, cell in ((r, c, cell) for r, row in enumerate(rows) for c, cell in enumerate(row)):
            sheet.write(r, c, cell)
    else:
        from odf import opendocument, table
        from odf.text import P

        book, sheet = opendocument.OpenDocumentSpreadsheet(), table.Table(name="Tests")
        for row in rows:
            sheet.addElement(line := table.TableRow())
            for cell in row or [""]:
                kinds = {"valuetype": "string"} if isinstance(cell, str) else {"valuetype": "float", "value": cell}
                line.addElement(own := table.TableCell(**kinds))
                own.addElement(P(text=str(cell)))
        book.spreadsheet.addElement(sheet)
    book.save(f"t.{kind}")
    assert_clean(run(study(f"t.{kind}")))


def test_an_ambiguous_comma_names_the_option_that_settles_it(folder):
    (folder / "t.csv").write_text("Id;Strength\n1;1,234\n2;1,456\n3;1,678\n")
    (error,) = errors(study("t.csv"))
    assert "decimal" in error["remedy"]
    assert run(study("t.csv", "decimal = comma"))["s.mean"] == approx(1.456)
    assert run(study("t.csv", "decimal = point"))["s.mean"] == approx(1456)


def test_a_bad_cell_is_named_by_row_and_column(folder):
    (folder / "t.csv").write_text(text(rows=[*ROWS[:5], [10, "B", "52O.1"], *ROWS[5:]]), "utf-8")
    message = errors(study("t.csv"))[0]["message"]
    assert "row 6" in message and "Strength" in message and "52O.1" in message


def test_filters_derived_columns_groups_and_rows_as_cases(folder):
    (folder / "t.csv").write_text(text(), "utf-8")
    found = run("""
        data d = "t.csv" {
          where = d.Size > 10
          let twice = 2 * d.Strength
        }
        describe s {
          values = d.twice
          by = d.Size
        }
        var R ~ normal(mean = 500, sd = 50)
        limit g = R - 400
        sweep each {
          over d
          run form on g with R.mean = Strength
        }""")
    assert (found["d.rows_read"], found["d.rows_filtered"]) == (60, 20)
    assert [group["mean"] for group in found["s.groups"]] == approx([2 * VALUES[k::3].mean() for k in (1, 2)])
    assert found["each.rows(1).g.form.beta"] == approx((VALUES[1] - 400) / 50)


def test_outliers_are_listed_and_removed_only_on_request():
    kept, removed = (run(f"describe s {{\n{TYPED}, 2000\n{line}\n}}") for line in ("", "remove_outliers = grubbs_beck"))
    assert kept["s.n"] == 61
    assert 2000 in [each["value"] for each in kept["s.outliers"]]
    assert_clean(removed)


def test_the_t_test_agrees_with_scipy():
    found, peer = run(f"t_test t {{\n{TYPED}\nagainst = 510\n}}"), stats.ttest_1samp(VALUES, 510)
    assert (found["t.t"], found["t.p"]) == approx((peer.statistic, peer.pvalue))


@pytest.mark.parametrize(
    ("family", "peer", "fixed"),
    [
        ("normal", stats.norm, {}),
        ("lognormal", stats.lognorm, {"floc": 0}),
        ("gumbel", stats.gumbel_r, {}),
        ("gumbel_min", stats.gumbel_l, {}),
        ("weibull", stats.weibull_min, {"floc": 0}),
        ("gamma", stats.gamma, {"floc": 0}),
    ],
)
def test_maximum_likelihood_agrees_with_scipy(family, peer, fixed):
    law = peer(*peer.fit(VALUES, **fixed))
    found = run(f"fit f {{\n{TYPED}\ncandidates = {family}\n}}\nvar X ~ fitted(f)")
    fit = found[f"f.candidates.{family}"]
    assert fit["log_likelihood"] == approx(law.logpdf(VALUES).sum(), abs=1e-4)
    assert (fit["ks"], fit["ks_p_plain"]) == approx(tuple(stats.kstest(VALUES, law.cdf))[:2], rel=2e-3)
    assert fit["ks_p"] < fit["ks_p_plain"]
    assert found["X.mean"] == approx(law.mean(), rel=1e-5)


def test_corrected_p_values_agree_with_scipys_bootstrap():
    peer = stats.goodness_of_fit(stats.gumbel_r, VALUES, statistic="ad", n_mc_samples=999, random_state=1)
    fit = run(f"fit f {{\n{TYPED}\ncandidates = gumbel\n}}")["f.candidates.gumbel"]
    assert fit["ad"] == approx(peer.statistic, rel=1e-4)
    assert fit["ad_p"] == approx(peer.pvalue, abs=0.05)


def test_a_warning_when_every_candidate_is_rejected():
    found = run(f"fit f {{\n{TYPED}, {', '.join(map(str, VALUES + 600))}\n}}")
    assert found["f.status"] == "warning"
    assert "rejected" in said(found) and codes(found)


def test_annex_d_by_formula_and_the_predictive_law_are_students_t():
    found = run(f"""
        annex_d a {{
          {TYPED}
          factors = formula
        }}
        fit f {{
          {TYPED}
          candidates = normal
        }}
        var X ~ fitted(f, predictive = true)""")
    exact = VALUES.mean() + stats.t.ppf(0.05, 59) * np.sqrt(1 + 1 / 60) * VALUES.std(ddof=1)
    assert (found["a.normal.characteristic"], found["X.quantile(5 %)"]) == approx((exact, exact))
