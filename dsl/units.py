"""Physical units: reading them, combining them and choosing one to show. Values themselves are always in SI."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from functools import cache, lru_cache
from typing import TypeAlias

from .diagnostics import suggest
from .unit_table import ADVICE, BASE, DERIVED, KINDS, SYNONYMS

Powers: TypeAlias = tuple[tuple[str, Fraction], ...]
SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹⁻"
FROM_SUPERSCRIPT = str.maketrans(SUPERSCRIPTS, "0123456789-")
TO_SUPERSCRIPT = str.maketrans("0123456789-", SUPERSCRIPTS)
_SIGNS = {"degC": "°C", "deg": "°", "um": "μm", "ug": "μg", "uA": "μA", "us": "μs"}
_NAME = re.compile(r"[^\s\d*/^().\-,]+")
_POWER = re.compile(r"\s*\^\s*(?:(-?\d+(?:\.\d+)?)|\(\s*(-?\d+(?:\.\d+|/[1-9]\d*)?)\s*\))|(-?\d+)")
LARGEST_POWER = 24


class UnitError(ValueError):
    def __init__(self, cause: str, remedy: str) -> None:
        super().__init__(cause)
        self.cause, self.remedy = cause, remedy


@dataclass(frozen=True)
class Unit:
    parts: Powers = ()
    """The named units and their powers, in the order written."""
    factor: float = 1.0
    """One of this unit, in SI."""
    dimension: Powers = ()

    def __mul__(self, other: "Unit") -> "Unit":
        if not other.parts or not self.parts:
            return self if self.parts else other
        dimension = tuple(sorted(_merge(self.dimension + other.dimension)))
        return _checked(Unit(_merge(self.parts + other.parts), self.factor * other.factor, dimension))

    def __truediv__(self, other: "Unit") -> "Unit":
        return self * other ** Fraction(-1)

    def __pow__(self, power: Fraction) -> "Unit":
        if not self.parts or not power:
            return PLAIN
        parts, dimension = (tuple((name, old * power) for name, old in each) for each in (self.parts, self.dimension))
        _checked(Unit(parts))
        return _checked(Unit(parts, self.factor ** float(power), dimension))

    def matches(self, other: "Unit") -> bool:
        return self.dimension == other.dimension

    def __str__(self) -> str:
        """For readers: kN·m, N/mm²."""
        return self._spell("·", typeset=True)

    @property
    def code(self) -> str:
        """As a study would write it: kN*m, N/mm^2."""
        return self._spell("*", typeset=False)

    def _spell(self, times: str, typeset: bool) -> str:
        def word(name: str, power: Fraction) -> str:
            name = _SIGNS.get(name, name) if typeset else name
            if power.denominator > 1:
                return f"{name}^({power})"
            return name + ("" if power == 1 else str(power).translate(TO_SUPERSCRIPT) if typeset else f"^{power}")

        above = times.join(word(name, power) for name, power in self.parts if power > 0)
        below = [word(name, -power) for name, power in self.parts if power < 0]
        if not below:
            return above
        return f"{above or 1}/{below[0] if len(below) == 1 else f'({times.join(below)})'}"

    def describe(self) -> str:
        """For messages: `a moment [kN*m]`."""
        if not self.dimension:
            return "a plain number"
        kind = _conventional().get(self.dimension)
        return f"{KINDS[kind] if kind else 'a quantity in'} [{self.code}]"


PLAIN = Unit()


def _merge(powers: Powers) -> Powers:
    total: dict[str, Fraction] = {}
    for name, power in powers:
        total[name] = total.get(name, Fraction(0)) + power
    return tuple((name, power) for name, power in total.items() if power)


def _checked(unit: Unit) -> Unit:
    if any(abs(power) > LARGEST_POWER for _, power in unit.parts) or not 1e-280 < unit.factor < 1e280:
        raise UnitError(f"this raises a unit to a power above {LARGEST_POWER}", "divide the units out first")
    return unit


@cache
def _conventional() -> dict[Powers, str]:
    return {parse_unit(text).dimension: text for text in KINDS}


@cache
def _named(name: str) -> Unit:
    if name in SYNONYMS:
        return parse_unit(SYNONYMS[name])
    one = ((name, Fraction(1)),)
    if name in BASE:
        return Unit(one, 1.0, one)
    if name not in DERIVED:
        known = [*SYNONYMS, *DERIVED, *BASE]
        remedy = ADVICE.get(name) or suggest(name, known, "the language reference lists the units")
        raise UnitError(f"unknown unit `{name}`", remedy)
    factor, definition = DERIVED[name]
    base = parse_unit(definition)
    return Unit(one, factor * base.factor, base.dimension)


@lru_cache(maxsize=1024)
def parse_unit(text: str) -> Unit:
    """Read `kN/m^2`, `N/mm2`, `kN m`, `MPa*m^0.5` or `J/(mol*K)`."""
    text = re.sub(f"[{SUPERSCRIPTS}]+", lambda match: "^" + match[0].translate(FROM_SUPERSCRIPT), text)
    text = re.sub("[·⋅×]", "*", text.replace("**", "^").replace("µ", "μ").replace("−", "-")).strip()
    if text in ("", "-"):
        return PLAIN
    if len(text) > 100:
        raise _malformed(text)
    unit, rest = _product(text, text)
    if rest:
        raise _malformed(text)
    return unit


def _malformed(text: str) -> UnitError:
    return UnitError(f"cannot read the unit `{text[:40]}`", "write it like [kN/m^2] or [J/(mol*K)]")


def _product(rest: str, whole: str) -> tuple[Unit, str]:
    unit, rest = _factor(rest, whole)
    divided = False
    while (rest := rest.lstrip()) and rest[0] != ")":
        divides = rest[0] == "/"
        following, rest = _factor(rest[1:] if rest[0] in "*/.-" else rest, whole)
        if divided and not divides:
            raise UnitError(f"the unit `{whole}` can be read in two ways", "use brackets, as in [J/(mol*K)]")
        unit, divided = (unit / following if divides else unit * following), divides
    return unit, rest


def _factor(rest: str, whole: str) -> tuple[Unit, str]:
    rest = rest.lstrip()
    name = _NAME.match(rest)
    if rest.startswith("("):
        unit, rest = _product(rest[1:], whole)
        if not rest:
            raise _malformed(whole)
        rest = rest[1:]
    elif re.match(r"1(?![\d.^])", rest):
        return PLAIN, rest[1:]
    elif name:
        unit, rest = _named(name[0]), rest[name.end() :]
    else:
        raise _malformed(whole)
    if power := _POWER.match(rest):
        exponent, rest = Fraction(power[1] or power[2] or power[3]), rest[power.end() :]
        if name and len(unit.parts) > 1:  # kNm2 is kN*m^2
            last = _named(unit.parts[-1][0])
            return unit / last * last**exponent, rest
        unit = unit**exponent
    return unit, rest


def shown_unit(derived: Unit, written: Iterable[Unit]) -> Unit:
    """The unit in which to show a computed quantity: one of the author's own if any fits."""
    fitting = [unit for unit in written if unit.matches(derived)]
    if derived in fitting:
        return derived
    if not derived.dimension:
        return PLAIN
    if fitting and len(derived.parts) > 1:
        return fitting[0]
    kinds = [_named(name).dimension for name, _ in derived.parts]
    bases = [{base for base, _ in kind} for kind in kinds]
    mixed = len(set(kinds)) < len(kinds) or (parse_unit("Pa").dimension in kinds and {"m"} in bases)
    conventional = _conventional().get(derived.dimension)
    return parse_unit(conventional) if mixed and conventional else derived
