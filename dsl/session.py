"""The state of a study as it runs, and what it leaves for the report."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from .analysis import Analysis, Environment
from .diagnostics import Diagnostic
from .scenario import Scenario
from .study import Study


@dataclass
class Session:
    study: Study
    environment: Environment = field(default_factory=Environment)
    results: dict[str, Any] = field(default_factory=dict)
    """Plain data in the author's units, under the paths that formulas use."""
    entries: list[Any] = field(default_factory=list)
    """A record of each statement, in the order of the study."""
    diagnostics: list[Diagnostic] = field(default_factory=list)
    analyses: dict[str, Analysis] = field(default_factory=dict)

    @cached_property
    def base(self) -> Scenario:
        """The study as declared, with no overrides."""
        return self.scenario()

    def scenario(self, cases: int = 1) -> Scenario:
        return Scenario(self.study, self.results, cases)

    def report(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics.extend(diagnostics)

    @property
    def failed(self) -> bool:
        """Whether an analysis or an `expect` failed. A missed target is a result, not a failure."""
        return any(diagnostic.severity == "error" for diagnostic in self.diagnostics)


def run_study(study: Study, environment: Environment) -> Session:
    """Execute the statements of a valid study in order. A step that fails leaves the others to run."""
    session = Session(study, environment, diagnostics=list(study.diagnostics))
    for step in study.steps:
        step.execute(session)
    session.diagnostics[:] = dict.fromkeys(session.diagnostics)
    return session
