"""The vocabulary of a report. Sections build these blocks; each output format knows only how to show them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Literal, TypeAlias

from ..dsl.study import Look
from .inline import Inline, Piece, Rich, plain_text, rich
from .numbers import MISSING

Mark: TypeAlias = Literal["", "good", "bad", "doubt", "strong"]
MOST_ROWS = 150
"""A longer table of results is cut short in the report, and is whole in the JSON."""


@dataclass(frozen=True)
class Cell:
    content: Rich
    mark: Mark = ""

    @property
    def wraps(self) -> bool:
        text = plain_text(self.content)
        return not self.numeric and len(text) > (12 if " " in text else 30)

    @property
    def numeric(self) -> bool:
        return bool(self.content) and ("number" in self.content[0].styles or self.content == (MISSING,))


@dataclass
class Heading:
    text: Rich
    level: int = 1
    labels: tuple[str, ...] = ()
    """The names by which a cross-reference finds it."""
    appendix: bool = False
    number: str = ""


@dataclass(frozen=True)
class Paragraph:
    text: Rich
    role: Literal["", "small", "lead", "title"] = ""
    main: bool = False
    """Whether the terminal shows it too."""


@dataclass(frozen=True)
class Bullets:
    items: Sequence[Sequence["Block"]]
    ordered: bool = False


@dataclass
class Table:
    caption: Rich
    header: Sequence[Rich]
    rows: Sequence[Sequence[Cell]]
    note: Rich = ()
    keys: int = 1
    """The leading columns that name a row. They are repeated if a wide table has to be split."""
    main: bool = False
    labels: tuple[str, ...] = ()
    number: str = ""

    @property
    def is_narrow(self) -> bool:
        """Whether, at the full width of a page, its columns would lie too far apart to read across."""
        return len(self.header) <= 3 and not any(cell.wraps for row in self.rows for cell in row)

    def is_numeric(self, column: int) -> bool:
        filled = [row[column] for row in self.rows if row[column].content]
        return bool(filled) and 2 * sum(cell.numeric for cell in filled) >= len(filled)


@dataclass
class Figure:
    caption: Rich
    draw: Callable[[Any], None]
    """Draws on a matplotlib figure. It is called only for a format that shows charts."""
    size: tuple[float, float] = (6.6, 2.7)
    """In inches."""
    svg: str = ""
    """The drawing, once it has been made."""
    number: str = ""


@dataclass(frozen=True)
class Fraction:
    above: Sequence["MathNode"]
    below: Sequence["MathNode"]
    drop: float
    """From the baseline of the line down to that of the denominator, in em."""


@dataclass(frozen=True)
class Raised:
    nodes: Sequence["MathNode"]
    rise: float


@dataclass(frozen=True)
class Stretched:
    glyph: str
    scale: float
    drop: float


@dataclass(frozen=True)
class Root:
    sign: Stretched
    nodes: Sequence["MathNode"]


MathNode: TypeAlias = Piece | Fraction | Raised | Stretched | Root


@dataclass(frozen=True)
class Math:
    """A formula as it is set, and as it was typed. One too long to set has no nodes."""

    nodes: Sequence[MathNode]
    text: str


@dataclass(frozen=True)
class Equation:
    """A quantity and its formula, then the formula worked out for each of some sets of values."""

    formula: Math
    description: Rich = ()
    result: Rich = ()
    workings: tuple[tuple[str, Math | None, Rich], ...] = ()


@dataclass(frozen=True)
class Callout:
    severity: Literal["error", "warning", "note"]
    title: str
    text: Rich
    main: bool = False


@dataclass(frozen=True)
class Listing:
    lines: Sequence[str]
    numbered: bool = False


Block: TypeAlias = Heading | Paragraph | Bullets | Table | Figure | Equation | Callout | Listing


@dataclass
class Document:
    title: str
    details: dict[str, str] = field(default_factory=dict)
    look: Look = field(default_factory=Look)
    summary: list[Block] = field(default_factory=list)
    body: list[Block] = field(default_factory=list)
    footer: str = ""
    signed: bool = True
    """Whether the title block has fields for signatures."""
    references: dict[str, tuple[str, str]] = field(default_factory=dict)
    """The words and the anchor that each label stands for."""

    def __iter__(self) -> Iterator[Block]:
        yield from self.summary
        yield from self.body

    def number(self) -> "Document":
        """Give headings, tables and figures their numbers, in order."""
        counts = {"Table": 0, "Figure": 0, "Section": 0, "Appendix": 0, "sub": 0}
        parent = ""
        for block in flattened(self):
            if isinstance(block, Heading):
                kind = "Appendix" if block.appendix else "Section"
                counts["sub"] = counts["sub"] + 1 if block.level > 1 else 0
                if block.level == 1:
                    counts[kind] += 1
                    parent = chr(64 + counts[kind]) if block.appendix else str(counts[kind])
                block.number = f"{parent}.{counts['sub']}" if block.level > 1 else parent
            elif isinstance(block, Table | Figure) and block.caption:
                kind = type(block).__name__
                counts[kind] += 1
                block.number = str(counts[kind])
            else:
                continue
            for label in getattr(block, "labels", ()):
                anchor = f"{'table' if kind == 'Table' else 'section'}-{block.number}"
                self.references.setdefault(label, (f"{kind}\u00a0{block.number}", anchor))
        return self

    def resolved(self, text: Rich) -> Rich:
        """The text with each cross-reference spelled out and linked."""
        pieces = list(text)
        for position, piece in enumerate(text):
            if "ref" in piece.styles:
                words, anchor = self.references.get(piece.text, (piece.text, ""))
                pieces[position] = replace(piece, text=words, link=anchor and f"#{anchor}")
        return tuple(pieces)

    def plain(self, text: Rich) -> str:
        return plain_text(self.resolved(text))


def flattened(blocks: Iterable[Block]) -> Iterator[Block]:
    """The blocks, with those inside lists."""
    for block in blocks:
        yield from flattened(inner for item in block.items for inner in item) if isinstance(block, Bullets) else [block]


def table(
    caption: Inline,
    header: Sequence[Inline],
    rows: Sequence[Sequence[Inline | Cell]],
    note: Inline = "",
    *,
    keys: int = 1,
    main: bool = False,
    whole: bool = False,
    labels: tuple[str, ...] = (),
) -> Table:
    """A table without the columns that hold nothing. Unless it must be `whole`, a long one is cut short."""
    if len(rows) > MOST_ROWS and not whole:
        note = rich(f"The first {MOST_ROWS} of {len(rows):,} rows; the JSON holds them all. ", note)
        rows = rows[:MOST_ROWS]
    cells = [[cell if isinstance(cell, Cell) else Cell(rich(cell)) for cell in row] for row in rows]
    kept = [column for column in range(len(header)) if column < keys or any(row[column].content for row in cells)]
    cells = [[row[column] for column in kept] for row in cells]
    return Table(rich(caption), [rich(header[column]) for column in kept], cells, rich(note), keys, main, labels)


def marked(content: Inline, mark: Mark) -> Cell:
    return Cell(rich(content), mark)
