"""How many digits each kind of number gets.

Numbers are kept in plain notation, as a spreadsheet reads them. The PDF and running text typeset them.
"""

import math
from decimal import Decimal

from ..dsl.units import Unit
from .inline import Piece, Rich, rich, styled

MISSING = Piece("–")


def _piece(text: str) -> Piece:
    mantissa, _, exponent = text.partition("e")
    if mantissa.startswith("-") and not mantissa.strip("-0.,%"):
        mantissa = mantissa[1:]
    return Piece(f"{mantissa}e{int(exponent)}" if exponent else mantissa, ("number",))


def _known(value: float | None) -> bool:
    return value is not None and math.isfinite(value)


def formatted(value: float | None, style: str) -> Piece:
    if value is None or not _known(value):
        return MISSING
    return _piece(format(round(value) if style.endswith("d") else value, style))


def fixed(value: float | None, decimals: int = 3) -> Piece:
    return significant(value) if value and abs(value) >= 1e6 else formatted(value, f".{decimals}f")


def significant(value: float | None, digits: int = 4) -> Piece:
    """A computed value. Digits before the point are never dropped."""
    if value is None or not _known(value):
        return MISSING
    if value == 0:
        return _piece("0")
    exponent = Decimal(f"{value:.{digits - 1}e}").adjusted()
    return formatted(value, f".{max(digits - 1 - exponent, 0)}f" if -3 <= exponent < 6 else f".{digits - 1}e")


def exact(value: float | None, digits: int = 5) -> Piece:
    """A value that may have been typed: all of it if it is short, and otherwise `digits` significant figures."""
    if value is None or not _known(value):
        return MISSING
    typed = Decimal(f"{value:.13g}").normalize()
    if len(typed.as_tuple().digits) > 8:
        return significant(value, digits)
    return _piece(format(typed, "f" if -5 < typed.adjusted() < 7 else "e"))


def probability(value: float | None) -> Piece:
    """Three figures; close to 1, up to seven, to show that it is not 1."""
    if value is not None and 0.99 < value < 1 - 1e-6:
        return formatted(value, f".{math.ceil(-math.log10(1 - value)) + 1}f")
    return formatted(value, ".2e") if value and value < 0.1 else significant(value, 3)


def count(value: float | None) -> Piece:
    return formatted(value, ",d")


def percent(share: float | None, decimals: int = 1, signed: bool = False) -> Piece:
    """A share in per cent, without the sign %, which belongs in the heading."""
    if share is None or abs(share) >= 1e4:
        return significant(share and 100 * share, 3)
    return formatted(100 * share, f"{'+' if signed and round(100 * share, decimals) else ''}.{decimals}f")


def quantity(number: Piece, unit: Unit) -> Rich:
    return rich(number, styled(f"\u00a0{unit}", "whole") if unit.parts and number is not MISSING else "")


def typeset(piece: Piece) -> Rich:
    """With a true minus sign and a power of ten."""
    mantissa, _, exponent = piece.text.replace("-", "−").partition("e")
    styles = tuple(style for style in piece.styles if style != "number")
    if not exponent:
        return (Piece(mantissa, styles),)
    return Piece(f"{mantissa}×10", styles), Piece(exponent, (*styles, "sup"))
