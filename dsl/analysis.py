"""One limit state under one scenario, ready for the solvers. Methods that share it share its design points."""

from collections.abc import Callable, Hashable, Sequence
from copy import copy
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, TypeVar

import numpy as np

from ..solvers.arrays import Array, Real, take
from ..solvers.design_points import Search, SearchOptions, find_design_points, frugal
from ..solvers.differences import Differenced
from ..solvers.errors import AnalysisError
from ..solvers.estimate import Progress
from ..solvers.parallel import ALONE, Workers
from ..solvers.problem import LimitFunction, Problem
from . import syntax
from .diagnostics import Diagnostic, listing, note, warning
from .evaluator import Evaluator
from .graph import Graph, Operand, Term, ancestors
from .program import CompiledFunction, compiled
from .scenario import Scenario
from .study import Quantity, System
from .systems import system_margin

Shared = TypeVar("Shared")
FEWEST_SAMPLES = 20


@dataclass(frozen=True)
class Environment:
    """How a study is run. Nothing here changes a result."""

    workers: Workers = ALONE
    progress: Callable[[str, int, int], None] | None = None
    """Called with what is being done, the steps done and the steps expected."""
    allow_code: bool = False
    tell: Callable[[str], None] = lambda text: None
    """Takes what concerns this run alone, such as the use of the cache, and so stays out of the results."""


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
        self.search_options = frugal(len(self.random)) if self.costly else SearchOptions()
        self.starts: dict[Hashable, list[Array]] = {}
        """In a batch, points to search from beside the origin."""
        self.own_target: syntax.Target | None = None
        """The target of the block that this runs in."""
        self.quiet = False
        self._functions: dict[str, CompiledFunction] = {}
        self._case: int | None = None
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

    def function(self, name: str) -> LimitFunction:
        """A variable, `let`, limit state or system as a function of the random variables."""
        if self.costly:
            step = max(runner.declared.step for runner in self.graph.models.values())
            return Differenced(self._compiled(name), self.joint, step)
        return self._compiled(name)

    def _compiled(self, name: str) -> CompiledFunction:
        if name not in self._functions:
            self._functions[name] = compiled(self.graph, self.terms[name])
        return self._functions[name] if self._case is None else self._functions[name].take(self._case)

    def case(self, case: int, kept: bool = True) -> "Analysis":
        """One case of a batch, for the methods that need only its problem. It shares the compiled formulas."""

        def make() -> Analysis:
            one = copy(self)
            one._case, one._shared, one.joint, one.quiet = case, {}, self.joint.take(case), True
            one.problem = Problem(one.joint, one.function(self.limit))
            return one

        if self.scenario.cases == 1:
            return self
        return self.shared(("case", case, self.search_options), make) if kept else make()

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

    def search(self, explore: bool = False) -> Search:
        """The design points, found with the options that the last `form` or `sorm` was given."""
        options = replace(self.search_options, explore=True) if explore else self.search_options
        return self.shared(options, lambda: find_design_points(self.problem, options))

    def by_name(self, values: Array, fixed: float | None = None) -> dict[str, Real]:
        """Rows of `values` by variable. A variable with no spread gets `fixed`, or else its own value."""
        rows = dict(zip(self.random, values, strict=True))
        means = {name: self.scenario.variable(name).law.mean for name in self.variables if name not in rows}
        means = means if self._case is None else {name: take(mean, self._case) for name, mean in means.items()}
        return {
            name: rows[name] if name in rows else means[name] if fixed is None else fixed for name in self.variables
        }

    def physical(self, u: Array) -> dict[str, Real]:
        """The value of each variable at one point of standard normal space."""
        return self.by_name(self.joint.physical(u[:, None])[:, 0])

    def undefined_part(self, x: Array) -> str:
        """The part of the formula that is undefined at a point, for a message."""
        span = self._compiled(self.limit).culprit(x)
        return f"`{span.text[:80]}`" if span else "the limit state"

    def progress(self, method: str) -> Progress | None:
        report = None if self.quiet or self.costly else self.environment.progress
        return (lambda done, total: report(f"{self.limit}: {method}", done, total)) if report else None

    def notes(self) -> list[Diagnostic]:
        fixed = [f"`{name}`" for name in self.variables if name not in self.random]
        return [note("fixed-variable", f"with no spread, {listing(fixed)} is taken as a constant")] if fixed else []

    @property
    def costly(self) -> bool:
        """Whether each evaluation runs an external model, so that none is to be spent on a self-check."""
        return bool(self.graph.models)

    def _calls_each(self) -> list[tuple[Any, int]]:
        """Each model's runner, and how often one evaluation calls it."""
        operations = [term.operation for term in ancestors(self.terms.values())] if self.costly else []
        return [(runner, operations.count(name)) for name, runner in self.graph.models.items() if name in operations]

    def require(self, evaluations: int) -> None:
        """Refuse, before any call is made, a job that would pass the cap of a model."""
        for runner, calls in self._calls_each():
            runner.require(evaluations * calls)

    def affordable(self, evaluations: int) -> int:
        """As many of these as the caps of the models allow. It must be enough to sample with."""
        self.require(FEWEST_SAMPLES)
        return min([evaluations, *(runner.left // calls for runner, calls in self._calls_each())])

    def checks(self, wanted: bool | None) -> bool:
        """Whether a method checks itself, given its option `check`."""
        return not self.costly if wanted is None else wanted

    @property
    def workers(self) -> Workers:
        """For blocks of samples. With a model they stay here, and its calls go to the workers instead."""
        return ALONE if self.costly else self.environment.workers

    @property
    def curved(self) -> bool:
        return self.costly or any(isinstance(each, Term) for each in self._compiled(self.limit).programs.derivatives)

    @property
    def assumed(self) -> list[str]:
        """The variables that are known only by their moments."""
        return [name for name, law in zip(self.random, self.joint.laws, strict=True) if law.family == "moments"]

    def assumptions(self) -> list[Diagnostic]:
        if not self.assumed:
            return []
        message = (
            f"only the moments of {listing(f'`{name}`' for name in self.assumed)} are stated, and this method "
            "needs a distribution: "
            "it assumes a three-parameter lognormal with those moments (a normal, for no skewness)"
        )
        return [warning("assumed-distribution", message, "state a distribution, or use `moments`")]
