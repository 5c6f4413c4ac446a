"""A checked study: every name resolved, every unit known."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal, Protocol

from . import syntax
from .diagnostics import Diagnostic
from .files import InputFile
from .schema import Schema
from .source import Source, Span
from .units import PLAIN, Unit

if TYPE_CHECKING:
    from .external.model import Model
    from .laws import Law
    from .session import Session


@dataclass(frozen=True)
class Type:
    """What a formula yields. `unknown` stands for a part that has an error, and suits every use."""

    kind: Literal["number", "truth", "text", "unknown"] = "number"
    unit: Unit = PLAIN
    random: bool = False
    zero: bool = False
    """A bare 0, which suits any unit."""
    literal: float | None = None
    """The value, where it follows from typed numbers alone; it may then be the power of a unit."""
    pins: frozenset[str] = frozenset()
    """The constants that `literal` was read from."""


UNKNOWN = Type("unknown")


@dataclass(frozen=True, eq=False)
class Declared:
    """Anything with a name."""

    name: str
    kind: str
    span: Span
    description: str = ""
    uses: frozenset[str] = frozenset()
    """The names whose values or parameters it reads."""
    varies_with: frozenset[str] = frozenset()
    """The variables and random formulas that it is a direct function of."""


@dataclass(frozen=True, eq=False, kw_only=True)
class Quantity(Declared):
    """A `const`, `let` or `limit`."""

    formula: syntax.Formula
    type: Type

    @property
    def unit(self) -> Unit:
        return self.type.unit


@dataclass(frozen=True, eq=False, kw_only=True)
class RandomVariable(Declared):
    law: "Law | None"
    """None if it has an error; the unit can still be checked wherever the variable is used."""
    unit: Unit


@dataclass(frozen=True, eq=False, kw_only=True)
class Function(Declared):
    parameters: tuple[str, ...]
    formula: syntax.Formula


@dataclass(frozen=True, eq=False, kw_only=True)
class External(Declared):
    """A function that an external model computes."""

    parameters: tuple[str, ...]
    units: tuple[Unit, ...]
    unit: Unit
    descriptions: tuple[str, ...]
    """Of the arguments, then of the result."""
    model: "Model"
    step: float
    max_calls: int


@dataclass(frozen=True)
class Group:
    """Fails when at least `needed` of its members fail: 1 in series, all in parallel."""

    needed: int
    members: tuple["Group | str", ...]


@dataclass(frozen=True, eq=False, kw_only=True)
class System(Declared):
    structure: Group
    components: tuple[str, ...]
    unit: Unit | None
    """The unit that all components share, if they share one."""
    formula: syntax.Formula


class Step(Protocol):
    """A statement that does something when the study runs."""

    def execute(self, session: "Session") -> None: ...


@dataclass
class Look:
    """The author's choices for the report."""

    paper: str = "A4"
    detail: str = "full"
    logo: tuple[str, bytes] | None = None
    """The media type and the content."""
    stylesheet: str = ""


@dataclass
class Study:
    source: Source
    sources: list[Source] = field(default_factory=list)
    files: dict[Path, InputFile] = field(default_factory=dict)
    """Data files and everything else that the study names, apart from included studies."""
    missing: set[Path] = field(default_factory=set)
    """Files that it names and that could not be read."""
    statements: list[syntax.Node] = field(default_factory=list)
    title: str = ""
    look: Look = field(default_factory=Look)
    details: dict[str, str] = field(default_factory=dict)
    """The title block: author, date, revision and so on."""
    reference_period: tuple[float, Unit] | None = None
    declared: dict[str, Declared] = field(default_factory=dict)
    order: dict[str, int] = field(default_factory=dict)
    used: set[str] = field(default_factory=set)
    """The names that some formula reads."""
    broken: set[str] = field(default_factory=set)
    """Names whose declarations have errors."""
    correlations: dict[tuple[str, str], syntax.Correlate] = field(default_factory=dict)
    targets: dict[str | None, syntax.Target] = field(default_factory=dict)
    """By limit state; None holds the target of the whole study."""
    steps: list[Step] = field(default_factory=list)
    results: dict[str, dict[str, Schema]] = field(default_factory=dict)
    meanings: dict[syntax.Node, Any] = field(default_factory=dict)
    """What the checker resolved a call or a path to."""
    pinned: dict[str, Span] = field(default_factory=dict)
    """Constants that a unit is raised to, and so cannot be overridden."""
    units: dict[Unit, None] = field(default_factory=dict)
    """The units written so far, in order."""
    diagnostics: list[Diagnostic] = field(default_factory=list)

    @property
    def valid(self) -> bool:
        return not any(diagnostic.severity == "error" for diagnostic in self.diagnostics)

    @property
    def externals(self) -> list[External]:
        """The external models that some formula calls."""
        return list(dict.fromkeys(each for each in self.meanings.values() if isinstance(each, External)))

    def declare(self, declared: Declared) -> None:
        self.order.setdefault(declared.name, len(self.order))
        self.declared[declared.name] = declared

    def closure(self, names: Iterable[str], random: bool = False, known: Mapping[str, Any] = {}) -> list[str]:
        """These names and all that they use (or vary with), in order of declaration, stopping at `known` ones."""
        seen = {name for name in names if name in self.declared and name not in known}
        pending = list(seen)
        while pending:
            declared = self.declared[pending.pop()]
            for name in declared.varies_with if random else declared.uses:
                if name not in seen and name not in known:
                    seen.add(name)
                    pending.append(name)
        return sorted(seen, key=self.order.__getitem__)

    def variables_of(self, names: Iterable[str]) -> dict[str, Unit]:
        """The random variables that these formulas are functions of, with their units."""
        found = (self.declared[name] for name in self.closure(names, random=True))
        return {declared.name: declared.unit for declared in found if isinstance(declared, RandomVariable)}

    def calls_model(self, names: Iterable[str]) -> bool:
        """Whether any of these formulas depends on an external model."""
        return any(isinstance(self.declared[name], External) for name in self.closure(names))

    def unit_of(self, name: str) -> Unit:
        declared = self.declared[name]
        return (declared.unit or PLAIN) if isinstance(declared, Quantity | RandomVariable | System) else PLAIN
