"""The author's Markdown as blocks. Raw HTML stays text, and an image is never fetched."""

import re
from collections.abc import Sequence
from dataclasses import replace

from markdown_it import MarkdownIt
from markdown_it.tree import SyntaxTreeNode

from ..dsl import syntax
from ..dsl.claims import Reading, TextEntry
from . import numbers
from .document import Block, Bullets, Listing, Paragraph, table
from .inline import Piece, Rich, plain_text, rich, styled

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table")
# A value travels through Markdown as a mark from the private use area, so that nothing in it is read as markup.
_MARK = re.compile("\ue000(\\d+)\ue001")
_NUMBER = re.compile(r"[-+]?\d+(\.\d+)?(e-?\d+)?")


def reading_text(reading: Reading) -> Rich:
    """A value with its unit and, if it comes from a result with a warning, a mark that says so."""
    value = reading.value
    if value is None:
        return styled("[no value]", "b")
    if isinstance(value, str | bool):
        return rich(value if isinstance(value, str) else "yes" if value else "no")
    field = reading.formula.steps[-1].name if isinstance(reading.formula, syntax.Path) else ""
    number = numbers.probability(value) if field == "pf" else numbers.exact(value, 4)
    if reading.format:
        number = numbers.formatted(value, reading.format)
    return rich(numbers.quantity(number, reading.unit), styled("†", "sup") if reading.doubtful else "")


def prose(entry: TextEntry) -> list[Block]:
    values: list[Rich] = []
    text = ""
    for part in entry.parts:
        if isinstance(part, str):
            text += part.replace("\ue000", "\ufffd")
        else:
            text += f"\ue000{len(values)}\ue001"
            values.append(reading_text(part) if isinstance(part, Reading) else (Piece(part.name, ("ref",)),))
    blocks = _blocks(SyntaxTreeNode(_MARKDOWN.parse(text)).children, values)
    if any(isinstance(part, Reading) and part.doubtful for part in entry.parts):
        blocks.append(Paragraph(rich("† From a result that carries a warning; see the summary."), "small"))
    return blocks


def _blocks(nodes: Sequence[SyntaxTreeNode], values: Sequence[Rich]) -> list[Block]:
    blocks: list[Block] = []
    for node in nodes:
        if node.type in ("paragraph", "heading"):
            blocks.append(Paragraph(_inline(node, values), "title" if node.type == "heading" else ""))
        elif node.type in ("bullet_list", "ordered_list"):
            items = [_blocks(item.children, values) for item in node.children]
            blocks.append(Bullets(items, node.type == "ordered_list"))
        elif node.type in ("fence", "code_block"):
            blocks.append(Listing(plain_text(_filled(node.content, values)).splitlines()))
        elif node.type == "table":
            header, *rows = [
                [_cell(cell, values) for cell in row.children] for part in node.children for row in part.children
            ]
            blocks.append(table(_take_caption(blocks), header, rows, whole=True))
        else:
            blocks += _blocks(node.children, values)
    return blocks


def _take_caption(blocks: list[Block]) -> Rich:
    """A paragraph `Table: …` just above a table is its caption."""
    last = blocks[-1] if blocks else None
    if not isinstance(last, Paragraph) or not last.text or not last.text[0].text.startswith("Table:"):
        return ()
    blocks.pop()
    return rich(last.text[0].text.removeprefix("Table:").lstrip(), last.text[1:])


def _cell(node: SyntaxTreeNode, values: Sequence[Rich]) -> Rich:
    content = _inline(node, values)
    typed = len(content) == 1 and not content[0].styles and _NUMBER.fullmatch(content[0].text)
    return styled(content, "number") if typed else content


def _filled(text: str, values: Sequence[Rich]) -> Rich:
    parts = _MARK.split(text)
    known = {str(position): value for position, value in enumerate(values)}
    return rich(*(known.get(part, "") if position % 2 else part for position, part in enumerate(parts)))


def _inline(node: SyntaxTreeNode, values: Sequence[Rich]) -> Rich:
    if node.type in ("text", "code_inline"):
        text = _filled(node.content, values)
        return text if node.type == "text" else styled(text, "code")
    if node.type in ("softbreak", "hardbreak"):
        return rich(" ")
    inner = rich(*(_inline(child, values) for child in node.children))
    if node.type == "link" and re.match(r"https?://|mailto:", address := str(node.attrs["href"])):
        return tuple(replace(piece, link=address) for piece in inner)
    return styled(inner, "i" if node.type == "em" else "b") if node.type in ("em", "strong") else inner
