"""`combination`: Turkstra's rule. Each load leads in turn at its maximum, while the others take a lesser law."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.distributions import Variable
from ...solvers.distributions.derived import maximum_of
from .. import syntax
from ..diagnostics import StudyError, suggest
from ..laws import Law, build_variable, described
from ..overrides import check_override
from ..scenario import Scenario
from ..schema import TEXT, Schema
from ..session import Session
from ..source import Span
from ..study import Declared, RandomVariable
from ..units import PLAIN
from .cases import Axis
from .members import Members, Output

if TYPE_CHECKING:
    from ..checker import Checker

LEADING = "leading"


@dataclass(frozen=True, eq=False, kw_only=True)
class Combination(Declared):
    block: syntax.Block
    loads: tuple[RandomVariable, ...]
    laws: Mapping[str, Law]
    """Point-in-time distributions that are given directly."""
    repetitions: Mapping[str, syntax.Formula]

    @property
    def names(self) -> list[str]:
        return [load.name for load in self.loads]

    def axis(self, span: Span) -> Axis:
        return Axis(
            {LEADING: TEXT}, {LEADING: self.led_by}, lambda _: {LEADING: np.array(self.names)}, span, combination=True
        )

    def led_by(self, scenario: Scenario, leading: Any) -> Scenario:
        if np.ndim(leading):
            raise StudyError("block", "the leading load differs between cases", self.span, cases=leading == leading[0])
        return replace(
            scenario,
            companions={load.name: self._companion(load, leading) for load in self.loads if load.name != leading},
        )

    def _companion(self, load: RandomVariable, leading: str) -> Callable[[Variable, Scenario], Variable]:
        """A companion keeps the characteristic value of its maximum, which is what a design rule uses.

        In the model of Ferry Borges and Castanheta it is the largest during one pulse of the slower of the two loads.
        """

        def make(maximum: Variable, scenario: Scenario) -> Variable:
            if load.name in self.laws:
                return Variable(build_variable(load, self.laws[load.name], (), scenario).law, maximum.characteristic)
            pulses = self._pulses(load.name, scenario)
            if leading in self.repetitions:
                pulses = np.minimum(pulses, self._pulses(leading, scenario))
            return Variable(maximum_of(maximum.law, 1 / pulses), maximum.characteristic)

        return make

    def _pulses(self, name: str, scenario: Scenario) -> Any:
        count = scenario.evaluate(self.repetitions[name])
        if np.any(count < 1):
            raise StudyError(
                "parameter",
                "a load occurs at least once in the reference period",
                self.repetitions[name].span,
                "give 1 or more",
            )
        return count

    def variables(self, scenario: Scenario) -> dict[str, dict[str, Any]]:
        """Each load, for each one that leads."""
        return {
            name: {
                load.name: described(self.led_by(scenario, name).variable(load.name), load.unit) for load in self.loads
            }
            for name in self.names
        }

    def execute(self, session: Session) -> None:
        with Output(self.block, session).guarded() as output:
            found = self.variables(session.scenario())
            cases = {
                name: {load: {key: each[key] for key in ("distribution", "mean", "sd")} for load, each in loads.items()}
                for name, loads in found.items()
            }
            output.file({}, {LEADING: cases})
            session.entries.append(CombinationEntry(output, self))


@dataclass(frozen=True)
class CombinationEntry:
    output: Output
    combination: Combination


def check_combination(block: syntax.Block, checker: "Checker") -> None:
    members, formulas, study = Members(block, syntax.Override, syntax.Setting), checker.formulas(), checker.study
    laws: dict[str, Law] = {}
    repetitions: dict[str, syntax.Formula] = {}
    loads: dict[str, RandomVariable] = {}
    for line in members.all(syntax.Argument):
        name = line.key[-1]
        if isinstance(line, syntax.Setting) and (len(line.key) != 2 or line.key[0].name != "repetitions"):
            remedy = "write Q ~ gumbel(…) for a point-in-time distribution, or repetitions.Q = 360"
            raise StudyError("option", f"a combination has no option `{line.name}`", line.key_span, remedy)
        load = study.declared.get(name.name)
        if not isinstance(load, RandomVariable):
            formulas.check(name)
            raise StudyError(
                "type",
                f"`{name.name}` is not a random variable",
                name.span,
                suggest(name.name, study.variables_of(study.declared), ""),
            )
        if name.name in loads:
            raise StudyError("duplicate", f"`{name.name}` is given twice", line.key_span, "keep one")
        loads[name.name] = load
        if isinstance(line, syntax.Override) and (law := check_override(line, formulas).law):
            laws[name.name] = law
        else:
            formulas.constant(line.value, "a number of repetitions", PLAIN)
            repetitions[name.name] = line.value
    if len(loads) < 2:
        raise StudyError(
            "block",
            "a combination needs at least two loads",
            block.span,
            "give each a line, such as repetitions.Q = 360",
        )
    declared = Combination(
        members.name,
        "combination",
        block.span,
        block.description,
        frozenset(formulas.uses),
        block=block,
        loads=tuple(loads.values()),
        laws=laws,
        repetitions=repetitions,
    )
    each: dict[str, Schema] = {
        name: {"distribution": TEXT, "mean": load.unit, "sd": load.unit} for name, load in loads.items()
    }
    members.register(checker, {LEADING: dict.fromkeys(loads, each)}, declared, declared)
    checker.rehearse(declared.variables)
