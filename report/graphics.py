"""A chart as inline SVG, with every letter drawn as a path so that no font is needed."""

import io
import re
import warnings
from html import escape
from typing import Any

from markupsafe import Markup

from ..dsl.units import FROM_SUPERSCRIPT
from .document import Figure

_SYMBOL = re.compile(r"(?<!\w)([^\W\d_]{1,2})_([A-Za-z0-9]{1,5})(?!\w)")
_RAISED = re.compile("⁻?[⁰¹²³⁴⁵⁶⁷⁸⁹]+")
_STYLE = {
    "font.family": ["STIXGeneral", "DejaVu Sans"],
    "font.size": 9.5,
    "mathtext.fontset": "stix",
    "text.parse_math": False,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.linewidth": 0.6,
    "axes.edgecolor": "#444444",
    "axes.titlesize": 9.5,
    "axes.axisbelow": True,
    "axes.formatter.limits": (-4, 6),
    "axes.formatter.useoffset": False,
    "grid.color": "#e2e2e2",
    "grid.linewidth": 0.5,
    "legend.frameon": False,
    "legend.fontsize": 9,
    "lines.linewidth": 1.3,
    "lines.markersize": 4,
    "svg.fonttype": "path",
    "svg.hashsalt": "relstudy",
    "figure.constrained_layout.use": True,
}


def _shortened(svg: str, decimals: int) -> str:
    """Round the coordinates of paths, which are most of the bulk."""

    def path(match: re.Match[str]) -> str:
        return " ".join(re.sub(rf"(\.\d{{{decimals}}})\d+", r"\1", match[0]).split())

    return re.sub(r'(?<= )d="[^"]*"', path, svg)


def _as_attributes(style: re.Match[str]) -> str:
    """WeasyPrint would read a style attribute as HTML's, and complain of each property."""
    return " ".join(f'{name}="{value}"' for name, value in re.findall(r"([\w-]+): ([^;]+)", style[1]))


def _lower_subscripts(canvas: Any) -> None:
    """Set a short symbol such as M_E with its subscript. Nothing else of a text is read as mathematics."""
    from matplotlib.font_manager import findfont, get_font
    from matplotlib.text import Text

    letters = get_font(findfont("STIXGeneral")).get_charmap()

    def lowered(text: str) -> str:
        if "$" in text or "\\" in text or not _SYMBOL.search(text):
            return text
        shown = _SYMBOL.sub(r"\1$_\\mathregular{\2}$", text)
        shown = _RAISED.sub(lambda match: rf"$^\mathregular{{{match[0].translate(FROM_SUPERSCRIPT)}}}$", shown)
        # Mathematics has no second font to fall back on.
        return shown if all(ord(letter) in letters for letter in shown) else text

    for axes in canvas.axes:
        for axis in (axes.xaxis, axes.yaxis):
            named = [each.get_text() for each in axis.get_ticklabels()] if _has_names(axis) else []
            if any(lowered(name) != name for name in named) and not any("$" in name for name in named):
                axis.set_ticklabels([lowered(name) for name in named], parse_math=True)
    for text in canvas.findobj(lambda artist: isinstance(artist, Text)):
        if (shown := lowered(text.get_text())) != text.get_text():
            text.set(text=shown, parse_math=True)


def _has_names(axis: Any) -> bool:
    return type(axis.get_major_locator()).__name__ == "FixedLocator"


def chart_svg(figure: Figure, label: str) -> Markup:
    import matplotlib.style
    from matplotlib.backends.backend_svg import FigureCanvasSVG
    from matplotlib.figure import Figure as Canvas

    output = io.StringIO()
    # A letter that the fonts lack, or a label too long for its axis, must not end up on the terminal.
    with matplotlib.style.context(["default", _STYLE]), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        canvas = Canvas(figsize=figure.size)
        FigureCanvasSVG(canvas)
        figure.draw(canvas)
        _lower_subscripts(canvas)
        canvas.savefig(output, format="svg", metadata=dict.fromkeys(("Creator", "Date", "Format", "Type")))
    svg = output.getvalue()
    opening = re.search(r'<svg[^>]*viewBox="([^"]*)"[^>]*>', svg)
    assert opening
    body = re.sub(r"(?s)<!--.*?-->|<style.*?</style>", "", svg[opening.end() :])
    body = re.sub(r'( id="|href="#|url\(#)', rf"\1f{figure.number}-", body).replace("xlink:href", "href")
    body = re.sub(r'style="([^"]*)"', _as_attributes, body)
    body = re.sub(r">\s+<", "><", _shortened(body, 2))
    size = f'viewBox="{opening[1]}" style="width:{figure.size[0]}in" stroke-linejoin="round"'
    return Markup(f'<svg role="img" aria-label="{escape(label)}" {size}>{body}')
