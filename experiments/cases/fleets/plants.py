"""The merit order of a study: a user's table of generators, or a case's units."""

from pathlib import Path
from typing import Any

from pydantic import ValidationError

from gridflock.abm.inputs import generators
from gridflock.abm.inputs.equipment import Equipment
from gridflock.abm.inputs.tables.reading import read_tables
from gridflock.abm.scenario.inputs.options import Spelling
from gridflock.agents.aggregator.bidding.peak_shaving import MeritOrder
from gridflock.common.errors import InputError
from gridflock.common.problems import explain
from gridflock.experiments.support.study import StudyOutput
from gridflock.experiments.support.user_files import UserFiles
from gridflock.grids.cases import Case


def merit_order(out: StudyOutput, files: UserFiles, case: Case, peak_mw: float) -> MeritOrder:
    """The case's own units are scaled to a user's load, whose peak is `peak_mw`."""
    if "generators" in files:
        units, _ = generators.listed_units(files.read("generators", _table), case, None)
        order = MeritOrder.of_units(units)
        out.note(f"Plants: {len(order.capacity_mw)} in {files.paths['generators'].name}, at their full-load costs.")
        return order
    order = MeritOrder.of_units(case.units)
    if "system_load" not in files:
        out.note(f"Plants: those of {case.name}, at their full-load costs.")
        return order
    scale = peak_mw / case.network.load_mw.sum()
    out.note(f"Plants: those of {case.name}, {scale:.3g} times as large, at their full-load costs.")
    return MeritOrder(order.capacity_mw * scale, order.cost_per_mwh)


def _table(path: Path, options: dict[str, Any]) -> Equipment:
    try:
        spelling = Spelling(**options)
    except ValidationError as error:
        raise InputError(explain(error, Spelling)) from None
    table = Equipment(read_tables(path, spelling.encoding), generators.COLUMNS, spelling, "--read generators")
    table.check_header(*generators.NEEDED)
    return table
