"""`lrfd`: load and resistance factors by closed-form methods, each set verified."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers import lrfd
from ...solvers.arrays import Array, stream
from ...solvers.calibration import rounded
from ...solvers.errors import AnalysisError
from ...solvers.inverse import solve_in_range
from .. import syntax
from ..analysis import Analysis, Environment
from ..diagnostics import StudyError, as_diagnostic, listing, status_of
from ..methods.approximate import FORM
from ..options import Given, Option, check_options
from ..runs import RunPlan, Task
from ..scenario import Scenario
from ..schema import TEXT, Fields, Rows, Schema, failed, plain
from ..session import Session
from ..study import Quantity, Type
from ..targets import Target, check_target, target_for
from ..units import PLAIN, Unit
from ..verdicts import Verdict
from .calibration import rounding_step
from .cases import Cases, local
from .members import Members, Output
from .plans import Job
from .solving import Solver
from .verification import MISS, achieved, missed, verified

if TYPE_CHECKING:
    from ..checker import Checker

METHODS = {
    "second_moment": "Second moment",
    "asce7": "ASCE 7",
    "mori": "Mori",
    "third_moment": "Third moment",
    "third_moment_direct": "Third moment, no iteration",
    "form": "FORM",
}
SCALE = "<scale>"
"""The mean resistance of a design, over that of the declared variable."""
_PASS = ("trial_mean", "sd_G", "skewness_G", "beta_2T")
_STEPS = {
    "second_moment": (*_PASS, "alpha_R", "alpha"),
    "asce7": ("alpha_R", "alpha"),
    "mori": ("zeta_R", "lambda", "zeta", "V_t", "c", "N", "u", "alpha_R", "alpha"),
    "third_moment": (*(f"first_{name}" for name in _PASS), *_PASS, "alpha_R", "alpha", "passes"),
    "third_moment_direct": ("k", "x", *_PASS, "alpha_R", "alpha", "passes"),
    "form": ("resistance", "load", "alpha_R"),
}
_EACH_LOAD = ("alpha", "lambda", "zeta", "V_t", "c", "load")


@dataclass(frozen=True)
class LrfdEntry:
    output: Output
    plan: "Lrfd"
    target: Target
    methods: tuple[str, ...]

    @property
    def verdicts(self) -> list[Verdict]:
        found, target = [], float(self.target.beta)
        for method in self.methods:
            beta = self.output.fields[method]["achieved"]
            scope = f"designed with the factors of: {METHODS[method]}"
            found.append(verified(self.output, method, beta, target, scope))
        return found


@dataclass(frozen=True)
class Lrfd:
    block: syntax.Block
    given: Given
    job: Job
    unit: Unit
    target: syntax.Target | None
    rounding: syntax.Formula | None

    @property
    def resistance(self) -> str:
        return self.given.word("resistance")[0]

    @property
    def loads(self) -> tuple[str, ...]:
        return self.given.word("loads")

    @property
    def methods(self) -> tuple[str, ...]:
        return self.given.word("methods") or tuple(METHODS)

    def _scaled(self, base: Scenario, scales: Array) -> Cases:
        return Cases.of(base, []).take([0] * len(scales)).setting(SCALE, local(SCALE), scales)

    def _load(self, name: str, analysis: Analysis, options: Mapping[str, Any]) -> tuple[Fields, lrfd.Product]:
        """A load as a constant times powers of variables, which its slopes at a few points reveal."""
        span = self.given.formulas.get(f"nominal.{name}", self.block).span
        x = analysis.joint.physical(0.2 * stream(0, 9).standard_normal((analysis.joint.dimension, 3)))
        value, gradient = analysis.function(name).gradient(x)
        with np.errstate(all="ignore"):
            powers = np.round(gradient * x / value, 9)
        if not (np.ptp(powers, axis=1) < 1e-7).all() or not powers.any():
            raise StudyError(
                "lrfd",
                f"the load `{name}` is not a product of powers of random variables",
                analysis.study.declared[name].span,
                "list each term of a sum as a load of its own",
            )
        used = np.flatnonzero(powers[:, 0])
        product = [(analysis.joint.laws[row], float(powers[row, 0])) for row in used]
        constant = value[0] / np.prod(x[used, 0] ** powers[used, 0])
        mean, cov, skewness = lrfd.product_moments(product, options["products"] == "approximate")
        marks = [analysis.scenario.variable(analysis.random[row]) for row in used]
        own = constant * np.prod(
            [
                float(each.law.mean if each.characteristic is None else each.characteristic) ** power
                for each, (_, power) in zip(marks, product, strict=True)
            ]
        )
        nominal = options["nominal"].get(name, own)
        if not (constant * mean > 0 and nominal > 0 and np.isfinite(skewness)):
            raise StudyError(
                "lrfd",
                f"the load `{name}` needs a positive mean and nominal value, and three finite moments",
                span,
                "for other loads, use `factors` or `calibrate`",
            )
        return {
            "nominal": nominal,
            "mean": constant * mean,
            "bias": constant * mean / nominal,
            "cov": cov,
            "skewness": skewness,
        }, product

    def model(self, base: Scenario) -> tuple[lrfd.Model, dict[str, Fields], Target]:
        options, scenario = self.given.evaluate(base), self._scaled(base, np.ones(1)).scenario()
        analysis = Analysis(scenario, self.job.task.limit, Environment())
        if analysis.joint.root is not None:
            raise StudyError(
                "lrfd",
                "the closed-form methods need independent variables",
                self.block.span,
                "use `factors` or `calibrate`",
            )
        target = target_for(base, None, self.target)
        assert target
        if target.beta <= 0:
            raise StudyError(
                "lrfd", "the closed-form methods need a target above zero", self.block.span, "raise the target"
            )
        found = {name: self._load(name, analysis, options) for name in (self.resistance, *self.loads)}
        own = found[self.resistance][0]
        nominal, mean, cov, skewness = (
            np.array([found[name][0][key] for name in self.loads]) for key in ("nominal", "mean", "cov", "skewness")
        )
        model = lrfd.Model(
            float(target.beta),
            own["bias"],
            own["cov"],
            own["skewness"],
            nominal,
            mean,
            cov,
            skewness,
            [found[name][1] for name in self.loads],
        )
        return model, {name: each for name, (each, _) in found.items()}, target

    def _by_form(self, model: lrfd.Model, solver: Solver, base: Scenario, mean: float) -> lrfd.Factors:
        least = np.array([0.1 * model.mean.sum() / mean])
        scale = solve_in_range(
            lambda scales, _: solver.gap(self._scaled(base, scales), [self.job]), least, 1e4 * least, 1e-8, 1e-10
        ).value
        if np.isnan(scale[0]):
            raise AnalysisError(
                "no-root",
                "by FORM, no mean resistance reaches the target",
                "a normal resistance with a large CoV never does",
            )
        analysis = solver.analysis(self.job, self._scaled(base, scale).scenario())
        point = analysis.search().nearest
        x = analysis.joint.physical(point.u[:, None])
        resistance, *loads = (float(analysis.function(name).value(x)[0]) for name in (self.resistance, *self.loads))
        steps = {
            "resistance": scale[0] * resistance,
            "load": np.array(loads),
            "alpha_R": np.linalg.norm(point.normal[point.normal > 0]),
        }
        return lrfd.Factors(model.bias_r * resistance / mean, np.array(loads) / model.nominal, steps)

    def _factors(self, method: str, model: lrfd.Model, solver: Solver, base: Scenario, mean: float) -> lrfd.Factors:
        if method == "form":
            return self._by_form(model, solver, base, mean)
        principal = self.given.word("principal")
        with np.errstate(all="ignore"):
            found = (
                lrfd.asce7(model, self.loads.index(principal[0]) if principal else int(model.sd.argmax()))
                if method == "asce7"
                else getattr(lrfd, method)(model)
            )
        if not (found.phi > 0 and np.isfinite(found.gamma).all()):
            raise AnalysisError(
                "no-factors",
                "the method gives no positive resistance factor for so large a CoV",
                "use the factors of FORM",
            )
        return found

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            base, solver = session.scenario(), Solver(session.environment, self.target)
            model, variables, target = self.model(base)
            fields: Fields = {"target": model.target, "variables": variables}
            convertible = all(law.family in lrfd.MORI_FAMILIES for product in model.products for law, _ in product)
            methods = tuple(each for each in self.methods if each != "mori" or convertible or "methods" in self.given)
            for method in methods:
                before = len(output.diagnostics)
                try:
                    found = self._factors(method, model, solver, base, variables[self.resistance]["mean"])
                    own = self._verified(method, found, model, solver, base, variables[self.resistance]["mean"], output)
                    fields[method] = {"status": status_of(output.diagnostics[before:]), **own}
                except AnalysisError as error:
                    output.add(as_diagnostic(error), part=method)
                    fields[method] = failed(output.schema[method])
            output.diagnostics[:] = dict.fromkeys(output.diagnostics)
            output.file(fields)
            session.entries.append(LrfdEntry(output, self, target, methods))

    def _verified(
        self,
        method: str,
        found: lrfd.Factors,
        model: lrfd.Model,
        solver: Solver,
        base: Scenario,
        mean: float,
        output: Output,
    ) -> Fields:
        step = np.array(rounding_step(self.rounding, base))
        exact = np.array([found.phi, *found.gamma])
        sets = [exact, rounded(exact, step, step, np.array(np.inf))]
        means = np.array([model.mean_resistance(each[0], each[1:]) for each in sets])
        cases = self._scaled(base, means / mean)
        first_order, true = solver.columns(cases, [self.job], trial=True)[0].beta, achieved(solver, cases, self.job)
        output.add(*(each for problems in true.problems.values() for each in problems))
        worse = int(not true.beta[0] < model.target - MISS)
        output.add(
            *missed(
                "once rounded, these factors achieve" if worse else "these factors achieve",
                true.beta[worse],
                model.target,
            ),
            part=method,
        )
        plain_, neat = (
            {
                "phi": each[0],
                "gamma": dict(zip(self.loads, each[1:], strict=True)),
                "nominal_resistance": own / model.bias_r,
                "mean_resistance": own,
                "beta": beta,
                "achieved": really,
            }
            for each, own, beta, really in zip(sets, means, first_order, true.beta, strict=True)
        )
        steps = {
            name: dict(zip(self.loads, found.steps[name], strict=True)) if name in _EACH_LOAD else found.steps[name]
            for name in _STEPS[method]
        }
        return plain_ | {"rounded": neat, "steps": steps}

    def schema(self) -> dict[str, Schema]:
        def step(name: str) -> Schema:
            unit = self.unit if name.endswith(("trial_mean", "sd_G", "resistance", "load", "passes")) else PLAIN
            return Rows(unit) if name == "passes" else dict.fromkeys(self.loads, unit) if name in _EACH_LOAD else unit

        design = {
            **plain("phi"),
            "gamma": plain(*self.loads),
            "nominal_resistance": self.unit,
            "mean_resistance": self.unit,
            **plain("beta", "achieved"),
        }
        variable = {"nominal": self.unit, "mean": self.unit, **plain("bias", "cov", "skewness")}
        methods = {
            each: {"status": TEXT, **design, "rounded": design, "steps": {name: step(name) for name in _STEPS[each]}}
            for each in self.methods
        }
        return {**plain("target"), "variables": dict.fromkeys((self.resistance, *self.loads), variable), **methods}


def _margin(members: Members, names: tuple[str, ...], unit: Unit, checker: "Checker") -> Job:
    """The limit state scale * R - sum(Q), which the study need not write out, with a FORM run on it."""
    span, name = members.block.span, f"<{members.name}>"
    resistance, *loads = (syntax.Name(span, each) for each in names)
    scaled = syntax.Chain(span, "product", (syntax.Name(span, SCALE), resistance), ("*",))
    formula = syntax.Chain(span, "sum", (scaled, *loads), ("-",) * len(loads))
    checker.study.declare(
        Quantity(
            name,
            "margin",
            span,
            "",
            frozenset(names),
            frozenset(names),
            formula=formula,
            type=Type(unit=unit, random=True),
        )
    )
    task = Task("form", FORM, Given(FORM.options, {}, {}), name, {}, span)
    return Job(RunPlan(syntax.Run(span, (), (syntax.Name(span, name),), (), None, ""), (task,), ()), task)


def check_lrfd(block: syntax.Block, checker: "Checker") -> None:
    members, formulas, study = (
        Members(block, syntax.Setting, syntax.Target, syntax.Round),
        checker.formulas(),
        checker.study,
    )
    settings, target, rounding = members.settings(), members.one(syntax.Target), members.one(syntax.Round)
    resistance, loads = members.require(settings, "resistance", "R"), members.require(settings, "loads", "D, L, S")
    unit = formulas.check(syntax.items_of(resistance.value)[0]).unit
    table = {
        **{name: Option("quantities", ()) for name in ("resistance", "loads", "principal")},
        "methods": Option("words", (), choices=tuple(METHODS)),
        "nominal": Option("each_variable", unit=unit),
        "products": Option("word", "exact", choices=("exact", "approximate")),
    }
    given = check_options(
        "lrfd",
        table,
        settings.values(),
        formulas,
        [each.span.text for line in (resistance, loads) for each in syntax.items_of(line.value)],
    )
    names = (*given.word("resistance"), *given.word("loads"))
    if len(given.word("resistance")) > 1 or (
        given.word("principal") and given.word("principal")[0] not in given.word("loads")
    ):
        raise StudyError(
            "lrfd",
            "there is one resistance, and the principal action is one of the loads",
            block.span,
            "check `resistance` and `principal`",
        )
    seen: set[str] = set()
    for name in names:
        if not study.unit_of(name).matches(unit):
            raise StudyError(
                "units",
                f"`{name}` is {study.unit_of(name).describe()}, and the resistance {unit.describe()}",
                loads.span,
                "list load effects, in the unit of the resistance",
            )
        if shared := seen & study.variables_of([name]).keys():
            raise StudyError(
                "lrfd",
                f"the closed-form methods need independent loads, and {listing(sorted(shared))} is in two",
                loads.span,
                "use `factors` or `calibrate`",
            )
        seen |= study.variables_of([name]).keys()
    if target:
        check_target(target, formulas)
    elif None not in study.targets:
        raise StudyError(
            "no-target",
            f"`{members.name}` has no target",
            block.span,
            "add `target beta = 3` to the block, or above it",
        )
    if rounding:
        formulas.constant(rounding.step, "a rounding step", PLAIN)
    step = Lrfd(block, given, _margin(members, names, unit, checker), unit, target, rounding.step if rounding else None)
    members.register(checker, step.schema(), step)
    checker.analysed([step.job.task.limit])
    checker.rehearse(step.model)
