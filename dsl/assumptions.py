"""The statements that decide a study's results, each under a key that survives edits elsewhere in the file."""

from collections.abc import Iterator

from . import syntax
from .layout import canonical
from .source import Span
from .study import Study


def written(span: Span) -> str:
    return canonical(span.source.text[span.start : span.end])


def assumptions_of(study: Study) -> dict[str, str]:
    """Comments, spacing, descriptions and prose are left out, so only a change of substance shows."""
    found: dict[str, str] = {}
    for statement in study.statements:
        for key, text in _entries(statement):
            unique, count = key, 1
            while unique in found:
                count += 1
                unique = f"{key} ({count})"
            found[unique] = text
    return found


def _without_description(statement: syntax.Node) -> str:
    text = written(statement.span)
    return text[: text.rindex(' "')] if getattr(statement, "description", "") and text.count('"') == 2 else text


def _entries(statement: syntax.Node) -> Iterator[tuple[str, str]]:
    match statement:
        case syntax.Declaration():
            parameters = f"({', '.join(each.name for each in statement.parameters)})" if statement.kind == "fn" else ""
            shown = f" in [{statement.shown.unit.code}]" if statement.shown else ""
            yield f"{statement.kind} {statement.name.name}{parameters}", written(statement.formula.span) + shown
        case syntax.Correlate():
            yield f"correlate {', '.join(sorted(name.name for name in statement.names))}", written(statement.value.span)
        case syntax.Target():
            own = f" on {', '.join(name.name for name in statement.limits)}" if statement.limits else ""
            yield f"target{own}", _without_description(statement).removeprefix("target ")
        case syntax.Run():
            name = statement.alias.name if statement.alias else ", ".join(limit.name for limit in statement.limits)
            yield f"run {name}", _without_description(statement).removeprefix("run ")
        case syntax.Block(name=None):
            for member in statement.members:
                if isinstance(member, syntax.Setting) and member.name == "reference_period":
                    yield member.name, written(member.value.span)
        case syntax.Block(name=syntax.Name() as block):
            if statement.file:
                yield f"{statement.kind.name} {block.name}", statement.file.value
            for member in statement.members:
                text = _without_description(member)
                word = "row" if isinstance(member, syntax.Items) else text.split()[0]
                yield f"{statement.kind.name} {block.name}: {word}", text
