"""A formula of the random variables as a graph of operations, and its exact derivatives as more of the same.

Everything that does not depend on a variable is folded to a number as the graph is built, and equal
subformulas share one node.
"""

from collections.abc import Callable, Hashable, Iterable, Sequence
from functools import reduce
from typing import Any, TypeAlias

import numpy as np

from ..solvers.arrays import Real
from .operations import OPERATIONS, SWITCHES
from .source import Span


class Term:
    """One operation on earlier terms and numbers, or an input."""

    __slots__ = ("arguments", "graph", "index", "operation", "origin", "smooth")
    __array_ufunc__ = None  # makes an array on the left defer to the operators below

    def __init__(self, graph: "Graph", operation: str, arguments: tuple["Operand", ...], origin: Span | None) -> None:
        self.graph, self.operation, self.arguments, self.origin = graph, operation, arguments, origin
        self.index = len(graph.terms)
        self.smooth: bool = operation not in SWITCHES
        for argument in arguments:
            if isinstance(argument, Term) and not argument.smooth:
                self.smooth = False

    @property
    def function(self) -> Callable[..., Any]:
        return self.graph.models.get(self.operation) or OPERATIONS[self.operation]

    def __add__(self, other: "Operand") -> "Operand":
        return apply("+", self, other)

    def __sub__(self, other: "Operand") -> "Operand":
        return apply("-", self, other)

    def __rsub__(self, other: "Operand") -> "Operand":
        return apply("-", other, self)

    def __mul__(self, other: "Operand") -> "Operand":
        return apply("*", self, other)

    def __truediv__(self, other: "Operand") -> "Operand":
        return apply("/", self, other)

    def __rtruediv__(self, other: "Operand") -> "Operand":
        return apply("/", other, self)

    def __neg__(self) -> "Operand":
        return apply("negate", self)

    __radd__, __rmul__ = __add__, __mul__


Operand: TypeAlias = Term | Real


class Graph:
    """Holds terms in an order in which they can be computed. `directions` are the inputs of Hessian products."""

    def __init__(self, inputs: int) -> None:
        self.terms: dict[Hashable, Term] = {}
        self.models: dict[str, Any] = {}
        """The runner of each external model that it calls, under the name of its operation."""
        self.inputs = [self._input(index) for index in range(inputs)]
        self.directions = [self._input(inputs + index) for index in range(inputs)]

    def _input(self, position: int) -> Term:
        return self.terms.setdefault(position, Term(self, "input", (), None))

    def term(self, operation: str, arguments: tuple[Operand, ...], origin: Span | None) -> Term:
        key = (operation, *[("array", id(a)) if isinstance(a, np.ndarray) else a for a in arguments])
        if (term := self.terms.get(key)) is None:
            term = self.terms[key] = Term(self, operation, arguments, origin)
        return term


def _is(operand: Operand, number: float) -> bool:
    return isinstance(operand, float) and operand == number


def apply(operation: str, *arguments: Operand, origin: Span | None = None) -> Operand:
    """The result of an operation: a number if all its arguments are numbers, otherwise a term."""
    first, last = arguments[0], arguments[-1]
    if isinstance(first, Term) and isinstance(last, Term):  # nothing to simplify
        return first.graph.term(operation, arguments, origin)
    graph = next((argument.graph for argument in arguments if isinstance(argument, Term)), None)
    if graph is None:
        with np.errstate(all="ignore"):
            value = OPERATIONS[operation](*arguments)
        return value if np.ndim(value) else float(value)
    if operation == "if" and isinstance(first, float) and first in (0, 1):
        return arguments[1 if first else 2]
    if (operation in ("*", "chain", "/", "^") and _is(last, 1)) or (operation in ("+", "-") and _is(last, 0)):
        return first
    if (operation in ("*", "chain") and _is(first, 1)) or (operation == "+" and _is(first, 0)):
        return last
    if operation == "^" and isinstance(last, float):
        if last in (0, 0.5, 2):
            return graph.term("sqrt" if last == 0.5 else "square", (first,), origin) if last else 1.0
        if last in (3, 4):  # several times faster than a general power
            square = apply("square", first)
            return apply("*", square, first if last == 3 else square)
    return graph.term(operation, arguments, origin)


def call_model(runner: Any, *arguments: Operand, origin: Span | None = None) -> Operand:
    """As `apply`, for an external model. It has no derivatives here: `solvers.differences` supplies them."""
    graph = next((argument.graph for argument in arguments if isinstance(argument, Term)), None)
    if graph is None:
        value = runner(*arguments)
        return value if np.ndim(value) else float(value)
    operation = f"model {runner.declared.name}"
    graph.models[operation] = runner
    return graph.term(operation, arguments, origin)


def ancestors(roots: Iterable[Operand]) -> list[Term]:
    """The terms that the roots depend on, themselves included, in the order of computation."""
    seen = {root for root in roots if isinstance(root, Term)}
    pending = list(seen)
    while pending:
        for argument in pending.pop().arguments:
            if isinstance(argument, Term) and argument not in seen:
                seen.add(argument)
                pending.append(argument)
    return sorted(seen, key=lambda term: term.index)


def _bell(x: Any, width: float) -> Any:
    return apply("exp", apply("square", x) * (-1 / width))


_ROOT_PI, _ROOT_TWO_PI = float(np.sqrt(np.pi)), float(np.sqrt(2 * np.pi))
_PARTIALS: dict[str, Sequence[Callable[..., Any]]] = {
    # For each argument, the derivative of the result y in terms of y and the arguments.
    "+": (lambda y, a, b: 1.0, lambda y, a, b: 1.0),
    "-": (lambda y, a, b: 1.0, lambda y, a, b: -1.0),
    "*": (lambda y, a, b: b, lambda y, a, b: a),
    "chain": (lambda y, a, b: b, lambda y, a, b: a),
    "/": (lambda y, a, b: apply("/", 1.0, b), lambda y, a, b: -(y / b)),
    "^": (lambda y, a, b: b * apply("^", a, b - 1.0), lambda y, a, b: apply("chain", y, apply("ln", a))),
    "negate": (lambda y, a: -1.0,),
    "square": (lambda y, a: a * 2.0,),
    "sqrt": (lambda y, a: 0.5 / y,),
    "exp": (lambda y, a: y,),
    "ln": (lambda y, a: 1.0 / a,),
    "log10": (lambda y, a: float(np.log10(np.e)) / a,),
    "sin": (lambda y, a: apply("cos", a),),
    "cos": (lambda y, a: -apply("sin", a),),
    "tan": (lambda y, a: 1.0 + y * y,),
    "asin": (lambda y, a: 1.0 / apply("sqrt", 1.0 - a * a),),
    "acos": (lambda y, a: -1.0 / apply("sqrt", 1.0 - a * a),),
    "atan": (lambda y, a: 1.0 / (1.0 + a * a),),
    "sinh": (lambda y, a: apply("cosh", a),),
    "cosh": (lambda y, a: apply("sinh", a),),
    "tanh": (lambda y, a: apply("^", apply("cosh", a), -2.0),),
    "erf": (lambda y, a: _bell(a, 1) * (2 / _ROOT_PI),),
    "erfc": (lambda y, a: _bell(a, 1) * (-2 / _ROOT_PI),),
    "Phi": (lambda y, a: _bell(a, 2) / _ROOT_TWO_PI,),
    "Phi_inv": (lambda y, a: _ROOT_TWO_PI / _bell(y, 2),),
}


def switch_of(term: Term) -> tuple[Operand, Operand, Operand]:
    """A min, max, abs or if as: the condition, the value where it holds, and the value elsewhere."""
    a, b = term.arguments[0], term.arguments[-1]
    if term.operation == "if":
        return a, term.arguments[1], b
    if term.operation == "abs":
        return apply("<=", 0.0, a), a, apply("negate", a)
    return (apply("<=", a, b) if term.operation == "min" else apply("<=", b, a)), a, b


def gradient_of(root: Operand, inputs: Sequence[Term]) -> list[Operand]:
    """The derivative of `root` with respect to each input, by one reverse sweep."""
    times = "chain" if isinstance(root, Term) and not root.smooth else "*"
    adjoints: dict[Term, Operand] = {root: 1.0} if isinstance(root, Term) else {}

    def add(target: Operand, amount: Operand) -> None:
        if isinstance(target, Term):
            adjoints[target] = apply("+", adjoints[target], amount) if target in adjoints else amount

    for term in reversed(ancestors([root])):
        if term not in adjoints:
            continue
        adjoint = adjoints[term]
        if term.operation == "abs":
            add(term.arguments[0], apply("if", switch_of(term)[0], adjoint, apply("negate", adjoint)))
        elif term.operation in SWITCHES:
            condition, then, otherwise = switch_of(term)
            add(then, apply("if", condition, adjoint, 0.0))
            add(otherwise, apply("if", condition, 0.0, adjoint))
        for argument, partial in zip(term.arguments, _PARTIALS.get(term.operation, ()), strict=False):
            if isinstance(argument, Term):
                add(argument, apply(times, adjoint, partial(term, *term.arguments)))
    return [adjoints.get(term, 0.0) for term in inputs]


def hessian_product_of(gradient: Sequence[Operand], graph: Graph) -> list[Operand]:
    """The Hessian times `graph.directions`: the gradient of the directional derivative."""
    terms = (apply("*", part, direction) for part, direction in zip(gradient, graph.directions, strict=True))
    return gradient_of(reduce(lambda total, term: apply("+", total, term), terms), graph.inputs)
