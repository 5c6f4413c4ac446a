"""A finished study as plain data, and that data as JSON that reads well in a diff."""

import json
import sys
from collections.abc import Mapping
from typing import Any

import lark
import numpy as np
import scipy

from ..dsl.assumptions import assumptions_of
from ..dsl.claims import ExpectEntry, PublishedEntry
from ..dsl.diagnostics import Diagnostic, StudyError
from ..dsl.laws import described
from ..dsl.schema import Rows, Schema, in_unit
from ..dsl.session import Session
from ..dsl.study import Quantity, RandomVariable, Study
from ..dsl.units import Unit
from ..dsl.verdicts import verdicts_of
from ..dsl.version import VERSION

FORMAT = 1
_compact = json.JSONEncoder(allow_nan=False, check_circular=False).encode


def diagnostic_record(diagnostic: Diagnostic) -> dict[str, Any]:
    span = diagnostic.span
    return {
        "severity": diagnostic.severity,
        "code": diagnostic.code,
        "message": diagnostic.message,
        "remedy": diagnostic.remedy or None,
        "result": diagnostic.result or None,
        "file": span.source.label if span else None,
        "line": span.line if span else None,
        "column": span.column if span else None,
    }


def provenance_of(study: Study) -> dict[str, Any]:
    """What decides the results. It holds no clock, user or absolute path."""
    inputs = {source.label: source.digest for source in study.sources}
    python = ".".join(map(str, sys.version_info[:3]))
    libraries = {"numpy": np.__version__, "scipy": scipy.__version__, "lark": lark.__version__}
    return {
        "study": study.source.label,
        "inputs": inputs | {file.location.label: file.digest for file in study.files.values()},
        "versions": {"relstudy": VERSION, "python": python, **libraries},
    }


def record_of(session: Session, solved: bool = True) -> dict[str, Any]:
    study = session.study
    record = {"format": FORMAT, "title": study.title, "provenance": provenance_of(study), "results": session.results}
    if study.valid and solved:
        record |= {
            "units": _units(study.results) or {},
            "verdicts": {
                each.name: {"beta": each.beta, "target": each.target, "outcome": each.outcome, "basis": each.method}
                for each in verdicts_of(session)
            },
            "details": study.details,
            "assumptions": assumptions_of(study),
            **_inputs(session),
            **_claims(session),
        }
    return record | {"diagnostics": [diagnostic_record(each) for each in session.diagnostics]}


def _units(schema: Schema) -> Any:
    """The results' tree again, holding the unit of each field that has one."""
    if isinstance(schema, Mapping):
        return {name: units for name, item in schema.items() if (units := _units(item))}
    return _units(schema.item) if isinstance(schema, Rows) else schema.code if isinstance(schema, Unit) else None


def _inputs(session: Session) -> dict[str, Any]:
    constants, variables = {}, {}
    for name, declared in session.study.declared.items():
        try:
            if isinstance(declared, RandomVariable):
                variables[name] = {**described(session.base.variable(name), declared.unit), "unit": declared.unit.code}
            elif isinstance(declared, Quantity) and not declared.type.random and declared.type.kind == "number":
                constants[name] = {
                    "value": in_unit(session.base.value(name), declared.unit),
                    "unit": declared.unit.code,
                }
        except StudyError:  # it needs a result that failed, which has its own diagnostic
            continue
    return {"constants": constants, "variables": variables}


def _claims(session: Session) -> dict[str, Any]:
    expected = (entry for entry in session.entries if isinstance(entry, ExpectEntry))
    published = (entry for entry in session.entries if isinstance(entry, PublishedEntry))
    return {
        "expectations": [{"claim": entry.claim, "holds": entry.holds} for entry in expected],
        "published": [
            {
                "quantity": entry.statement.computed.span.text,
                "computed": entry.computed.value,
                "published": entry.published.value,
                "unit": entry.computed.unit.code,
                "source": entry.statement.source,
            }
            for entry in published
        ],
    }


def to_json(value: Any) -> str:
    """Strict JSON in ASCII, with a line for each field, and one for each row of a list."""
    if isinstance(value, list):
        return "[\n" + ",\n".join(_indented(item, "") for item in value) + "\n]\n"
    return _indented(value, "") + "\n"


def _indented(value: Any, margin: str) -> str:
    inner = margin + "  "
    if isinstance(value, dict) and value:
        lines = (f"{inner}{_compact(name)}: {_indented(item, inner)}" for name, item in value.items())
        return "{\n" + ",\n".join(lines) + f"\n{margin}}}"
    if isinstance(value, list) and value and isinstance(value[0], dict):
        return f"[\n{inner}" + f",\n{inner}".join(map(_compact, value)) + f"\n{margin}]"
    return _compact(value)
