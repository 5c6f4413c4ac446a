"""A calibration: the factors, what they achieve, and beta over the design situations."""

from collections.abc import Sequence
from functools import partial, reduce
from typing import Any

import numpy as np

from ...dsl.blocks.calibration import CalibrationEntry
from ...dsl.blocks.lifecycle import LifecycleEntry
from ...dsl.blocks.plans import Job
from ...dsl.blocks.verification import MISS
from ...dsl.schema import Fields
from ...dsl.units import PLAIN, Unit
from .. import charts, numbers
from ..document import Block, Cell, Equation, Figure, Paragraph, marked, table
from ..inline import Inline, Piece, Rich, code, joined, plain_text, rich, symbol, with_unit, words
from ..typesetting import math_of
from . import BETA, Part, target_text
from .blocks import caption_of, case_cells, case_header, heading, part_of, thinned
from .grids import Layout, layout_of

MOST_ROWS, MOST_PANELS = 45, 6
_OBJECTIVES = {
    "squared": "the weighted mean of ($beta$ − $beta_T$)²",
    "asymmetric": (
        "the weighted mean of $d$ + exp(−$d$) − 1, with $d$ = 4.35 ($beta$ − $beta_T$), which punishes under-design"
    ),
    "pf": "the weighted mean of ($P_f$/$P_T$ − 1)²",
}


def achieved_cell(beta: float | None, target: float) -> Cell:
    return marked(numbers.fixed(beta, 2), "bad" if beta is None or beta < target - MISS else "")


def _own(row: Fields, job: Job) -> Fields:
    return reduce(lambda found, name: found[name], job.path, row)


def calibration(entry: CalibrationEntry) -> Part:
    plan, output, fields = entry.plan, entry.output, entry.output.fields
    blocks: list[Block] = [Paragraph(_lead(entry), "lead")]
    blocks += [
        Equation(
            math_of(rule.line.equation),
            words(
                "Rule {}, for {}{}",
                str(number),
                symbol(rule.knob.path),
                f": {rule.line.description}" * bool(rule.line.description),
            ),
        )
        for number, rule in enumerate(plan.rules, 1)
    ]
    findings = []
    if plan.plan.finds:
        study = output.session.study
        rows: list[list[Inline | Cell]] = [
            [
                heading(name, find.knob.leaf),
                study.declared[name].description,
                f"{find.line.lower.span.text} to {find.line.upper.span.text}",
                numbers.exact(fields["current"][name], 4),
                numbers.fixed(fields["factors"][name]),
                marked(numbers.exact(fields["rounded"][name]), "strong"),
                "at a bound" if fields["at_bound"][name] else "",
            ]
            for find in plan.plan.finds
            for name in [find.knob.path]
        ]
        blocks.append(
            table(
                caption_of("Factors", output),
                ["Factor", "Description", "Range", "Current", "Optimal", "Rounded", "Remark"],
                rows,
                main=True,
            )
        )
        values = joined([rich(symbol(name), " = ", numbers.exact(value)) for name, value in fields["rounded"].items()])
        findings.append(
            words(
                "{}: the rounded factors are {} ({}).",
                output.description or code(output.name),
                values,
                Piece(output.name, ("ref",)),
            )
        )
    blocks += [_summary(entry), _situations(entry)]
    if (layout := layout_of(entry.situations)) and layout.points > 1:
        blocks.append(_figure(entry, layout))
    return part_of(output, blocks, findings)


def _lead(entry: CalibrationEntry) -> Rich:
    plan, floor = entry.plan.plan, entry.options["floor"]
    methods = ", ".join(dict.fromkeys(job.task.method.title for job in plan.steering))
    text = rich(f"Each of {entry.situations.count:,} design situations is designed exactly to ")
    text = rich(text, "the rule. " if len(entry.plan.rules) == 1 else "its rules, of which the most onerous governs. ")
    if plan.combination:
        text = rich(
            text, words("Each load of {} leads in turn, and the lowest $beta$ counts. ", code(plan.combination.name))
        )
    if plan.finds:
        limit = words(", with no $beta$ below {}", numbers.exact(floor)) if floor is not None else ""
        text = rich(
            text,
            "The factors minimise ",
            words(_OBJECTIVES[entry.options["objective"]]),
            f", by {methods}",
            limit,
            ". ",
        )
    return rich(text, words("Target: {}.", target_text(entry.target)) if entry.target else "")


def _summary(entry: CalibrationEntry) -> Block:
    fields, method = entry.output.fields, entry.plan.plan.steering[0].task.method.title
    rows: list[list[Inline | Cell]] = []
    for name in entry.sets:
        own = fields["summary"][name]
        true = own["achieved"]
        material = [
            numbers.percent(each, signed=True) if name != "current" else "" for each in own["material"].values()
        ]
        figures = [numbers.fixed(true[key], 2) for key in ("lowest", "highest", "spread")]
        rows.append(
            [
                name.capitalize(),
                numbers.fixed(own["mean"], 2),
                achieved_cell(true["mean"], fields["target"]),
                *figures,
                *material,
            ]
        )
    header: list[Inline] = [
        "Factors",
        words("Mean $beta$ by {}", method),
        words("Mean $beta$ achieved"),
        "Lowest",
        "Highest",
        "Spread (SD)",
    ]
    header += [words("Change in {} [%]", symbol(name)) for name in entry.plan.parameters]
    how = "line sampling, checked by auto" if entry.by_lines else "auto"
    note = (
        f"Means and spread are weighted. What is achieved comes from {how}. The change in the design parameter "
        "measures the use of material."
    )
    return table(caption_of("Verification", entry.output), header, rows, note, main=True)


def _situations(entry: CalibrationEntry) -> Block:
    fields, jobs, leaves = entry.output.fields, entry.plan.plan.steering, entry.situations.leaves
    last, several = entry.sets[-1], len(jobs) > 1
    pairs = [(row, job) for job in jobs for row in fields["rows"]]
    rows: list[list[Inline | Cell]] = []
    for row, job in (pairs[position] for position in thinned(len(pairs), MOST_ROWS)):
        own = _own(row, job)
        designs = [] if several else [numbers.significant(each[last]) for each in row["design"].values()]
        rules = (
            ", ".join(str(each["rule"]) for each in row["design"].values())
            if len(entry.plan.rules) > len(row["design"]) and not several
            else ""
        )
        start = [
            code(job.subject) if several else "",
            *case_cells(row["case"], leaves),
            numbers.percent(row["weight"]),
            *designs,
            rules,
        ]
        rows.append(
            [
                *start,
                symbol(own["leading"]) if "leading" in own else "",
                numbers.fixed(own[job.task.name]["beta"]),
                *(achieved_cell(own[name]["achieved"], own["target"]) for name in entry.sets),
            ]
        )
    header = [
        "Limit state",
        *case_header(leaves),
        "Weight [%]",
        *([] if several else [heading(name, leaf) for name, leaf in entry.plan.parameters.items()]),
        "Rule",
        "Leading load",
    ]
    header += [
        words("$beta$ by {}{}", jobs[0].task.method.title, ", optimal" * (len(entry.sets) > 1)),
        *(f"Achieved, {name}" for name in entry.sets),
    ]
    note = "▼ lies more than 0.05 below the target. " + (
        "" if several else f"The design is that of the {last} factors. "
    )
    note += f"{len(rows)} of {len(pairs):,} rows; the JSON holds them all." if len(rows) < len(pairs) else ""
    return table(caption_of("Design situations", entry.output), header, rows, note, keys=0 if not several else 1)


def _figure(entry: CalibrationEntry, layout: Layout) -> Figure:
    rows, jobs = entry.output.fields["rows"], entry.plan.plan.steering
    every = [(job, series) for job in jobs for series in range(layout.series)]
    panels: dict[str, tuple[Sequence[charts.Series], float]] = {}
    for job, series in (every[position] for position in thinned(len(every), MOST_PANELS)):
        own = [_own(rows[case], job) for case in layout.cases[series]]
        title = ", ".join(filter(None, (job.subject * (len(jobs) > 1), plain_text(layout.title(series, named=True)))))
        panels[title] = (
            [
                charts.Series(name.capitalize(), layout.x, [each[name]["achieved"] for each in own])
                for name in entry.sets
            ],
            own[0]["target"],
        )
    caption = words(
        "The $beta$ achieved against {}{}.",
        symbol(layout.name),
        f" ({len(panels)} of {len(every)} sets of situations)" if len(panels) < len(every) else "",
    )
    size = (5.8, 2.9) if len(panels) == 1 else (6.6, 0.5 + 2.1 * -(-len(panels) // (2 if len(panels) in (2, 4) else 3)))
    return Figure(caption, partial(_draw, panels, layout.label), size)


def _draw(panels: dict[str, tuple[Sequence[charts.Series], float]], x_label: str, canvas: Any) -> None:
    all_axes = charts.grid_of(canvas, len(panels), 2 if len(panels) in (2, 4) else 3)
    for axes, (title, (series, target)) in zip(all_axes, panels.items(), strict=True):
        charts.curves(axes, series, x_label, "β", (target, "Target"))
        axes.set_title(charts.short(title, 36))
    low, high = np.array([axes.get_ylim() for axes in all_axes]).T
    for axes in all_axes:
        axes.set_ylim(low.min(), high.max())
    charts.legend(canvas, *all_axes)


def lifecycle(entry: LifecycleEntry) -> Part:
    output, fields, knob = entry.output, entry.output.fields, entry.plan.plan.finds[0].knob
    money, unit = output.schema["total_cost"], knob.leaf if isinstance(knob.leaf, Unit) else PLAIN
    lead = words(
        "The value of {} that minimises the initial cost plus the expected cost of a first failure within {} "
        "years, discounted at {} % a year.",
        symbol(knob.path),
        numbers.exact(entry.life),
        numbers.exact(100 * entry.rate),
    )
    formulas = [
        Equation(math_of(formula), rich(title))
        for formula, title in zip(entry.plan.costs, ("Initial cost", "Cost of a failure"), strict=True)
    ]
    costs = {
        "initial_cost": "Initial cost",
        "expected_failure_cost": "Expected failure cost",
        "total_cost": "Total cost",
    }
    row = [
        numbers.significant(fields["value"]),
        numbers.fixed(fields["beta"]),
        numbers.fixed(fields["achieved"]),
        *(numbers.significant(fields[key]) for key in costs),
    ]
    header = [
        heading(knob.path, unit),
        BETA,
        rich(BETA, " achieved"),
        *(with_unit(title, money) for title in costs.values()),
    ]
    figure = Figure(
        words("Costs and $beta$ against {}. The vertical line marks the optimum.", symbol(knob.path)),
        partial(_draw_costs, fields, costs, charts.label(knob.path, unit), money),
    )
    finding = words(
        "{}: the cost is least at {} = {}, where $beta$ = {} ({}).",
        output.description or code(output.name),
        symbol(knob.path),
        numbers.quantity(row[0], unit),
        numbers.fixed(fields["achieved"], 2),
        Piece(output.name, ("ref",)),
    )
    return part_of(
        output,
        [Paragraph(lead, "lead"), *formulas, table(caption_of("Optimum", output), header, [row], main=True), figure],
        [finding],
    )


def _draw_costs(fields: Fields, costs: dict[str, str], x_label: str, money: Unit, canvas: Any) -> None:
    left, right = charts.grid_of(canvas, 2, 2)
    x = [row["value"] for row in fields["rows"]]
    charts.curves(
        left,
        [charts.Series(title, x, [row[key] for row in fields["rows"]]) for key, title in reversed(costs.items())],
        x_label,
        charts.label("Cost", money),
    )
    left.set_ylim(min(0, fields["total_cost"]), 2 * abs(fields["total_cost"]) or 1)
    charts.curves(right, [charts.Series("", x, [row["beta"] for row in fields["rows"]])], x_label, "β")
    for axes in (left, right):
        axes.axvline(fields["value"], color="black", linewidth=0.7)
    charts.legend(canvas, left)
