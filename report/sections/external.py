"""An external model: what ran, with which units, and which calls failed."""

from ...dsl.blocks.external import ExternalEntry
from .. import numbers
from ..document import Block, Paragraph, table
from ..inline import Inline, code, joined, message, rich, symbol, with_unit
from . import Part
from .blocks import caption_of, part_of

MOST_FAILURES = 30


def external(entry: ExternalEntry) -> Part:
    declared, output = entry.declared, entry.output
    model, fields = declared.model, output.fields
    names: list[Inline] = [*map(symbol, declared.parameters), "Result"]
    units = (*declared.units, declared.unit)
    rows = [[name, about, str(unit)] for name, about, unit in zip(names, declared.descriptions, units, strict=True)]
    files = rich(" Files: ", joined([code(name) for name in model.files]), ".") if model.files else ""
    source = rich(" of ", code(model.output)) if model.output else " printed"
    reading = rich(" The result is the number after the last ", code(model.read), source, ".") if model.read else ""
    use = (
        f" It was called at {fields['calls']:,} points, of at most {declared.max_calls:,}, and "
        f"{fields['failed'] or 'none'} failed. Derivatives are central differences with a step of {declared.step:g} "
        "standard deviations."
    )
    blocks: list[Block] = [
        Paragraph(rich(code(declared.name), message(f" is computed by {model.action}."), files, reading, use)),
        table(caption_of("Arguments and result", output), ["Name", "Description", "Unit"], rows, whole=True),
    ]
    if failures := fields["failures"]:
        header = [with_unit(symbol(name), unit) for name, unit in zip(declared.parameters, units, strict=False)]
        listed: list[list[Inline]] = [
            [*(numbers.exact(value, 6) for value in each["arguments"].values()), message(each["reason"])]
            for each in failures[:MOST_FAILURES]
        ]
        note = f"The first {MOST_FAILURES}; the JSON holds them all." if len(failures) > MOST_FAILURES else ""
        blocks.append(table(caption_of("Failed calls", output), [*header, "Reason"], listed, note, main=True))
    return part_of(output, blocks)
