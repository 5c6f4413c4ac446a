"""Sorts the lines of a block by kind, and refuses those that do not belong in it."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any, TypeVar

import numpy as np

from ...solvers.errors import AnalysisError
from .. import syntax
from ..diagnostics import Diagnostic, StudyError, as_diagnostic, listing, status_of, warning
from ..keywords import MEMBERS
from ..schema import TEXT, Fields, Schema, express, failed
from ..session import Session
from ..study import Declared, Step

if TYPE_CHECKING:
    from ..checker import Checker

Member = TypeVar("Member", bound=syntax.Node)
_WORDS: dict[type, str] = {
    syntax.Over: "over",
    syntax.Find: "find",
    syntax.Rule: "rule",
    syntax.Weight: "weight",
    syntax.Round: "round",
    syntax.Port: "argument",
    syntax.Run: "run",
    syntax.Target: "target",
    syntax.Declaration: "let",
    syntax.Setting: "name = value",
    syntax.Override: "name ~ distribution",
}


class Members:
    def __init__(self, block: syntax.Block, *allowed: type) -> None:
        assert block.name
        self.block, self.name, self.kind = block, block.name.name, block.kind.name
        for member in block.members:
            if type(member) not in allowed:
                remedy = f"it takes lines of {listing((f'`{_WORDS[kind]}`' for kind in allowed), 'or')}"
                raise StudyError(
                    "block", f"a `{self.kind}` block has no `{_WORDS[type(member)]}` line", member.span, remedy
                )

    def all(self, kind: type[Member], least: int = 0) -> list[Member]:
        found = [member for member in self.block.members if isinstance(member, kind)]
        if len(found) < least:
            remedy = (
                f"for example: {MEMBERS[_WORDS[kind]]}" if _WORDS[kind] in MEMBERS else "add one between the braces"
            )
            raise StudyError("block", f"`{self.name}` needs a `{_WORDS[kind]}` line", self.block.span, remedy)
        return found

    def one(self, kind: type[Member], needed: bool = False) -> Member | None:
        found = self.all(kind, needed)
        if len(found) > 1:
            raise StudyError(
                "block", f"a `{self.kind}` block takes one `{_WORDS[kind]}` line", found[1].span, "keep one"
            )
        return found[0] if found else None

    def settings(self) -> dict[str, syntax.Setting]:
        found: dict[str, syntax.Setting] = {}
        for setting in self.all(syntax.Setting):
            if found.setdefault(setting.name, setting) is not setting:
                raise StudyError("option", f"`{setting.name}` is given twice", setting.key_span, "keep one")
        return found

    def require(self, settings: Mapping[str, Any], name: str, example: str) -> Any:
        if name not in settings:
            raise StudyError(
                "block", f"`{self.name}` needs `{name}`", self.block.span, f"for example: {name} = {example}"
            )
        return settings[name]

    def register(
        self, checker: "Checker", schema: Mapping[str, Schema], step: Step, declared: Declared | None = None
    ) -> None:
        """Declare the block's name, so that later lines can read its results."""
        assert self.block.name
        checker.declare(
            declared or Declared(self.name, self.kind, self.block.span, self.block.description), self.block.name
        )
        checker.study.results[self.name] = {"status": TEXT, **schema}
        checker.study.steps.append(step)


class Output:
    """Gathers the diagnostics of a running block, and files its results."""

    def __init__(self, block: syntax.Block, session: Session) -> None:
        assert block.name
        self.block, self.session = block, session
        self.name, self.description = block.name.name, block.description
        self.diagnostics: list[Diagnostic] = []

    @property
    def schema(self) -> Any:
        return self.session.study.results[self.name]

    @property
    def fields(self) -> Fields:
        """The results as they were filed, in the author's units."""
        return self.session.results[self.name]

    def add(self, *diagnostics: Diagnostic, part: str = "") -> None:
        path = f"{self.name}.{part}" if part else self.name
        self.diagnostics += [each.about(path, self.block.span) for each in diagnostics]

    def file(self, fields: Fields, expressed: Mapping[str, Any] = {}) -> None:
        """`fields` are in SI. A block with numbers has at worst a warning, even if some of its cases failed."""
        status = "ok" if status_of(self.diagnostics) == "ok" else "warning"
        self.session.results[self.name] = express(self.schema, {"status": status, **fields}) | dict(expressed)

    @contextmanager
    def guarded(self) -> Iterator["Output"]:
        """If the work fails, the block has no number, and the report says why."""

        def out_of_range(kind: str, flag: int) -> None:
            if all(each.code != "out-of-range" for each in self.diagnostics):
                message = "a value became too large or too small to compute with, so some results are missing or wrong"
                self.add(warning("out-of-range", message, "look for an input of the wrong size"))

        try:
            with np.errstate(over="call", divide="call", invalid="call", call=out_of_range):
                yield self
        except (StudyError, AnalysisError) as error:
            self.add(as_diagnostic(error))
            self.session.results[self.name] = failed(self.schema)
            self.session.entries.append(self)
        self.session.report(self.diagnostics)
