"""The `values`, `where`, `by` and `remove_outliers` lines that all the statistical blocks share."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ...solvers.arrays import Array
from ...solvers.screening import OUTLIER_LIMITS
from .. import syntax
from ..data.dataset import Column, Dataset
from ..diagnostics import Diagnostic, StudyError, counted, listing, note, warning
from ..formulas import common_unit, require_kind
from ..options import Given, Option, check_options
from ..schema import TEXT, Leaf, Schema, plain
from ..units import PLAIN, Unit, shown_unit
from .columns import RowFormulas, known_now, refuse_bad_cells, with_unit
from .data import selected
from .members import Members

if TYPE_CHECKING:
    from ..checker import Checker

GROUP, MOST_GROUPS = "group", 200
COUNTS = plain("n", "filtered", "skipped", "removed")
_REMOVAL = {"remove_outliers": Option("word", choices=tuple(OUTLIER_LIMITS))}


@dataclass(frozen=True)
class Sample:
    """The values of one quantity that a block uses, in SI, and what became of the rest."""

    title: str
    unit: Unit
    values: Array
    lines: Array
    labels: Array | None
    """The group of each value."""
    group_leaf: Leaf
    group_title: str
    source: str
    filtered: int
    skipped: Array
    """The rows with an empty cell."""
    removed: Sequence[tuple[int, float]] = ()

    @property
    def groups(self) -> list[tuple[Any, "Sample"]]:
        """Numbers in rising order, and texts as they first appear."""
        if self.labels is None:
            return []
        names = np.unique(self.labels).tolist() if self.group_leaf != TEXT else dict.fromkeys(self.labels.tolist())
        return [(name, self._part(self.labels == name)) for name in names]

    def _part(self, chosen: Array) -> "Sample":
        return replace(self, values=self.values[chosen], lines=self.lines[chosen], labels=None)

    @property
    def counts(self) -> dict[str, int]:
        return {
            "n": self.values.size,
            "filtered": self.filtered,
            "skipped": self.skipped.size,
            "removed": len(self.removed),
        }

    @property
    def case_schema(self) -> dict[str, Schema]:
        return {"case": {GROUP: self.group_leaf}}

    def group_text(self, label: Any) -> str:
        return (
            f"{label / self.group_leaf.factor:.6g} {self.group_leaf}".rstrip()
            if isinstance(self.group_leaf, Unit)
            else str(label)
        )

    def notes(self) -> list[Diagnostic]:
        if not self.skipped.size:
            return []
        message = (
            f"{counted(self.skipped.size, 'row')} skipped for an empty or missing cell: "
            f"{listing(map(str, self.skipped))}"
        )
        return [(warning if self.skipped.size > self.values.size / 4 else note)("skipped-rows", message)]

    def without_outliers(self, method: str) -> "Sample":
        """One pass, within each group."""
        kept = np.ones(self.values.size, bool)
        for chosen in [self.labels == name for name, _ in self.groups] or [kept.copy()]:
            low, high = OUTLIER_LIMITS[method](self.values[chosen])
            kept &= ~(chosen & ((self.values < low) | (self.values > high)))
        removed = list(zip(self.lines[~kept].tolist(), self.values[~kept].tolist(), strict=True))
        return replace(self._part(kept), labels=None if self.labels is None else self.labels[kept], removed=removed)


def _typed_list(setting: syntax.Setting, formulas: RowFormulas) -> Column | None:
    items = syntax.items_of(setting.value)
    types = [formulas.constant(item, "a value", kind=None) for item in items]
    if formulas.source:
        return None
    for item, found in zip(items, types, strict=True):
        require_kind(found, "number", item.span)
    unit = common_unit(items, types, ["mix {a} and {b} in one list"] * len(items))
    values = known_now(lambda: np.array([formulas.checker.scenario.evaluate(item) for item in items]), setting.span)
    column = Column(setting.name.capitalize(), shown_unit(unit, [unit]), values)
    return with_unit(column, setting.shown) if setting.shown else column


def check_samples(
    members: Members,
    checker: "Checker",
    options: Mapping[str, Option],
    names: Sequence[str] = ("values",),
    several: bool = False,
    own: Sequence[str] = (),
) -> tuple[list[Sample], Given]:
    """The samples of the lines in `names`, and the block's other options apart from its `own`.

    With more than one name the samples are pairs, and a row that lacks one value is skipped for all.
    """
    settings, formulas = members.settings(), RowFormulas(checker)
    table = {**options, **(_REMOVAL if len(names) == 1 else {})}
    lines = dict.fromkeys((*names, "where", "by", *own), Option("text"))
    given = check_options(
        members.kind, table | lines, (each for name, each in settings.items() if name not in lines), checker.formulas()
    )
    columns: list[tuple[Column, syntax.Setting]] = []
    for name in names:
        setting = members.require(settings, name, 'bars."Yield strength" in [MPa]')
        items = syntax.items_of(setting.value)
        if typed := _typed_list(setting, formulas):
            columns.append((typed, setting))
        elif len(items) > 1 and not several:
            raise StudyError(
                "data", f"`{name}` is one column, or a list of numbers", setting.span, "use one block for each column"
            )
        else:
            columns += [(formulas.column(item, setting.shown, "number"), setting) for item in items]
    dataset = formulas.dataset or Dataset("the list", np.arange(1, columns[0][0].values.size + 1))
    if any(column.values.size != dataset.lines.size for column, _ in columns):
        raise StudyError("data", "these lists differ in length", columns[-1][1].span, "give one value for each test")
    kept, open_ = (
        selected(formulas, settings["where"].value, dataset.kept)
        if "where" in settings
        else (dataset.kept, np.zeros_like(dataset.kept))
    )
    by = _groups(settings["by"], formulas, kept) if "by" in settings else None
    for column, setting in columns:
        refuse_bad_cells(column, kept, dataset, setting.value.span)
    samples = []
    for column, setting in columns:
        needed = [*(each for each, _ in columns if each is column or len(names) > 1), *([by] if by else [])]
        gaps = kept & np.any([each.empty for each in needed], axis=0)
        rows = kept & ~gaps
        assert isinstance(column.leaf, Unit)
        checker.study.units.setdefault(column.leaf)
        sample = Sample(
            column.title,
            column.leaf,
            column.values[rows],
            dataset.lines[rows],
            by.values[rows] if by else None,
            by.leaf if by else PLAIN,
            by.title if by else "",
            dataset.file,
            int((~kept & ~open_).sum()),
            dataset.lines[gaps | open_],
        )
        samples.append(_screened(sample, given.words.get("remove_outliers"), setting))
    return samples, given


def _groups(setting: syntax.Setting, formulas: RowFormulas, kept: Array) -> Column:
    by = formulas.column(setting.value, setting.shown)
    assert formulas.dataset
    refuse_bad_cells(by, kept, formulas.dataset, setting.value.span)
    labels = np.unique(by.values[kept & ~by.empty])
    if labels.size > MOST_GROUPS:
        raise StudyError(
            "too-large",
            f"this makes {labels.size:,} groups, and the limit is {MOST_GROUPS}",
            setting.span,
            "group by a coarser value, such as round(x, 5)",
        )
    if by.leaf == TEXT:  # B500 and b500 are one group, under the spelling that comes first
        first: dict[str, str] = {}
        by = replace(by, values=np.array([first.setdefault(each.casefold(), each) for each in by.values.tolist()]))
    return by


def _screened(sample: Sample, removal: str | None, setting: syntax.Setting) -> Sample:
    if not sample.values.size:
        raise StudyError("data", "no row has a value here", setting.span, "check the column and the filter")
    if removal == "grubbs_beck" and sample.values.min() <= 0:
        raise StudyError(
            "data", "the Grubbs-Beck limits need values above zero", setting.span, "use remove_outliers = fences"
        )
    return sample.without_outliers(removal) if removal else sample
