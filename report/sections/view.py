"""The results of one named run, gathered for the sections that show them."""

from collections.abc import Sequence
from dataclasses import dataclass

from ...dsl.runs import MethodResult, RunEntry
from ...dsl.scenario import Scenario
from ...dsl.schema import Fields, in_unit
from ...dsl.study import Study
from ...dsl.targets import Target
from ...dsl.units import Unit
from ..inline import Inline, Rich, code, rich, symbol


@dataclass(frozen=True)
class RunView:
    entries: Sequence[RunEntry]
    study: Study
    illustrated: bool
    """Whether it gets charts and a hand check. A variant of a limit state that has had them does not."""

    @property
    def name(self) -> str:
        return self.entries[0].name

    @property
    def limit(self) -> str:
        return self.entries[0].limit

    @property
    def results(self) -> list[MethodResult]:
        return [result for entry in self.entries for result in entry.results]

    @property
    def scenario(self) -> Scenario:
        """Only a run with no result at all has none."""
        return next(entry.scenario for entry in self.entries if entry.scenario)

    @property
    def target(self) -> Target | None:
        return next((entry.target for entry in self.entries if entry.target), None)

    @property
    def variables(self) -> dict[str, Unit]:
        return self.study.variables_of([self.limit])

    def result(self, method: str) -> MethodResult | None:
        """The result of a method, if it ran and has a number."""
        return next((each for each in self.results if each.task.name == method and each.status != "failed"), None)

    def fields(self, method: str) -> Fields:
        result = self.result(method)
        return result.fields if result else {}

    @property
    def design_points(self) -> list[Fields]:
        """Those that `form` found, or else `auto`, nearest first."""
        return self.fields("form").get("design_points") or self.fields("auto").get("design_points") or []

    def mean(self, variable: str) -> float | None:
        return in_unit(self.scenario.variable(variable).law.mean, self.study.unit_of(variable))

    def naming(self, variable: str) -> list[Inline]:
        """The first two cells of a row about a variable."""
        return [symbol(variable), str(self.study.unit_of(variable))]

    def caption(self, text: Inline) -> Rich:
        return rich(text, " of ", code(self.name))
