"""The built-in functions, as the checker sees them. `operations.py` computes them."""

from dataclasses import dataclass

PI = ("pi", "π")


@dataclass(frozen=True)
class BuiltIn:
    usage: str
    least: int = 1
    most: float = 1
    keeps_unit: bool = False


_PLAIN = "sqrt exp ln log10 sin cos tan asin acos atan sinh cosh tanh erf erfc Phi Phi_inv"
BUILT_IN = {name: BuiltIn(f"{name}(x)") for name in _PLAIN.split()} | {
    "abs": BuiltIn("abs(x)", keeps_unit=True),
    "min": BuiltIn("min(a, b, …)", 1, float("inf"), True),
    "max": BuiltIn("max(a, b, …)", 1, float("inf"), True),
    "if": BuiltIn("if(condition, a, b)", 3, 3, True),
    "round": BuiltIn("round(x, step), as in round(x, 0.05)", 2, 2, True),
}

ADVICE = {
    "log": "write ln(x) for the natural logarithm, or log10(x)",
    "pow": "write a^b",
    "power": "write a^b",
    "sqr": "write sqrt(x) for a root, or x^2 for a square",
    "e": "declare it above this line; for Euler's number, write exp(x)",
}
"""For names that other tools know."""
