"""The target indices that codes tabulate."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from math import isclose

from . import syntax
from .diagnostics import StudyError, suggest


@dataclass(frozen=True)
class CodeTarget:
    source: str
    betas: Mapping[int, float]
    """By reference period in years. The first is the one meant when no period is stated."""

    def tabulated(self, years: float) -> tuple[int, float]:
        """The entry for this period, or else the one to convert from."""
        period = next((each for each in self.betas if isclose(each, years)), None)
        period = period or (min(self.betas) if years else next(iter(self.betas)))
        return period, self.betas[period]


def _en1990(level: int, state: int) -> CodeTarget | None:
    if state:
        return CodeTarget("EN 1990 Table C2, irreversible serviceability", {50: 1.5, 1: 2.9}) if level == 1 else None
    return CodeTarget(f"EN 1990 Table B2, class RC{level + 1}", {50: (3.3, 3.8, 4.3)[level], 1: (4.2, 4.7, 5.2)[level]})


def _jcss(cost: int, consequences: int) -> CodeTarget:
    words = f"{_COSTS[cost]} cost of safety, {_CONSEQUENCES[consequences]} consequences"
    beta = ((3.1, 3.3, 3.7), (3.7, 4.2, 4.4), (4.2, 4.4, 4.7))[cost][consequences]
    return CodeTarget(f"the JCSS Probabilistic Model Code, {words}", {1: beta})


def _asce7(category: int, failure: int) -> CodeTarget:
    kind = ("neither sudden nor widespread", "sudden", "widespread", "sudden and widespread")[failure]
    beta = (2.5, 3.0, 3.25, 3.5)[category] + (0.0, 0.5, 0.5, 1.0)[failure]
    return CodeTarget(f"ASCE 7 Table 1.3-1, risk category {_CATEGORIES[category]}, failure {kind}", {50: beta})


_COSTS, _CONSEQUENCES, _CATEGORIES = (
    ("large", "normal", "small"),
    ("minor", "moderate", "large"),
    ("I", "II", "III", "IV"),
)
CODES: dict[str, tuple[Callable[[int, int], CodeTarget | None], dict[str, tuple[str, ...]], int]] = {
    # The table, the choices of each of its two arguments, and how many of them must be given.
    "en1990": (_en1990, {"class": ("RC1", "RC2", "RC3"), "state": ("ultimate", "serviceability")}, 1),
    "jcss": (_jcss, {"cost": _COSTS, "consequences": _CONSEQUENCES}, 2),
    "asce7": (
        _asce7,
        {"category": _CATEGORIES, "failure": ("gradual", "sudden", "widespread", "sudden_and_widespread")},
        2,
    ),
}


def check_code_target(target: syntax.Target) -> CodeTarget:
    look_up, table, needed = CODES[target.kind.name.lower()]
    usage = (
        "write "
        f"{target.kind.name}({', '.join(f'{name} = {choices[1]}' for name, choices in list(table.items())[:needed])})"
    )
    chosen: dict[str, int] = {}
    for position, argument in enumerate(target.arguments):
        name = argument.name or [*table, ""][min(position, 2)]
        if name not in table or name in chosen:
            raise StudyError(
                "target",
                "this is not an argument of the target",
                argument.key_span,
                suggest(name, table.keys() - chosen, usage),
            )
        word = argument.value.span.text.strip('"')
        choices = [choice.lower() for choice in table[name]]
        if word.lower().replace("cc", "rc") not in choices:
            raise StudyError(
                "target",
                f"`{name}` cannot be `{word[:40]}`",
                argument.value.span,
                f"choose from {', '.join(table[name])}",
            )
        chosen[name] = choices.index(word.lower().replace("cc", "rc"))
    if missing := [name for name in list(table)[:needed] if name not in chosen]:
        raise StudyError(
            "target",
            f"this target needs `{missing[0]}`",
            target.span,
            f"{usage}; choose from {', '.join(table[missing[0]])}",
        )
    found = look_up(*(chosen.get(name, 0) for name in table))
    if found is None:
        raise StudyError(
            "target", "EN 1990 gives a serviceability target only for RC2", target.span, "state the index yourself"
        )
    return found
