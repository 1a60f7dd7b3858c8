"""Cases: a network and its units, built in, from pandapower's library or from a file.

pandapower takes seconds to import, so only the functions that need it do.
"""

import dataclasses
import functools
import re
import tomllib
from dataclasses import dataclass
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np

from gridflock.common.cache import kept_on_disk
from gridflock.common.errors import InputError, suggestion
from gridflock.common.text import read_bytes, read_text
from gridflock.grids.formats.machines import Machine, units_of, with_consumers
from gridflock.grids.formats.matlab import read_mat, read_script
from gridflock.grids.formats.others import other_network_format
from gridflock.grids.formats.pypsa.folder import is_pypsa
from gridflock.grids.formats.pypsa.region import Region, read_region
from gridflock.grids.formats.rts_gmlc.system import System, read_system
from gridflock.grids.network import Network
from gridflock.grids.units import Unit

BUILT_IN = ("ieee14", "ieee30", "ieee14-oil")
SUFFIXES = (".m", ".mat", ".json")
_LARGEST_BYTES = 100_000_000


@dataclass(frozen=True, eq=False)
class Case:
    name: str
    network: Network
    units: tuple[Unit, ...]
    notes: tuple[str, ...] = ()  # what was left out of the network
    unit_notes: tuple[str, ...] = ()  # what was assumed about the units
    system: System | None = None  # the rest of a folder in RTS-GMLC's layout
    region: Region | None = None  # the rest of a PyPSA network


def is_case_name(text: str) -> bool:
    """A name has no suffix and no folder; anything else is a path."""
    return re.fullmatch(r"[\w -]*", text) is not None


def check_case_name(name: str) -> None:
    if name in BUILT_IN:
        return
    from gridflock.grids.formats.pandapower_nets import named_nets

    if name not in named_nets():
        usual = "Use ieee14, ieee30, a pandapower case such as case39, or a .m, .mat or .json file."
        if Path(name).is_dir():
            raise InputError(f"there is no case '{name}'. For the folder of that name, write ./{name}.")
        raise InputError(f"there is no case '{name}'. {suggestion(name, [*BUILT_IN, *named_nets()], usual)}")


def load_case(source: str) -> Case:
    """A built-in case, a pandapower case by name, a system's folder, or a MATPOWER, pandapower or PyPSA network."""
    if source in BUILT_IN:
        return built_in_case(source)
    if not is_case_name(source) and is_pypsa(Path(source)):
        region = read_region(Path(source))
        return Case(Path(source).stem, region.grid.network, region.units, region.notes, region=region)
    if not is_case_name(source) and Path(source).is_dir():
        system = read_system(Path(source))
        return Case(Path(source).name, system.network, system.units, system.notes, system.unit_notes, system)
    try:
        network, machines, notes = _named(source) if is_case_name(source) else _from_file(Path(source))
        network = with_consumers(network, machines)
        if not network.load_mw.max() > 0:
            raise InputError("no bus has any load, net of its fixed generation.")
        if not len(network.branches):
            raise InputError("it has no branch in service.")
        units, unit_notes = units_of(machines, float(np.abs(network.load_mw).sum()))
    except InputError as error:
        raise InputError(str(error) if str(error).startswith(source) else f"{source}: {error}") from None
    return Case(Path(source).stem, network, units, tuple(notes), tuple(unit_notes))


def _named(name: str) -> tuple[Network, list[Machine], list[str]]:
    from gridflock.grids.formats.pandapower_nets import from_net, named_net

    check_case_name(name)
    return from_net(named_net(name))


def _from_file(path: Path) -> tuple[Network, list[Machine], list[str]]:
    from gridflock.grids.formats.matpower import from_matpower
    from gridflock.grids.formats.pandapower_nets import from_net, read_json

    name, suffix = str(path), path.suffix.lower()
    if suffix not in SUFFIXES:
        start = read_bytes(path, _LARGEST_BYTES)[:100_000].decode(errors="replace") if path.is_file() else ""
        if said := other_network_format(name, start):
            raise InputError(said)
        raise InputError(
            "a network must be a MATPOWER .m or .mat file, pandapower's .json, PyPSA's .nc or a system's folder."
        )
    if suffix == ".m":
        return from_matpower(name, read_script(name, read_text(path, _LARGEST_BYTES)))
    if suffix == ".mat":
        return from_matpower(name, read_mat(name, read_bytes(path, _LARGEST_BYTES), _LARGEST_BYTES))
    net = read_json(name, read_text(path, _LARGEST_BYTES))
    try:
        return from_net(net)
    except InputError:
        raise
    except Exception as error:  # pandapower raises many kinds for tables that do not fit together
        raise InputError(f"pandapower cannot build this network ({type(error).__name__}: {error}).") from None


@functools.cache
@kept_on_disk
def built_in_case(name: str) -> Case:
    """A pandapower network, with the unit data that it lacks."""
    import pandapower.networks

    from gridflock.grids.formats.conversion import from_pandapower

    data = tomllib.loads((resources.files("gridflock.grids") / "data" / f"{name}.toml").read_text("utf-8"))
    net = getattr(pandapower.networks, data["pandapower_case"])()
    net.bus["max_vm_pu"] = data.get("max_vm_pu", net.bus["max_vm_pu"])
    network = from_pandapower(net)
    if "rating_mva" in data:
        ratings = np.array([data["rating_mva"][branch] for branch in network.branches.names], dtype=float)
        network = dataclasses.replace(network, branches=dataclasses.replace(network.branches, rating_mva=ratings))
    return Case(name, network, tuple(_unit(entry, net, network) for entry in data["units"]))


def _unit(entry: dict[str, Any], net: Any, network: Network) -> Unit:
    """A unit from our data, with the voltage control of the case's machine at its bus, and by default its rating."""
    entry = dict(entry)
    bus = network.bus_names.index(str(entry.pop("bus")))
    machine = next(
        row for table in (net.ext_grid, net.gen) for row in table.itertuples() if row.bus == network.bus_ids[bus]
    )
    ramp = entry.pop("ramp_mw_per_h")
    return Unit(
        bus=bus,
        max_mw=float(entry.pop("max_mw", machine.max_p_mw)),
        vm_pu=float(machine.vm_pu),
        min_q_mvar=float(machine.min_q_mvar),
        max_q_mvar=float(machine.max_q_mvar),
        ramp_up_mw_per_h=ramp,
        ramp_down_mw_per_h=ramp,
        start_costs=tuple(map(tuple, entry.pop("start_costs"))),
        **entry,
    )
