"""The `study` block: the title block and the look of the report."""

import re
from typing import TYPE_CHECKING

from . import ceilings, syntax
from .diagnostics import StudyError, suggest
from .files import read_named
from .source import UnreadableError, decode
from .study import Study
from .targets import YEAR

if TYPE_CHECKING:
    from .checker import Checker

DETAILS = ("project", "client", "reference", "author", "date", "revision", "checked_by", "checked_on")
CHOICES = {"paper": ("A4", "A3", "Letter", "Legal"), "detail": ("full", "brief")}
FIELDS = (*DETAILS, *CHOICES, "reference_period", "logo", "stylesheet")
_IMAGES = {"image/png": rb"\x89PNG", "image/jpeg": rb"\xff\xd8\xff", "image/svg+xml": rb"(?s).{0,2000}<svg\b"}


def check_header(block: syntax.Block, checker: "Checker") -> None:
    study = checker.study
    if block.span.source is not study.source:
        remedy = "keep it in the main file"
        raise StudyError("include", "an included file cannot have a `study` line", block.span, remedy)
    if checker.has_header:
        raise StudyError("duplicate", "the study already has a `study` line", block.span, "keep one")
    checker.has_header, study.title = True, block.description or study.title
    seen: set[str] = set()
    for member in block.members:
        with checker.attempt():
            if not isinstance(member, syntax.Setting):
                remedy = "move this below the `}`"
                raise StudyError("syntax", "a study block holds only `name = value` lines", member.span, remedy)
            name = {"prepared_by": "author"}.get(member.name, member.name)
            if name in seen:
                raise StudyError("duplicate", f"`{name}` is given twice", member.key_span, "keep one")
            seen.add(name)
            _setting(name, member, checker)


def _setting(name: str, setting: syntax.Setting, checker: "Checker") -> None:
    study, value = checker.study, setting.value
    # A bare 2 or 2026-03-01 is kept as typed, not computed.
    text = value.value if isinstance(value, syntax.String) else value.span.text
    if name == "reference_period":
        checker.formulas().constant(value, "the reference period", YEAR)
        if not isinstance(value, syntax.Number) or not value.value:
            remedy = "write, for example, 50 [year]"
            raise StudyError("option", "the reference period is a positive number with a unit", value.span, remedy)
        study.reference_period = (value.value, value.unit)
    elif name in DETAILS:
        study.details[name] = text
    elif name in CHOICES:
        chosen = [choice for choice in CHOICES[name] if choice.lower() == text.lower()]
        if not chosen:
            raise StudyError("option", f"`{name}` cannot be `{text[:40]}`", value.span, suggest(text, CHOICES[name]))
        setattr(study.look, name, chosen[0])
    elif name in ("logo", "stylesheet"):
        if not isinstance(value, syntax.String):
            raise StudyError("option", f"`{name}` is the name of a file", value.span, "put it in double quotes")
        (_logo if name == "logo" else _stylesheet)(value, study)
    else:
        raise StudyError("option", f"a study block has no field `{name}`", setting.key_span, suggest(name, FIELDS))


def _logo(file: syntax.String, study: Study) -> None:
    content = read_named(file.value, file.span, ceilings.STUDY_BYTES, study).content
    kinds = [kind for kind, start in _IMAGES.items() if re.match(start, content)]
    if not kinds:
        raise StudyError("option", f"{file.value} is not a PNG, JPEG or SVG image", file.span, "save it as one")
    study.look.logo = (kinds[0], content)


def _stylesheet(file: syntax.String, study: Study) -> None:
    if not file.value.lower().endswith(".css"):
        raise StudyError("option", "a stylesheet is a .css file", file.span, "give the name with its ending")
    try:
        text = decode(read_named(file.value, file.span, ceilings.STUDY_BYTES, study).content)[0]
    except UnreadableError as error:
        raise StudyError("unreadable", f"cannot read {file.value}: {error.cause}", file.span, error.remedy) from None
    if re.search(r"@import|url\((?!\s*['\"]?(data:|#))", re.sub(r"(?s)/\*.*?\*/", "", text), re.IGNORECASE):
        remedy = "a report fetches nothing; embed a font or an image as a data: URL"
        raise StudyError("option", f"{file.value} refers to another file", file.span, remedy)
    study.look.stylesheet = text
