"""The section that shows the entry of each kind of named block."""

from collections.abc import Callable
from typing import Any

from ...dsl.blocks.annex_d import AnnexEntry, ModelEntry
from ...dsl.blocks.calibration import CalibrationEntry
from ...dsl.blocks.combinations import CombinationEntry
from ...dsl.blocks.data import DataEntry
from ...dsl.blocks.external import ExternalEntry
from ...dsl.blocks.fits import FitEntry
from ...dsl.blocks.lifecycle import LifecycleEntry
from ...dsl.blocks.lrfd import LrfdEntry
from ...dsl.blocks.members import Output
from ...dsl.blocks.point_factors import FactorsEntry
from ...dsl.blocks.screening import DescribeEntry, TestEntry
from ...dsl.blocks.sweeps import SweepEntry
from ...dsl.blocks.tables import TableEntry
from . import Part, blocks, calibration, code_factors, data, external, fits, sweeps

BLOCK_SECTIONS: dict[type, Callable[[Any], Part]] = {
    Output: blocks.failed_block,
    TableEntry: blocks.own_table,
    CombinationEntry: blocks.combination,
    SweepEntry: sweeps.sweep,
    CalibrationEntry: calibration.calibration,
    LifecycleEntry: calibration.lifecycle,
    FactorsEntry: code_factors.point_factors,
    LrfdEntry: code_factors.lrfd,
    ExternalEntry: external.external,
    DataEntry: data.data_file,
    DescribeEntry: data.describe,
    TestEntry: data.t_test,
    FitEntry: fits.fit,
    AnnexEntry: fits.annex_d,
    ModelEntry: fits.resistance_model,
}
