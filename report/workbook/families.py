"""The distributions as spreadsheet formulas, in the names of their parameters.

{m} and {s} are the mean and the sd, {u} a standard normal value, and {x} a value of the variable.
"""

from dataclasses import dataclass

_EULER = "0.577215664901533"
_UPPER = "IF({0}<0.00001,-NORMSINV({0}*(1-{0}/2)),NORMSINV(EXP(-{0})))"
"""The standard normal value whose probability is exp(-E), with its digits kept for a small E."""
_TAIL = "(-LN(NORMSDIST({u})))"
_MIRRORED = "(-LN(NORMSDIST(-{u})))"


@dataclass(frozen=True)
class Formulas:
    native: dict[str, str]
    """From the moments. `t`, for Weibull and Fréchet, is 1 / shape, found by Newton's method."""
    mean: str
    sd: str
    value: str
    normal: str


def _gumbel(side: str, other: str) -> Formulas:
    exponential = f"EXP({other}({{x}}-{{location}})/{{scale}})"
    return Formulas(
        {"scale": "{s}*SQRT(6)/PI()", "location": f"{{m}}{other}{_EULER}*{{scale}}"},
        f"{{location}}{side}{_EULER}*{{scale}}",
        "{scale}*PI()/SQRT(6)",
        f"{{location}}{other}{{scale}}*LN({_TAIL if side == '+' else _MIRRORED})",
        ("" if side == "+" else "-") + _UPPER.format(exponential),
    )


def _power(sign: str) -> Formulas:
    first, second, minus = f"GAMMALN(1{sign}1/{{shape}})", f"GAMMALN(1{sign}2/{{shape}})", sign.strip("+")
    return Formulas(
        {"shape": "1/{t}", "scale": f"{{m}}/EXP({first})"},
        f"{{scale}}*EXP({first})",
        f"{{scale}}*SQRT(EXP({second})-EXP(2*{first}))",
        f"{{scale}}*{_MIRRORED if sign == '+' else _TAIL}^({minus}1/{{shape}})",
        ("-" if sign == "+" else "") + _UPPER.format(f"(({{x}}/{{scale}})^({minus}{{shape}}))"),
    )


_TOTAL = "(({m}-{lower})*({upper}-{m})/{s}^2-1)"
_SHAPES = "({shape_a}+{shape_b})"
FORMULAS = {
    "normal": Formulas(
        {"location": "{m}", "scale": "{s}"},
        "{location}",
        "{scale}",
        "{location}+{scale}*{u}",
        "({x}-{location})/{scale}",
    ),
    "lognormal": Formulas(
        {"log_sd": "SQRT(LN(1+({s}/{m})^2))", "log_mean": "LN({m})-{log_sd}^2/2"},
        "EXP({log_mean}+{log_sd}^2/2)",
        "EXP({log_mean}+{log_sd}^2/2)*SQRT(EXP({log_sd}^2)-1)",
        "EXP({log_mean}+{log_sd}*{u})",
        "(LN({x})-{log_mean})/{log_sd}",
    ),
    "gumbel": _gumbel("+", "-"),
    "gumbel_min": _gumbel("-", "+"),
    "weibull": _power("+"),
    "frechet": _power("-"),
    "gamma": Formulas(
        {"shape": "({m}/{s})^2", "scale": "{s}^2/{m}"},
        "{shape}*{scale}",
        "SQRT({shape})*{scale}",
        "GAMMAINV(NORMSDIST({u}),{shape},{scale})",
        "NORMSINV(GAMMADIST({x},{shape},{scale},TRUE))",
    ),
    "exponential": Formulas(
        {"scale": "{m}"}, "{scale}", "{scale}", f"{{scale}}*{_MIRRORED}", "-" + _UPPER.format("({x}/{scale})")
    ),
    "uniform": Formulas(
        {"lower": "{m}-SQRT(3)*{s}", "upper": "{m}+SQRT(3)*{s}"},
        "({lower}+{upper})/2",
        "({upper}-{lower})/SQRT(12)",
        "{lower}+({upper}-{lower})*NORMSDIST({u})",
        "NORMSINV(({x}-{lower})/({upper}-{lower}))",
    ),
    "beta": Formulas(
        {
            "shape_a": f"({{m}}-{{lower}})/({{upper}}-{{lower}})*{_TOTAL}",
            "shape_b": f"({{upper}}-{{m}})/({{upper}}-{{lower}})*{_TOTAL}",
        },
        f"{{lower}}+({{upper}}-{{lower}})*{{shape_a}}/{_SHAPES}",
        f"({{upper}}-{{lower}})*SQRT({{shape_a}}*{{shape_b}}/({_SHAPES}+1))/{_SHAPES}",
        "BETAINV(NORMSDIST({u}),{shape_a},{shape_b},{lower},{upper})",
        "NORMSINV(BETADIST({x},{shape_a},{shape_b},{lower},{upper}))",
    ),
}

TABLE_C3 = {
    "normal": "{m}+{u}*{s}",
    "lognormal": "{m}*EXP({u}*{s}/{m})",
    "gumbel": f"{{m}}-(0.577+LN({_TAIL}))*{{s}}*SQRT(6)/PI()",
}
"""The approximate design values of EN 1990."""
