"""Test data: how a file was read, its statistics and outliers, and t-tests."""

from collections.abc import Mapping, Sequence
from functools import partial
from typing import Any

import numpy as np

from ...dsl.blocks.data import DataEntry
from ...dsl.blocks.samples import GROUP, Sample
from ...dsl.blocks.screening import DescribeEntry, TestEntry
from ...dsl.diagnostics import counted, listing
from ...dsl.schema import Fields
from ...dsl.units import Unit
from .. import charts, numbers
from ..document import Block, Cell, Figure, Paragraph, marked, table
from ..inline import Inline, Rich, code, rich, with_unit, words
from . import Part
from .blocks import caption_of, case_cells, case_header, part_of, value_cell

MOST_OUTLIERS, MOST_BOXES = 24, 24


def _lines(lines: Sequence[int]) -> str:
    """As ranges: 1 to 19, 25."""
    starts = [line for position, line in enumerate(lines) if not position or lines[position - 1] != line - 1]
    ends = [
        line for position, line in enumerate(lines) if position + 1 == len(lines) or lines[position + 1] != line + 1
    ]
    return listing(str(start) if start == end else f"{start} to {end}" for start, end in zip(starts, ends, strict=True))


def data_file(entry: DataEntry) -> Part:
    data, fields = entry.dataset, entry.output.fields
    header = f"heading on line {data.table.header_line}" if data.table.header_line else "no heading"
    how = [*entry.how, header, *(["decimal commas"] if "comma" in data.decimals else [])]
    markers = listing(sorted(f"{each:g}" if isinstance(each, float) else f"“{each}”" for each in data.missing))
    text = words(
        "{} is read as: {}.{}",
        code(data.file),
        "; ".join(how),
        f" Missing values are marked by {markers}." if markers else "",
    )
    rows: list[list[Inline]] = [
        [
            "Read as data",
            numbers.count(fields["rows_read"]),
            f"{data.lines[0]} to {data.lines[-1]}" if data.lines.size else "",
        ]
    ]
    rows += [
        [f"Skipped: {reason}", numbers.count(len(lines)), _lines(lines)] for reason, lines in data.table.skipped.items()
    ]
    if entry.condition:
        rows += [
            [words("Filtered out by {}", code(entry.condition)), numbers.count(fields["rows_filtered"]), ""],
            ["Kept", numbers.count(fields["n"]), ""],
        ]
    used = [
        f"“{title}”" + (f" in {each.leaf}" if isinstance(each.leaf, Unit) and each.leaf.parts else "")
        for title, each in data.used.items()
    ]
    note = f"Columns used: {listing(used)}." if used else ""
    return part_of(
        entry.output,
        [
            Paragraph(text, "lead"),
            table(caption_of("Rows", entry.output), ["Rows", "Count", "Lines"], rows, note, main=True),
        ],
    )


def sample_text(sample: Sample) -> Rich:
    """What was used, and what was left out."""
    left = [
        f"{count:,} {why}"
        for count, why in ((sample.filtered, "filtered out"), (sample.skipped.size, "skipped as empty"))
        if count
    ]
    text = (
        f"{counted(sample.values.size, 'value')} of “{sample.title}” from {sample.source.strip('`')}"
        if sample.source != "the list"
        else f"{counted(sample.values.size, 'value')} typed in the study"
    )
    text += f" ({listing(left)})." if left else "."
    if sample.removed:
        removed = listing(f"{value / sample.unit.factor:.5g} (row {line})" for line, value in sample.removed)
        text += f" Removed on request as outliers: {removed}."
    return rich(text, " ")


def group_heading(sample: Sample) -> Rich:
    return (
        with_unit(sample.group_title, sample.group_leaf)
        if isinstance(sample.group_leaf, Unit)
        else rich(sample.group_title or "Group")
    )


def group_rows(fields: Fields) -> list[tuple[Inline, Fields]]:
    """Each group, and then all the values together."""
    groups = fields.get("groups", [])
    return [*((value_cell(each["case"][GROUP]), each) for each in groups), ("All" if groups else "", fields)]


def describe(entry: DescribeEntry) -> Part:
    output, samples = entry.output, entry.samples
    columns = output.fields.get("columns") or dict.fromkeys(samples, output.fields)
    first = next(iter(samples.values()))
    rows: list[list[Inline]] = []
    limits: list[list[Inline]] = []
    outliers: list[list[Inline]] = []
    for name, sample in samples.items():
        for position, (group, own) in enumerate(groups := group_rows(columns[name])):
            start = [with_unit(sample.title, sample.unit) if not position else "", group]
            moments = [
                *map(numbers.significant, (own["mean"], own["sd"])),
                numbers.percent(own["cov"]),
                numbers.fixed(own["skewness"], 2),
            ]
            rows.append(
                [
                    *start,
                    numbers.count(own["n"]),
                    *moments,
                    *(numbers.significant(own[key]) for key in ("min", "median", "max")),
                ]
            )
            if position + 1 < len(groups) or len(groups) == 1:
                limits.append(
                    [
                        *start,
                        *(
                            cell
                            for each in (own["grubbs_beck"], own["fences"])
                            for cell in (
                                numbers.significant(each["lower"]),
                                numbers.significant(each["upper"]),
                                numbers.count(each["count"]),
                            )
                        ),
                    ]
                )
                outliers += [
                    [
                        with_unit(sample.title, sample.unit),
                        group,
                        str(each["row"]),
                        numbers.exact(each["value"], 5),
                        value_cell(each["grubbs_beck"]),
                        value_cell(each["fences"]),
                    ]
                    for each in own["outliers"]
                ]
    naming: list[Inline] = ["Quantity", group_heading(first)]
    blocks: list[Block] = [
        Paragraph(rich(*(sample_text(each) for each in samples.values())), "lead"),
        table(
            caption_of("Statistics", output),
            [*naming, words("$n$"), "Mean", "SD", "CoV [%]", "Skewness", "Least", "Median", "Largest"],
            rows,
            main=True,
        ),
        table(
            caption_of("Outlier limits", output),
            [*naming, "Grubbs-Beck, lower", "upper", "Outside", "Fence, lower", "upper", "Outside"],
            limits,
            "Grubbs-Beck limits are in log space, at the 10 % level for each side. The fences lie 1.5 "
            "interquartile ranges beyond the quartiles.",
        ),
    ]
    if outliers:
        note = (
            f"The first {MOST_OUTLIERS} of {len(outliers):,}; the JSON holds them all."
            if len(outliers) > MOST_OUTLIERS
            else ""
        )
        blocks.append(
            table(
                caption_of("Possible outliers", output),
                [*naming, "Row", "Value", "By Grubbs-Beck", "By the fences"],
                outliers[:MOST_OUTLIERS],
                note,
            )
        )
    if len(samples) > 1:
        pairs: list[list[Inline]] = [
            [each.title, *(numbers.fixed(value, 2) for value in output.fields["correlation"][name].values())]
            for name, each in samples.items()
        ]
        blocks.append(
            table(
                caption_of("Pearson correlations", output),
                ["Quantity", *(each.title for each in samples.values())],
                pairs,
                main=True,
            )
        )
    return part_of(output, [*blocks, box_plots(list(samples.values())[:6])])


def box_plots(samples: Sequence[Sample]) -> Figure:
    caption = rich("Box plots: the quartiles, whiskers to the last value inside the fences, and the values beyond.")
    return Figure(caption, partial(_draw_boxes, samples), (min(6.6, 4.4 * len(samples)), 2.3 * -(-len(samples) // 3)))


def _draw_boxes(samples: Sequence[Sample], canvas: Any) -> None:
    from matplotlib.cbook import boxplot_stats

    for axes, sample in zip(charts.grid_of(canvas, len(samples), 3), samples, strict=True):
        groups = sample.groups[:MOST_BOXES] or [(None, sample)]
        boxes = boxplot_stats(
            [part.values / sample.unit.factor for _, part in groups],
            labels=[
                ""
                if label is None
                else charts.short(
                    sample.group_text(label).split(" ")[0] if isinstance(label, float) else str(label), 10
                )
                for label, _ in groups
            ],
        )
        for box in boxes:  # a large sample has thousands, which would only overlap
            box["fliers"] = (
                np.quantile(box["fliers"], np.linspace(0, 1, 60), method="nearest")
                if len(box["fliers"]) > 60
                else box["fliers"]
            )
        look: Mapping[str, Any] = {
            "boxprops": {"facecolor": charts.PALE, "edgecolor": charts.INK},
            "medianprops": {"color": "black"},
            "flierprops": {"markersize": 3},
        }
        axes.bxp(boxes, patch_artist=True, **look)
        group_unit = (
            f" [{sample.group_leaf}]" if isinstance(sample.group_leaf, Unit) and sample.group_leaf.parts else ""
        )
        axes.set(
            ylabel=charts.label(sample.title.replace(".", " "), sample.unit),
            xlabel=charts.short(sample.group_title) + group_unit,
        )


def t_test(entry: TestEntry) -> Part:
    output, unit = entry.output, entry.unit
    rows: list[list[Inline | Cell]] = [
        [
            *case_cells(row.get("case", {}), list(entry.leaves)[:1]),  # any others are the test's own inputs
            numbers.count(row["n"]),
            *(numbers.exact(row[key], 4) for key in ("mean", "sd", "against")),
            *(numbers.significant(row[key], 3) for key in ("difference", "standard_error")),
            numbers.fixed(row["t"]),
            numbers.probability(row["p"]),
            marked("yes", "strong") if row["significant"] else "no",
        ]
        for row in output.fields.get("rows", [output.fields])
    ]
    naming = [group_heading(entry.sample)] if entry.sample and entry.leaves else case_header(entry.leaves)
    header = [
        *naming[:1],
        words("$n$"),
        *(with_unit(title, unit) for title in ("Mean", "SD", "Against", "Difference", "Standard error")),
        words("$t$"),
        words("$p$"),
        "Significant",
    ]
    note = words(
        "Two-sided, with $n$ − 1 degrees of freedom, at the {} % level.", numbers.exact(100 * entry.significance)
    )
    lead: list[Block] = [Paragraph(sample_text(entry.sample), "lead")] if entry.sample else []
    return part_of(output, [*lead, table(caption_of("One-sample t-test", output), header, rows, note, main=True)])
