"""Two versions of a study as a document: the assumptions that changed, and what changed with them."""

from collections.abc import Mapping, Sequence
from typing import Any

from ..dsl.diagnostics import counted
from ..dsl.version import VERSION
from . import numbers
from .changes import ABSENT, Change, is_number, result_changes, text_changes, verdict_changes
from .document import Block, Cell, Document, Heading, Paragraph, Table, marked, table
from .inline import Inline, code, rich, words

_HEADLINE = frozenset(
    {
        "beta",
        "value",
        "factor",
        "factors",
        "rounded",
        "phi",
        "gamma",
        "psi",
        "achieved",
        "best",
        "status",
        "characteristic",
        "design",
        "n",
        "mean",
        "sd",
        "p",
        "b",
    }
)
_DETAIL = frozenset({"hohenbichler", "tvedt", "steps", "observed", "sensitivity", "outliers", "case"})


def _shown(value: Any, digits: int = 5) -> Inline:
    if value is ABSENT or value is None:
        return "(absent)" if value is ABSENT else "no value"
    if isinstance(value, bool | dict | list):
        return "yes" if value is True else "no" if value is False else "(present)"
    return value if isinstance(value, str) else numbers.exact(value, digits)


def changes_table(caption: str, changes: Sequence[Change], labels: tuple[str, str], digits: int = 5) -> Table:
    rows: list[list[Inline | Cell]] = []
    for each in changes:
        both = is_number(each.before) and is_number(each.after)
        gap = numbers.significant(each.after - each.before, 3) if both else ""
        rows.append(
            [
                code(each.name),
                each.unit,
                _shown(each.before, digits),
                _shown(each.after, digits),
                gap,
                "" if each.moved else "within sampling error",
            ]
        )
    return table(caption, ["Result", "Unit", *labels, "Change", "Remark"], rows, main=True)


def causes(old: Mapping[str, Any], new: Mapping[str, Any], labels: tuple[str, str]) -> list[Block]:
    """The statements, the input files and the versions that differ."""
    blocks: list[Block] = []
    if assumptions := text_changes(old, new, "assumptions"):
        rows: list[list[Inline]] = [
            [
                code(each.name),
                *("(absent)" if text is ABSENT else code(str(text)) for text in (each.before, each.after)),
            ]
            for each in assumptions
        ]
        blocks.append(table("Assumptions that changed", ["Statement", *labels], rows, main=True))
    own = {record["provenance"].get("study") for record in (old, new)}
    files = [each for each in text_changes(old, new, "provenance", "inputs") if len(own) == 1 or each.name not in own]
    if files:
        rows = [
            [each.name, "added" if each.before is ABSENT else "no longer read" if each.after is ABSENT else "changed"]
            for each in files
        ]
        blocks.append(table("Input files that changed", ["File", "What happened"], rows, main=True))
    if versions := text_changes(old, new, "provenance", "versions"):
        rows = [[each.name, str(each.before), str(each.after)] for each in versions]
        blocks.append(table("Versions that changed", ["Software", *labels], rows, main=True))
    return blocks


def is_headline(change: Change) -> bool:
    """An index, a factor, a design value or a whole result, as against the detail behind them."""
    whole = any(value is ABSENT or isinstance(value, dict | list) for value in (change.before, change.after))
    inner = change.path[-3:-1] in (("auto", "form"), ("auto", "sorm"), ("sorm", "breitung")) or _DETAIL.intersection(
        change.path[1:]
    )
    in_row = len(change.path) > 1 and change.path[-2].startswith("(") and change.path[-3:-2] == ("rows",)
    return whole or (not inner and (in_row or bool(_HEADLINE.intersection(change.path[-2:]))))


def comparison(old: Mapping[str, Any], new: Mapping[str, Any], names: tuple[str, str]) -> Document:
    labels, every = ("Before", "After"), result_changes(old, new)
    numeric = [
        each
        for each in every
        if each.moved or (each.path[-1] == "beta" and abs((each.after or 0) - (each.before or 0)) > 5e-4)
    ]
    shown = [each for each in numeric if is_headline(each)] or numeric
    verdicts, reasons = verdict_changes(old, new), causes(old, new, labels)
    effects: list[Block] = [changes_table("Results that changed", shown, labels)] if shown else []
    if verdicts:
        rows: list[list[Inline | Cell]] = [
            [code(each.name), _shown(each.before), marked(_shown(each.after), "bad" if each.after == "missed" else "")]
            for each in verdicts
        ]
        effects.insert(0, table("Verdicts that changed", ["Analysis", *labels], rows, main=True))
    counts = (
        (len(text_changes(old, new, "assumptions")), "assumption"),
        (len(shown), "result"),
        (len(verdicts), "verdict"),
    )
    finding = (
        f"Changed: {', '.join(counted(*each) for each in counts)}."
        if any(count for count, _ in counts)
        else "No assumption, result or verdict has changed."
    )
    if len(numeric) > len(shown):
        finding += (
            f" {counted(len(numeric) - len(shown), 'further detail')}, such as alphas and design points, changed too."
        )
    summary: list[Block] = [
        Paragraph(words("Before: {}. After: {}.", code(names[0]), code(names[1])), main=True),
        Paragraph(rich(finding), main=True),
    ]
    body = [
        block
        for title, part in (("Causes", reasons), ("Effects", effects))
        if part
        for block in (Heading(rich(title)), *part)
    ]
    return Document(
        f"What changed: {new.get('title', '')}", summary=summary, body=body, footer=f"relstudy {VERSION}", signed=False
    ).number()
