"""One limit state under one scenario, ready for the solvers. Methods that share it share its design points."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..solvers.arrays import Array, Real
from ..solvers.design_points import Search, SearchOptions, find_design_points
from ..solvers.errors import AnalysisError
from ..solvers.estimate import Progress
from ..solvers.parallel import ALONE, Workers
from ..solvers.problem import Problem
from .diagnostics import Diagnostic, listing, note
from .evaluator import Evaluator
from .graph import Graph, Operand
from .program import CompiledFunction, compiled
from .scenario import Scenario
from .study import Quantity, System
from .systems import system_margin

Shared = TypeVar("Shared")


@dataclass(frozen=True)
class Environment:
    """How a study is run. Nothing here changes a result."""

    workers: Workers = ALONE
    progress: Callable[[str, int, int], None] | None = None
    """Called with what is being done, the steps done and the steps expected."""


class Analysis:
    def __init__(self, scenario: Scenario, limit: str, environment: Environment, observed: Sequence[str] = ()) -> None:
        self.scenario, self.study, self.limit, self.environment = scenario, scenario.study, limit, environment
        self.observed = tuple(observed)
        self.variables = list(self.study.variables_of([limit, *observed]))
        self.random = scenario.spread(self.variables)
        """The variables of standard normal space, in order: all but those with no spread."""
        if not self.random:
            raise AnalysisError(
                "nothing-random", "every variable of the limit state has zero spread", "give one an sd or a cov"
            )
        self.graph = Graph(len(self.random))
        self.terms = self._lower()
        self.search_options = SearchOptions()
        self._shared: dict[Hashable, Any] = {}

    def _lower(self) -> dict[str, Operand]:
        terms: dict[str, Operand] = dict(zip(self.random, self.graph.inputs, strict=True))
        evaluate = Evaluator(self.scenario, terms)
        self.joint = self.scenario.joint(self.random)
        for name in self.study.closure([self.limit, *self.observed], random=True):
            declared = self.study.declared[name]
            if isinstance(declared, Quantity):
                terms[name] = evaluate(declared.formula)
            elif isinstance(declared, System):
                terms[name] = system_margin(declared, terms, self.graph, self.joint, self.scenario.cases)
            elif name not in terms:
                mean = self.scenario.variable(name).law.mean
                terms[name] = mean if np.ndim(mean) else float(mean)
        return terms

    def function(self, name: str) -> CompiledFunction:
        """A variable, `let`, limit state or system as a function of the random variables."""
        return self.shared(("function", name), lambda: compiled(self.graph, self.terms[name]))

    @cached_property
    def problem(self) -> Problem:
        return Problem(self.joint, self.function(self.limit), self.scenario.cases)

    def shared(self, key: Hashable, compute: Callable[[], Shared]) -> Shared:
        """Compute once for all methods. A failure is remembered too, so that nothing builds on a failed step."""
        if key not in self._shared:
            try:
                self._shared[key] = compute()
            except AnalysisError as error:
                self._shared[key] = error
        if isinstance(self._shared[key], AnalysisError):
            raise self._shared[key]
        return self._shared[key]

    def search(self) -> Search:
        """The design points, found with the options that the last `form` or `sorm` was given."""
        return self.shared(self.search_options, lambda: find_design_points(self.problem, self.search_options))

    def by_name(self, values: Array, fixed: float | None = None) -> dict[str, Real]:
        """Rows of `values` by variable. A variable with no spread gets `fixed`, or else its own value."""
        rows = dict(zip(self.random, values, strict=True))
        means = {name: self.scenario.variable(name).law.mean for name in self.variables if name not in rows}
        return {
            name: rows[name] if name in rows else means[name] if fixed is None else fixed for name in self.variables
        }

    def physical(self, u: Array) -> dict[str, Real]:
        """The value of each variable at one point of standard normal space."""
        return self.by_name(self.joint.physical(u[:, None])[:, 0])

    def undefined_part(self, x: Array) -> str:
        """The part of the formula that is undefined at a point, for a message."""
        span = self.function(self.limit).culprit(x)
        return f"`{span.text[:80]}`" if span else "the limit state"

    def progress(self, method: str) -> Progress | None:
        report = self.environment.progress
        return (lambda done, total: report(f"{self.limit}: {method}", done, total)) if report else None

    def notes(self) -> list[Diagnostic]:
        fixed = [f"`{name}`" for name in self.variables if name not in self.random]
        return [note("fixed-variable", f"with no spread, {listing(fixed)} is taken as a constant")] if fixed else []
