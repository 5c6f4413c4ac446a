"""The `study` block: the title block of the report."""

from typing import TYPE_CHECKING

from . import syntax
from .diagnostics import StudyError, suggest
from .targets import YEAR

if TYPE_CHECKING:
    from .checker import Checker

DETAILS = ("project", "client", "reference", "author", "date", "revision", "checked_by", "checked_on")


def check_header(block: syntax.Block, checker: "Checker") -> None:
    study = checker.study
    if block.span.source is not study.source:
        raise StudyError("include", "an included file cannot have a `study` line", block.span, "keep it in the main file")
    if checker.has_header:
        raise StudyError("duplicate", "the study already has a `study` line", block.span, "keep one")
    checker.has_header, study.title = True, block.description or study.title
    seen: set[str] = set()
    for member in block.members:
        with checker.attempt():
            if not isinstance(member, syntax.Setting):
                raise StudyError("syntax", "a study block holds only `name = value` lines", member.span, "move this below the `}`")
            if member.name in seen:
                raise StudyError("duplicate", f"`{member.name}` is given twice", member.key_span, "keep one")
            seen.add(member.name)
            _setting(member, checker)


def _setting(setting: syntax.Setting, checker: "Checker") -> None:
    study, value = checker.study, setting.value
    if setting.name == "reference_period":
        checker.formulas().constant(value, "the reference period", YEAR)
        if not isinstance(value, syntax.Number) or not value.value:
            raise StudyError("option", "the reference period is a positive number with a unit", value.span, "write, for example, 50 [year]")
        study.reference_period = (value.value, value.unit)
    elif setting.name in DETAILS:
        # A bare 2 or 2026-03-01 is kept as typed, not computed.
        study.details[setting.name] = value.value if isinstance(value, syntax.String) else value.span.text
    else:
        known = (*DETAILS, "reference_period")
        raise StudyError("option", f"a study block has no field `{setting.name}`", setting.key_span, suggest(setting.name, known))
