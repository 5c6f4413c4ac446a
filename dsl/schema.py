"""The shape of a result: which fields it has, and the unit of each.

One schema serves the checker, which resolves paths before anything is solved, and the interpreter, which
converts results from SI to the author's units.
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Final, Literal, TypeAlias

import numpy as np

from ..solvers.arrays import Real
from .units import PLAIN, Unit

TEXT: Final = "text"
TRUTH: Final = "truth"


@dataclass(frozen=True)
class Rows:
    """A list of like items."""

    item: "Schema"


Leaf: TypeAlias = Unit | Literal["text", "truth"]
Schema: TypeAlias = Leaf | Rows | Mapping[str, "Schema"]
Fields: TypeAlias = dict[str, Any]


def plain(*names: str) -> dict[str, Schema]:
    return dict.fromkeys(names, PLAIN)


def in_unit(value: Real, unit: Unit) -> float | None:
    """An SI value in `unit`, without the last-digit noise of the conversion. None if it is not finite."""
    shown = float(value) / unit.factor
    if not math.isfinite(shown):
        return None
    return shown + 0.0 if unit.factor == 1 else float(f"{shown:.15g}") + 0.0


def express(schema: Schema, value: Any) -> Any:
    """SI fields as plain data in the units of the schema, with None for every number that is not finite."""
    if value is None:
        return None
    if isinstance(schema, Unit):
        return int(value) if isinstance(value, int | np.integer) else in_unit(value, schema)
    if isinstance(schema, Rows):
        return [express(schema.item, item) for item in value]
    if isinstance(schema, Mapping):
        return {name: express(schema[name], item) for name, item in value.items()}
    return str(value) if schema == TEXT else bool(value)


def express_cases(schema: Schema, value: Any, count: int) -> list[Any]:
    """`express` for each case of a batch, whose fields hold an array with one entry for each case."""
    if isinstance(schema, Mapping) and value:
        names = list(value)
        columns = [express_cases(schema[name], value[name], count) for name in names]
        return [dict(zip(names, row, strict=True)) for row in zip(*columns, strict=True)]
    if not isinstance(value, np.ndarray) or not value.ndim:
        return [express(schema, value)] * count
    if not isinstance(schema, Unit) or value.dtype.kind != "f":
        return value.tolist()
    shown = value / schema.factor
    return (shown if np.isfinite(shown).all() else np.where(np.isfinite(shown), shown, np.array(None))).tolist()


def failed(schema: Mapping[str, Schema]) -> Fields:
    """The fields of a result that has no number."""
    return {name: None for name, item in schema.items() if isinstance(item, Unit)} | {"status": "failed"}
