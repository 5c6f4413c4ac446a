"""Runs a graph on arrays of points: the limit state function that the solvers see."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ..solvers.arrays import Array, Real, take
from .branches import smooth_pieces
from .graph import Graph, Operand, Term, ancestors, gradient_of, hessian_product_of
from .source import Span


class Program:
    """A list of array operations over numbered slots. An operation writes over an argument that is no longer needed."""

    def __init__(self, outputs: Sequence[Operand], inputs: Sequence[Term]) -> None:
        terms = [term for term in ancestors(outputs) if term.operation != "input"]
        last_use = {id(argument): term for term in terms for argument in term.arguments}
        for output in outputs:
            last_use.pop(id(output), None)
        slots = {id(term): position for position, term in enumerate(inputs)}
        self.constants: list[Real] = []
        for operand in (*(argument for term in terms for argument in term.arguments), *outputs):
            if not isinstance(operand, Term) and id(operand) not in slots:
                slots[id(operand)] = len(slots)
                self.constants.append(operand)
        fixed, self.temporaries = len(slots), 0
        free: list[int] = []
        self.steps: list[tuple[Callable[..., Any], tuple[int, ...], int, bool]] = []
        for term in terms:
            sources = tuple(slots[id(argument)] for argument in term.arguments)
            dying = {slots[id(a)] for a in term.arguments if last_use.get(id(a)) is term and slots[id(a)] >= fixed}
            free.extend(sorted(dying))
            if not free:
                free.append(fixed + self.temporaries)
                self.temporaries += 1
            slots[id(term)] = free.pop()
            function = term.function
            self.steps.append((function, sources, slots[id(term)], bool(dying) and isinstance(function, np.ufunc)))
        self.outputs = [slots[id(output)] for output in outputs]

    def run(self, inputs: Sequence[Array], cases: Array | int | None) -> list[Real]:
        constants = self.constants if cases is None else [take(constant, cases) for constant in self.constants]
        slots: list[Any] = [*inputs, *constants, *[None] * self.temporaries]
        with np.errstate(all="ignore"):
            for function, sources, target, in_place in self.steps:
                if in_place:
                    function(*[slots[source] for source in sources], out=slots[target])
                else:
                    slots[target] = function(*[slots[source] for source in sources])
        return [slots[output] for output in self.outputs]


class Programs:
    """The programs of one formula, each built when first needed."""

    def __init__(self, graph: Graph, root: Operand) -> None:
        self.graph, self.root = graph, root
        self._pieces: dict[bool, list[list[Programs]] | None] = {}

    @cached_property
    def value(self) -> Program:
        return Program([self.root], self.graph.inputs)

    @cached_property
    def derivatives(self) -> list[Operand]:
        return gradient_of(self.root, self.graph.inputs)

    @cached_property
    def gradient(self) -> Program:
        return Program([self.root, *self.derivatives], self.graph.inputs)

    @cached_property
    def hessian_product(self) -> Program:
        return Program(hessian_product_of(self.derivatives, self.graph), self.graph.inputs + self.graph.directions)

    def pieces(self, failing: bool) -> "list[list[Programs]] | None":
        if failing not in self._pieces:
            found = smooth_pieces(self.root, failing)
            shared = {id(h): Programs(self.graph, h) for piece in found or () for h in piece}
            self._pieces[failing] = [[shared[id(h)] for h in piece] for piece in found] if found else None
        return self._pieces[failing]


@dataclass(frozen=True, eq=False)
class CompiledFunction:
    """A formula as a `LimitFunction`, for some or all of the cases it was built for."""

    programs: Programs
    cases: Array | int | None = None

    def value(self, x: Array) -> Array:
        (value,) = self.programs.value.run(list(x), self.cases)
        return value if isinstance(value, np.ndarray) and value.shape == x.shape[1:] else np.zeros(x.shape[1:]) + value

    def gradient(self, x: Array) -> tuple[Array, Array]:
        rows = _stack(self.programs.gradient.run(list(x), self.cases), x.shape[1:])
        return rows[0], rows[1:]

    def hessian_product(self, x: Array, direction: Array) -> Array:
        return _stack(self.programs.hessian_product.run([*x, *direction], self.cases), x.shape[1:])

    def take(self, cases: Array | int) -> "CompiledFunction":
        if isinstance(self.cases, int):
            return self
        chosen = cases if self.cases is None else self.cases[cases]
        return CompiledFunction(self.programs, chosen if isinstance(chosen, np.ndarray) else int(chosen))

    def pieces(self, failing: bool) -> "list[list[CompiledFunction]] | None":
        found = self.programs.pieces(failing)
        return [[CompiledFunction(h, self.cases) for h in piece] for piece in found] if found else None

    def culprit(self, x: Array) -> Span | None:
        """The innermost part of the formula that is undefined at the point `x`."""
        values: dict[Term, Real] = dict(zip(self.programs.graph.inputs, x, strict=True))

        def value(operand: Operand) -> Real:
            return values[operand] if isinstance(operand, Term) else take(operand, self.cases or 0)

        with np.errstate(all="ignore"):
            for term in ancestors([self.programs.root]):
                if term.operation != "input":
                    values[term] = term.function(*map(value, term.arguments))
        culprit, origin = self.programs.root, None
        while isinstance(culprit, Term) and np.isnan(values[culprit]):
            origin, arguments = culprit.origin or origin, culprit.arguments
            if culprit.operation == "if":
                arguments = (arguments[0], arguments[1 if value(arguments[0]) == 1 else 2])
            culprit = next((argument for argument in arguments if np.isnan(value(argument))), 0.0)
        return origin


def compiled(graph: Graph, root: Operand) -> CompiledFunction:
    return CompiledFunction(Programs(graph, root))


def _stack(rows: Sequence[Real], shape: tuple[int, ...]) -> Array:
    stacked = np.empty((len(rows), *shape))
    for position, row in enumerate(rows):
        stacked[position] = row
    return stacked
