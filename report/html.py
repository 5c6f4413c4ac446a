"""A document as one HTML file that needs nothing else."""

import base64
import re
import string
from functools import cache, partial
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined
from markupsafe import Markup

from ..dsl.diagnostics import printable
from .document import Document, Figure, Heading, flattened
from .fitting import panels
from .fonts import faces_for
from .graphics import chart_svg
from .inline import Rich, rich
from .numbers import typeset

DETAIL_LABELS = {"project": "Project", "client": "Client", "reference": "Reference", "revision": "Revision"}
_TAGS = {"code": "code", "b": "b", "i": "i", "sub": "sub", "sup": "sup", "whole": "span"}


@cache
def _environment() -> Environment:
    environment = Environment(
        loader=PackageLoader("relstudy.templates", "."),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        finalize=lambda value: printable(value) if type(value) is str else value,
    )
    environment.filters["kind"] = lambda block: type(block).__name__.lower()
    environment.filters["tags"] = lambda piece: [tag for style, tag in _TAGS.items() if style in piece.styles]
    return environment


def _pieces(document: Document, text: Rich, typographic: bool) -> Rich:
    resolved = document.resolved(text)
    return rich(*(typeset(piece) if typographic and "number" in piece.styles else piece for piece in resolved))


def _chart(document: Document, figure: Figure) -> Markup:
    if not figure.svg:
        figure.svg = chart_svg(figure, document.plain(figure.caption))
    return Markup(figure.svg)


def _context(document: Document, for_print: bool) -> dict[str, Any]:
    return {
        "document": document,
        "for_print": for_print,
        "pieces": partial(_pieces, document),
        "chart": partial(_chart, document),
        "panels": panels,
    }


def page(document: Document, for_print: bool = False) -> str:
    """On screen, the numbers in tables stay in plain notation, so that they paste into a spreadsheet as numbers."""
    look, environment = document.look, _environment()
    content = environment.get_template("content.html").render(
        **_context(document, for_print),
        logo=look.logo and f"data:{look.logo[0]};base64,{base64.b64encode(look.logo[1]).decode()}",
        details={label: document.details[name] for name, label in DETAIL_LABELS.items() if name in document.details},
        contents=[block for block in document.body if isinstance(block, Heading)],
    )
    letters = frozenset(re.sub(r"[ -~]+", "", content + look.stylesheet) + string.printable + "×−▼†✓✗•◦▪")
    return environment.get_template("page.html").render(
        document=document,
        content=Markup(content),
        faces=faces_for(letters),
        # In CSS a backslash escape means the same letter, and cannot end the style element.
        own_style=Markup(look.stylesheet.replace("<", "\\3c ")),
    )


def fragment(document: Document) -> str:
    """The main tables alone, for a notebook."""
    blocks = [block for block in flattened(document) if getattr(block, "main", False)]
    return _environment().get_template("fragment.html").render(**_context(document, False), blocks=blocks)
