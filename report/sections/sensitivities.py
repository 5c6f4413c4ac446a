"""Derivatives of beta, and Sobol indices."""

from functools import partial
from typing import Any

from ...dsl.schema import Fields
from .. import charts, numbers
from ..document import Block, Figure, table
from ..inline import Inline, rich, symbol, words
from .view import RunView

MOST_BARS = 14


def sensitivity(view: RunView) -> list[Block]:
    fields = view.fields("sensitivity")
    if not fields:
        return []
    entries = {
        name if kind == "constant" else f"{name}.{kind}": each
        for kind in ("mean", "sd", "constant")
        for name, each in fields[kind].items()
        if each["d_beta"] is not None
    }
    changes = {path: 0.1 * each["d_beta"] * abs(each["value"]) for path, each in entries.items()}
    ranked = sorted(entries, key=lambda path: -abs(changes[path]))
    rows: list[list[Inline]] = [
        [
            symbol(path),
            str(view.study.unit_of(path.partition(".")[0])),
            numbers.exact(entries[path]["value"], 4),
            *(numbers.significant(entries[path][key], 3) for key in ("d_beta", "d_pf")),
            *(numbers.fixed(entries[path][key]) for key in ("elasticity_beta", "elasticity_pf")),
        ]
        for path in ranked
    ]
    header: list[Inline] = [
        "Parameter",
        "Unit",
        "Value",
        words("d$beta$/d$p$"),
        words("d$P_f$/d$p$"),
        words("Elasticity of $beta$"),
        words("Elasticity of $P_f$"),
    ]
    note = (
        "By FORM. An elasticity is the change in per cent for a change of 1 % in the parameter. A mean is varied "
        "with its sd held."
    )
    blocks: list[Block] = [table(view.caption("Sensitivities"), header, rows, note, main=True)]
    if shown := {path: changes[path] for path in ranked[:MOST_BARS] if changes[path]}:
        caption = words("The change in $beta$, to first order, when one parameter rises or falls by 10 %.")
        blocks.append(Figure(caption, partial(_draw_tornado, shown, fields["beta"]), (5.6, 1.0 + 0.21 * len(shown))))
    return blocks


def _draw_tornado(changes: dict[str, float], beta: float, canvas: Any) -> None:
    axes, places = canvas.add_subplot(), range(len(changes))
    for sign, colour, text in ((1, charts.INK, "+10 %"), (-1, charts.PALE, "−10 %")):
        widths = [sign * change for change in changes.values()]
        axes.barh(places, widths, 0.62, left=beta, color=colour, edgecolor=charts.INK, linewidth=0.6, label=text)
    axes.set_yticks(places, [charts.label(path) for path in changes])
    axes.set(xlabel="β", ylim=(len(changes) - 0.5, -0.5))
    axes.grid(axis="x")
    charts.legend(canvas, axes)


def sobol(view: RunView) -> list[Block]:
    result = view.result("sobol")
    if result is None:
        return []
    fields, subject = result.fields, (*result.options["observe"], view.limit)[0]
    names = sorted(fields["total"], key=lambda name: -fields["total"][name])
    rows: list[list[Inline]] = [
        [symbol(name), *(numbers.fixed(fields[key][name]) for key in ("first", "first_error", "total", "total_error"))]
        for name in names
    ]
    note = (
        "Shares of the variance: of the variable alone, and with all its interactions. They describe the scatter, "
        "not the tail."
    )
    caption = rich("Sobol indices of ", symbol(subject))
    return [
        table(caption, ["Variable", "First order", "± (95 %)", "Total", "± (95 %)"], rows, note, main=True),
        Figure(
            rich(caption, "."),
            partial(_draw_indices, fields, names[:MOST_BARS]),
            (5.6, 1.0 + 0.24 * len(names[:MOST_BARS])),
        ),
    ]


def _draw_indices(fields: Fields, names: list[str], canvas: Any) -> None:
    axes = canvas.add_subplot()
    for shift, key, colour, text in (
        (-0.18, "first", charts.INK, "First order"),
        (0.18, "total", charts.PALE, "Total"),
    ):
        places = [place + shift for place in range(len(names))]
        axes.barh(
            places,
            [fields[key][name] for name in names],
            0.36,
            color=colour,
            edgecolor=charts.INK,
            linewidth=0.6,
            label=text,
        )
    axes.set_yticks(range(len(names)), [charts.label(name) for name in names])
    axes.set(xlabel="Share of the variance", ylim=(len(names) - 0.5, -0.5))
    axes.grid(axis="x")
    charts.legend(canvas, axes)
