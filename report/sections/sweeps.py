"""A sweep or a design: grids like a spreadsheet's, and curves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import special

from ...dsl.blocks.solving import Column
from ...dsl.blocks.sweeps import SweepEntry
from ...dsl.units import PLAIN, Unit
from ...dsl.verdicts import ROUNDING
from ...solvers.arrays import Array
from .. import charts, numbers
from ..document import Block, Cell, Figure, Paragraph, marked, table
from ..inline import Inline, Piece, Rich, code, joined, plain_text, rich, symbol, words
from ..naming import METHODS
from . import BETA, PF, Part, target_text
from .blocks import caption_of, case_cells, case_header, heading, part_of, thinned, value_cell
from .grids import Layout, layout_of
from .moments import INDICES

MOST_ROWS, MOST_COLUMNS, MOST_PANELS = 60, 12, 6


@dataclass(frozen=True)
class Measure:
    """One number for each case: a column of the flat table, a grid, or a curve."""

    title: Rich
    values: Array
    cell: Callable[[int], Cell]
    axis: str
    """What a chart calls it."""
    column: Column | None = None


def _index_measure(entry: SweepEntry, column: Column, name: str, beta: Array) -> Measure:
    as_pf = entry.show == "pf" and not entry.design
    several = len({each.job.subject for each in entry.columns}) > 1
    title = rich(code(column.job.subject), " ") if several else ()
    title = (
        rich(title, name[0].upper() + name[1:])
        if len(entry.columns) > len(entry.deciding) or not several or name[0].isdigit()
        else title
    )
    values = special.ndtr(-beta) if as_pf else beta
    steers = bool(entry.design) and column.job in entry.plan.steering

    def cell(case: int) -> Cell:
        status = column.rows[case]["status"]
        if status == "failed":
            return marked("failed", "bad")
        number = numbers.probability(values[case]) if as_pf else numbers.fixed(values[case])
        below = beta[case] < column.target[case] - ROUNDING and not steers
        return marked(
            rich(number, "†" * (status == "warning")), "bad" if below else "doubt" if status == "warning" else ""
        )

    return Measure(rich(BETA, " ", title) if entry.design else title, values, cell, "Pf" if as_pf else "β", column)


def _field(column: Column, name: str) -> Array:
    return np.array([row.get(name) for row in column.rows], float)


def _plain_measure(
    title: Rich, values: Sequence[Any], axis: str = "", show: Callable[[Any], Inline] = value_cell
) -> Measure:
    numeric = np.array([each if isinstance(each, float) else np.nan for each in values])
    return Measure(title, numeric, lambda case: Cell(rich(show(values[case]))), axis)


def _indices(entry: SweepEntry) -> list[Measure]:
    found = []
    for column in entry.columns:
        method = column.job.task.name
        if method == "moments" and entry.show == "beta" and not entry.design:
            found += [_index_measure(entry, column, title, _field(column, key)) for title, key in INDICES.items()]
        elif column.job.task.method.rank:
            found.append(_index_measure(entry, column, "3M-3" if method == "moments" else METHODS[method], column.beta))
    return found


def _others(entry: SweepEntry) -> list[Measure]:
    """The value found, the author's own formulas, and the factors of the methods that give no index."""
    found, schema = [], entry.plan.row_schema()
    if entry.design:
        knob = entry.plan.finds[0].knob
        label = charts.label(knob.path, knob.leaf if isinstance(knob.leaf, Unit) else PLAIN)
        show: Callable[[Any], Inline] = lambda value: "none in range" if value is None else numbers.significant(value)  # noqa: E731
        found.append(_plain_measure(heading(knob.path, knob.leaf), [row["value"] for row in entry.rows], label, show))
        if np.isfinite(entry.design.margin).any() and len(entry.cases.shape) < 2:
            found.append(
                _plain_measure(
                    rich("± (95 %)"), [row["margin"] for row in entry.rows], show=partial(numbers.significant, digits=2)
                )
            )
    for let in (*entry.plan.lets, *entry.plan.outputs):
        title = heading(let.description, schema[let.name]) if let.description else heading(let.name, schema[let.name])
        found.append(_plain_measure(title, [row[let.name] for row in entry.rows], charts.short(plain_text(title), 40)))
    for column in (each for each in entry.columns if "factor" in each.job.schema):
        for name in column.job.schema["factor"]:  # type: ignore[union-attr]
            factors = [(row.get("factor") or {}).get(name) for row in column.rows]
            found.append(_plain_measure(words("$gamma$ of {}", symbol(name)), factors, show=numbers.fixed))
    return found


def _governing(entry: SweepEntry) -> list[Measure]:
    if len(entry.deciding) < 2 or any(each.job.run.statement.alias for each in entry.deciding):
        return []
    margins = np.array([column.beta - np.nan_to_num(column.target) for column in entry.deciding])
    names = [entry.deciding[int(own.argmin())].job.subject if np.isfinite(own).all() else "" for own in margins.T]
    return [_plain_measure(rich("Governing"), names, show=code)]


def measures_of(entry: SweepEntry) -> list[Measure]:
    """A design leads with the value found, and a sweep with its indices."""
    indices = [*_indices(entry), *_governing(entry)]
    return [*_others(entry), *indices] if entry.design else [*indices, *_others(entry)]


def sweep(entry: SweepEntry) -> Part:
    indices, others, layout = _indices(entry), _others(entry), layout_of(entry.cases)
    measures = measures_of(entry)
    blocks: list[Block] = [Paragraph(_lead(entry), "lead")] if entry.columns else []
    if layout and layout.series > 1 and layout.points > 2 and len(measures) <= 5:
        blocks += [
            _grid(entry, layout, each)
            for each in measures
            if not (entry.design and each.column and each.column.job in entry.plan.steering)
        ]
    elif measures:
        blocks.append(_flat(entry, measures))
    blocks += [*_extremes(entry, indices), *_errors(entry, indices)]
    drawn = others[:1] if entry.design else indices or [each for each in others if np.isfinite(each.values).any()][:1]
    if layout and layout.points > 2 and any(np.isfinite(each.values).any() for each in drawn):
        blocks.append(_figure(entry, layout, drawn))
    return part_of(entry.output, blocks, _findings(entry, others))


def _lead(entry: SweepEntry) -> Rich:
    runs = list({id(column.job.run): column.job.run for column in entry.columns}.values())
    conditions = [
        words(
            "{} is {} with {}. ",
            code(run.path(run.limits[0])[0]),
            joined([code(each) for each in run.limits]),
            code(run.condition),
        )
        if run.statement.alias
        else words("{} with {}. ", joined([code(each) for each in run.limits]), code(run.condition))
        if len(runs) > 1
        else words("With {}. ", code(run.condition))
        for run in runs
        if run.condition
    ]
    aim: Rich = ()
    if entry.design:
        methods = ", ".join(dict.fromkeys(job.task.method.title for job in entry.plan.steering))
        aim = words("The value of {} at which {} reaches the target. ", symbol(entry.plan.finds[0].knob.path), methods)
    count = f"{entry.cases.count:,} cases. " if entry.cases.count > 1 else ""
    return rich(aim, count, *conditions, words("Target: {}.", target_text(entry.target)) if entry.target else "")


def _legend(cells: Sequence[Sequence[Any]]) -> str:
    flat = [cell for row in cells for cell in row if isinstance(cell, Cell)]
    below = "▼ misses the target. " if any(cell.mark == "bad" and cell.numeric for cell in flat) else ""
    return below + (
        "† carries a warning, given below. " if any(cell.content[-1:] == (Piece("†"),) for cell in flat) else ""
    )


def _what(entry: SweepEntry) -> Rich:
    return rich(
        "Design"
        if entry.design
        else rich("Failure probability ", PF)
        if entry.show == "pf"
        else rich("Reliability index ", BETA)
        if any(column.job.task.method.rank for column in entry.columns)
        else "Values"
    )


def _flat(entry: SweepEntry, measures: Sequence[Measure]) -> Block:
    leaves, shown = entry.cases.leaves, thinned(entry.cases.count, MOST_ROWS)
    rows = [
        [*case_cells(entry.rows[case].get("case", {}), leaves), *(each.cell(case) for each in measures)]
        for case in shown
    ]
    note = _legend(rows) + (
        f"{len(shown)} of {entry.cases.count:,} cases; the JSON holds them all."
        if len(shown) < entry.cases.count
        else ""
    )
    header = [*case_header(leaves), *(each.title for each in measures)]
    return table(caption_of(_what(entry), entry.output), header, rows, note, keys=max(1, len(leaves)), main=True)


def _grid(entry: SweepEntry, layout: Layout, measure: Measure) -> Block:
    points, series = thinned(layout.points, 30), thinned(layout.series, MOST_COLUMNS)
    rows = [
        [
            *case_cells(entry.rows[layout.cases[0, point]]["case"], layout.leaves),
            *(measure.cell(int(layout.cases[each, point])) for each in series),
        ]
        for point in points
    ]
    header = [*case_header(layout.leaves), *(layout.title(each) for each in series)]
    note = rich("Columns: ", layout.across, ". ", _legend(rows))
    if len(points) * len(series) < entry.cases.count:
        note = rich(note, f"{len(points) * len(series)} of {entry.cases.count:,} cases; the JSON holds them all.")
    what = rich(_what(entry), ": ", measure.title) if measure.column and not entry.design else measure.title
    return table(rich(what, " (", code(entry.output.name), ")"), header, rows, note, keys=len(layout.leaves), main=True)


def _extremes(entry: SweepEntry, indices: Sequence[Measure]) -> list[Block]:
    """For a sweep too large to print."""
    rows: list[list[Inline | Cell]] = []
    for each in indices if entry.cases.count > MOST_ROWS and not entry.design else ():
        if each.column and np.isfinite(each.values).any():
            worst, best = (
                int(pick(each.values))
                for pick in ((np.nanargmax, np.nanargmin) if entry.show == "pf" else (np.nanargmin, np.nanargmax))
            )
            below = (
                numbers.count((each.column.beta < each.column.target - ROUNDING).sum())
                if np.isfinite(each.column.target).any()
                else ""
            )
            rows.append(
                [
                    each.title,
                    each.cell(worst),
                    entry.cases.describe(worst),
                    each.cell(best),
                    below,
                    numbers.count(np.isnan(each.values).sum()),
                ]
            )
    header = ["Result", "Worst", "At", "Best", "Cases that miss the target", "Cases with no number"]
    return [table(caption_of("Extremes", entry.output), header, rows, main=True)] if rows else []


def _errors(entry: SweepEntry, indices: Sequence[Measure]) -> list[Block]:
    """Each approximate index against a sampled one of the same limit state."""
    sampled = {column.job.subject: column for column in entry.deciding if "cov" in column.job.schema}
    compared = [
        (each, sampled[each.column.job.subject])
        for each in indices
        if each.column and each.column.job.subject in sampled and "cov" not in each.column.job.schema
    ]
    if not compared or entry.show == "pf" or entry.design or entry.cases.count > MOST_ROWS:
        return []
    with np.errstate(all="ignore"):
        errors = [(each.values - reference.beta) / np.abs(reference.beta) for each, reference in compared]
    rows = [
        [*case_cells(row["case"], entry.cases.leaves), *(numbers.percent(each[case], signed=True) for each in errors)]
        for case, row in enumerate(entry.rows)
    ]
    header = [*case_header(entry.cases.leaves), *(each.title for each, _ in compared)]
    caption = words("Error of $beta$ against simulation, in per cent ({})", code(entry.output.name))
    return [table(caption, header, rows, "A positive error overstates the reliability.", keys=len(entry.cases.leaves))]


def _figure(entry: SweepEntry, layout: Layout, measures: Sequence[Measure]) -> Figure:
    """Methods and limit states share a panel; the other axes give the curves of one measure, or else the panels."""
    measures = [
        each
        for each in measures
        if len(measures) <= charts.MOST_SERIES or plain_text(each.title)[-4:] not in ("3M-1", "3M-2", "3M-4")
    ][: charts.MOST_SERIES]
    if len(measures) == 1:
        chosen = thinned(layout.series, charts.MOST_SERIES)
        panels = {
            "": [
                (plain_text(layout.title(each, named=True)), measures[0].values[layout.cases[each]]) for each in chosen
            ]
        }
    else:
        chosen = thinned(layout.series, MOST_PANELS)
        panels = {
            plain_text(layout.title(each, named=True)): [
                (plain_text(one.title), one.values[layout.cases[each]]) for one in measures
            ]
            for each in chosen
        }
    level = None
    if entry.target and measures[0].column:
        level = (float(entry.target.pf if entry.show == "pf" else entry.target.beta), "Target")
    envelope = bool(_governing(entry)) and len(measures) == len(entry.deciding)
    what = measures[0].title if not measures[0].column else _what(entry)
    caption = rich(
        what,
        " against ",
        symbol(layout.name),
        "; the shaded line follows the governing limit state" if envelope else "",
    )
    caption = rich(
        caption, f" ({len(chosen)} of {layout.series:,} sets of cases)" if len(chosen) < layout.series else "", "."
    )
    caption = rich(caption, " The level dashed line is the target." if level is not None else "")
    height = 2.9 if len(panels) == 1 else 0.5 + 2.1 * -(-len(panels) // (2 if len(panels) in (2, 4) else 3))
    return Figure(
        caption,
        partial(_draw, layout, panels, measures[0].axis, level, envelope),
        (6.6 if len(panels) > 1 else 5.8, height),
    )


def _draw(
    layout: Layout,
    panels: dict[str, list[tuple[str, Array]]],
    y_label: str,
    level: tuple[float, str] | None,
    envelope: bool,
    canvas: Any,
) -> None:
    all_axes = charts.grid_of(canvas, len(panels), 2 if len(panels) in (2, 4) else 3)
    order = np.argsort(layout.x, kind="stable")
    for axes, (title, curves) in zip(all_axes, panels.items(), strict=True):
        if envelope:
            governing = (np.max if y_label == "Pf" else np.min)([values for _, values in curves], axis=0)
            axes.plot(layout.x[order], governing[order], color=charts.PALE, linewidth=6, solid_capstyle="round")
        charts.curves(
            axes,
            [charts.Series(label, layout.x[order], values[order]) for label, values in curves],
            layout.label,
            y_label,
            level,
        )
        axes.set_title(charts.short(title, 36))
        shown = np.concatenate([values for _, values in curves])
        if (
            y_label == "Pf"
            and (shown > 0).any()
            and np.nanmax(shown) < 0.1
            and np.nanmax(shown) > 30 * np.nanmin(shown[shown > 0])
        ):
            charts.log_axis(axes, "y")
        if layout.logarithmic:
            charts.log_axis(axes, "x")
    charts.legend(canvas, *all_axes)


def _findings(entry: SweepEntry, others: Sequence[Measure]) -> list[Rich]:
    if not entry.design or not np.isfinite(others[0].values).any():
        return []
    knob, values = entry.plan.finds[0].knob, others[0].values
    assert isinstance(knob.leaf, Unit)
    low, high = (
        numbers.quantity(numbers.significant(float(pick(values))), knob.leaf) for pick in (np.nanmin, np.nanmax)
    )
    found = rich(" = ", low) if low == high else rich(" from ", low, " to ", high)
    return [
        words(
            "{}: the target is reached at {}{} ({}).",
            entry.output.description or code(entry.output.name),
            symbol(knob.path),
            found,
            Piece(entry.output.name, ("ref",)),
        )
    ]
