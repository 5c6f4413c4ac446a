"""`external`: a function that a Python callable or a command computes."""

import posixpath
import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING

from .. import syntax
from ..diagnostics import StudyError, listing, suggest
from ..external.cache import Cache
from ..external.model import PLACEHOLDER, Model
from ..external.runner import Runner
from ..external.sources import Sources
from ..options import Option, check_options
from ..scenario import NotYetSolvedError
from ..schema import TEXT, Rows, Schema, plain
from ..session import Session
from ..study import External
from ..units import PLAIN, parse_unit
from .members import Members, Output

if TYPE_CHECKING:
    from ..checker import Checker

_LISTS = ("command", "files")
_OPTIONS = {
    **dict.fromkeys(("python", "template", "output", "read", *_LISTS), Option("text", "")),
    "timeout": Option("number", 3600.0, 0.01, 1e6, unit=parse_unit("s")),
    "step": Option("number", 0.1, 1e-6, 1),
    "max_calls": Option("count", 2000, 1, 10**7),
}
_OWN_PLACEHOLDERS = ("python", "input", "output")


@dataclass(frozen=True)
class ExternalEntry:
    output: Output
    declared: External


@dataclass(frozen=True)
class ExternalPlan:
    block: syntax.Block
    declared: External
    modules: frozenset[str]

    def execute(self, session: Session) -> None:
        name, path = self.declared.name, session.study.source.path
        if session.environment.allow_code:
            cache = Cache(path.parent if path else Path(), name, self.declared.model, self.modules)
            session.models[name] = Runner(self.declared, session.environment, cache)
            session.results[name] = session.models[name].fields
            session.entries.append(ExternalEntry(Output(self.block, session), self.declared))


def check_external(block: syntax.Block, checker: "Checker") -> None:
    members = Members(block, syntax.Port, syntax.Setting)
    arguments, result = _ports(members)
    settings = members.settings()
    single = [each for name, each in settings.items() if name not in _LISTS]
    given = check_options("external", _OPTIONS, single, checker.formulas())
    try:
        options = given.evaluate(checker.scenario)
    except NotYetSolvedError:
        raise StudyError(
            "external", "the options of a model cannot depend on a result", block.span, "type them"
        ) from None
    if ("python" in settings) == ("command" in settings):
        remedy = 'for example: python = "frame.py:sway", or command = "solver", "{input}"'
        raise StudyError("external", f"`{members.name}` needs either `python` or `command`", block.span, remedy)
    sources, names = Sources(checker.study), tuple(arguments)
    for file in _texts(settings.get("files")):
        sources.add(file.value, file.span)
    python, command, template = "", tuple[str, ...](), ""
    if "python" in settings:
        python = _python(settings, options["python"], sources)
    else:
        template = sources.add(options["template"], settings["template"].value.span) if options["template"] else ""
        command = _command(settings, sources, options["output"])
        _check_placeholders(arguments, settings, sources.files[template].decode(errors="replace") if template else "")
    units = [port.shown.unit if port.shown else PLAIN for port in (*arguments.values(), result)]
    codes = tuple(unit.code for unit in units)
    model = Model(
        names, codes, sources.files, python, command, template, options["output"], options["read"], options["timeout"]
    )
    declared = External(
        members.name,
        "external",
        block.span,
        block.description,
        parameters=names,
        units=tuple(units[:-1]),
        unit=units[-1],
        descriptions=tuple(port.description for port in (*arguments.values(), result)),
        model=model,
        step=options["step"],
        max_calls=options["max_calls"],
    )
    failure: Schema = {"arguments": dict(zip(names, units, strict=False)), "reason": TEXT}
    schema = {**plain("calls", "failed"), "failures": Rows(failure)}
    members.register(checker, schema, ExternalPlan(block, declared, frozenset(sources.modules)), declared)


def _ports(members: Members) -> tuple[dict[str, syntax.Port], syntax.Port]:
    arguments: dict[str, syntax.Port] = {}
    results = []
    for port in members.all(syntax.Port):
        if port.name is None:
            results.append(port)
        elif arguments.setdefault(port.name.name, port) is not port:
            raise StudyError("external", f"`{port.name.name}` is already an argument", port.span, "rename one")
    if not arguments:
        raise StudyError(
            "external", f"`{members.name}` has no argument", members.block.span, "for example: argument H in [kN]"
        )
    if len(results) > 1:
        raise StudyError("external", "a model has one result", results[1].span, "declare a model for each")
    if not results and any(port.shown for port in arguments.values()):
        remedy = "for example: result in [mm]; for a plain number, result in [1]"
        raise StudyError(
            "external", f"`{members.name}` does not state the unit of its result", members.block.span, remedy
        )
    return arguments, results[0] if results else syntax.Port(members.block.span, None, None, "")


def _texts(setting: syntax.Setting | None) -> list[syntax.String]:
    texts = []
    for item in syntax.items_of(setting.value) if setting else ():
        if not isinstance(item, syntax.String) or "\0" in item.value:
            raise StudyError("external", "expected a text", item.span, "put each word or file in double quotes")
        texts.append(item)
    return texts


def _python(settings: Mapping[str, syntax.Setting], target: str, sources: Sources) -> str:
    for name in ("template", "output", "read"):
        if name in settings:
            raise StudyError("external", f"`{name}` belongs to a `command`", settings[name].key_span, "remove it")
    span, (place, _, function) = settings["python"].value.span, target.rpartition(":")
    if not function.isidentifier() or not (place.endswith(".py") or all(map(str.isidentifier, place.split(".")))):
        raise StudyError(
            "external", "this does not name a function", span, 'write "file.py:function" or "module:function"'
        )
    if not place.endswith(".py") and sources.exists(f"{place}.py", span):
        place += ".py"
    if place.endswith(".py"):
        return f"{sources.add(place, span)}:{function}"
    sources.modules.add(place.partition(".")[0])
    return target


def _command(settings: Mapping[str, syntax.Setting], sources: Sources, output: str) -> tuple[str, ...]:
    """A word that names a file beside the study brings that file along."""
    words = _texts(settings["command"])
    if len(words) == 1 and re.search(r"\s", words[0].value) and "{" in words[0].value:
        remedy = "no shell is used, so give each word by itself: " + ", ".join(
            f'"{word}"' for word in words[0].value.split()[:8]
        )
        raise StudyError("external", "this is a whole command line", words[0].span, remedy)
    if output.startswith(("/", "\\")) or ".." in re.split(r"[/\\]", output) or ":" in output:
        remedy = "each call has a scratch folder of its own; give a name inside it"
        raise StudyError(
            "external", "the output lies outside the model's folder", settings["output"].value.span, remedy
        )
    own = [word for word in words if word.value != output and not posixpath.isabs(word.value)]
    places = {word: sources.add(word.value, word.span) for word in own if sources.exists(word.value, word.span)}
    if output and posixpath.normpath(output) in sources.files:
        remedy = "a call that wrote nothing would then pass for one that did: choose another name"
        raise StudyError("external", "the output is also an input of the model", settings["output"].value.span, remedy)
    return tuple(places.get(word, word.value) for word in words)


def _check_placeholders(
    arguments: Mapping[str, syntax.Port], settings: Mapping[str, syntax.Setting], template: str
) -> None:
    known = [*arguments, "python", *(["input"] * bool(template)), *(["output"] * ("output" in settings))]
    found = [(match, word.span) for word in _texts(settings["command"]) for match in PLACEHOLDER.finditer(word.value)]
    for match, span in found:
        if match[1] not in known:
            remedy = {"input": "add a `template`", "output": "add an `output`"}.get(match[1]) or suggest(
                match[1], known
            )
            raise StudyError("external", f"nothing fills `{match[0]}`", span, remedy)
    found += [(match, settings["template"].span) for match in PLACEHOLDER.finditer(template) if match[1] in arguments]
    for match, span in found:
        if match[2] and (
            match[1] not in arguments or not re.fullmatch(r"[<>]?[-+ ]?0?\d{0,2}(\.\d\d?)?[eEfgG]?", match[2])
        ):
            raise StudyError(
                "external", f"`{match[0]}` has no such format", span, "write it as in {H:.6e} or {H:12.4f}"
            )
    for name, port in arguments.items():
        if name in _OWN_PLACEHOLDERS:
            remedy = f"{listing(_OWN_PLACEHOLDERS)} have their own meaning in a command"
            raise StudyError("external", f"an argument cannot be called `{name}`", port.span, remedy)
        if all(match[1] != name for match, _ in found):
            remedy = f"write {{{name}}} in the template or in a word of the command"
            raise StudyError("external", f"`{name}` never reaches the model", port.span, remedy)
