"""What the sections of all named blocks share, and the sections of the simplest ones."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

from ...dsl.blocks.combinations import LEADING, CombinationEntry
from ...dsl.blocks.members import Output
from ...dsl.blocks.tables import TableEntry
from ...dsl.schema import Leaf
from ...dsl.units import Unit
from ...solvers.distributions.base import title_of
from .. import numbers
from ..document import Block, table
from ..inline import Inline, Rich, code, rich, symbol, with_unit
from . import Part, callouts, titled

_KINDS = {
    "lrfd": "Load and resistance factors",
    "t_test": "Test",
    "external": "External model",
    "annex_d": "Annex D",
    "lifecycle": "Life-cycle cost",
    "calibrate": "Calibration",
    "describe": "Statistics",
}


def part_of(output: Output, blocks: Iterable[Block], findings: Iterable[Rich] = ()) -> Part:
    """A block's diagnostics follow its tables."""
    kind = output.block.kind.name
    title = titled(_KINDS.get(kind, kind.replace("_", " ").capitalize()), output.name, output.description)
    return Part(title, [*blocks, *callouts(output.diagnostics)], (output.name,), list(findings))


def failed_block(output: Output) -> Part:
    return part_of(output, [])


def caption_of(text: Inline, output: Output) -> Rich:
    return rich(text, " of ", code(output.name))


def heading(name: str, leaf: Leaf) -> Rich:
    text = symbol(name) if name.replace(".", "").replace("'", "").isidentifier() else rich(name)
    if len(text) == 1 and not text[0].styles and name.isidentifier():
        text = rich(name.replace("_", " ").capitalize() if name.islower() else name)
    return with_unit(text, leaf) if isinstance(leaf, Unit) else text


def value_cell(value: Any, digits: int = 4) -> Inline:
    if isinstance(value, bool):
        return "yes" if value else "no"
    return value if isinstance(value, str) else numbers.exact(value, digits)


def case_header(leaves: Mapping[str, Leaf]) -> list[Inline]:
    return [heading(name, leaf) for name, leaf in leaves.items()]


def case_cells(case: Mapping[str, Any], names: Iterable[str]) -> list[Inline]:
    return [title_of(case[name]) if name.endswith(".distribution") else value_cell(case[name]) for name in names]


def thinned(count: int, most: int) -> Sequence[int]:
    """At most `most` evenly spread positions, with the first and the last."""
    return range(count) if count <= most else [round(step * (count - 1) / (most - 1)) for step in range(most)]


def own_table(entry: TableEntry) -> Part:
    output = entry.output
    rows = [case_cells(row, entry.columns) for row in output.fields["rows"]]
    caption = output.description or output.name.replace("_", " ").capitalize()
    shown = table(caption, case_header(entry.columns), rows, whole=len(rows) <= 1000, labels=(output.name,))
    return Part((), [shown, *callouts(output.diagnostics)])


def combination(entry: CombinationEntry) -> Part:
    loads = entry.combination.loads
    rows: list[list[Inline]] = [
        [
            symbol(leading),
            symbol(load.name),
            "maximum" if load.name == leading else "companion",
            title_of(found["distribution"]),
            str(load.unit),
            *(numbers.exact(found[key], 4) for key in ("mean", "sd")),
        ]
        for leading, cases in entry.output.fields[LEADING].items()
        for load in loads
        for found in [cases[load.name]]
    ]
    note = (
        "By Turkstra's rule, each load leads in turn, and the lowest β governs. A companion keeps its characteristic "
        "value."
    )
    if entry.combination.repetitions:
        note += (
            " Where repetitions are given, a companion is the maximum over one pulse of the slower of the two loads."
        )
    header = ["Leading load", "Load", "Taken as", "Distribution", "Unit", "Mean", "SD"]
    return part_of(entry.output, [table(caption_of("Load cases", entry.output), header, rows, note, keys=2)])
