"""`annex_d` and `resistance_model`: characteristic and design values from tests, by EN 1990 Annex D."""

from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.annex_d import fractile_factor, resistance_model
from ...solvers.errors import AnalysisError
from ...solvers.screening import statistics
from .. import syntax
from ..diagnostics import Diagnostic, StudyError, note, warning
from ..options import Given, Option
from ..schema import TEXT, TRUTH, Fields, Rows, Schema, plain
from ..session import Session
from ..units import PLAIN
from .members import Members, Output
from .samples import COUNTS, GROUP, Sample, check_samples

if TYPE_CHECKING:
    from ..checker import Checker

LEAST_COV = 0.1
_FACTORS = {"factors": Option("word", "table", choices=("table", "formula"))}
_OPTIONS = _FACTORS | {
    "cov": Option("number", None, 1e-6, 2),
    "least_cov": Option("number", 0.0, 0, 2),
    "eta": Option("number", 1.0, 1e-6, 10),
}


@dataclass(frozen=True)
class AnnexEntry:
    output: Output
    sample: Sample
    options: Mapping[str, Any]


@dataclass(frozen=True)
class ModelEntry:
    output: Output
    predicted: Sample
    tested: Sample


def _values(sample: Sample, options: Mapping[str, Any]) -> tuple[Fields, list[Diagnostic]]:
    """Clauses D7.2 and D7.3. The conversion factor eta applies to the design value."""
    x, known, found = sample.values, options["cov"] is not None, statistics(sample.values)
    k_n, k_dn = (fractile_factor(x.size, design, known, options["factors"] == "table") for design in (False, True))
    cov = options["cov"] if known else max(found["cov"], options["least_cov"])
    logs = np.log(x) if x.min() > 0 else np.full(x.size, np.nan)
    floor = np.sqrt(np.log1p((options["cov"] or options["least_cov"]) ** 2))
    spread = floor if known else max(statistics(logs)["sd"], floor)
    fractiles: dict[str, Callable[[float], float]] = {
        "normal": lambda k: found["mean"] - k * cov * abs(found["mean"]),
        "lognormal": lambda k: np.exp(logs.mean() - k * spread),
    }
    fields: Fields = {"n": x.size, "mean": found["mean"], "sd": found["sd"], "cov": cov, "k_n": k_n, "k_dn": k_dn}
    for name, fractile in fractiles.items():
        characteristic, design = fractile(k_n), options["eta"] * fractile(k_dn)
        fields[name] = {
            "characteristic": characteristic,
            "design": design,
            "factor": characteristic / design if design > 0 else np.nan,
        }
    doubts = []
    if np.isnan(k_dn):
        what = "a characteristic value needs 3 tests" if np.isnan(k_n) else "a design value needs 4 tests"
        doubts.append(warning("few-tests", f"with an unknown CoV, {what}", "test more, or state a known `cov`"))
    elif fields["normal"]["design"] <= 0 < x.min():
        doubts.append(
            warning(
                "negative-value", "the normal design value is not above zero", "use the lognormal value, or test more"
            )
        )
    if not known and cov < LEAST_COV:
        doubts.append(
            note(
                "small-cov",
                f"the CoV of {cov:.3f} is below the 0.10 that clause D7.1(5) suggests as the least when it is unknown",
                "add least_cov = 0.1 to follow it",
            )
        )
    return fields, doubts


@dataclass(frozen=True)
class AnnexD:
    block: syntax.Block
    sample: Sample
    given: Given

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            options, sample = self.given.evaluate(session.scenario()), self.sample
            fields, doubts = _values(sample, options)
            if np.isnan(fields["k_n"]):
                raise AnalysisError(doubts[0].code, doubts[0].message, doubts[0].remedy)
            output.add(*sample.notes(), *doubts)
            for label, part in sample.groups:
                own, doubts = _values(part, options)
                fields.setdefault("groups", []).append({"case": {GROUP: label}, **own})
                output.add(*doubts, part=f"groups({GROUP} = {sample.group_text(label)})")
            output.file(
                {**sample.counts, "factors": options["factors"], "cov_known": options["cov"] is not None, **fields}
            )
            session.entries.append(AnnexEntry(output, sample, options))


def check_annex_d(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Setting)
    (sample,), given = check_samples(members, checker, _OPTIONS)
    values = {"characteristic": sample.unit, "design": sample.unit, **plain("factor")}
    own: dict[str, Schema] = {
        **plain("n", "cov", "k_n", "k_dn"),
        "mean": sample.unit,
        "sd": sample.unit,
        "normal": values,
        "lognormal": values,
    }
    groups = {} if sample.labels is None else {"groups": Rows(sample.case_schema | own)}
    members.register(
        checker, {**COUNTS, "factors": TEXT, "cov_known": TRUTH, **own, **groups}, AnnexD(block, sample, given)
    )
    checker.rehearse(given.evaluate)


@dataclass(frozen=True)
class Model:
    block: syntax.Block
    predicted: Sample
    tested: Sample
    covs: tuple[syntax.Formula, ...]
    given: Given

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            covs, factors = (
                np.array([session.scenario().evaluate(each) for each in self.covs]),
                self.given.word("factors"),
            )
            found = resistance_model(self.predicted.values, self.tested.values, covs, factors == "table")
            output.add(*self.tested.notes())
            if not self.covs:
                output.add(
                    note(
                        "no-input-scatter",
                        "the scatter of the model's own inputs is not included",
                        "list their CoVs with `input_cov`",
                    )
                )
            output.file(
                {
                    **self.tested.counts,
                    "factors": factors,
                    **asdict(found),
                    "factor": found.characteristic / found.design,
                }
            )
            session.entries.append(ModelEntry(output, self.predicted, self.tested))


def check_resistance_model(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Setting)
    (predicted, tested), given = check_samples(
        members, checker, _FACTORS, names=("predicted", "tested"), own=("input_cov",)
    )
    settings = members.settings()
    if "by" in settings:
        raise StudyError(
            "option",
            "`resistance_model` has no option `by`",
            settings["by"].key_span,
            "use one block for each group, with `where`",
        )
    if not predicted.unit.matches(tested.unit):
        raise StudyError(
            "units",
            f"the predictions are {predicted.unit.describe()}, and the tests {tested.unit.describe()}",
            settings["tested"].span,
            "give both their unit with `in`",
        )
    if tested.values.size < 4 or min(predicted.values.min(), tested.values.min()) <= 0:
        raise StudyError(
            "data",
            "clause D8 needs at least 4 pairs of values, all above zero",
            block.span,
            "check the columns and the filter",
        )
    covs = syntax.items_of(settings["input_cov"].value) if "input_cov" in settings else ()
    for each in covs:
        checker.formulas().constant(each, "a CoV", PLAIN)
    fields = plain(
        "b", "cov_error", "cov_inputs", "cov", "k_n", "k_dn", "characteristic", "design", "factor", "correlation"
    )
    members.register(checker, {**COUNTS, "factors": TEXT, **fields}, Model(block, predicted, tested, covs, given))
