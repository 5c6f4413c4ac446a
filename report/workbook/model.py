"""The constants, variables and formulas of a study as cells, each written when it is first needed."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from math import lgamma, log1p
from typing import Any

from scipy import special

from ...dsl import syntax
from ...dsl.diagnostics import StudyError
from ...dsl.laws import described, parameter_unit
from ...dsl.overrides import Override
from ...dsl.paths import Property
from ...dsl.scenario import Scenario
from ...dsl.schema import in_unit
from ...dsl.study import Quantity, RandomVariable
from ...dsl.units import PLAIN, Unit
from ...solvers.distributions import FAMILIES, define
from ...solvers.errors import ParameterError
from .expressions import Expression, NoFormulaError, Translator, built
from .families import FORMULAS, Formulas
from .sheets import Sheet

HEADER = ("Name", "Description", "Value", "Unit", "In the study")
NEWTON_STEPS = 10


def filled(template: str, cells: Mapping[str, Expression], factor: float = 1.0) -> Expression:
    used = {name: cell for name, cell in cells.items() if f"{{{name}}}" in template}
    return Expression(template.format(**used), factor, all(cell.live for cell in used.values()), 1)


@dataclass
class Law:
    """The cells of one variable, all in its own unit."""

    cells: dict[str, Expression]
    factor: float
    formulas: Formulas | None = None

    def apply(self, template: str, factor: float, **more: Expression) -> Expression:
        return filled(template, {**self.cells, "m": self.cells["mean"], "s": self.cells["sd"], **more}, factor)

    def value_at(self, u: Expression) -> Expression:
        if not self.formulas:
            raise NoFormulaError
        return self.apply(self.formulas.value, self.factor, u=u)

    def normal_of(self, x: Expression) -> Expression:
        if not self.formulas:
            raise NoFormulaError
        return self.apply(self.formulas.normal, 1.0, x=x.scaled(self.factor))


@dataclass
class Model:
    """The study as declared, or under the overrides of one run, which then borrows what they leave alone."""

    sheet: Sheet
    scenario: Scenario
    prefix: str = ""
    base: "Model | None" = None
    overrides: Sequence[Override] = ()
    known: dict[str, Any] = field(default_factory=dict)

    def _owner(self, name: str) -> "Model":
        changed = {each.knob.name for each in self.overrides}
        return self.base if self.base and not changed.intersection(self.scenario.study.closure([name])) else self

    def prepare(self, names: Sequence[str]) -> None:
        """In the order of declaration, so that no chain of definitions needs recursion."""
        for name in self.scenario.study.closure(names):
            declared = self.scenario.study.declared[name]
            try:
                if isinstance(declared, RandomVariable):
                    self.law(name)
                elif isinstance(declared, Quantity) and not declared.type.random:
                    self.constant(name)
            except StudyError:  # it needs a result that failed
                continue

    def translator(self, terms: Mapping[str, Expression] = {}) -> Translator:
        def resolve(formula: syntax.Name | syntax.Path, translate: Translator) -> Expression:
            if isinstance(formula, syntax.Name):
                return terms.get(formula.name) or self.constant(formula.name)
            step = formula.steps[1]
            if isinstance(self.scenario.study.meanings.get(formula), Property):
                law = self.law(formula.steps[0].name)
                if isinstance(step, syntax.Call):
                    argument = translate(step.arguments[0].value)
                    return (
                        law.value_at(built("NORMSINV({})", argument.scaled(1.0)))
                        if step.name == "quantile"
                        else built("NORMSDIST({})", law.normal_of(argument))
                    )
                if step.name in law.cells:
                    return law.cells[step.name]
            return self._fixed_path(formula)

        return Translator(self.scenario.study.meanings, resolve)

    def _fixed_path(self, path: syntax.Path) -> Expression:
        if path.span.text == "target.beta" and (target := self.target()):
            return target
        if path.span.text not in self.known:
            unit = getattr(self.scenario.study.meanings[path], "leaf", PLAIN)
            unit = unit if isinstance(unit, Unit) else PLAIN
            self.known[path.span.text] = self.row(
                path.span.text, "A result, or a property", self.scenario.evaluate(path), unit, "fixed"
            )
        return self.known[path.span.text]

    def row(
        self, name: str, description: str, value: Any, unit: Unit, content: Expression | str, written: str = ""
    ) -> Expression:
        shown = value if isinstance(value, str | bool) else in_unit(value, unit)
        cell = self.sheet.cell(2, shown, content, self.prefix + name, unit.factor)
        for column, text in ((0, name), (1, description), (3, str(unit)), (4, written)):
            self.sheet.put(column, text, "note" if column == 4 else "text")
        self.sheet.row += 1
        return cell

    def content(self, formula: syntax.Formula, overriding: bool = False) -> Expression | str:
        """The value of an override is computed before it takes effect, so it reads the declared study."""
        if syntax.literal(formula) or isinstance(formula, syntax.String):
            return "input"
        position = next((number for number, each in enumerate(self.overrides) if each.value is formula), 0)
        named = [
            node.name if isinstance(node, syntax.Name) else node.steps[0].name
            for node in syntax.walk(formula)
            if isinstance(node, syntax.Name | syntax.Path)
        ]
        if {each.knob.name for each in self.overrides[:position]}.intersection(self.scenario.study.closure(named)):
            return "fixed"
        try:
            return (self.base if overriding and self.base else self).translator()(formula)
        except (NoFormulaError, RecursionError):
            return "fixed"

    def target(self) -> Expression | None:
        """The study's target index, where it is stated as one."""
        line, owner = self.scenario.study.targets.get(None), self._owner("<target>")
        if not line or not line.value or line.period:
            return None
        if "<target>" not in owner.known:
            value, is_pf = owner.scenario.evaluate(line.value), line.kind.name.lower() == "pf"
            cell = owner.row(
                "target.pf" if is_pf else "target.beta",
                "Target",
                value,
                PLAIN,
                owner.content(line.value),
                line.value.span.text,
            )
            other = (-special.ndtri(value), "-NORMSINV({})") if is_pf else (special.ndtr(-value), "NORMSDIST(-{})")
            derived = owner.row(
                "target.beta" if is_pf else "target.pf", "Target", other[0], PLAIN, built(other[1], cell)
            )
            owner.known["<target>"] = derived if is_pf else cell
        return owner.known["<target>"]

    def constant(self, name: str) -> Expression:
        owner, declared = self._owner(name), self.scenario.study.declared[name]
        if not isinstance(declared, Quantity) or declared.type.random:
            raise NoFormulaError
        if name not in owner.known:
            own = [each.value for each in owner.overrides if each.knob.name == name]
            formula, value = own[-1] if own else declared.formula, owner.scenario.value(name)
            content = "fixed" if name in owner.scenario.study.pinned else owner.content(formula, bool(own))
            value = bool(value) if declared.type.kind == "truth" else value
            owner.known[name] = owner.row(name, declared.description, value, declared.unit, content, formula.span.text)
        return owner.known[name]

    def law(self, name: str) -> Law:
        owner = self._owner(name)
        if name not in owner.known:
            declared = owner.scenario.study.declared[name]
            assert isinstance(declared, RandomVariable)
            owner.known[name] = _LawWriter(owner, declared).write()
        return owner.known[name]

    def stated(self, declared: RandomVariable) -> dict[str, tuple[syntax.Formula, bool]] | None:
        """The formula of each parameter, and whether it is an override. None unless the family is a plain one."""
        law, own = (
            self.scenario.laws.get(declared.name, declared.law),
            [each for each in self.overrides if each.knob.name == declared.name],
        )
        assert law
        found = {key: (argument.value, False) for key, argument in law.arguments.items()}
        for each in (each for each in own if not each.law and each.knob.parameter != "distribution"):
            assert each.knob.parameter
            if each.knob.parameter in ("sd", "cov"):
                found = {key: value for key, value in found.items() if key not in ("sd", "cov")}
            found[each.knob.parameter] = (each.value, True)
        return found if law.kind in FAMILIES else None


class _LawWriter:
    def __init__(self, model: Model, declared: RandomVariable) -> None:
        self.model, self.declared, self.variable = model, declared, model.scenario.variable(declared.name)
        shown = described(self.variable, declared.unit)
        self.values = shown["parameters"] | {key: shown[key] for key in ("mean", "sd", "cov", "characteristic")}
        self.law = Law({}, declared.unit.factor, FORMULAS.get(self.variable.law.family))

    def _put(self, key: str, content: Expression | str, written: str = "", value: float | None = None) -> None:
        unit, value = parameter_unit(key, self.declared.unit), self.values[key] if value is None else value
        about = (
            f"{self.declared.description or self.declared.name}: {self.variable.law.title}"
            if not self.law.cells
            else ""
        )
        self.law.cells[key] = self.model.row(
            f"{self.declared.name}.{key}",
            about,
            float("nan") if value is None else value * unit.factor,
            unit,
            content,
            written,
        )

    def _derive(self, key: str, template: str, **more: Expression) -> None:
        if key not in self.law.cells:
            cells = {**self.law.cells, "m": self.law.cells.get("mean"), "s": self.law.cells.get("sd"), **more}
            self._put(
                key,
                filled(
                    template,
                    {name: cell for name, cell in cells.items() if cell},
                    parameter_unit(key, self.declared.unit).factor,
                ),
            )

    def _given(self) -> dict[str, tuple[float, Expression | str, str]] | None:
        """The stated parameters, if they alone define the variable as the study has it."""
        stated, model = self.model.stated(self.declared), self.model
        if (
            not stated
            or not self.law.formulas
            or "shift" in stated
            or ("fractile" in stated and "characteristic" in stated and not self._scales(stated))
        ):
            return None
        values = {
            key: (model.base if overriding and model.base else model).scenario.evaluate(formula)
            / parameter_unit(key, self.declared.unit).factor
            for key, (formula, overriding) in stated.items()
        }
        try:
            again = define(FAMILIES[self.variable.law.family], values).law
        except (ParameterError, KeyError):
            return None
        if any(
            self.values[key] is None or abs(getattr(again, key) - self.values[key]) > 1e-9 * abs(self.values["sd"] or 0)
            for key in ("mean", "sd")
        ):
            return None
        return {
            key: (values[key], model.content(formula, overriding), formula.span.text)
            for key, (formula, overriding) in stated.items()
        }

    def _scales(self, stated: Mapping[str, Any]) -> bool:
        """Whether the mean follows in closed form from a characteristic value at a fractile."""
        return (
            "lower" not in stated
            and ("sd" not in stated or not FAMILIES[self.variable.law.family].positive)
            and self.values["mean"] > 0
        )

    def write(self) -> Law:
        given, formulas, cells = self._given(), self.law.formulas, self.law.cells
        if given is None or formulas is None:
            for key, value in self.values.items():
                self._put(key, "fixed") if value is not None or key in ("mean", "sd") else None
            return self.law
        for key, (value, content, written) in given.items():
            self._put(key, content, written if content != "input" else "", value)
        if FAMILIES[self.variable.law.family].is_native(given):
            self._derive("mean", formulas.mean)
            self._derive("sd", formulas.sd)
        else:
            self._from_moments(formulas)
        if self.values["cov"] is not None:
            self._derive("cov", "{s}/ABS({m})")
        if "fractile" in cells and "characteristic" not in cells:
            self._put("characteristic", self.law.value_at(built("NORMSINV({})", cells["fractile"])))
        elif "bias" in cells:
            self._derive("characteristic", "{m}/{bias}")
        return self.law

    def _from_moments(self, formulas: Formulas) -> None:
        cells, more = self.law.cells, {}
        if "mean" not in cells and "bias" in cells:
            self._derive("mean", "{bias}*{characteristic}")
        if self.variable.law.family in ("weibull", "frechet"):
            self._derive("cov", "{s}/{m}")
            more["t"] = self._newton(1 if self.variable.law.family == "weibull" else -1)
        if "mean" not in cells:  # the fractile of the law with a mean of 1, or of 0, gives the mean
            moved = "sd" in cells
            unit = {
                "m": Expression("0" if moved else "1"),
                "s": cells.get("sd") or cells.get("cov") or Expression("1"),
                **more,
            }
            for key, template in formulas.native.items():
                unit[key] = filled(template, unit)
            fractile = filled(formulas.value, {**unit, "u": built("NORMSINV({})", cells["fractile"])})
            self._derive("mean", "{characteristic}-{q}" if moved else "{characteristic}/{q}", q=fractile)
        self._derive("sd", "{cov}*ABS({m})" if "cov" in cells else "{m}")
        for key, template in formulas.native.items():
            self._derive(key, template, **more)

    def _newton(self, sign: int) -> Expression:
        """1 / shape from the CoV, in a row of cells that each improve on the last."""
        sheet, cov, v = self.model.sheet, self.law.cells["cov"], self.values["cov"]
        gap = "(GAMMALN(1+{0}*2*({1}))-2*GAMMALN(1+{0}*({1})))"
        here, ahead = gap.format(f"({sign})", "{0}"), gap.format(f"({sign})", "{0}*1.0001")
        furthest = "2*{0}" if sign > 0 else "({0}+0.4999)/2"
        step = f"MIN({{0}}-({here}-LN(1+{{1}}^2))*0.0001*{{0}}/({ahead}-{here}),{furthest})"
        t, cell = 0.49 * v / (v + 0.63), sheet.cell(5, 0.49 * v / (v + 0.63), built("0.49*{0}/({0}+0.63)", cov))
        for column in range(6, 6 + NEWTON_STEPS):
            now, later = (lgamma(1 + 2 * sign * each) - 2 * lgamma(1 + sign * each) for each in (t, t * 1.0001))
            t = min(t - (now - log1p(v * v)) * 0.0001 * t / (later - now), 2 * t if sign > 0 else (t + 0.4999) / 2)
            cell = sheet.cell(column, t, built(step, cell, cov))
        sheet.line("", "Newton's method for 1 / shape, to the right", style="note")
        return cell
