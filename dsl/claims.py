"""Statements about results: `expect`, `published` and `text`."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

from . import syntax
from .diagnostics import Diagnostic, StudyError, suggest
from .formulas import FormulaChecker, common_unit, require_kind, require_unit
from .schema import in_unit
from .session import Session
from .study import Study, Type
from .units import PLAIN, Unit, shown_unit

if TYPE_CHECKING:
    from .checker import Checker


@dataclass(frozen=True)
class Reading:
    """The value of a formula in the unit it is shown in; None if a result it needs has no number."""

    formula: syntax.Formula
    value: float | str | bool | None
    unit: Unit
    format: str = ""
    doubtful: bool = False

    def __str__(self) -> str:
        if isinstance(self.value, float):
            return f"{self.value:.6g} {self.unit.code}".rstrip()
        return "no value" if self.value is None else f'"{self.value}"'


@dataclass(frozen=True)
class Probe:
    """A checked formula that is read when its statement is reached."""

    formula: syntax.Formula
    type: Type
    format: str = ""

    def read(self, session: Session, problems: list[Diagnostic]) -> Reading:
        scenario = session.scenario()
        try:
            value: Any = scenario.evaluate(self.formula)
        except StudyError as error:
            problems.append(error.diagnostic)
            return Reading(self.formula, None, self.type.unit)
        if self.type.kind != "text":
            value = bool(value) if self.type.kind == "truth" else in_unit(value, self.type.unit)
        return Reading(self.formula, value, self.type.unit, self.format, bool(scenario.doubts))


def probe_of(formula: syntax.Formula, formulas: FormulaChecker, what: str) -> Probe:
    found = formulas.constant(formula, what, kind=None)
    return Probe(
        formula,
        replace(
            found,
            unit=shown_unit(found.unit, (*formulas.study.units, found.unit)) if found.unit.dimension else found.unit,
        ),
    )


def _is_percent(formula: syntax.Formula) -> bool:
    number = syntax.literal(formula)
    return bool(number and (number.percent or number.unit.code == "%"))


@dataclass(frozen=True)
class ExpectEntry:
    statement: syntax.Expect
    holds: bool
    found: tuple[Reading, ...]
    """The value of each side that is not a typed number."""

    @property
    def claim(self) -> str:
        return self.statement.claim.span.to((self.statement.tolerance or self.statement.claim).span).text


@dataclass(frozen=True)
class ExpectPlan:
    statement: syntax.Expect
    sides: tuple[Probe, ...]

    def execute(self, session: Session) -> None:
        statement, problems = self.statement, list[Diagnostic]()
        found = tuple(side.read(session, problems) for side in self.sides)
        try:
            holds = self._holds(session)
            cause = "; ".join(f"`{side.formula.span.text}` is {side}" for side in found) or "it is false"
        except StudyError as error:
            holds, cause = False, error.diagnostic.message
        if not holds:
            exact = getattr(statement.claim, "operators", ()) == ("=",) and not statement.tolerance
            numeric = any(isinstance(side.value, float) for side in found)
            remedy = (
                "add a tolerance, as in `+- 0.01`"
                if exact and numeric
                else "find what changed before you change the expectation"
            )
            session.report(
                [Diagnostic("error", "expect-failed", f"this does not hold: {cause}", remedy, statement.span)]
            )
        session.entries.append(ExpectEntry(statement, holds, found))

    def _holds(self, session: Session) -> bool:
        """A tolerance in % is relative to the expected value, unless that value is itself in %."""
        claim, tolerance, evaluate = self.statement.claim, self.statement.tolerance, session.base.evaluate
        if tolerance is None:
            return bool(evaluate(claim) == 1)
        left, right = syntax.children(claim)
        relative = _is_percent(tolerance) and not _is_percent(right)
        allowed = evaluate(tolerance) * (abs(evaluate(right)) if relative else 1)
        return bool(abs(evaluate(left) - evaluate(right)) <= allowed * (1 + 1e-9))


def check_expect(statement: syntax.Expect, checker: "Checker") -> None:
    claim, tolerance, formulas = statement.claim, statement.tolerance, checker.formulas()
    if formulas.constant(claim, "an expectation", kind=None).kind != "truth":
        raise StudyError(
            "type",
            "this is not a claim that can hold or fail",
            claim.span,
            "compare it, as in `= 3.8 +- 0.01` or `> 3.8`",
        )
    compared = isinstance(claim, syntax.Chain) and claim.kind == "comparison"
    parts = syntax.children(claim) if compared else ()
    if tolerance:
        if getattr(claim, "operators", ()) not in (("=",), ("==",)):
            raise StudyError(
                "type", "a tolerance belongs to an equality", tolerance.span, "write `expect a = b +- tolerance`"
            )
        left = formulas.constant(parts[0], "an expectation")
        formulas.constant(tolerance, "the tolerance", None if _is_percent(tolerance) else left.unit)
    sides = (part for part in parts if not syntax.literal(part) and not isinstance(part, syntax.String))
    checker.study.steps.append(
        ExpectPlan(statement, tuple(probe_of(side, formulas, "an expectation") for side in sides))
    )


@dataclass(frozen=True)
class PublishedEntry:
    statement: syntax.Published
    computed: Reading
    published: Reading


@dataclass(frozen=True)
class PublishedPlan:
    statement: syntax.Published
    computed: Probe
    published: Probe

    def execute(self, session: Session) -> None:
        session.entries.append(
            PublishedEntry(self.statement, self.computed.read(session, []), self.published.read(session, []))
        )


def check_published(statement: syntax.Published, checker: "Checker") -> None:
    formulas, parts = checker.formulas(), (statement.computed, statement.value)
    computed, published = (probe_of(part, formulas, "a published value") for part in parts)
    for probe in (computed, published):
        require_kind(probe.type, "number", probe.formula.span)
    common_unit(parts, (computed.type, published.type), ["compare {a} with {b}"])
    if published.type.unit.parts:
        computed = replace(computed, type=published.type)
    elif not published.type.zero:
        computed = replace(computed, type=replace(computed.type, unit=PLAIN))
    checker.study.steps.append(PublishedPlan(statement, computed, published))


@dataclass(frozen=True)
class TextEntry:
    parts: tuple[str | syntax.Reference | Reading, ...]


@dataclass(frozen=True)
class TextPlan:
    parts: tuple[str | syntax.Reference | Probe, ...]

    def execute(self, session: Session) -> None:
        problems: list[Diagnostic] = []
        parts = tuple(part.read(session, problems) if isinstance(part, Probe) else part for part in self.parts)
        session.report(
            replace(problem, severity="warning", message=f"a text has a gap: {problem.message}") for problem in problems
        )
        session.entries.append(TextEntry(parts))


def check_text(statement: syntax.Text, checker: "Checker") -> None:
    parts: list[str | syntax.Reference | Probe] = []
    with checker.all_of() as attempt:
        for part in statement.parts:
            with attempt():
                parts.append(_placeholder(part, checker.formulas()) if isinstance(part, syntax.Placeholder) else part)
    checker.study.steps.append(TextPlan(tuple(parts)))


def _placeholder(part: syntax.Placeholder, formulas: FormulaChecker) -> Probe:
    probe = probe_of(part.formula, formulas, "a value in a text")
    if part.shown or part.format:
        require_kind(probe.type, "number", part.formula.span)
    if part.shown:
        require_unit(probe.type, part.shown.unit, f"a value shown in [{part.shown.unit.code}]", part.formula)
    return Probe(part.formula, replace(probe.type, unit=part.shown.unit) if part.shown else probe.type, part.format)


def unresolved_references(study: Study) -> list[Diagnostic]:
    """An error for each `{@name}` that is neither a section title nor the name of a run or a block."""
    known = [each.value for each in study.statements if isinstance(each, syntax.Directive) and each.kind == "section"]
    known += [
        *study.results,
        *(each.name.name for each in study.statements if isinstance(each, syntax.Block) and each.name),
    ]
    parts = (part for each in study.statements if isinstance(each, syntax.Text) for part in each.parts)
    return [
        Diagnostic(
            "error",
            "unknown-name",
            f"no section, run or block is called `{part.name}`",
            suggest(part.name, known),
            part.span,
        )
        for part in parts
        if isinstance(part, syntax.Reference) and part.name not in known
    ]
