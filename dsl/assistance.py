"""What an editor offers: the words that can come next, and what a name means."""

import re
from collections.abc import Mapping
from typing import Any

from ..solvers.distributions import FAMILIES
from .diagnostics import AlreadyReportedError, StudyError
from .functions import BUILT_IN
from .keywords import MEMBERS, STATEMENTS
from .laws import WRAPPERS, described
from .methods import METHODS, method_named
from .paths import PROPERTIES
from .scenario import NotYetSolvedError, Scenario
from .schema import Rows, in_unit
from .study import Declared, Quantity, RandomVariable, Study
from .unit_table import BASE, DERIVED
from .units import Unit

_PATH = re.compile(r"((?:[^\W\d][\w']*(?:\([^()]*\))?\.)+)[\w']*$")


def _names(study: Study, *kinds: str) -> dict[str, str]:
    found = (
        each for each in study.declared.values() if not each.name.startswith("<") and (not kinds or each.kind in kinds)
    )
    return {each.name: ": ".join(filter(None, (each.kind, each.description))) for each in found}


def _fields(study: Study, path: str) -> dict[str, str]:
    steps = re.sub(r"\([^()]*\)", "", path).split(".")[:-1]
    declared = study.declared.get(steps[0])
    if isinstance(declared, RandomVariable):
        return dict.fromkeys((*PROPERTIES, "quantile", "cdf", "distribution"), "property") if len(steps) == 1 else {}
    schema: Any = {"target": {"beta": "", "pf": ""}, **study.results}
    for step in steps:
        schema = schema.get(step) if isinstance(schema, Mapping) else None
        schema = schema.item if isinstance(schema, Rows) else schema
    return (
        {name: str(item) if isinstance(item, Unit) else "" for name, item in schema.items()}
        if isinstance(schema, Mapping)
        else {}
    )


def _open_call(line: str) -> str:
    """The name before the innermost bracket that is still open."""
    while (shorter := re.sub(r"\([^()]*\)", "", line)) != line:
        line = shorter
    match = re.search(r"(\w+)\([^()]*$", line)
    return match[1].lower() if match else ""


def completions(study: Study, before: str) -> dict[str, str]:
    """Each word that suits the end of `before`, the text up to the cursor, with a short hint."""
    line = re.sub(r'"[^"]*"', '""', before.rpartition("\n")[2])
    if "#" in line or ('"' in line.replace('""', "") and "{" not in line):
        return {}
    if re.search(r"(\d|\bin)\s*\[[^\]]*$", line):
        return dict.fromkeys((*BASE, *DERIVED), "unit")
    if path := _PATH.search(line):
        return _fields(study, path[1])
    if re.fullmatch(r"\s*\w*", line):
        code = re.sub(r'(?s)""".*?"""|"[^"\n]*"|#[^\n]*', "", before)
        return dict(MEMBERS if code.rfind("{") > code.rfind("}") else STATEMENTS)
    call, naming = _open_call(line), re.search(r"[(,]\s*\w*$", line)
    if naming and (call in FAMILIES or call in METHODS):
        return dict.fromkeys(FAMILIES[call].parameters if call in FAMILIES else method_named(call).options, "parameter")
    if re.search(r"(~|\.distribution\s*=)\s*\w*$", line):
        return {name: each.usage for name, each in FAMILIES.items()} | dict.fromkeys(
            (*WRAPPERS, "fitted"), "distribution"
        )
    if re.match(r"\s*run\b", line) and not call and not re.search(r"\bwith\b", line):
        return (
            _names(study, "limit", "system")
            if re.search(r"\bon\b", line)
            else {name: method_named(name).title for name in METHODS} | {"on": ""}
        )
    return _names(study) | {name: each.usage for name, each in BUILT_IN.items()}


def _value(declared: Declared, study: Study) -> str:
    try:
        if isinstance(declared, RandomVariable):
            found = described(Scenario(study).variable(declared.name), declared.unit)
            numbers = {key: found[key] for key in ("mean", "sd", "cov", "characteristic")} | found["parameters"]
            return ", ".join(f"{key} {value:.5g}" for key, value in numbers.items() if value is not None)
        if isinstance(declared, Quantity) and not declared.type.random and declared.type.kind == "number":
            return f"= {in_unit(Scenario(study).value(declared.name), declared.unit):.6g}"
    except (StudyError, NotYetSolvedError, AlreadyReportedError):
        pass
    return ""


def meaning(study: Study, word: str) -> str | None:
    """As plain text."""
    if declared := study.declared.get(word):
        unit = study.unit_of(word)
        return "\n".join(
            filter(
                None,
                (
                    declared.span.text[:300],
                    " ".join(filter(None, (_value(declared, study), f"[{unit}]" * bool(unit.parts)))),
                ),
            )
        )
    if word.lower() in FAMILIES:
        return FAMILIES[word.lower()].usage
    if word in METHODS:
        return f"{method_named(word).title}. Options: {', '.join(method_named(word).options)}"
    return BUILT_IN[word].usage if word in BUILT_IN else (STATEMENTS | MEMBERS).get(word)
