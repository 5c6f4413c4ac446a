"""The named options of a method or a block."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from . import syntax
from .diagnostics import StudyError, suggest
from .formulas import FormulaChecker
from .scenario import Scenario
from .study import Quantity, RandomVariable
from .units import PLAIN, Unit

Options: TypeAlias = Mapping[str, Any]


@dataclass(frozen=True)
class Option:
    kind: Literal["count", "number", "word", "words", "flag", "text", "quantities", "each_variable"]
    default: Any = None
    lowest: float = -np.inf
    highest: float = np.inf
    choices: tuple[str, ...] = ()
    unit: Unit | None = PLAIN


@dataclass(frozen=True)
class Given:
    """Checked options. Words are known at once; numbers are formulas, and wait for a scenario."""

    table: Mapping[str, Option]
    words: Mapping[str, Any]
    formulas: Mapping[str, syntax.Formula]

    def __contains__(self, name: str) -> bool:
        return name in self.words or name in self.formulas

    def word(self, name: str) -> Any:
        return self.words.get(name, self.table[name].default)

    def evaluate(self, scenario: Scenario) -> dict[str, Any]:
        values: dict[str, Any] = {
            name: {} if option.kind == "each_variable" else option.default for name, option in self.table.items()
        }
        for key, formula in self.formulas.items():
            name, _, variable = key.partition(".")
            value = _number(key, self.table[name], scenario.evaluate(formula), formula)
            values[name] = values[name] | {variable: value} if variable else value
        return values | dict(self.words)


def _number(name: str, option: Option, value: Any, formula: syntax.Formula) -> float:
    if np.ndim(value):
        if (value != value[0]).any():
            raise StudyError("option", f"`{name}` differs between cases", formula.span, cases=value == value[0])
        value = float(value[0])
    if option.kind == "count" and abs(value - round(value)) > 1e-9:
        raise StudyError("option", f"`{name}` must be a whole number", formula.span, f"write {round(value)}")
    if not option.lowest <= value <= option.highest:
        allowed = (
            f"between {option.lowest:g} and {option.highest:g}"
            if option.highest < np.inf
            else f"of at least {option.lowest:g}"
        )
        raise StudyError("option", f"`{name}` cannot be {value:g}", formula.span, f"give a value {allowed}")
    return round(value) if option.kind == "count" else value


def check_options(
    owner: str,
    table: Mapping[str, Option],
    arguments: Iterable[syntax.Argument],
    checker: FormulaChecker,
    variables: Iterable[str] = (),
) -> Given:
    words: dict[str, Any] = {}
    formulas: dict[str, syntax.Formula] = {}
    for argument in arguments:
        name, _, variable = argument.name.partition(".")
        name = name.lower()
        key = f"{name}.{variable}" if variable else name
        if name not in table:
            message = f"`{owner}` has no option `{name}`" if name else f"the options of `{owner}` must be named"
            raise StudyError("option", message, argument.key_span, suggest(name, table) if table else "it takes none")
        if key in words or key in formulas:
            raise StudyError("option", f"`{key}` is given twice", argument.key_span, "keep one")
        option = table[name]
        if option.kind == "each_variable" and variable not in variables:
            remedy = suggest(argument.name, [f"{name}.{each}" for each in variables])
            raise StudyError(
                "option", f"`{name}` is given for a variable of the limit state", argument.key_span, remedy
            )
        if option.kind != "each_variable" and variable:
            raise StudyError("option", f"`{name}` is one value", argument.key_span, f"write {name} = …")
        if option.kind in ("count", "number", "each_variable"):
            checker.constant(argument.value, f"`{key}`", option.unit)
            formulas[key] = argument.value
        else:
            words[key] = _word(name, option, argument.value, checker)
    return Given(table, words, formulas)


def _word(name: str, option: Option, value: syntax.Formula, checker: FormulaChecker) -> Any:
    if option.kind == "text":
        if not isinstance(value, syntax.String):
            raise StudyError("option", f"`{name}` is a text", value.span, "put it in double quotes")
        return value.value
    if option.kind == "quantities":
        return tuple(dict.fromkeys(_quantity(item, checker) for item in syntax.items_of(value)))
    choices = ("true", "false") if option.kind == "flag" else option.choices
    chosen = []
    for item in syntax.items_of(value) if option.kind == "words" else (value,):
        word = item.value if isinstance(item, syntax.String) else item.span.text
        matching = [choice for choice in choices if choice.lower() == word.lower()]
        if not matching:
            raise StudyError("option", f"`{name}` cannot be `{word[:40]}`", item.span, suggest(word, choices))
        chosen.append(matching[0])
    return (
        tuple(dict.fromkeys(chosen))
        if option.kind == "words"
        else chosen[0] == "true"
        if option.kind == "flag"
        else chosen[0]
    )


def _quantity(item: syntax.Formula, checker: FormulaChecker) -> str:
    found = checker.check(item)
    named = isinstance(item, syntax.Name) and isinstance(
        checker.study.declared.get(item.name), Quantity | RandomVariable
    )
    if not named or not found.random or found.kind != "number":
        raise StudyError(
            "option", "expected the name of a random quantity", item.span, "name a `let`, a variable or a limit state"
        )
    return item.span.text
