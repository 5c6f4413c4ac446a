"""Checks a study statement by statement, and reports every error that does not follow from an earlier one."""

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import AbstractContextManager, contextmanager
from importlib import import_module
from pathlib import Path

from . import ceilings, syntax
from .claims import check_expect, check_published, check_text, unresolved_references
from .declarations import Show, check_correlate, check_declaration, check_study_target
from .diagnostics import AlreadyReportedError, Diagnostic, StudyError, note, suggest, warning
from .files import locate
from .formulas import FormulaChecker
from .functions import PI
from .header import check_header
from .parser import parse
from .runs import check_run
from .scenario import NotYetSolvedError, Scenario
from .source import Reader, Source, Span, UnreadableError, read_bytes, source_of
from .study import Declared, RandomVariable, Study, Type
from .version import LANGUAGE_VERSION

BLOCKS = {
    "table": "tables",
    "sweep": "sweeps",
    "design": "sweeps",
    "combination": "combinations",
    "factors": "point_factors",
    "calibrate": "calibration",
    "lrfd": "lrfd",
    "lifecycle": "lifecycle",
    "data": "data",
    "describe": "screening",
    "t_test": "screening",
    "fit": "fits",
    "annex_d": "annex_d",
    "resistance_model": "annex_d",
    "external": "external",
}
"""The module in `blocks` that checks each kind of named block, with its function `check_<kind>`."""


class Checker:
    def __init__(self, source: Source) -> None:
        self.study = Study(source, title=Path(source.name).stem)
        self.scenario = Scenario(self.study)
        self.has_header = False
        self.variables = 0
        self.conditions: dict[str, object] = {}
        """The limit states and overrides that each `as` name stands for."""
        self.variables_run: set[frozenset[str]] = set()
        self.later: dict[str, Span] = {}
        self._open: list[Source] = []
        self._formulas: list[FormulaChecker] = []

    def formulas(self, local: Mapping[str, Type] = {}) -> FormulaChecker:
        self._formulas.append(FormulaChecker(self.study, local, self.later))
        return self._formulas[-1]

    def declare(self, declared: Declared, name: syntax.Name) -> None:
        if name.name in PI:
            raise StudyError(
                "duplicate", f"`{name.name}` is the constant 3.14159…", name.span, "choose another name, such as p_i"
            )
        if earlier := self.study.declared.get(name.name):
            labels = ((name.span, "declared again here"), (earlier.span, "first declared here"))
            raise StudyError(
                "duplicate",
                f"`{name.name}` is already declared",
                name.span,
                "rename one; to vary a value, use `run … with`",
                labels,
            )
        self.study.declare(declared)

    @contextmanager
    def attempt(self, failures: list[bool] | None = None) -> Iterator[None]:
        """Record an error and go on."""
        try:
            yield
        except (StudyError, AlreadyReportedError) as error:
            if isinstance(error, StudyError):
                self.study.diagnostics.append(error.diagnostic)
            if failures is not None:
                failures.append(True)

    @contextmanager
    def all_of(self) -> Iterator[Callable[[], AbstractContextManager[None]]]:
        """Attempt each of several parts, and end the statement afterwards if any failed."""
        failures: list[bool] = []
        yield lambda: self.attempt(failures)
        if failures:
            raise AlreadyReportedError

    def rehearse(self, action: Callable[[Scenario], object]) -> None:
        """Evaluate what can be evaluated before solving. Whatever needs a result is left for the run."""
        with self.attempt():
            try:
                action(self.scenario)
            except NotYetSolvedError:
                return

    def analysed(self, limits: Iterable[str]) -> None:
        self.variables_run.update(frozenset(self.study.variables_of([limit])) for limit in limits)

    def skipped_run(self, statement: syntax.Run) -> None:
        """Keep later uses of a broken run's results from drawing errors of their own."""
        if statement.alias:
            self.study.broken.add(statement.alias.name)
        for limit in () if statement.alias else statement.limits:
            self.study.broken.add(f"{limit.name}.*")
            if limit.name in self.study.declared:
                self.study.results.setdefault(limit.name, {})

    def read(self, source: Source) -> None:
        self.study.sources.append(source)
        self._open.append(source)
        statements, errors = parse(source)
        self.study.diagnostics.extend(errors)
        if source.guessed_encoding:
            remedy = "if any letter looks wrong in the report, save the file as UTF-8"
            self.study.diagnostics.append(
                warning("encoding", f"{source.label} is not UTF-8, and was read as Windows-1252", remedy)
            )
        for statement in statements:
            if name := getattr(statement, "name", None) or getattr(statement, "alias", None):
                self.later.setdefault(name.name, statement.span)
        for statement in statements:
            if len(self.study.diagnostics) > 20 * ceilings.ERRORS and not self.study.valid:
                break
            failures: list[bool] = []
            self.study.statements.append(statement)
            with self.attempt(failures):
                self._statement(statement)
            name = getattr(statement, "name", None)
            if failures and name and name.name not in self.study.declared:
                self.study.broken.add(name.name)
        self._open.pop()

    def _statement(self, statement: syntax.Node) -> None:
        match statement:
            case syntax.Declaration():
                check_declaration(statement, self)
            case syntax.Correlate():
                check_correlate(statement, self)
            case syntax.Target():
                check_study_target(statement, self)
            case syntax.Run():
                check_run(statement, self)
            case syntax.Expect():
                check_expect(statement, self)
            case syntax.Published():
                check_published(statement, self)
            case syntax.Text():
                check_text(statement, self)
            case syntax.Block():
                self._block(statement)
            case syntax.Broken():
                self.study.broken.update(name for name in statement.names if name not in self.study.declared)
                if statement.span.text.startswith("run"):
                    limits = (each for each in self.study.declared.values() if each.kind in ("limit", "system"))
                    names = tuple(syntax.Name(each.span, each.name) for each in limits)
                    self.skipped_run(syntax.Run(statement.span, (), names, (), None, ""))
            case syntax.Directive(kind="include"):
                self._include(statement)
            case syntax.Directive(kind="section"):
                self.study.steps.append(Show(statement))
            case syntax.Directive() if statement.value != LANGUAGE_VERSION:
                message = (
                    f"this study is written in version {statement.value} of the language, and this relstudy reads "
                    f"version {LANGUAGE_VERSION}"
                )
                raise StudyError("version", message, statement.span, "upgrade relstudy")

    def _block(self, block: syntax.Block) -> None:
        if block.kind.name == "study":
            check_header(block, self)
        elif block.kind.name in BLOCKS:
            if block.file and block.kind.name != "data":
                raise StudyError(
                    "syntax", f"a `{block.kind.name}` takes no file", block.file.span, "put its lines between braces"
                )
            module = import_module(f".blocks.{BLOCKS[block.kind.name]}", __package__)
            getattr(module, f"check_{block.kind.name}")(block, self)
        else:
            raise StudyError(
                "syntax",
                f"this is not a complete `{block.kind.name}` statement",
                block.span,
                suggest(block.kind.name, BLOCKS, ""),
            )

    def _include(self, statement: syntax.Directive) -> None:
        here, written = statement.span.source, statement.value
        try:
            if not written.lower().endswith(".rel"):
                raise UnreadableError("only .rel files can be included", "give the name with its ending")
            if len(self._open) > ceilings.INCLUDE_DEPTH or len(self.study.sources) > ceilings.INCLUDED_FILES:
                limits = f"{ceilings.INCLUDE_DEPTH} levels and {ceilings.INCLUDED_FILES:,} files"
                raise UnreadableError(f"includes are limited to {limits}", "merge some of the files")
            found = locate(written, here)
            path = found.path
            if chain := [source.name for source in self._open if source.path == path]:
                circle = " -> ".join([*(source.name for source in self._open), chain[0]])
                raise UnreadableError(
                    f"the files include each other ({circle})", "move what they share to a third file"
                )
            if all(source.path != path for source in self.study.sources):
                self.study.missing.add(path)
                source = source_of(found.read(path, ceilings.STUDY_BYTES), found.name, path, found.label, here.read)
                self.study.missing.remove(path)
                self.read(source)
        except UnreadableError as error:
            self.study.broken.add("*")
            raise StudyError(
                "include", f"cannot include {statement.value}: {error.cause}", statement.span, error.remedy
            ) from None

    def finish(self) -> Study:
        study = self.study
        correlated = sorted({name for pair in study.correlations for name in pair}, key=study.order.__getitem__)
        self.rehearse(lambda scenario: scenario.joint(scenario.spread(correlated)))
        if study.valid:
            study.diagnostics += unresolved_references(study)
            self._note_unused()
        order = {source: position for position, source in enumerate(study.sources)}
        found = sorted(
            dict.fromkeys(study.diagnostics),
            key=lambda each: (order[each.span.source], each.span.start) if each.span else (-1, 0),
        )
        if "*" in study.broken:  # the names of a file that could not be included are not mistakes of their own
            found = [each for each in found if each.code != "unknown-name"]
        errors = [each for each in found if each.severity == "error"]
        if len(errors) > ceilings.ERRORS:
            found = [
                *errors[: ceilings.ERRORS],
                note("too-many-errors", f"only the first {ceilings.ERRORS} errors are shown"),
            ]
        study.diagnostics[:] = found
        return study

    def _note_unused(self) -> None:
        study = self.study
        study.used.update(name for formulas in self._formulas for name in formulas.uses)
        for declared in study.declared.values():
            if (
                isinstance(declared, RandomVariable)
                and declared.name not in study.used
                and declared.span.source is study.source
            ):
                study.diagnostics.append(
                    note(
                        "unused-variable",
                        f"`{declared.name}` is not used by any formula, and changes no result",
                        span=declared.span,
                    )
                )
        if not study.results:
            study.diagnostics.append(
                note(
                    "nothing-run",
                    f"{study.source.label} runs no analysis",
                    "add a line such as `run on` and the name of a limit state",
                )
            )


def check_source(source: Source) -> Study:
    checker = Checker(source)
    checker.read(source)
    return checker.finish()


def check_file(path: Path, read: Reader = read_bytes) -> Study:
    """Read and check a study. Any problem, even a missing file, is a diagnostic of the study returned."""
    try:
        content = read(path, ceilings.STUDY_BYTES)
        return check_source(source_of(content, str(path), Path(os.path.realpath(path)), read=read))
    except UnreadableError as error:
        problem = Diagnostic("error", "unreadable", f"cannot read {path}: {error.cause}", error.remedy)
        return Study(Source(str(path), ""), title=path.stem, diagnostics=[problem])
