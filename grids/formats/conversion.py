"""A pandapower network through pandapower's own conversion, so that both solve the same equations."""

import copy
import warnings
from typing import Any

import numpy as np
from pandapower.converter.pypower import to_ppc
from pandapower.pd2ppc import _pd2ppc
from pandapower.pypower import idx_brch, idx_bus

from gridflock.common.errors import InputError
from gridflock.grids.formats.matrices import from_matrices
from gridflock.grids.formats.pandapower_fields import refuse_unmodelled
from gridflock.grids.formats.ratings import RATED, branch_limits, column
from gridflock.grids.network import Network


def converted(net: Any) -> tuple[Network, dict[int, int], list[str]]:
    """The network, the position of each pandapower bus in it, and notes on what was left out.

    Buses that closed switches join become one, under the lowest index. The star point of a three-winding transformer
    and the loose end of an open line become buses of their own, numbered on from the last.
    """
    refuse_unmodelled(net)
    if not (net.ext_grid["in_service"].any() or (net.gen["slack"] & net.gen["in_service"]).any()):
        raise InputError("it has no external grid or slack generator in service.")
    net = copy.deepcopy(net)
    net["user_pf_options"] = {}
    shares = {kind: column(net[kind], "max_loading_percent", 100.0) / 100 for kind in RATED}
    for kind in RATED:  # pandapower passes on this share of each rating
        net[kind]["max_loading_percent"] = 100.0
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "tap_dependency_table is missing")  # in pandapower's own cases
        to_ppc(net, init="flat", mode="pf", calculate_voltage_angles=True)  # sets the conversion's options
        whole, ppc = _pd2ppc(net)  # unlike to_ppc's result, this keeps the columns for iron losses and asymmetry
    limits = branch_limits(net, shares, whole["branch"][:, idx_brch.RATE_A].real)
    ppc["branch"][:, idx_brch.RATE_A], usable_share = (each[ppc["internal"]["branch_is"]] for each in limits)
    bus, rows = ppc["bus"].copy(), net._pd2ppc_lookups["bus"][net.bus.index]
    solved = (rows >= 0) & (rows < len(bus)) & net.bus["in_service"].to_numpy(bool)
    own = net.bus.assign(row=rows, name=_bus_names(net.bus))[solved].sort_index()
    first = own.drop_duplicates("row")
    ids = np.full(len(bus), -1, dtype=np.int64)
    ids[first["row"]] = first.index
    ids[ids < 0] = net.bus.index.max() + 1 + np.arange((ids < 0).sum())
    machines = net.gen[net.gen["in_service"] & net.gen["bus"].isin(own.index)]
    bounded = np.concatenate([own["row"], own["row"][machines["bus"]]])
    for at, name, tightest in ((idx_bus.VMIN, "min_vm_pu", np.fmax), (idx_bus.VMAX, "max_vm_pu", np.fmin)):
        bus[:, at] = np.nan
        tightest.at(bus[:, at], bounded, np.concatenate([column(table, name, np.nan) for table in (own, machines)]))
    names = [first["name"].get(bus_id, f"inner {bus_id}") for bus_id in ids]
    network, notes = from_matrices(float(ppc["baseMVA"]), bus, ppc["branch"], ids, names, usable_share)
    if cut_off := int((net.bus["in_service"].to_numpy(bool) & ~solved).sum()):
        notes.append(f"{cut_off} buses have no path to an external grid, and are left out with their load.")
    position = {int(bus_id): at for at, bus_id in enumerate(network.bus_ids)}
    return network, {index: position[ids[row]] for index, row in own["row"].items() if ids[row] in position}, notes


def _bus_names(buses: Any) -> list[str]:
    """Their own names if each has one of its own, and otherwise their indexes."""
    names = [str(name).strip() for name in buses["name"].dropna()]
    return names if len(set(names) - {""}) == len(buses) else [str(index) for index in buses.index]


def from_pandapower(net: Any) -> Network:
    """The in-service part of a pandapower network."""
    return converted(net)[0]
