"""Reads a path, or any formula, from a finished study: what `results["…"]` does in Python."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

from . import syntax
from .claims import probe_of
from .diagnostics import AlreadyReportedError, Diagnostic, StudyError, suggest
from .evaluator import Evaluator
from .formulas import FormulaChecker
from .parser import parse_line
from .paths import check_selection, select
from .scanner import logical_lines
from .session import Session
from .source import Source


def look_up(session: Session, text: str) -> Any:
    """A value in the author's units, None if it has no number, or a whole dictionary or list. Raises KeyError."""
    formulas = FormulaChecker(replace(session.study, diagnostics=[]))
    try:
        line = next(logical_lines(Source("<path>", text.replace("\n", " "))))
        formula, _ = parse_line(line.span, line.text, "placeholder")
        steps = formula.steps if isinstance(formula, syntax.Path) else (formula,)
        if isinstance(steps[0], syntax.Name) and steps[0].name in session.results:
            return _walk(steps, session, formulas)
        return probe_of(formula, formulas, "a value that is read").read(session, []).value
    except StudyError as error:
        problem: Diagnostic = error.diagnostic
    except AlreadyReportedError:
        problem = formulas.study.diagnostics[0]
    raise KeyError("; ".join(filter(None, (problem.message, problem.remedy))))


def _walk(steps: tuple[Any, ...], session: Session, formulas: FormulaChecker) -> Any:
    value: Any = session.results
    schema: Any = session.study.results
    for step in steps:
        if not isinstance(schema, Mapping) or step.name not in schema:
            remedy = suggest(step.name, schema) if isinstance(schema, Mapping) else ""
            raise StudyError("no-result", f"there is no `{step.name}` at this place in the path", None, remedy)
        value, schema = value.get(step.name) if value else None, schema[step.name]
        if isinstance(step, syntax.Call):
            schema = check_selection(schema, step, formulas)
            value = select(value, schema, step, Evaluator(session.scenario())) if value is not None else None
    return value
