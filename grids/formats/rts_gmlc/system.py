"""Everything in a folder, and sentences on what is left out or assumed."""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from gridflock.common.arrays import Bools, Ints
from gridflock.common.errors import InputError, sentences
from gridflock.grids.formats.machines import ASSUMED_REGULATION_COST
from gridflock.grids.formats.rts_gmlc.network import network_of
from gridflock.grids.formats.rts_gmlc.reserves import Reserve, reserves_of, resolutions_of
from gridflock.grids.formats.rts_gmlc.series import Paired, Pointers
from gridflock.grids.formats.rts_gmlc.tables import Table, tables_folder
from gridflock.grids.formats.rts_gmlc.units import condensers, first_states, thermal_units
from gridflock.grids.network import Network
from gridflock.grids.units import Unit, UnitState

_THERMAL = ("CT", "CC", "STEAM", "NUCLEAR")
_PLANTS = {"WIND": "wind", "PV": "solar", "RTPV": "solar", "HYDRO": "hydro", "ROR": "hydro"}
_OTHERS = ("SYNC_COND", "STORAGE", "CSP")


@dataclass(frozen=True, kw_only=True)
class SystemPlant:
    name: str
    bus: int
    fuel: str
    capacity_mw: float  # 0 where the table gives none
    most: Paired
    least: Paired | None


@dataclass(frozen=True, kw_only=True)
class SystemBattery:
    name: str
    bus: int
    terms: dict[str, float]  # of a `GridBattery`


@dataclass(frozen=True, kw_only=True, eq=False)
class System:
    folder: Path  # of its tables
    files: tuple[Path, ...]  # all that it reads
    network: Network
    units: tuple[Unit, ...]
    unit_types: dict[str, str]
    states: dict[str, UnitState]  # as its series begin, if it says
    plants: tuple[SystemPlant, ...]
    batteries: tuple[SystemBattery, ...]
    area_of: Ints  # by bus: its place in `loads`, which at a bus with no load is any
    loads: dict[str, Paired]  # by the name of each area that has load
    reserves: tuple[Reserve, ...]
    notes: tuple[str, ...]
    unit_notes: tuple[str, ...]


def read_system(named: Path, generators: Path | None = None) -> System:
    """`generators` is a table to take in place of its `gen.csv`."""
    if (folder := tables_folder(named)) is None:
        raise InputError(
            f"{named}: there is no bus.csv here, or in SourceData below. Name a folder in RTS-GMLC's layout,"
            " or one of PyPSA's with a buses.csv."
        )
    buses, branches = Table.needed(folder, "bus.csv"), Table.needed(folder, "branch.csv")
    gen = Table.needed(folder, "gen.csv") if generators is None else Table(generators)
    optional = ("dc_branch", "storage", "reserves", "simulation_objects")
    dc_lines, storage, reserves, objects = extras = [Table.optional(folder, f"{name}.csv") for name in optional]
    extras.append(status := Table.optional(folder, "initial_status.csv", gen.texts("GEN UID")))
    pointers = Pointers(folder, resolutions_of(objects))
    network = network_of(buses, branches, dc_lines)
    names, kind = gen.names("GEN UID"), np.array([each.upper() for each in gen.texts("Unit Type")])
    gen.buses("Bus ID", network.bus_ids)
    is_plant = np.isin(kind, list(_PLANTS))
    is_thermal = np.isin(kind, _THERMAL) | (~is_plant & ~np.isin(kind, _OTHERS) & _burns_fuel(gen))
    units, unit_notes = thermal_units(gen.only(is_thermal), network.bus_ids)
    units += condensers(gen.only(kind == "SYNC_COND"), network.bus_ids, merged=False)
    units += condensers(gen.only(is_plant), network.bus_ids, merged=True)
    batteries = _batteries(gen.only(kind == "STORAGE"), network, storage)
    area_of, loads = _loads(buses, network, pointers)
    plants = _plants(gen.only(is_plant), network, pointers, next(iter(loads.values())))
    products, reserve_notes = reserves_of(reserves, objects, pointers)
    states = {} if status is None else first_states(status, units)
    others = ~is_thermal & ~np.isin(kind, (*_PLANTS, "SYNC_COND", "STORAGE"))
    reservoirs = [] if storage is None else sorted(set(storage.texts("GEN UID")) & {each.name for each in plants})
    notes = {
        "These units are left out, as their type is not modelled: {}.": [
            f"{names[row]} ({kind[row]})" for row in np.flatnonzero(others)
        ],
        "These series are left out: {}.": pointers.left_out(),
        "Reservoirs are left out, so these plants follow their series: {}.": reservoirs,
        "These plants have no series, and so can give their 'PMax MW' at every hour: {}.": [
            each.name for each in plants if each.most.actual.level_mw is not None
        ],
        **reserve_notes,
        "Reserve is held for the whole system and by any unit, whatever regions and units these products name: {}.": [
            each.name for each in products
        ],
        "These have a forecast or actuals alone, which then serve as both: {}.": pointers.unpaired,
        "These DC lines are taken to have no losses: {}.": [line.name for line in network.dc_lines],
    }
    unit_notes["These units are of a type that is not known, and run as thermal units: {}."] = [
        f"{names[row]} ({kind[row]})" for row in np.flatnonzero(is_thermal & ~np.isin(kind, _THERMAL))
    ]
    unit_notes["initial_status.csv lacks these units, so the run finds their first state: {}."] = [
        unit.name for unit in units if status is not None and unit.max_mw > 0 and unit.name not in states
    ]
    return System(
        folder=folder,
        files=tuple(
            sorted({t.path for t in (buses, branches, gen, pointers.table, *extras) if t is not None} | pointers.files)
        ),
        network=network,
        units=tuple(units),
        unit_types=dict(zip(names, kind.tolist(), strict=True)),
        states=states,
        plants=plants,
        batteries=batteries,
        area_of=area_of,
        loads=loads,
        reserves=products,
        notes=sentences(notes),
        unit_notes=(
            *sentences(unit_notes),
            f"Its units are assumed to offer regulation at {ASSUMED_REGULATION_COST:g} per MW and hour, and its"
            " combustion turbines to start without notice.",
        ),
    )


def _burns_fuel(gen: Table) -> Bools:
    by_weather = np.array([fuel.lower() in ("solar", "wind", "storage") for fuel in gen.texts("Fuel", "")], dtype=bool)
    return ~np.isnan(gen.numbers("HR_avg_0", math.nan)) & ~by_weather


def _plants(table: Table, network: Network, pointers: Pointers, load: Paired) -> tuple[SystemPlant, ...]:
    bus, capacity_mw = table.buses("Bus ID", network.bus_ids), table.numbers("PMax MW", 0.0, 0)

    def most(row: int, name: str) -> Paired:
        if capacity_mw[row] and not pointers.get("Generator", name, "PMax MW"):
            steady = dataclasses.replace(load.forecast, level_mw=float(capacity_mw[row]))
            return Paired(steady, steady)
        return pointers.needed("Generator", name, "PMax MW", table.where(row))

    return tuple(
        SystemPlant(
            name=name,
            bus=int(bus[row]),
            fuel=_PLANTS[kind.upper()],
            capacity_mw=float(capacity_mw[row]),
            most=most(row, name),
            least=pointers.get("Generator", name, "PMin MW"),
        )
        for row, (name, kind) in enumerate(zip(table.texts("GEN UID"), table.texts("Unit Type"), strict=True))
    )


def _batteries(table: Table, network: Network, storage: Table | None) -> tuple[SystemBattery, ...]:
    found = []
    for row, name in enumerate(table.texts("GEN UID")):
        one = table.only(np.arange(len(table)) == row)
        if storage is None or name not in storage.texts("GEN UID"):
            raise InputError(f"{one.where(0)}: storage.csv does not give the volume of '{name}'. Add its row there.")
        volumes = storage.only(np.array(storage.texts("GEN UID")) == name)
        most, first = (1000 * float(volumes.numbers(f"{each} Volume GWh", low=0)[0]) for each in ("Max", "Initial"))
        volumes.refuse(np.array([not 0 < most >= first]), "its volume must be above 0, and hold the initial one")
        power_mw, percent = one.numbers("PMax MW", low=1e-6)[0], one.numbers("Storage Roundtrip Efficiency", 100.0, 1)
        one.refuse(percent > 100, "its 'Storage Roundtrip Efficiency' is above 100 %. Correct it")
        terms = {
            "capacity_mwh": most,
            "soc": first / most,
            "discharge_mw": float(power_mw),
            "charge_mw": float(one.numbers("Pump Load MW", 0.0, 0)[0] or power_mw),
            "efficiency": math.sqrt(percent[0] / 100),
        }
        found.append(SystemBattery(name=name, bus=int(one.buses("Bus ID", network.bus_ids)[0]), terms=terms))
    return tuple(found)


def _loads(buses: Table, network: Network, pointers: Pointers) -> tuple[Ints, dict[str, Paired]]:
    spelt, loads = dict[str, str](), {}
    areas = [spelt.setdefault(area.lower(), area) for area in buses.texts("Area")]
    for row, area in enumerate(areas):
        if network.load_mw[row] > 0 and area not in loads:
            loads[area] = pointers.needed("Area", area, "MW Load", buses.where(row))
    for area in sorted(set(areas) - set(loads)):  # Prescient lists a series of zeros for a bus with no load
        if (idle := pointers.get("Area", area, "MW Load")) and idle.forecast.read().values.any():
            buses.refuse(np.array(areas) == area, f"no bus of area '{area}' has any 'MW Load' to share its load by")
    return np.array([list(loads).index(area) if area in loads else 0 for area in areas], dtype=np.int64), loads
