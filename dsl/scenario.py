"""The values of a study's constants and variables under a set of overrides, for one case or a batch of them."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..solvers.arrays import Array, Real
from ..solvers.distributions import FAMILIES, Variable
from ..solvers.errors import ParameterError
from ..solvers.joint import Joint, copula_correlation, correlation_matrix, matrix_root
from . import syntax
from .diagnostics import AlreadyReportedError, StudyError
from .evaluator import Evaluator
from .laws import Change, Law, build_variable
from .source import Span
from .study import Quantity, RandomVariable, Study

if TYPE_CHECKING:
    from .external.runner import Runner


class NotYetSolvedError(Exception):
    """A value needs a result, and the study is only being checked."""


@dataclass(frozen=True, eq=False)
class Scenario:
    """Values are computed when first asked for, so whatever depends on an override follows it."""

    study: Study
    solved: Mapping[str, Any] | None = None
    cases: int = 1
    constants: Mapping[str, Any] = field(default_factory=dict)
    changes: Mapping[str, tuple[Change, ...]] = field(default_factory=dict)
    laws: Mapping[str, Law] = field(default_factory=dict)
    companions: Mapping[str, Callable[[Variable, "Scenario"], Variable]] = field(default_factory=dict)
    """In a load combination, what becomes of each load that does not lead."""
    doubts: set[str] = field(default_factory=set)
    """The results with a warning that have been read."""
    models: Mapping[str, "Runner"] = field(default_factory=dict)
    _known: dict[str, Any] = field(default_factory=dict, init=False)

    def results(self) -> Mapping[str, Any]:
        if self.solved is None:
            raise NotYetSolvedError
        return self.solved

    def model(self, name: str) -> "Runner":
        if name not in self.models:  # checking a study never runs its code
            raise NotYetSolvedError
        return self.models[name]

    def evaluate(self, formula: syntax.Formula) -> Any:
        return Evaluator(self)(formula)

    def set(self, name: str, parameter: str | None, value: Any, span: Span) -> "Scenario":
        """A new scenario in which a constant, or a parameter of a variable, has another value."""
        if parameter is None:
            return replace(self, constants={**self.constants, name: value})
        change = Change(parameter, value, span)
        return replace(self, changes={**self.changes, name: (*self.changes.get(name, ()), change)})

    def batch(self, cases: int) -> "Scenario":
        """The same single case, ready to be given an array of values for each of `cases` cases."""
        return replace(self, cases=cases)

    def can_set(self, name: str, parameter: str) -> bool:
        """Whether a variable, as it now stands, has this parameter."""
        declared, family = self.study.declared[name], self.variable(name).law.family
        assert isinstance(declared, RandomVariable) and declared.law
        law = self.laws.get(name, declared.law)
        if not law.plain or name in self.companions:
            return False
        return parameter == "mean" or (
            family != "fixed" and parameter in FAMILIES.get(family, FAMILIES["normal"]).parameters
        )

    def alone(self) -> "Scenario":
        """Outside any load combination: every load at its maximum."""
        return replace(self, companions={}) if self.companions else self

    def with_law(self, name: str, law: Law) -> "Scenario":
        return replace(self, laws={**self.laws, name: law}, changes={**self.changes, name: ()})

    def value(self, name: str) -> Any:
        """A constant, or a formula of constants."""
        return self.constants[name] if name in self.constants else self._get(name)

    def variable(self, name: str) -> Variable:
        return self._get(name)

    def _get(self, name: str) -> Any:
        if name not in self._known:
            # In order of declaration, so that a long chain of definitions needs no recursion.
            for needed in self.study.closure([name], known=self._known):
                self._known[needed] = None
                try:
                    self._known[needed] = self._compute(needed)
                except (StudyError, NotYetSolvedError, AlreadyReportedError) as error:
                    self._known[needed] = error
        found = self._known[name]
        if isinstance(found, Exception):
            raise found.with_traceback(None)
        if found is None:
            span = self.study.declared[name].span
            raise StudyError("circular", f"the override of `{name}` depends on itself", span, "state it with constants")
        return found

    def _compute(self, name: str) -> Any:
        declared = self.study.declared[name]
        if isinstance(declared, RandomVariable):
            law = self.laws.get(name, declared.law)
            if law is None:
                raise AlreadyReportedError
            variable = build_variable(declared, law, self.changes.get(name, ()), self)
            return self.companions[name](variable, self) if name in self.companions else variable
        if isinstance(declared, Quantity) and not declared.type.random and name not in self.constants:
            return self.evaluate(declared.formula)
        return None

    def correlations(self, names: Sequence[str]) -> dict[tuple[int, int], Real]:
        """The stated Pearson correlations among these variables, by position."""
        return {pair: self.evaluate(statement.value) for pair, statement in self._pairs(names)}

    def pearson(self, names: Sequence[str]) -> Array | None:
        stated = self.correlations(names)
        return correlation_matrix(len(names), stated) if stated else None

    def joint(self, names: Sequence[str]) -> Joint:
        """The Nataf model of these variables. Leaving others out changes nothing for the ones that stay."""
        laws = tuple(self.variable(name).law for name in names)
        copula: dict[tuple[int, int], Real] = {}
        statement = None
        try:
            for (i, j), statement in self._pairs(names):
                subject = f"`{names[i]}` and `{names[j]}`: "
                copula[i, j] = copula_correlation(laws[i], laws[j], self.evaluate(statement.value))
            subject = ""
            correlated = any(np.any(value) for value in copula.values())
            return Joint(laws, matrix_root(correlation_matrix(len(names), copula), names) if correlated else None)
        except ParameterError as error:
            if error.parameter:  # the matrix as a whole: point at the last line about a variable at fault
                statement = [line for pair, line in self._pairs(names) if error.parameter in (names[k] for k in pair)][
                    -1
                ]
            assert statement
            raise StudyError(
                "correlation", subject + error.cause, statement.value.span, error.remedy, cases=error.cases
            ) from None

    def _pairs(self, names: Sequence[str]) -> Iterable[tuple[tuple[int, int], syntax.Correlate]]:
        position = {name: index for index, name in enumerate(names)}
        for (first, second), statement in self.study.correlations.items():
            if first in position and second in position:
                yield (position[first], position[second]), statement

    def spread(self, names: Iterable[str]) -> list[str]:
        """Those of the variables that are not fixed."""
        return [name for name in names if self.variable(name).law.family != "fixed"]
