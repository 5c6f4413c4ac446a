"""The few kinds of chart that reports use. Series differ in dash and marker, so they read in greyscale too."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from ..dsl.diagnostics import printable
from ..dsl.units import PLAIN, Unit
from ..solvers.arrays import Array
from .inline import split_symbol

INK, PALE, RED = "#17405f", "#c9d6e0", "#9c1c13"
_COLOURS = (INK, "#c0661a", "#2b7a4b", "#222222", "#7d4b9e", "#6c8fae", "#8a7414", "#777777")
_DASHES = ("-", "--", "-.", ":", (0, (6, 1.5)), (0, (3, 1, 1, 1, 1, 1)), (0, (1, 0.8)), (0, (8, 2, 1, 2)))
_MARKERS = "os^Dv<>P"
MOST_SERIES = len(_COLOURS)


@dataclass(frozen=True)
class Series:
    label: str
    x: Sequence[Any] | Array
    y: Sequence[float | None] | Array


def style(position: int) -> dict[str, Any]:
    return {"color": _COLOURS[position % MOST_SERIES], "linestyle": _DASHES[position % MOST_SERIES]}


def marker(position: int) -> str:
    return _MARKERS[position % MOST_SERIES]


def label(name: str, unit: Unit = PLAIN) -> str:
    """The name of a quantity as plain text for an axis."""
    owner, _, parameter = name.partition(".")
    parts = split_symbol(owner)
    text = parts[0] + (owner[owner.index("_") :] if "_" in owner else parts[1]) if parts else owner
    text = f"{ {'cov': 'CoV'}.get(parameter, parameter) } of {text}" if parameter else text
    return short(text, 40) + (f" [{unit}]" if unit.parts else "")


def short(text: str, most: int = 30) -> str:
    return printable(text if len(text) <= most else text[: most - 1] + "…")


def log_axis(axes: Any, which: str) -> None:
    """A logarithmic scale whose labels need no mathematics parser."""
    from matplotlib.ticker import FuncFormatter, LogLocator, NullFormatter

    getattr(axes, f"set_{which}scale")("log")
    axis, (low, high) = getattr(axes, f"{which}axis"), getattr(axes, f"get_{which}lim")()
    axis.set_major_locator(LogLocator(subs=(1.0,) if high > 100 * low else (1.0, 2.0, 5.0), numticks=9))
    if high < 4 * low:
        getattr(axes, f"set_{which}scale")("linear")

    def text(value: float, position: int) -> str:
        mantissa, exponent = f"{value:.2e}".split("e")
        return f"{value:g}" if 1e-2 <= value < 1e4 or not value else f"{float(mantissa):g}e{int(exponent)}"

    axis.set_major_formatter(FuncFormatter(text))
    axis.set_minor_formatter(NullFormatter())


def legend(canvas: Any, *all_axes: Any) -> None:
    """One legend under the chart, where it can hide nothing."""
    entries = {
        text: handle for axes in all_axes for handle, text in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if len(entries) > 1:
        columns = max(1, min(len(entries), int(canvas.get_figwidth() * 15) // (max(map(len, entries)) + 11)))
        canvas.legend(entries.values(), entries, loc="outside lower center", ncols=columns, handlelength=2.8)


def curves(
    axes: Any, series: Sequence[Series], x_label: str, y_label: str, level: tuple[float, str] | None = None
) -> None:
    """Lines, with a horizontal line at `level`. A missing value leaves a gap."""
    for position, each in enumerate(series):
        every = max(1, len(each.x) // 12)
        shown = short(each.label, 44).lstrip("_")
        axes.plot(
            each.x, np.array(each.y, float), **style(position), marker=marker(position), markevery=every, label=shown
        )
    if level:
        axes.axhline(level[0], color=RED, linewidth=0.9, linestyle=(0, (5, 2)), label=level[1])
    axes.set(xlabel=x_label, ylabel=y_label)
    axes.grid()


def bars(axes: Any, names: Sequence[str], values: Sequence[float], x_label: str, decimals: int = 2) -> None:
    """Horizontal bars from the top down, dark to the right of zero and pale to the left, each with its value."""
    colours = [INK if value > 0 else PALE for value in values]
    drawn = axes.barh(range(len(names)), values, 0.62, color=colours, edgecolor=INK, linewidth=0.6)
    axes.bar_label(drawn, [f"{value:.{decimals}f}".replace("-", "−") for value in values], padding=3, fontsize=8.5)
    axes.set_yticks(range(len(names)), names)
    axes.set_ylim(len(names) - 0.5, -0.5 - max(0, 3 - len(names)) / 2)
    reach = 1.4 * max(map(abs, values)) or 1.0
    axes.set(xlabel=x_label, xlim=(-reach if min(values) < 0 else 0, reach))
    axes.axvline(0, color="#444444", linewidth=0.6)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def histogram(axes: Any, edges: Sequence[float] | Array, density: Sequence[float] | Array, x_label: str) -> None:
    axes.stairs(density, edges, fill=True, facecolor=PALE, edgecolor=INK, linewidth=0.6)
    density_axes(axes, x_label)


def density_axes(axes: Any, x_label: str) -> None:
    axes.set(xlabel=x_label, yticks=[])
    axes.set_ylim(bottom=0)
    axes.locator_params(axis="x", nbins=4)
    axes.spines["left"].set_visible(False)


def grid_of(canvas: Any, count: int, columns: int) -> list[Any]:
    columns = min(columns, count)
    return [canvas.add_subplot(-(-count // columns), columns, position + 1) for position in range(count)]
