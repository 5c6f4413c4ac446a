"""The cases of a block: every combination of its `over` lines, held as one array for each input."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import prod
from typing import Any, TypeAlias, TypeVar

import numpy as np

from ...solvers.arrays import Array
from ...solvers.errors import AnalysisError
from .. import ceilings, syntax
from ..diagnostics import Diagnostic, StudyError, as_diagnostic
from ..scenario import Scenario
from ..schema import Leaf, express_cases, in_unit
from ..source import Span
from ..study import Quantity
from ..units import Unit

Setter: TypeAlias = Callable[[Scenario, Any], Scenario]
Found = TypeVar("Found")


@dataclass(frozen=True)
class Axis:
    """One `over` line."""

    leaves: Mapping[str, Leaf]
    setters: Mapping[str, Setter]
    values: Callable[[Scenario], Mapping[str, Array]]
    span: Span
    logarithmic: bool = False
    combination: bool = False
    """Whether its cases are the leading loads of a combination."""


def local(name: str) -> Setter:
    """Gives a value to a name that exists only inside the block."""
    return lambda scenario, value: replace(scenario, constants={**scenario.constants, name: value})


@dataclass(frozen=True)
class Cases:
    base: Scenario
    axes: Sequence[Axis]
    shape: tuple[int, ...]
    count: int
    columns: Mapping[str, Array]
    setters: Mapping[str, Setter]
    lets: Sequence[Quantity] = field(default=())
    """The block's own formulas, computed in order once the inputs are set."""

    @staticmethod
    def of(base: Scenario, axes: Sequence[Axis], lets: Sequence[Quantity] = ()) -> "Cases":
        """The last axis varies fastest."""
        values = [axis.values(base) for axis in axes]
        shape = tuple(len(next(iter(each.values()))) for each in values)
        if prod(shape) > ceilings.CASES:
            message = f"this makes {prod(shape):,} cases, and the limit is {ceilings.CASES:,}"
            raise StudyError("too-large", message, axes[-1].span, "use fewer points")
        places = np.indices(shape).reshape(len(shape), -1) if shape else ()
        columns = {
            name: column[place] for each, place in zip(values, places, strict=True) for name, column in each.items()
        }
        setters = {name: setter for axis in axes for name, setter in axis.setters.items()}
        return Cases(base, axes, shape, prod(shape), columns, setters, lets)

    @property
    def leaves(self) -> dict[str, Leaf]:
        return {name: leaf for axis in self.axes for name, leaf in axis.leaves.items()}

    def take(self, chosen: Array | list[int]) -> "Cases":
        return replace(self, count=len(chosen), columns={name: column[chosen] for name, column in self.columns.items()})

    def setting(self, name: str, setter: Setter, values: Array) -> "Cases":
        return replace(self, columns={**self.columns, name: values}, setters={**self.setters, name: setter})

    def scenario(self) -> Scenario:
        """All these cases as one batch. An input that is the same in all of them stays a plain number."""
        scenario = self.base.batch(self.count)
        for name, setter in self.setters.items():
            column = self.columns[name]
            if column.dtype.kind == "f" and np.isnan(column).any():
                raise StudyError("no-value", f"`{name}` has no value", None, cases=np.isnan(column))
            scenario = setter(scenario, column[0].item() if (column == column[0]).all() else column)
        for let in self.lets:
            scenario = local(let.name)(scenario, scenario.evaluate(let.formula))
        return scenario

    def attempt(self, action: Callable[[Scenario], Found]) -> Iterator[tuple[Array, Found | Diagnostic]]:
        """Do something for all cases in as few batches as can be. Cases that it fails for get the error instead."""
        pending = [np.arange(self.count)] if self.count else []
        while pending:
            chosen = pending.pop()
            try:
                found: Found | Diagnostic = action(
                    (self if chosen.size == self.count else self.take(chosen)).scenario()
                )
            except (StudyError, AnalysisError) as error:
                marked = getattr(error, "cases", None)
                if marked is not None and np.shape(marked) == chosen.shape and 0 < marked.sum() < chosen.size:
                    pending += [chosen[~marked], chosen[marked]]
                    continue
                found = as_diagnostic(error)
            yield chosen, found

    def evaluate(self, action: Callable[[Scenario], Any], problems: dict[int, list[Diagnostic]] | None = None) -> Array:
        """A value for each case. An error is raised, unless there are `problems` to enter it in; it then leaves NaN."""
        values: list[Any] = [np.nan] * self.count
        for chosen, found in self.attempt(action):
            if isinstance(found, Diagnostic):
                if problems is None:
                    raise StudyError(found.code, self.placed(found.message, int(chosen[0])), found.span, found.remedy)
                problems.update({case: [found] for case in chosen.tolist()})
            elif chosen.size == self.count:
                return np.broadcast_to(found, self.count)
            else:
                for case, value in zip(chosen.tolist(), np.broadcast_to(found, chosen.size).tolist(), strict=True):
                    values[case] = value
        return np.array(values)

    def values_of(self, formula: syntax.Formula, problems: dict[int, list[Diagnostic]] | None = None) -> Array:
        return self.evaluate(lambda scenario: scenario.evaluate(formula), problems)

    def shown(self) -> list[dict[str, Any]]:
        """The `case` of each row."""
        leaves = self.leaves
        return (
            express_cases(leaves, {name: self.columns[name] for name in leaves}, self.count)
            if leaves
            else [{}] * self.count
        )

    def describe(self, case: int) -> str:
        def text(leaf: Leaf, value: Any) -> str:
            number = in_unit(value, leaf) if isinstance(leaf, Unit) else None
            return f"{number:.6g} {leaf}".rstrip() if number is not None else str(value)

        return ", ".join(
            f"{name} = {text(leaf, self.columns[name][case])}" for name, leaf in list(self.leaves.items())[:4]
        )

    def placed(self, message: str, case: int) -> str:
        return f"at {self.describe(case)}: {message}" if self.axes else message

    def summarised(self, problems: Mapping[int, Sequence[Diagnostic]]) -> list[Diagnostic]:
        """One diagnostic for each kind, which says how many cases it concerns and gives the first."""
        kinds: dict[tuple[str, str], tuple[int, Diagnostic, set[int]]] = {}
        for case in sorted(problems):
            for each in problems[case]:
                kinds.setdefault((each.severity, each.code), (case, each, set()))[2].add(case)
        return [
            replace(
                each,
                message=(f"in {len(cases):,} of {self.count:,} cases, first " if len(cases) > 1 else "")
                + self.placed(each.message, case),
            )
            for case, each, cases in kinds.values()
        ]
