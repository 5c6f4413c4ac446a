"""An external model as plain data, complete enough to be called on another machine."""

import hashlib
import re
import shlex
from collections.abc import Mapping
from dataclasses import dataclass

PLACEHOLDER = re.compile(r"\{([^\W\d][\w']*)(?::([^{}\n]*))?\}")
_NUMBER = r"[-+]?(?:\d+\.?\d*|\.\d+)(?:[eEdD][-+]?\d+|(?<=\d)[-+]\d{3}\b)?"


class CallError(Exception):
    """A call that gave no number. The message holds no path of the machine, so that reports stay reproducible."""


@dataclass(frozen=True)
class Answer:
    value: float
    failure: str = ""


@dataclass(frozen=True)
class Model:
    arguments: tuple[str, ...]
    units: tuple[str, ...]
    """Of the arguments, then of the result."""
    files: Mapping[str, bytes]
    """All that it finds in its working folder."""
    python: str = ""
    """`file.py:function` or `module:function`."""
    command: tuple[str, ...] = ()
    template: str = ""
    """The one of `files` whose placeholders are filled before each call."""
    output: str = ""
    read: str = ""
    timeout: float = 3600.0

    @property
    def action(self) -> str:
        """What would run, for a person to judge."""
        return f"the Python function `{self.python}`" if self.python else f"the command `{shlex.join(self.command)}`"

    @property
    def digest(self) -> str:
        """Changes with anything stated that can change an answer."""
        files = sorted((name, hashlib.sha256(content).hexdigest()) for name, content in self.files.items())
        stated = (self.arguments, self.units, files, self.python, self.command, self.template, self.output, self.read)
        return hashlib.sha256(repr(stated).encode()).hexdigest()


def filled(text: str, values: Mapping[str, float | str]) -> str:
    """Replace `{name}` and `{name:format}`. Any other braces belong to the solver's own syntax, and stay."""
    return PLACEHOLDER.sub(
        lambda match: format(values[match[1]], match[2] or "") if match[1] in values else match[0], text
    )


def number_in(text: str, label: str) -> float:
    """The number after the last `label`. With no label, the text must be one number and nothing else."""
    if not label:
        found = re.fullmatch(rf"\s*({_NUMBER})\s*", text)
        if not found:
            shown = " ".join(text.split())[:60]
            raise CallError(
                f"its output is `{shown}`, not one number; say with `read` where the result stands"
                if shown
                else "it printed nothing"
            )
    else:
        before, after = (r"\b" * end.isalnum() for end in (label[0], label[-1]))
        places = list(re.finditer(before + re.escape(label) + after, text))
        if not places:
            raise CallError(f"its output does not hold `{label}`")
        rest = text[places[-1].end() :][:200]
        found = re.match(rf"[ \t]*[:=]?\s*(?>({_NUMBER}))(?![,.]\d|[eEdD#])", rest)
        if not found:
            raise CallError(f"`{label}` is followed by `{' '.join(rest.split())[:30]}`, which is not a plain number")
    # Fortran writes 1.5D-3, and drops the letter from an exponent of three digits.
    return float(re.sub(r"[dD]|(?<=\d)(?=[-+])", "e", found[1]))
