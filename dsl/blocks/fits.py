"""`fit`, and the `fitted(…)` law that carries its result into a variable."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from scipy import special

from ...solvers.arrays import Real
from ...solvers.distributions import FAMILIES, Distribution, Family, Variable
from ...solvers.distributions.derived import LogStudent
from ...solvers.distributions.general import StudentT
from ...solvers.errors import AnalysisError
from ...solvers.fitting import LIKELIHOOD
from ...solvers.goodness import Fit, Recipe, fit_and_test
from .. import syntax
from ..diagnostics import AlreadyReportedError, Diagnostic, StudyError, listing, note, status_of, warning
from ..formulas import FormulaChecker
from ..laws import described, parameter_unit
from ..methods.sampling import SEED
from ..options import Given, Option, check_options
from ..scenario import Scenario
from ..schema import TEXT, TRUTH, Fields, Rows, Schema, express, failed, plain
from ..session import Session
from ..source import Span
from ..study import Declared
from ..units import Unit
from .members import Members, Output
from .samples import COUNTS, GROUP, Sample, check_samples

if TYPE_CHECKING:
    from ..checker import Checker

TESTS = ("ks", "ad", "aic")
FRACTILES = {"lower": float(special.ndtr(-0.8 * 3.8)), "upper": float(special.ndtr(0.7 * 3.8))}
"""Where EN 1990 puts the design value of a resistance and of a load."""
DISAGREEMENT, IMPLAUSIBLE_AIC, FEW_TESTS = 0.1, 10, 30
OPTIONS = {
    "candidates": Option(
        "words", ("normal", "lognormal", "gumbel", "gumbel_min", "weibull"), choices=(*LIKELIHOOD, "gumbel_max")
    ),
    "method": Option("word", "likelihood", choices=("likelihood", "moments")),
    "shift": Option("flag", False),
    "rank_by": Option("word", "all", choices=("all", *TESTS)),
    "tail": Option("word", "both", choices=("lower", "upper", "both")),
    "significance": Option("number", 0.05, 0.005, 0.5),
    "seed": SEED,
}


@dataclass(frozen=True)
class Ranked:
    """The candidates for one sample."""

    sample: Sample
    fits: Mapping[str, Fit]
    failures: Mapping[str, AnalysisError]
    significance: float
    rank_by: str

    @cached_property
    def ranks(self) -> dict[str, dict[str, int]]:
        fits = self.fits
        return {
            name: {
                test: 1 + sum(getattr(other, test) < getattr(fit, test) for other in fits.values()) for test in TESTS
            }
            for name, fit in fits.items()
        }

    def score(self, name: str) -> int:
        return sum(self.ranks[name].values()) if self.rank_by == "all" else self.ranks[name][self.rank_by]

    @cached_property
    def order(self) -> list[str]:
        return sorted(self.fits, key=lambda name: (self.score(name), self.fits[name].aic))

    def rejected(self, name: str) -> bool:
        return self.fits[name].ad_p < self.significance

    def doubts(self, tail: str) -> list[Diagnostic]:
        found = [
            note("no-fit", f"{name} cannot be fitted: {error.cause}", error.remedy)
            for name, error in self.failures.items()
        ]
        plausible = [name for name in self.fits if not self.rejected(name)]
        if self.fits and not plausible:
            remedy = (
                "look at the probability plots: the data may mix populations, hold outliers, or be coarsely rounded"
            )
            return [
                *found,
                warning(
                    "all-rejected", f"every candidate is rejected at the {100 * self.significance:g} % level", remedy
                ),
            ]
        plausible = [
            name
            for name in plausible
            if self.fits[name].aic < min(self.fits[each].aic for each in plausible) + IMPLAUSIBLE_AIC
        ]
        for side in FRACTILES if tail == "both" else (tail,):
            values = {
                name: float(self.fits[name].law.quantile(FRACTILES[side])) / self.sample.unit.factor
                for name in plausible
            }
            low, high = (pick(values, key=values.__getitem__, default="") for pick in (min, max))
            if values and values[high] - values[low] > DISAGREEMENT * max(abs(values[low]), abs(values[high])):
                ends = " to ".join(
                    f"{f'{values[name]:.4g} {self.sample.unit}'.rstrip()} ({name})" for name in (low, high)
                )
                message = (
                    f"candidates that the data cannot tell apart put the {side} design fractile "
                    f"({100 * FRACTILES[side]:.2f} %) anywhere from {ends}"
                )
                remedy = "choose the family on physical grounds, and list only it" + (
                    "; `tail = lower` or `upper` limits this check" if tail == "both" else ""
                )
                found.append(warning("fractiles-disagree", message, remedy))
        return found


@dataclass(frozen=True)
class FitEntry:
    output: Output
    pooled: Ranked
    groups: Sequence[tuple[Any, Ranked]]
    options: Mapping[str, Any]


@dataclass(frozen=True, eq=False, kw_only=True)
class FitPlan(Declared):
    block: syntax.Block
    sample: Sample
    given: Given
    found: dict[Any, Ranked] = field(default_factory=dict)
    """Once it has run: by group, and under None for all the values."""

    @property
    def unit(self) -> Unit:
        return self.sample.unit

    @property
    def families(self) -> list[str]:
        return list(dict.fromkeys(FAMILIES[name].name for name in self.given.word("candidates")))

    def recipe(self, family: str) -> Recipe:
        return Recipe(family, self.given.word("method") == "moments", self.given.word("shift"))

    def _rank(self, sample: Sample, options: Mapping[str, Any]) -> Ranked:
        fits, failures = {}, {}
        for family in self.families:
            try:
                fits[family] = fit_and_test(self.recipe(family), sample.values, options["seed"])
            except AnalysisError as error:
                failures[family] = error
        return Ranked(sample, fits, failures, options["significance"], options["rank_by"])

    def _fields(self, ranked: Ranked) -> Fields:
        """In the author's units."""
        schema, candidates = self._sample_schema()["candidates"], {}
        for name in self.families:
            if name not in ranked.fits:
                candidates[name] = failed(schema[name])
                continue
            fit, own = ranked.fits[name], described(Variable(ranked.fits[name].law), self.unit)
            height = fit.log_likelihood + ranked.sample.values.size * np.log(
                self.unit.factor
            )  # of the values as they are shown
            tests = {key: getattr(fit, key) for key in ("ks", "ks_p", "ks_p_plain", "ad", "ad_p")}
            tests |= {
                "log_likelihood": height,
                "aic": fit.aic + 2 * (fit.log_likelihood - height),
                "rejected": ranked.rejected(name),
            }
            tests |= {
                "rank": ranked.order.index(name) + 1,
                "ranks": ranked.ranks[name],
                "q05": fit.law.quantile(0.05),
                "q95": fit.law.quantile(0.95),
            }
            tests |= {f"design_{side}": fit.law.quantile(level) for side, level in FRACTILES.items()}
            status = "warning" if ranked.rejected(name) else "ok"
            candidates[name] = {
                "status": status,
                **{key: own[key] for key in ("mean", "sd", "cov")},
                **own["parameters"],
                **express(schema[name], tests),
            }
        return {"n": ranked.sample.values.size, "best": next(iter(ranked.order), None), "candidates": candidates}

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            options, sample = self.given.evaluate(session.scenario()), self.sample
            pooled, groups = (
                self._rank(sample, options),
                [(label, self._rank(part, options)) for label, part in sample.groups],
            )
            if not pooled.fits:
                error = next(iter(pooled.failures.values()))
                raise AnalysisError(error.code, f"no candidate can be fitted: {error.cause}", error.remedy)
            self.found.update({None: pooled, **dict(groups)})
            output.add(*sample.notes(), *pooled.doubts(options["tail"]))
            results = self._fields(pooled)
            if groups:
                results |= {"groups": [], "ranking": self._ranking([each for _, each in groups])}
                results["best_across_groups"] = min(self.families, key=lambda name: results["ranking"][name]["total"])
            for label, ranked in groups:
                doubts = ranked.doubts(options["tail"])
                output.add(*doubts, part=f"groups({GROUP} = {sample.group_text(label)})")
                status = status_of(doubts) if ranked.fits else "failed"
                results["groups"].append(
                    {"case": {GROUP: express(sample.group_leaf, label)}, "status": status, **self._fields(ranked)}
                )
            output.file({**sample.counts, "seed": options["seed"]}, results)
            session.entries.append(FitEntry(output, pooled, groups, options))

    def _ranking(self, groups: Sequence[Ranked]) -> Fields:
        """The sum of each family's ranks over the groups. Where it cannot be fitted it comes last."""
        last, chosen = dict.fromkeys(TESTS, len(self.families)), self.given.word("rank_by")
        sums = {
            name: {test: sum(each.ranks.get(name, last)[test] for each in groups if each.fits) for test in TESTS}
            for name in self.families
        }
        return {name: {**own, "total": own.get(chosen, sum(own.values()))} for name, own in sums.items()}

    def _sample_schema(self) -> dict[str, Any]:
        unit = self.unit
        common = {
            "status": TEXT,
            "mean": unit,
            "sd": unit,
            **plain("cov", "log_likelihood", "aic", "ks", "ks_p", "ks_p_plain", "ad", "ad_p", "rank"),
        }
        common |= {
            "ranks": plain(*TESTS),
            "rejected": TRUTH,
            **dict.fromkeys(("q05", "q95", "design_lower", "design_upper"), unit),
        }
        native = {name: (*FAMILIES[name].native, *["shift"] * self.recipe(name).shifted) for name in self.families}
        return {
            **plain("n"),
            "best": TEXT,
            "candidates": {
                name: common | {each: parameter_unit(each, unit) for each in own} for name, own in native.items()
            },
        }

    def schema(self) -> dict[str, Schema]:
        schema = {**COUNTS, **plain("seed"), **self._sample_schema()}
        if self.sample.labels is not None:
            schema["groups"] = Rows({**self.sample.case_schema, "status": TEXT, **self._sample_schema()})
            schema |= {"ranking": {name: plain(*TESTS, "total") for name in self.families}, "best_across_groups": TEXT}
        return schema


@dataclass(frozen=True)
class FittedLaw:
    plan: FitPlan
    family: str | None
    predictive: bool
    group: Any
    span: Span

    def resolve(self, scenario: Scenario) -> tuple[Family, dict[str, Real]] | Distribution:
        name = self.plan.name
        ranked = self.plan.found.get(self.group) if name in scenario.results() else None
        allowed = ("normal", "lognormal") if self.predictive else LIKELIHOOD
        family = self.family or next((each for each in (ranked.order if ranked else ()) if each in allowed), "")
        if not ranked or family not in ranked.fits:
            raise StudyError(
                "no-result", f"`{name}` has no {family or 'usable'} fit", self.span, "see the message about that fit"
            )
        if ranked.rejected(family) or (
            not self.family and any(each.severity == "warning" for each in ranked.doubts(self.plan.given.word("tail")))
        ):
            scenario.doubts.add(f"{name}.candidates.{family}" if self.family else name)
        if not self.predictive:
            return FAMILIES[family], ranked.fits[family].law.native()
        x = ranked.sample.values if family == "normal" else np.log(ranked.sample.values)
        student = StudentT(x.mean(), x.std(ddof=1) * np.sqrt(1 + 1 / x.size), x.size - 1.0)
        return student if family == "normal" else LogStudent(student)


def check_fitted(
    inner: syntax.Formula, arguments: Mapping[str, syntax.Argument], formulas: FormulaChecker
) -> FittedLaw:
    study = formulas.study
    plan = study.declared.get(inner.name) if isinstance(inner, syntax.Name) else None
    if getattr(inner, "name", "") in study.broken:
        raise AlreadyReportedError
    if not isinstance(plan, FitPlan):
        fits = [name for name, each in study.declared.items() if each.kind == "fit"]
        raise StudyError(
            "type",
            f"`{inner.span.text}` is not a `fit` above this line",
            inner.span,
            f"choose from {listing(fits, 'or')}" if fits else "add a `fit` block",
        )
    table = {"family": Option("word", choices=tuple(plan.families)), "predictive": Option("flag", False)}
    given = check_options("fitted", table, (each for name, each in arguments.items() if name in table), formulas)
    family, predictive = given.word("family"), given.word("predictive")
    if predictive and (
        plan.given.word("shift") or not {"normal", "lognormal"} & set([family] if family else plan.families)
    ):
        raise StudyError(
            "parameter",
            "a predictive distribution exists for a normal or a lognormal fit with no shift",
            arguments["predictive"].span,
            "make one of them a candidate",
        )
    group = _group(arguments[GROUP], plan.sample, formulas) if GROUP in arguments else None
    size = (dict(plan.sample.groups)[group] if GROUP in arguments else plan.sample).values.size
    if size < FEW_TESTS and not predictive:
        message = f"the fit rests on {size} values, and its parameters are taken as exact"
        study.diagnostics.append(
            note("few-tests", message, "add predictive = true to allow for their uncertainty", inner.span)
        )
    return FittedLaw(plan, family, predictive, group, inner.span)


def _group(argument: syntax.Argument, sample: Sample, formulas: FormulaChecker) -> Any:
    number, labels = syntax.literal(argument.value), [label for label, _ in sample.groups]
    if number and isinstance(sample.group_leaf, Unit):
        formulas.constant(argument.value, "the group", sample.group_leaf)
        found = [label for label in labels if np.isclose(label, number.value, rtol=1e-9, atol=0)]
    else:
        found = [
            label for label in labels if str(label).casefold() == getattr(argument.value, "value", "\0").casefold()
        ]
    if not found:
        remedy = (
            f"choose from {listing(map(sample.group_text, labels), 'or')}" if labels else "add a `by` line to the fit"
        )
        raise StudyError("data", "the fit has no such group", argument.span, remedy)
    return found[0]


def check_fit(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Setting)
    (sample,), given = check_samples(members, checker, OPTIONS)
    if given.word("shift") and given.word("method") == "moments":
        raise StudyError("option", "two moments cannot fix a shift", block.span, "use method = likelihood")
    if sample.values.size < 3:
        raise StudyError(
            "data",
            f"a fit needs at least 3 values, and there are {sample.values.size}",
            block.span,
            "for so few tests, use `annex_d` with a known cov",
        )
    plan = FitPlan(members.name, "fit", block.span, block.description, block=block, sample=sample, given=given)
    members.register(checker, plan.schema(), plan, plan)
    checker.rehearse(given.evaluate)
