"""The table of methods. A method is one solver, one entry here, and one section of the report."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from importlib import import_module
from typing import Any

from ..analysis import Analysis
from ..diagnostics import Diagnostic
from ..options import Given, Option, Options
from ..schema import Fields, Schema
from ..source import Span
from ..study import Study, System
from ..units import PLAIN, Unit

METHODS = {
    "auto": "automatic",
    "fosm": "approximate",
    "form": "approximate",
    "sorm": "approximate",
    "response_surface": "surface",
    "moments": "third_moment",
    "monte_carlo": "simulation",
    "importance_sampling": "weighted",
    "subset": "weighted",
    "line_sampling": "weighted",
    "sensitivity": "sensitivities",
    "sobol": "sensitivities",
    "design_values": "factors",
    "partial_factors": "factors",
}
"""The module that defines each method, under its name in capitals. It is imported only if a study uses it."""


@dataclass(frozen=True)
class Subject:
    """What is known of a run before it is solved."""

    study: Study
    limit: str
    given: Given
    span: Span

    @property
    def variables(self) -> dict[str, Unit]:
        return self.study.variables_of([self.limit])

    @property
    def each_variable(self) -> dict[str, Unit]:
        """A plain number for each variable."""
        return dict.fromkeys(self.variables, PLAIN)

    @property
    def unit(self) -> Unit:
        return self.study.unit_of(self.limit)

    @property
    def components(self) -> tuple[str, ...]:
        declared = self.study.declared[self.limit]
        return declared.components if isinstance(declared, System) else ()


@dataclass(frozen=True)
class Outcome:
    """What a method found for one case, in SI."""

    fields: Fields
    diagnostics: list[Diagnostic] = field(default_factory=list)
    detail: Any = None


@dataclass(frozen=True)
class Outcomes:
    """What a method found for a batch: each field holds an array, with one entry for each case."""

    fields: Fields
    diagnostics: dict[int, list[Diagnostic]]
    common: list[Diagnostic] = field(default_factory=list)


@dataclass(frozen=True)
class Method:
    title: str
    options: Mapping[str, Option]
    schema: Callable[[Subject], Mapping[str, Schema]]
    run: Callable[[Analysis, Options], Outcome]
    rank: int = 0
    """Of the reliability methods that ran, the one of highest rank decides whether a target is met."""
    needs_laws: bool = True
    """Whether it uses more of a variable than its first three moments."""


def method_named(name: str) -> Method:
    return getattr(import_module(f".{METHODS[name]}", __package__), name.upper())
