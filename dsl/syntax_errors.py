"""Says what is wrong with a line that does not parse, in the author's terms."""

import re
import unicodedata

from lark import UnexpectedInput, UnexpectedToken

from .diagnostics import StudyError, listing, suggest
from .keywords import MEMBERS, STATEMENTS
from .source import Span
from .units import UnitError, parse_unit

_WORD = re.compile(r"[^\W\d][\w']*")
_WANTED = {
    "NUMBER": "a value",
    "NAME": "a name",
    "STRING": "a text in double quotes",
    "UNIT": "a unit in square brackets",
    "EQUALS": "`=`",
    "TILDE": "`~`",
    "RPAR": "`)`",
    "LPAR": "`(`",
    "RSQB": "`]`",
    "COMMA": "a comma",
    "_ON": "`on`",
    "AND": "`and`",
    "_BETWEEN": "`between`",
    "_FROM": "`from`",
}
_SIGNS = {
    ";": "write one statement on each line; between values, use a comma",
    "'": "put text in double quotes",
    "‘": "put text in double quotes",
    "&": "write `and`",
    "|": "write `or`, or abs(x) for a magnitude",
    "!": "write `not`",
    "√": "write sqrt(x)",
    ":": "write `=` to give a value; a number format such as {x:.2f} belongs in a text",
    "%": "`%` follows a plain number, as in 7 %",
    "°": "write the unit in square brackets, as in 30 [deg]",
}


def check_first_word(line: Span, text: str) -> None:
    """Raise unless the line starts with the keyword of a statement."""
    word = _WORD.match(text)
    if word and word[0] in STATEMENTS:
        return
    span = Span(line.source, line.start, line.start + (word.end() if word else 1))
    if text.startswith(("//", "%", "/*", "--")):
        raise StudyError("syntax", "this is not a statement", span, "a comment starts with #")
    if text.startswith(("+", "-", "*", "/", "^")) or (word and word[0] in ("with", "as", "on", "and", "or")):
        remedy = "to continue a line, end the one above with a comma or an operator, or use brackets"
        raise StudyError("syntax", f"a statement cannot start with `{span.text}`", span, remedy)
    if not word:
        raise StudyError(
            "syntax", "this is not a statement", span, "start with a word such as const, var, let, limit or run"
        )
    if sign := re.match(r"\s*([=~])", text[word.end() :]):
        keyword = "`var`" if sign[1] == "~" else "`const`, `let` or `limit`"
        raise StudyError("syntax", f"`{word[0]}` needs a keyword before it", span, f"start the line with {keyword}")
    remedy = "this line belongs between the braces of a block" if word[0] in MEMBERS else suggest(word[0], STATEMENTS)
    raise StudyError("syntax", f"unknown statement `{word[0]}`", span, remedy)


def explain(error: UnexpectedInput, line: Span, text: str, start: str) -> StudyError:
    at_end = isinstance(error, UnexpectedToken) and error.token.type == "$END"
    position = len(text) if at_end else error.pos_in_stream or 0
    before, after = text[:position], text[position:]
    found = re.match(r"[\w']+|\[[^\]]*\]|\"[^\"]*\"|.|", after)
    assert found
    span = Span(line.source, line.start + position, line.start + position + len(found[0]))
    keyword = next(iter(text.split()), "")
    usage = {"statement": STATEMENTS, "member": MEMBERS}.get(start, {}).get(keyword)
    known = _known_slip(before, after, span, keyword if start == "statement" else "")
    if known:
        return known
    accepted = (error.accepts or error.expected) if isinstance(error, UnexpectedToken) else ()
    wanted = [words for terminal, words in _WANTED.items() if terminal in accepted]
    if "NUMBER" in accepted:
        wanted = ["a value"]
    elif "TIMES" in accepted:
        wanted = ["an operator", *(words for words in wanted if words in ("`)`", "a comma"))]
    expectation = f"expected {listing(wanted, 'or')}" if wanted else "expected the end of the line"
    remedy = f"for example: {usage}" if usage else ""
    if start == "member" and not usage:
        remedy = suggest(keyword, MEMBERS, "a line of a block has the form `name = value`")
    return StudyError(
        "syntax", f"{expectation}, but {'the line ends' if at_end else f'found `{span.text[:40]}`'}", span, remedy
    )


def _known_slip(before: str, after: str, span: Span, keyword: str) -> StudyError | None:
    """The common mistakes that have a better explanation than a list of what could come next."""
    number = re.search(r"(?<![\w'.])(\d[\d.]*(?:[eE][+-]?\d+)?)(\s*)$", before[-60:])
    word, sign = _WORD.match(after), after[:1]
    if (re.search(r"\d,$", before[-2:]) and sign.isdigit()) or (number and re.match(r",\d", after)):
        remedy = "write decimals with a point, as in 1.5, and thousands without a separator"
        return StudyError("decimal-comma", "this looks like a decimal comma or a thousands separator", span, remedy)
    if number and re.match(r"'?\d{3}\b|\.\d", after):
        return StudyError("syntax", "a number cannot be written in groups", span, "write it as 1250000 or 1.25e6")
    if number and word:
        unit = re.match(r"[^\s,)\"]+", after)
        if unit and _is_unit(unit[0]):
            remedy = f"a unit stands in square brackets: {number[1]} [{unit[0]}]; a product needs `*`"
            return StudyError("syntax", f"`{unit[0]}` cannot follow a number directly", span, remedy)
    if (number and (word or sign == "(")) or (before.rstrip().endswith(")") and sign == "("):
        example = f", as in {number[1]} * {word[0]}" if number and word else ""
        return StudyError("syntax", "an operator is missing here", span, f"a product needs `*`{example}")
    if sign == "[" and re.search(r"[\w)]\s*$", before[-20:]):
        remedy = f"write `in {span.text}` to choose the unit shown, or `* 1 {span.text}` to attach one"
        return StudyError("syntax", "a unit can only follow a number", span, remedy)
    if keyword == "var" and sign == "=":
        return StudyError("syntax", "a random variable is declared with `~`", span, f"for example: {STATEMENTS['var']}")
    if sign == "~" and keyword in ("const", "let", "limit"):
        return StudyError("syntax", f"a {keyword} is given with `=`", span, "for a random variable, start with `var`")
    if sign in _SIGNS:
        return StudyError("syntax", f"`{sign}` has no meaning here", span, _SIGNS[sign])
    if sign and not sign.isascii() and not word:
        name = unicodedata.name(sign, "an unnamed character").lower()
        return StudyError("syntax", f"`{sign}` ({name}, U+{ord(sign):04X}) has no meaning here", span, "retype it")
    return None


def _is_unit(text: str) -> bool:
    try:
        parse_unit(text)
    except UnitError:
        return False
    return True
