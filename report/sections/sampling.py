"""The sampling methods: what `auto` did, convergence, and the statistics of a sample."""

from collections.abc import Sequence
from functools import partial
from typing import Any

from ...dsl.diagnostics import counted
from ...dsl.schema import Fields
from ...dsl.units import Unit
from ...solvers.estimate import Estimate
from .. import charts, numbers
from ..document import Block, Figure, Paragraph, table
from ..inline import Inline, Rich, rich, symbol, words
from .view import RunView

_CHECKS = {"subset": "subset simulation, which knows nothing of the design points,", "line_sampling": "line sampling"}
_HISTORIES = ("monte_carlo", "importance_sampling", "subset", "line_sampling")


def auto(view: RunView) -> list[Block]:
    """In plain words: what was done, and whether FORM and SORM can be trusted here."""
    result = view.result("auto")
    if result is None:
        return []
    fields, search = result.fields, result.detail.found.search
    if search:
        found = (
            f"A search from {counted(search.starts, 'starting point')} found "
            f"{counted(len(search.points), 'design point')}. "
        )
        how = words(
            "$P_f$ comes from importance sampling round {}, with a share of wide samples that would reach a "
            "failure mode that was missed. ",
            "it" if len(search.points) == 1 else "them",
        )
    else:
        found, how = (
            "No design point was found. ",
            words("$P_f$ comes from importance sampling fitted to an exploring sample. "),
        )
    checks = [
        words(
            "A check by {} gives {} and {}. ",
            _CHECKS[each["method"]],
            numbers.probability(each["pf"]),
            "agrees" if each["agrees"] else "does not agree",
        )
        for each in fields["cross_checks"]
    ]
    text = rich(
        found,
        how,
        rich(*checks) or "No independent check was possible. ",
        _trust("FORM", fields["form"], fields),
        _trust("SORM", fields["sorm"], fields),
    )
    return [Paragraph(text, main=True)]


def _trust(method: str, found: Fields, sampled: Fields) -> Rich:
    if found["beta"] is None:
        return rich(f"{method} has no answer here. ")
    beta = numbers.fixed(found["beta"])
    if found["trusted"]:
        return words(
            "{} ($beta$ = {}) can be trusted here: its $P_f$ is within {} %. ",
            method,
            beta,
            numbers.count(max(100 * (found["factor"] - 1), 1)),
        )
    side = "unsafe" if found["beta"] > sampled["beta"] else "safe"
    return words(
        "{} ($beta$ = {}) cannot be trusted here: it is off by a factor of {} in probability, on the {} side. ",
        method,
        beta,
        numbers.significant(found["factor"], 2),
        side,
    )


def samples(view: RunView) -> list[Block]:
    blocks: list[Block] = []
    simulation = view.fields("monte_carlo")
    observed = {view.limit: simulation, **simulation["observed"]} if simulation else {}
    if observed and (view.illustrated or len(observed) > 1):
        rows: list[list[Inline]] = [
            [
                symbol(name),
                str(view.study.unit_of(name)),
                *map(numbers.significant, (each["mean"], each["sd"])),
                numbers.fixed(each["skewness"]),
            ]
            for name, each in observed.items()
        ]
        blocks.append(
            table(
                view.caption("Sample statistics"),
                ["Quantity", "Unit", "Mean", "SD", "Skewness"],
                rows,
                main=len(rows) > 1,
            )
        )
    histories = {
        result.task.method.title: history
        for name in _HISTORIES
        if view.illustrated
        and (result := view.result(name))
        and len(history := [each for each in result.detail if each.found]) > 1
    }
    shapes = [
        (name, view.study.unit_of(name), each["histogram"])
        for name, each in observed.items()
        if each["histogram"]["edges"]
    ]
    shapes = shapes[:6] if view.illustrated else shapes[1:7]
    if histories:
        caption = words("The estimate of $P_f$ as the sample grows, with its 95 % interval.")
        reference = view.fields("form").get("pf")
        blocks.append(Figure(caption, partial(_draw_convergence, histories, reference), (6.6, 2.3)))
    if shapes:
        caption = rich(
            "Histograms of the Monte Carlo sample." if len(shapes) > 1 else "Histogram of the Monte Carlo sample."
        )
        blocks.append(
            Figure(
                caption, partial(_draw_histograms, shapes), (min(6.6, 4.0 * len(shapes)), 1.6 * -(-len(shapes) // 3))
            )
        )
    return blocks


def _draw_convergence(histories: dict[str, list[Estimate]], form: float | None, canvas: Any) -> None:
    axes = canvas.add_subplot()
    series = [
        charts.Series(title, [each.samples for each in history], [each.pf for each in history])
        for title, history in histories.items()
    ]
    charts.curves(axes, series, "Samples", "Pf", (form, "FORM") if form else None)
    for position, (each, history) in enumerate(zip(series, histories.values(), strict=True)):
        low, high = zip(*(estimate.interval for estimate in history), strict=True)
        axes.fill_between(each.x, low, high, color=charts.style(position)["color"], alpha=0.15, linewidth=0)
    finals = [history[-1].pf for history in histories.values()] + [form] * bool(form)
    axes.set_ylim(min(filter(None, finals)) / 5, min(1.0, 5 * max(filter(None, finals))))
    charts.log_axis(axes, "x")
    charts.log_axis(axes, "y")
    charts.legend(canvas, axes)


def _draw_histograms(shapes: Sequence[tuple[str, Unit, Fields]], canvas: Any) -> None:
    for axes, (name, unit, histogram) in zip(charts.grid_of(canvas, len(shapes), 3), shapes, strict=True):
        charts.histogram(axes, histogram["edges"], histogram["density"], charts.label(name, unit))
