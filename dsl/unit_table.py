"""The units that a study may use.

The list is closed on purpose. A general registry reads `kn` as a knot and `Nm` as a yarn count, where an engineer
has mistyped a kilonewton or means a newton metre.
"""

from math import pi

BASE = ("kg", "m", "s", "K", "A", "mol", "degC", "EUR", "USD", "GBP", "CHF")
"""Degrees Celsius and each currency are dimensions of their own: no factor converts them."""

_POUND, _GRAVITY = 0.45359237, 9.80665
DERIVED: dict[str, tuple[float, str]] = {
    "g": (1e-3, "kg"),
    "t": (1e3, "kg"),
    "lb": (_POUND, "kg"),
    "in": (0.0254, "m"),
    "ft": (0.3048, "m"),
    "yd": (0.9144, "m"),
    "mi": (1609.344, "m"),
    "ha": (1e4, "m^2"),
    "L": (1e-3, "m^3"),
    "min": (60, "s"),
    "h": (3600, "s"),
    "day": (86400, "s"),
    "week": (7 * 86400, "s"),
    "month": (365.25 * 7200, "s"),
    "year": (365.25 * 86400, "s"),
    "Hz": (1, "1/s"),
    "mph": (1, "mi/h"),
    "knot": (1852, "m/h"),
    "N": (1, "kg*m/s^2"),
    "kgf": (_GRAVITY, "N"),
    "tf": (1e3 * _GRAVITY, "N"),
    "lbf": (_POUND * _GRAVITY, "N"),
    "kip": (1e3, "lbf"),
    "plf": (1, "lbf/ft"),
    "klf": (1, "kip/ft"),
    "Pa": (1, "N/m^2"),
    "bar": (1e5, "Pa"),
    "atm": (101325, "Pa"),
    "psi": (1, "lbf/in^2"),
    "ksi": (1, "kip/in^2"),
    "psf": (1, "lbf/ft^2"),
    "ksf": (1, "kip/ft^2"),
    "pcf": (1, "lbf/ft^3"),
    "J": (1, "N*m"),
    "W": (1, "J/s"),
    "C": (1, "A*s"),
    "V": (1, "W/A"),
    "ohm": (1, "V/A"),
    "rad": (1, "1"),
    "deg": (pi / 180, "1"),
    "%": (1e-2, "1"),
    "‰": (1e-3, "1"),
    "ppm": (1e-6, "1"),
}

PREFIXES = {
    "n": 1e-9,
    "u": 1e-6,
    "μ": 1e-6,
    "m": 1e-3,
    "c": 1e-2,
    "d": 0.1,
    "da": 10.0,
    "h": 1e2,
    "k": 1e3,
    "M": 1e6,
    "G": 1e9,
}
_PREFIXED = {
    "m": "n u μ m c d k",
    "g": "u μ m M",
    "s": "u μ m",
    "N": "da k M G",
    "Pa": "h k M G",
    "bar": "m",
    "J": "k M G",
    "W": "k M",
    "Hz": "k M",
    "A": "n u μ m k",
    "V": "m k",
    "ohm": "k",
    "mol": "m k",
    "L": "m",
    "rad": "m",
}
DERIVED |= {
    prefix + unit: (PREFIXES[prefix], unit) for unit, allowed in _PREFIXED.items() for prefix in allowed.split()
}

_OTHER_NAMES = {
    "m": "metre metres meter meters",
    "mm": "millimetre millimeter",
    "in": "inch inches",
    "ft": "foot feet",
    "mi": "mile miles",
    "L": "l litre liter",
    "t": "tonne tonnes",
    "s": "sec second seconds",
    "min": "minute minutes",
    "h": "hr hour hours",
    "day": "d days",
    "week": "weeks",
    "month": "months",
    "year": "a yr years",
    "N": "newton",
    "kN": "kilonewton",
    "kip": "kips",
    "K": "kelvin",
    "degC": "°C",
    "deg": "° degree degrees",
    "rad": "radian",
    "%": "percent",
    "ohm": "Ω",
    "EUR": "€",
    "USD": "$",
    "GBP": "£",
    "N*m": "Nm",
    "N*mm": "Nmm",
    "kN*m": "kNm",
    "kN*cm": "kNcm",
    "kN*mm": "kNmm",
    "MN*m": "MNm",
}
SYNONYMS = {other: name for name, others in _OTHER_NAMES.items() for other in others.split()}

KINDS = {
    "m": "a length",
    "m^2": "an area",
    "m^3": "a volume or section modulus",
    "m^4": "a second moment of area",
    "kg": "a mass",
    "s": "a time",
    "m/s": "a speed",
    "kg/m^3": "a density",
    "kN": "a force",
    "kN*m": "a moment",
    "kN/m": "a force per length",
    "MPa": "a stress",
    "kN/m^3": "a unit weight",
    "kN*m^2": "a bending stiffness",
    "K": "a temperature in kelvin",
    "degC": "a temperature in degrees Celsius",
}
"""What messages call a dimension, under the unit in which it is shown when the study offers none."""

ADVICE = {
    "ton": "write t for a tonne, tf for a tonne-force, or kip",
    "tons": "write t for a tonne, tf for a tonne-force, or kip",
    "lbs": "write lbf for a force or lb for a mass",
    "degF": "give the temperature in degC or K",
    "°F": "give the temperature in degC or K",
}
