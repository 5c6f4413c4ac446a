"""Checks the statements that declare: constants, formulas, variables, functions, correlations and targets."""

from dataclasses import dataclass, replace
from itertools import combinations
from typing import TYPE_CHECKING, Any

from . import ceilings, syntax
from .diagnostics import AlreadyReportedError, StudyError
from .formulas import FormulaChecker, require_kind, require_unit
from .functions import PI
from .laws import check_law, unit_of_law
from .runs import check_limit
from .session import Session
from .study import UNKNOWN, Declared, Function, Quantity, RandomVariable
from .systems import check_system
from .targets import check_target, evaluate_target
from .units import PLAIN, shown_unit

if TYPE_CHECKING:
    from .checker import Checker


@dataclass(frozen=True)
class Show:
    """A step that computes nothing new, and puts its subject in the report."""

    subject: Any

    def execute(self, session: Session) -> None:
        try:  # a value that depends on a result could not be checked before
            if isinstance(self.subject, RandomVariable):
                session.base.variable(self.subject.name)
            elif isinstance(self.subject, Quantity) and not self.subject.type.random:
                session.base.value(self.subject.name)
        except StudyError as error:
            session.report([error.diagnostic])
        session.entries.append(self.subject)


def check_declaration(statement: syntax.Declaration, checker: "Checker") -> None:
    formulas, name = checker.formulas(), statement.name.name
    if statement.shown:
        checker.study.units.setdefault(statement.shown.unit)
    if statement.kind == "var":
        declared: Declared = _variable(statement, formulas, checker)
    elif statement.kind == "fn":
        declared = _function(statement, checker)
    else:
        declared = check_system(statement, formulas) if statement.kind == "system" else quantity(statement, formulas)
    checker.declare(declared, statement.name)
    checker.study.steps.append(Show(declared))
    if isinstance(declared, RandomVariable):
        checker.rehearse(lambda scenario: scenario.variable(name))
    elif isinstance(declared, Quantity) and not declared.type.random:
        checker.rehearse(lambda scenario: scenario.value(name))


def _common(
    statement: syntax.Declaration, formulas: FormulaChecker
) -> tuple[str, str, Any, str, frozenset[str], frozenset[str]]:
    uses, varies_with = frozenset(formulas.uses), frozenset(formulas.varies_with)
    return statement.name.name, statement.kind, statement.span, statement.description, uses, varies_with


def quantity(statement: syntax.Declaration, formulas: FormulaChecker) -> Quantity:
    formula, name = statement.formula, statement.name.name
    found = formulas.check(formula)
    if statement.kind == "const" and found.random:
        remedy = "declare it with `let`, or use a property of the variable such as its `.mean`"
        raise StudyError("random-constant", f"the constant `{name}` depends on a random variable", formula.span, remedy)
    if statement.kind == "limit":
        if found.kind == "truth":
            remedy = "write it as a margin, such as resistance - load; failure is where that is <= 0"
            raise StudyError("type", "a limit state is a number, not a comparison", formula.span, remedy)
        require_kind(found, "number", formula.span)
        if not found.random:
            raise StudyError(
                "nothing-random",
                f"`{name}` does not depend on any random variable",
                formula.span,
                "declare one with `var`, and use it here",
            )
    if found.kind == "text" and found.random:
        raise StudyError("type", "a text cannot depend on a random variable", formula.span)
    if statement.shown:
        require_kind(found, "number", formula.span)
        require_unit(found, statement.shown.unit, f"a value shown in [{statement.shown.unit.code}]", formula)
        unit = statement.shown.unit
    else:
        unit = found.unit if syntax.literal(formula) else shown_unit(found.unit, formulas.study.units)
    return Quantity(*_common(statement, formulas), formula=formula, type=replace(found, unit=unit, zero=False))


def _variable(statement: syntax.Declaration, formulas: FormulaChecker, checker: "Checker") -> RandomVariable:
    checker.variables += 1
    if checker.variables == ceilings.VARIABLES + 1:
        raise StudyError(
            "too-large", f"a study may have at most {ceilings.VARIABLES:,} variables", statement.name.span, "split it"
        )
    law = None
    if isinstance(statement.formula, syntax.Call):
        with checker.attempt():
            law = check_law(statement.formula, formulas)
    unit = unit_of_law(statement.formula, statement.shown.unit if statement.shown else None, formulas)
    if (
        law is None
        and unit is PLAIN
        and any(isinstance(node, syntax.Number) and node.unit.parts for node in syntax.walk(statement.formula))
    ):
        raise AlreadyReportedError
    return RandomVariable(*_common(statement, formulas), law=law, unit=unit)


def _function(statement: syntax.Declaration, checker: "Checker") -> Function:
    names = [parameter.name for parameter in statement.parameters]
    for position, parameter in enumerate(statement.parameters):
        if parameter.name in (*names[:position], *PI):
            raise StudyError(
                "duplicate", f"the name `{parameter.name}` is already taken", parameter.span, "rename this parameter"
            )
    # Not one of the checker's own: what a function reads counts as used only where the function is called.
    formulas = FormulaChecker(checker.study, dict.fromkeys(names, UNKNOWN), checker.later)
    formulas.check(statement.formula, tolerant=True)
    return Function(*_common(statement, formulas), parameters=tuple(names), formula=statement.formula)


def check_correlate(statement: syntax.Correlate, checker: "Checker") -> None:
    study, formulas = checker.study, checker.formulas()
    names = [name.name for name in statement.names]
    for name in statement.names:
        formulas.check(name)
        if not isinstance(study.declared.get(name.name), RandomVariable):
            raise StudyError(
                "correlation",
                f"`{name.name}` is not a random variable",
                name.span,
                "only names declared with `var` can be correlated",
            )
    if len(set(names)) < max(len(names), 2):
        raise StudyError(
            "correlation", "a correlation is between different variables", statement.span, "write correlate a, b = 0.5"
        )
    formulas = checker.formulas()
    formulas.constant(statement.value, "a correlation", PLAIN)
    for first, second in combinations(sorted(names, key=study.order.__getitem__), 2):
        if earlier := study.correlations.get((first, second)):
            raise StudyError(
                "duplicate",
                f"`{first}` and `{second}` are already correlated on line {earlier.span.line}",
                statement.span,
                "keep one",
            )
        if any({first, second} <= variables for variables in checker.variables_run):
            raise StudyError(
                "correlation",
                f"`{first}` and `{second}` have already been used in a run",
                statement.span,
                "move this line above that run",
            )
        study.correlations[first, second] = statement
    study.declare(
        Declared(f"<correlate {len(study.correlations)}>", "correlation", statement.span, uses=frozenset(formulas.uses))
    )
    study.steps.append(Show(statement))


def check_study_target(statement: syntax.Target, checker: "Checker") -> None:
    study, formulas = checker.study, checker.formulas()
    try:
        check_target(statement, formulas)
    except (StudyError, AlreadyReportedError):
        study.broken.add("target")
        raise
    limits: list[str | None] = [check_limit(name, formulas) for name in statement.limits]
    for limit in limits or [None]:
        if limit in study.targets:
            remedy = "keep one; to give a limit state its own, end the line with `on` and its name"
            raise StudyError(
                "duplicate",
                f"this target was already set on line {study.targets[limit].span.line}",
                statement.span,
                remedy,
            )
        study.targets[limit] = statement
        study.declare(
            Declared(
                f"<target {limit}>" if limit else "<target>", "target", statement.span, uses=frozenset(formulas.uses)
            )
        )
    checker.rehearse(lambda scenario: evaluate_target(statement, scenario))
