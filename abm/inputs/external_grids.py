"""A scenario's `[[external_grids]]`, as units that always run, and whose output is negative for an export."""

import dataclasses

from gridflock.abm.inputs.hourly import HourlyReader
from gridflock.abm.inputs.supply import UnitInput
from gridflock.common.errors import InputError
from gridflock.grids.cases import Case
from gridflock.grids.formats.machines import ASSUMED_REGULATION_COST, EXTERNAL
from gridflock.grids.places import bus_position
from gridflock.grids.units import Unit


def external_grids_of(case: Case, reader: HourlyReader) -> tuple[Case, list[UnitInput]]:
    """Also the case without the external grids of its own that these replace. Each holds its bus's voltage."""
    found: list[UnitInput] = []
    for index, entry in enumerate(reader.scenario.external_grids):
        key, network = f"external_grids[{index}]", case.network
        bus = network.reference_bus if entry.bus is None else bus_position(network, entry.bus, f"{key}.bus")
        if any(each.unit.bus == bus for each in found):
            raise InputError(f"{key}.bus: an earlier external grid is at that bus. Give each a bus of its own.")
        unit = Unit(
            name=entry.name or f"external grid {index + 1}",
            bus=bus,
            min_mw=-(entry.import_mw if entry.export_mw is None else entry.export_mw),
            max_mw=entry.import_mw,
            cost_per_mwh=entry.price_per_mwh,
            regulation_cost_per_mwh=ASSUMED_REGULATION_COST,
            must_run=True,
            condenser=True,
            vm_pu=next((each.vm_pu for each in case.units if each.bus == bus and each.vm_pu), 1.0),
            fuel=EXTERNAL,
            co2_t_per_mwh=entry.co2_t_per_mwh,
        )
        series = {"cost_per_mwh": reader.price(f"{key}.prices", entry.prices)} if entry.prices else {}
        found.append(UnitInput(key, unit, series))
        case = dataclasses.replace(case, units=tuple(u for u in case.units if (u.fuel, u.bus) != (EXTERNAL, bus)))
    return case, found
