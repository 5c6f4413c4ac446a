"""Arranges the cases of a block as a grid: one numeric axis down the rows, and all the others across."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...dsl.blocks.cases import Cases
from ...dsl.schema import Leaf
from ...dsl.units import Unit
from ...solvers.arrays import Array
from .. import charts
from ..inline import Rich, joined, rich, symbol
from .blocks import case_cells, heading


@dataclass(frozen=True)
class Layout:
    source: Cases
    cases: Array
    """(series, point): the number of each case."""
    name: str
    unit: Unit
    leaves: Mapping[str, Leaf]
    """The columns of the axis that runs down the rows."""
    others: Mapping[str, Leaf]
    """The first column of each other axis, which names its values."""
    logarithmic: bool

    @property
    def series(self) -> int:
        return self.cases.shape[0]

    @property
    def points(self) -> int:
        return self.cases.shape[1]

    @property
    def x(self) -> Array:
        return self.source.columns[self.name][self.cases[0]] / self.unit.factor

    @property
    def label(self) -> str:
        return charts.label(self.name, self.unit)

    @property
    def across(self) -> Rich:
        return joined([heading(name, leaf) for name, leaf in self.others.items()])

    def title(self, series: int, named: bool = False) -> Rich:
        (case,) = self.source.take([int(self.cases[series, 0])]).shown()
        cells = case_cells(case, self.others)
        if named:
            cells = [
                rich(symbol(name), " = ", cell, f" {leaf}".rstrip()) if isinstance(leaf, Unit) else cell
                for (name, leaf), cell in zip(self.others.items(), cells, strict=True)
            ]
        return joined(cells)


def layout_of(cases: Cases) -> Layout | None:
    """None if no axis is a plain range of numbers. A table counts as one if its first column is."""
    shape = cases.shape
    firsts = [next(iter(axis.leaves.items())) for axis in cases.axes]
    numeric = [
        position
        for position, (name, leaf) in enumerate(firsts)
        if isinstance(leaf, Unit)
        and np.unique(cases.columns[name]).size == shape[position]
        and np.isfinite(cases.columns[name]).all()
    ]
    if not numeric:
        return None
    down = max(numeric, key=lambda position: shape[position])
    name, unit = firsts[down]
    assert isinstance(unit, Unit)
    grid = np.moveaxis(np.arange(cases.count).reshape(shape), down, -1).reshape(-1, shape[down])
    others = dict(first for position, first in enumerate(firsts) if position != down)
    return Layout(cases, grid, name, unit, cases.axes[down].leaves, others, cases.axes[down].logarithmic)
