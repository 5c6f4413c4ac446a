"""The syntax tree: frozen nodes, each with its place in the source.

Chains such as a + b - c are one node, so the depth of a tree follows its brackets and not its length.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import TypeAlias

from .source import Span
from .units import PLAIN, Unit


@dataclass(frozen=True, eq=False, repr=False)
class Node:
    span: Span


@dataclass(frozen=True, eq=False, repr=False)
class Number(Node):
    written: float
    unit: Unit = PLAIN
    percent: bool = False

    @property
    def value(self) -> float:
        """In SI."""
        return self.written / 100 if self.percent else self.written * self.unit.factor


@dataclass(frozen=True, eq=False, repr=False)
class String(Node):
    value: str


@dataclass(frozen=True, eq=False, repr=False)
class Name(Node):
    name: str


@dataclass(frozen=True, eq=False, repr=False)
class Argument(Node):
    """`key = value` in brackets, after `with` or in a block. A positional argument has no key."""

    key: tuple[Name, ...]
    value: "Formula"

    @property
    def name(self) -> str:
        return ".".join(part.name for part in self.key)

    @property
    def key_span(self) -> Span:
        return self.key[0].span.to(self.key[-1].span) if self.key else self.span


@dataclass(frozen=True, eq=False, repr=False)
class Call(Node):
    function: Name
    arguments: tuple[Argument, ...]

    @property
    def name(self) -> str:
        return self.function.name


@dataclass(frozen=True, eq=False, repr=False)
class Path(Node):
    """Two or more steps joined by dots: `fy.mean`, `curve.rows(2).g.form.beta`."""

    steps: tuple[Name | Call, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Unary(Node):
    operator: str
    operand: "Formula"


@dataclass(frozen=True, eq=False, repr=False)
class Chain(Node):
    """Operands joined by operators of one precedence: `kind` is sum, product, comparison or logic."""

    kind: str
    operands: tuple["Formula", ...]
    operators: tuple[str, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Power(Node):
    base: "Formula"
    exponent: "Formula"


@dataclass(frozen=True, eq=False, repr=False)
class Items(Node):
    items: tuple["Formula", ...]


Formula: TypeAlias = Number | String | Name | Call | Path | Unary | Chain | Power | Items


@dataclass(frozen=True, eq=False, repr=False)
class Shown(Node):
    """`in [unit]`."""

    unit: Unit


@dataclass(frozen=True, eq=False, repr=False)
class Setting(Argument):
    shown: Shown | None = None


@dataclass(frozen=True, eq=False, repr=False)
class Override(Argument):
    replaces_law: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Declaration(Node):
    """`const`, `let`, `limit`, `var`, `fn` or `system`."""

    kind: str
    name: Name
    formula: Formula
    shown: Shown | None = None
    description: str = ""
    parameters: tuple[Name, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Directive(Node):
    """`rel`, `include` or `section`, with the one value that follows."""

    kind: str
    value: str


@dataclass(frozen=True, eq=False, repr=False)
class Correlate(Node):
    names: tuple[Name, ...]
    value: Formula
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Target(Node):
    """`target beta = 3.8` has a value; `target en1990(...)` has arguments."""

    kind: Name
    value: Formula | None
    arguments: tuple[Argument, ...]
    period: Formula | None
    limits: tuple[Name, ...]
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Run(Node):
    methods: tuple[Call, ...]
    limits: tuple[Name, ...]
    overrides: tuple[Override, ...]
    alias: Name | None
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Expect(Node):
    claim: Formula
    tolerance: Formula | None
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Published(Node):
    computed: Formula
    value: Formula
    source: str


@dataclass(frozen=True, eq=False, repr=False)
class Placeholder(Node):
    formula: Formula
    shown: Shown | None
    format: str


@dataclass(frozen=True, eq=False, repr=False)
class Reference(Node):
    """`{@name}` in a text: the section or table of that name."""

    name: str


TextPart: TypeAlias = str | Placeholder | Reference


@dataclass(frozen=True, eq=False, repr=False)
class Text(Node):
    parts: tuple[TextPart, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Block(Node):
    """A header and the lines between its braces. `span` covers the header."""

    kind: Name
    name: Name | None
    description: str
    file: String | None = None
    members: tuple[Node, ...] = ()


@dataclass(frozen=True, eq=False, repr=False)
class Over(Node):
    """With no values, the key names a table. With a `spacing` (step, points or log), they are from, to and its size."""

    key: tuple[Name, ...]
    values: tuple[Formula, ...] = ()
    spacing: str = ""


@dataclass(frozen=True, eq=False, repr=False)
class Find(Node):
    key: tuple[Name, ...]
    lower: Formula
    upper: Formula


@dataclass(frozen=True, eq=False, repr=False)
class Rule(Node):
    name: Name
    equation: Formula
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Weight(Node):
    value: Formula


@dataclass(frozen=True, eq=False, repr=False)
class Port(Node):
    """An argument of an external model or, with no name, its result."""

    name: Name | None
    shown: Shown | None
    description: str


@dataclass(frozen=True, eq=False, repr=False)
class Round(Node):
    step: Formula
    names: tuple[Name, ...]


@dataclass(frozen=True, eq=False, repr=False)
class Broken(Node):
    """A statement with a syntax error, and the names it would have declared."""

    names: tuple[str, ...]


def children(formula: Formula) -> tuple[Formula, ...]:
    match formula:
        case Call():
            return tuple(argument.value for argument in formula.arguments)
        case Path():
            return tuple(child for step in formula.steps for child in children(step))
        case Unary():
            return (formula.operand,)
        case Chain():
            return formula.operands
        case Power():
            return (formula.base, formula.exponent)
        case Items():
            return formula.items
    return ()


def walk(formula: Formula) -> Iterator[Formula]:
    """Every node of a formula, from left to right."""
    pending = [formula]
    while pending:
        yield (node := pending.pop())
        pending.extend(reversed(children(node)))


def items_of(formula: Formula) -> tuple[Formula, ...]:
    return formula.items if isinstance(formula, Items) else (formula,)


def literal(formula: Formula) -> Number | None:
    """The number, if the formula is nothing but a number with or without a sign."""
    if isinstance(formula, Unary) and formula.operator in "+-" and isinstance(formula.operand, Number):
        number = formula.operand
        return Number(
            formula.span, number.written * (-1 if formula.operator == "-" else 1), number.unit, number.percent
        )
    return formula if isinstance(formula, Number) else None
