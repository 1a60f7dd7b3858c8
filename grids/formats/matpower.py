"""A MATPOWER case's matrices as a network and its machines.

The branches keep MATPOWER's own model, with the tap at the `from` end. A detour through pandapower's transformers
would move the tap to the high-voltage side and change the sign of their charging.
"""

from typing import Any

import numpy as np
from pandapower.pypower import idx_brch, idx_bus

from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError
from gridflock.grids.formats.machines import Machine
from gridflock.grids.formats.matrices import from_matrices
from gridflock.grids.network import Network

_GEN_BUS, _QG, _QMAX, _QMIN, _VG, _STATUS, _PMAX, _PMIN = 0, 2, 3, 4, 5, 7, 8, 9
_PC1, _PC2 = 10, 11
_RAMPS_PER_H = {16: 60, 17: 6, 18: 2}  # columns of MW in a minute, in 10 minutes and in 30
_PIECEWISE, _POLYNOMIAL = 1, 2
_LARGEST_COST = 1e30
_EXTENSIONS = {  # by the field that holds each
    "dcline": "DC lines are left out, as MATPOWER leaves them by default",
    "A": "own linear constraints are left out",
    "N": "own cost terms are left out",
    "if": "interface limits are left out",
    "reserves": "reserve zones are left out, and the scenario's reserve applies",
    "softlims": "soft limits are left out",
}


def from_matpower(name: str, fields: dict[str, Any]) -> tuple[Network, list[Machine], list[str]]:
    """With notes on what was left out. A bus's index is its number less 1, as pandapower would make it."""
    base_mva = _matrix(name, fields, "baseMVA", 1).flat[0]
    bus, gen, branch = (_matrix(name, fields, *each) for each in (("bus", 13), ("gen", 10), ("branch", 11)))
    numbers = bus[:, idx_bus.BUS_I]
    _refuse(name, "baseMVA", np.array([not 0 < base_mva < np.inf]), "it must be above 0")
    _refuse(name, "bus", ~np.isfinite(bus[:, :6]).all(axis=1), "its number, type, load and shunt must be finite")
    _refuse(name, "bus", (numbers < 0) | (numbers % 1 != 0) | (numbers > 2**53), "a bus's number must be whole")
    repeated = np.ones(len(bus), dtype=bool)
    repeated[np.unique(numbers, return_index=True)[1]] = False
    _refuse(name, "bus", repeated, "an earlier row has the same bus number")
    _refuse(name, "branch", ~np.isfinite(branch[:, [2, 3, 4, 8, 9, 10]]).all(axis=1), "its numbers must be finite")

    gen_bus = _positions(name, "gen", numbers, gen[:, _GEN_BUS])
    running = gen[:, _STATUS] > 0
    loads = running & (gen[:, _PMIN] < 0) & (gen[:, _PMAX] == 0) & np.isfinite(gen[:, _PMIN])
    bus = bus[:, :13].copy()
    np.add.at(bus[:, idx_bus.PD], gen_bus[loads], -gen[loads, _PMIN])
    np.add.at(
        bus[:, idx_bus.QD], gen_bus[loads], -np.nan_to_num(gen[loads, _QMIN] + gen[loads, _QMAX], posinf=0, neginf=0)
    )
    injecting = running & ~loads & (bus[gen_bus, idx_bus.BUS_TYPE] == idx_bus.PQ) & (gen[:, _QG] != 0)
    _refuse(name, "gen", injecting & ~np.isfinite(gen[:, _QG]), "its reactive power must be finite")
    np.add.at(bus[:, idx_bus.QD], gen_bus[injecting], -gen[injecting, _QG])
    network, notes = from_matrices(
        base_mva,
        bus,
        _branch_table(name, branch, numbers, bus[:, idx_bus.BUS_TYPE] != idx_bus.NONE),
        numbers.astype(np.int64) - 1,
        [f"{number:.0f}" for number in numbers],
    )
    position = {int(bus_id) + 1: at for at, bus_id in enumerate(network.bus_ids)}
    costs = _costs(name, fields, len(gen))
    machines = [
        _machine(f"G{row + 1}", gen[row], position[number], bus[gen_bus[row], idx_bus.BUS_TYPE], costs[row])
        for row in np.flatnonzero(running & ~loads)
        if (number := int(gen[row, _GEN_BUS])) in position
    ]
    references = (bus[:, idx_bus.BUS_TYPE] == idx_bus.REF)[np.isin(numbers, list(position))].sum()
    counts = {
        "dispatchable loads are taken as fixed loads at their maximum": loads.sum(),
        "generators at PQ buses hold no voltage, and their reactive power is part of the load": injecting.sum(),
        "capability curves are left out, so QMIN and QMAX hold at every output": (
            (running & (gen[:, _PC1] != gen[:, _PC2])).sum() if gen.shape[1] > _PC2 else 0
        ),
        "buses are references, and only the first is kept as one": references if references > 1 else 0,
        "costs of reactive power are left out": len(np.atleast_2d(fields.get("gencost", ()))[len(gen) :]),
    }
    notes += [f"{count} {what}." for what, count in counts.items() if count]
    given = {key.partition(".")[0] for key, value in fields.items() if getattr(value, "size", 1)}
    return network, machines, notes + [f"Its {what}." for field, what in _EXTENSIONS.items() if field in given]


def _matrix(name: str, fields: dict[str, Any], field: str, columns: int) -> Floats:
    try:
        matrix = np.atleast_2d(np.real(fields[field])).astype(float)
    except (KeyError, TypeError, ValueError, AttributeError):
        raise InputError(f"{name}: this is not a MATPOWER case, as it has no numbers in mpc.{field}.") from None
    if matrix.ndim != 2 or not matrix.size or matrix.shape[1] < columns:
        found = f"has {matrix.shape[-1]} columns" if matrix.size else "is empty"
        raise InputError(f"{name}: mpc.{field} {found}, and MATPOWER's format has at least {columns}.")
    return matrix


def _refuse(name: str, field: str, bad: Bools | np.bool_, cause: str) -> None:
    if bad.any():
        raise InputError(f"{name}: mpc.{field}, row {np.argmax(bad) + 1}: {cause}.")


def _positions(name: str, field: str, numbers: Floats, wanted: Floats) -> Ints:
    unknown = ~np.isin(wanted, numbers)
    _refuse(name, field, unknown, f"there is no bus {wanted[np.argmax(unknown)]:g} in mpc.bus")
    order = np.argsort(numbers)
    return order[np.searchsorted(numbers, wanted, sorter=order)]


def _branch_table(name: str, branch: Floats, numbers: Floats, live: Bools) -> Floats:
    table = np.zeros((len(branch), idx_brch.branch_cols))
    table[:, :11] = branch[:, :11]
    if branch.shape[1] > idx_brch.ANGMAX:
        angles = [idx_brch.ANGMIN, idx_brch.ANGMAX]
        table[:, angles] = branch[:, angles]
    ends = [_positions(name, "branch", numbers, branch[:, end]) for end in (idx_brch.F_BUS, idx_brch.T_BUS)]
    table[:, :2] = np.column_stack(ends)
    closed = (branch[:, idx_brch.BR_STATUS] > 0) & live[ends[0]] & live[ends[1]]
    table[:, idx_brch.BR_STATUS] = 1
    shorted = closed & (branch[:, idx_brch.BR_R] == 0) & (branch[:, idx_brch.BR_X] == 0)
    _refuse(name, "branch", shorted, "it has no impedance. Give it a small one, or merge its buses")
    _refuse(name, "branch", closed & (ends[0] == ends[1]), "it joins a bus to itself")
    crossed = table[:, idx_brch.ANGMIN] > table[:, idx_brch.ANGMAX]
    _refuse(name, "branch", closed & crossed, "its ANGMIN is above its ANGMAX")
    return table[closed]


def _costs(name: str, fields: dict[str, Any], count: int) -> list[dict[str, Any]]:
    """Rows beyond the first `count` price reactive power, which is not traded here."""
    if not np.size(fields.get("gencost", ())):
        return [{}] * count
    table = _matrix(name, fields, "gencost", 5)
    if len(table) not in (count, 2 * count):
        raise InputError(f"{name}: mpc.gencost has {len(table)} rows, and mpc.gen has {count}. They must agree.")
    model, terms = table[:count, 0], table[:count, 3]
    finite = (np.abs(table[:count]) < _LARGEST_COST).all(axis=1)
    _refuse(name, "gencost", ~finite, f"its numbers must be finite, and below {_LARGEST_COST:g}")
    needed = terms * np.where(model == _PIECEWISE, 2, 1)
    _refuse(name, "gencost", ~np.isin(model, (_PIECEWISE, _POLYNOMIAL)), "its model must be 1 or 2")
    _refuse(name, "gencost", (needed > table.shape[1] - 4) | (terms < 0), "it has fewer numbers than it declares")
    costs = []
    for row, length in zip(table[:count].tolist(), needed.astype(int), strict=True):
        numbers = row[4 : 4 + length]
        curve = {"polynomial": tuple(reversed(numbers))}
        if row[0] == _PIECEWISE:
            curve = {"points": tuple(zip(numbers[::2], numbers[1::2], strict=False))}
        costs.append({"start_cost": row[1], "stop_cost": row[2], **curve})
    return costs


def _machine(name: str, row: Floats, bus: int, bus_type: float, costs: dict[str, Any]) -> Machine:
    ramps = [row[column] * per_h for column, per_h in _RAMPS_PER_H.items() if column < len(row) and row[column] > 0]
    return Machine(
        name=name,
        bus=bus,
        min_mw=float(row[_PMIN]),
        max_mw=float(row[_PMAX]),
        vm_pu=float(row[_VG]) if bus_type != idx_bus.PQ and row[_VG] > 0 else np.nan,
        min_q_mvar=float(row[_QMIN]),
        max_q_mvar=float(row[_QMAX]),
        ramp_mw_per_h=float(ramps[0]) if ramps and np.isfinite(ramps[0]) else np.nan,
        **costs,
    )
