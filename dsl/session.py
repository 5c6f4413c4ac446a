"""The state of a study as it runs, and what it leaves for the report."""

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from .analysis import Analysis, Environment
from .diagnostics import Diagnostic, Severity
from .scenario import Scenario
from .study import Study

if TYPE_CHECKING:
    from .external.runner import Runner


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
    models: dict[str, "Runner"] = field(default_factory=dict)

    @cached_property
    def base(self) -> Scenario:
        """The study as declared, with no overrides."""
        return self.scenario()

    def scenario(self, cases: int = 1) -> Scenario:
        return Scenario(self.study, self.results, cases, models=self.models)

    def report(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics.extend(diagnostics)

    @property
    def failed(self) -> bool:
        """Whether an analysis or an `expect` failed. A missed target is a result, not a failure."""
        return any(diagnostic.severity == "error" for diagnostic in self.diagnostics)


def code_notices(study: Study, severity: Severity) -> list[Diagnostic]:
    """What the study would run, if it were allowed to."""
    remedy = "read the model's files first; if you trust them, add --allow-code (in Python, allow_code=True)"
    return [
        Diagnostic(severity, "code-not-allowed", f"`{each.name}` would run {each.model.action}", remedy, each.span)
        for each in study.externals
    ]


def run_study(study: Study, environment: Environment) -> Session:
    """Execute the statements of a study in order. A step that fails leaves the others to run.

    An invalid study, or one with code that is not allowed, gives a session that holds only its diagnostics.
    """
    if study.valid and not environment.allow_code:
        study.diagnostics += code_notices(study, "error")
    session = Session(study, environment, diagnostics=list(study.diagnostics))
    try:
        for step in study.steps if study.valid else ():
            step.execute(session)
    finally:
        for runner in session.models.values():
            runner.close()
    for name, runner in session.models.items():
        session.report(each.about(name, runner.declared.span) for each in runner.doubts())
    session.diagnostics[:] = dict.fromkeys(session.diagnostics)
    return session
