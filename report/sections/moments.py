"""The moments of a limit state, and the indices that follow from them."""

from .. import numbers
from ..document import Block, Cell, marked, table
from ..inline import Inline, with_unit
from .view import RunView

INDICES = {"2M": "beta_2m", "3M-1": "beta_3m1", "3M-2": "beta_3m2", "3M-3": "beta_3m3", "3M-4": "beta_3m4"}


def moments(view: RunView) -> list[Block]:
    fields = view.fields("moments")
    if not fields:
        return []
    unit = view.study.unit_of(view.limit)
    row: list[Inline | Cell] = [
        numbers.significant(fields["mean"]),
        numbers.significant(fields["sd"]),
        numbers.fixed(fields["skewness"]),
    ]
    row += [
        marked(numbers.fixed(fields[key]), "doubt" if title in ("3M-1", "3M-2") and not fields["in_range"] else "")
        for title, key in INDICES.items()
    ]
    note = f"Rule: {fields['rule']}. A dash marks an undefined index" + (
        "." if fields["in_range"] else ", and italics one outside its range."
    )
    header: list[Inline] = [with_unit("Mean", unit), with_unit("SD", unit), "Skewness", *INDICES]
    return [table(view.caption("Moments and indices"), header, [row], note, main=True)]
