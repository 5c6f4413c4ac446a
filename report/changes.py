"""What differs between two sets of saved results, and whether another machine or sampling could explain it."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

RELATIVE, ABSOLUTE, STANDARD_ERRORS = 1e-4, 1e-4, 4.0
_IGNORED = frozenset(
    {"evaluations", "iterations", "reason", "seed", "history", "rule", "design_points", "cross_checks", "histogram"}
)
"""Bookkeeping, which may differ while the answer does not."""
_NEAR_ZERO = (
    "alpha",
    "beta",
    "design_point_u",
    "skewness",
    "curvatures",
    "correlation",
    "elasticity",
    "material",
    "objective",
    "spread",
)
_SAMPLED = {"achieved": 0.02, "ks_p": 0.1, "ad_p": 0.1}
"""Fields that come from a sample but carry no error of their own, with the gap that is allowed."""
_BY_VARIABLE = frozenset(
    {"alpha", "design_point", "design_point_u", "value", "factor", "factors", "case", "characteristic"}
)
ABSENT: Any = type("Absent", (), {"__repr__": lambda self: "absent"})()


@dataclass(frozen=True)
class Change:
    path: tuple[str, ...]
    before: Any
    after: Any
    moved: bool
    """Whether it is beyond the tolerance."""
    unit: str = ""

    @property
    def name(self) -> str:
        return ".".join(self.path).replace(".(", "(")


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def _sampled(old: Mapping[str, Any], new: Mapping[str, Any]) -> dict[str, float]:
    """The gap that sampling allows for each field of a result that states its own error."""
    if all(is_number(each.get("margin")) and "beta_lower" in each for each in (old, new)):
        return {"value": 2 * math.hypot(old["margin"], new["margin"])} | dict.fromkeys(
            ("margin", "beta_lower", "beta_upper", "beta"), math.inf
        )
    if "total_error" in old and isinstance(old["total_error"], Mapping):
        widest = 3 * max((each for each in old["total_error"].values() if is_number(each)), default=0.0) + 0.005
        return {"first": widest, "total": widest} | dict.fromkeys(("first_error", "total_error", "sd"), math.inf)
    ends = [each.get("interval") for each in (old, new)]
    if not all(isinstance(each, list) and len(each) == 2 and all(map(is_number, each)) for each in ends):
        return {}
    allowed = STANDARD_ERRORS * math.hypot(*((high - low) / 3.92 for low, high in ends))  # type: ignore[misc]
    gaps = dict.fromkeys(
        (
            "cov",
            "interval",
            "failures",
            "undefined",
            "levels",
            "lines",
            "skewness",
            "observed",
            "factor",
            "trusted",
            "form",
            "sorm",
        ),
        math.inf,
    )
    if is_number(old.get("sd")) and is_number(old.get("evaluations")):
        gaps |= {
            "mean": 6 * old["sd"] / math.sqrt(old["evaluations"] or 1),
            "sd": 20 * old["sd"] / math.sqrt(old["evaluations"] or 1),
        }
    same = abs((old.get("pf") or 0) - (new.get("pf") or 0)) <= allowed
    return gaps | {"pf": math.inf if same else 0.0, "beta": math.inf if same else 0.0}


def _label(row: Any, position: int) -> str:
    case = row.get("case") if isinstance(row, Mapping) else None
    if not isinstance(case, Mapping) or not case:
        return f"({position})"
    return (
        "("
        + ", ".join(
            f'{name} = "{value}"'
            if isinstance(value, str)
            else f"{name} = {value:.10g}"
            if is_number(value)
            else f"{name} = {value}"
            for name, value in list(case.items())[:4]
        )
        + ")"
    )


def _keyed(rows: list[Any]) -> dict[str, Any]:
    """Rows by their case, so that one more case does not shift all the others."""
    keyed = {_label(row, position): row for position, row in enumerate(rows, 1)}
    return keyed if len(keyed) == len(rows) else {f"({position})": row for position, row in enumerate(rows, 1)}


@dataclass(frozen=True)
class _Walk:
    relative: float
    spreads: Mapping[str, float]
    """The sd of each variable, which gives the scale of a coordinate near zero."""

    def differences(self, old: Any, new: Any, units: Any, path: tuple[str, ...], gap: float) -> Iterator[Change]:
        if old == new:
            return
        if isinstance(old, list) and isinstance(new, list):
            before, after = _keyed(old), _keyed(new)
            for key in dict.fromkeys((*before, *after)):
                yield from self.differences(before.get(key, ABSENT), after.get(key, ABSENT), units, (*path, key), gap)
        elif isinstance(old, Mapping) and isinstance(new, Mapping):
            gaps, named = _sampled(old, new), len(path) < 1 or path[-1] in _BY_VARIABLE
            # A later version may add fields to a method. A whole new result is a change.
            for key in dict.fromkeys((*old, *(new if "status" not in old else ()))):
                if named or key not in _IGNORED:
                    own = max(gap, gaps.get(key, 0.0), 0.0 if named else _SAMPLED.get(key, 0.0))
                    yield from self.differences(
                        old.get(key, ABSENT),
                        new.get(key, ABSENT),
                        units.get(key) if isinstance(units, Mapping) else None,
                        (*path, key),
                        own,
                    )
        else:
            yield Change(path, old, new, not self._close(old, new, path, gap), units if isinstance(units, str) else "")

    def _close(self, old: Any, new: Any, path: tuple[str, ...], gap: float) -> bool:
        if not (is_number(old) and is_number(new)):
            return gap == math.inf
        if any(part.startswith(_NEAR_ZERO) for part in path[-3:][len(path) <= 3 :]):
            gap = max(gap, ABSOLUTE)
        elif path[-2:-1] == ("design_point",):
            gap = max(gap, ABSOLUTE * self.spreads.get(path[-1], 0.0))
        scale = 10 if path[-1] in ("pf", "p") else 1  # a probability is far more sensitive than its index
        return abs(old - new) <= max(gap, scale * self.relative * max(abs(old), abs(new)))


def _section(record: Mapping[str, Any], *path: str) -> Mapping[str, Any]:
    found: Any = record
    for name in path:
        found = found.get(name) if isinstance(found, Mapping) else None
    return found if isinstance(found, Mapping) else {}


def result_changes(old: Mapping[str, Any], new: Mapping[str, Any], relative: float = RELATIVE) -> list[Change]:
    spreads = {
        name: each["sd"]
        for name, each in _section(new, "variables").items()
        if isinstance(each, Mapping) and is_number(each.get("sd"))
    }
    return list(_Walk(relative, spreads).differences(old["results"], new["results"], _section(new, "units"), (), 0.0))


def text_changes(old: Mapping[str, Any], new: Mapping[str, Any], *path: str) -> list[Change]:
    """The entries that differ in a flat part of two records, such as their assumptions or their inputs' hashes."""
    before, after = _section(old, *path), _section(new, *path)
    pairs = ((key, before.get(key, ABSENT), after.get(key, ABSENT)) for key in dict.fromkeys((*before, *after)))
    return [Change((key,), first, second, True) for key, first, second in pairs if first != second]


def verdict_changes(old: Mapping[str, Any], new: Mapping[str, Any]) -> list[Change]:
    def outcomes(record: Mapping[str, Any]) -> dict[str, Any]:
        return {"": {name: _section(record, "verdicts", name).get("outcome") for name in _section(record, "verdicts")}}

    return text_changes(outcomes(old), outcomes(new), "")
