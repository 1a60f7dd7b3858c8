"""The buses, the branches and the DC lines."""

import dataclasses

import numpy as np
import scipy.sparse as sparse
from scipy.sparse.csgraph import connected_components

from gridflock.common.errors import InputError
from gridflock.grids.formats.rts_gmlc.tables import Table
from gridflock.grids.network import DcLine, Network

_BASE_MVA = 100.0


def network_of(buses: Table, branches: Table, dc_lines: Table | None) -> Network:
    """A bus's index is its `Bus ID`, and a branch's name its `UID`."""
    from pandapower.pypower import idx_brch, idx_bus

    from gridflock.grids.formats.matrices import from_matrices

    for table in (buses, branches):
        if not len(table):
            raise InputError(f"{table.path}: it has no rows. A system needs buses, and branches between them.")
    numbers = buses.numbers("Bus ID", low=0)
    buses.names("Bus ID")
    buses.refuse(numbers % 1 != 0, "its 'Bus ID' is not a whole number. Correct it")
    ids, bus = numbers.astype(np.int64), np.zeros((len(buses), 13))
    bus[:, idx_bus.BUS_TYPE] = [
        idx_bus.REF if kind.lower() == "ref" else idx_bus.PQ for kind in buses.texts("Bus Type", "")
    ]
    bus[:, idx_bus.PD] = buses.numbers("MW Load", low=0)
    for at, column in ((idx_bus.QD, "MVAR Load"), (idx_bus.GS, "MW Shunt G"), (idx_bus.BS, "MVAR Shunt B")):
        bus[:, at] = buses.numbers(column, 0.0)
    if not bus[:, idx_bus.PD].any():
        raise InputError(f"{buses.path}: no bus has any 'MW Load', by which its area's load is shared out.")

    ends = [branches.buses(column, ids) for column in ("From Bus", "To Bus")]
    branch = np.zeros((len(branches), idx_brch.branch_cols))
    branch[:, :2], branch[:, idx_brch.BR_STATUS] = np.column_stack(ends), 1
    branch[:, idx_brch.BR_R], branch[:, idx_brch.BR_X] = branches.numbers("R", low=0), branches.numbers("X")
    branch[:, idx_brch.BR_B], branch[:, idx_brch.TAP] = branches.numbers("B", 0.0), branches.numbers("Tr Ratio", 0.0, 0)
    branch[:, idx_brch.RATE_A] = branches.numbers("Cont Rating", low=0)
    branches.refuse(branch[:, idx_brch.BR_X] == 0, "its 'X' is 0. Give it a small one, or merge its buses")
    branches.refuse(ends[0] == ends[1], "it joins a bus to itself. Correct 'To Bus'")
    part = connected_components(sparse.coo_matrix((np.ones(len(branch)), ends), (len(bus),) * 2), directed=False)[1]
    buses.refuse(part != np.argmax(np.bincount(part)), "no branch joins this bus to the rest. Add one, or remove it")

    network = from_matrices(_BASE_MVA, bus, branch, ids, [str(each) for each in ids])[0]
    names = tuple(branches.names("UID"))
    return dataclasses.replace(
        network,
        branches=dataclasses.replace(network.branches, names=names, rated_in_mw=True),
        dc_lines=() if dc_lines is None or not len(dc_lines) else _dc_lines(dc_lines, network, names),
    )


def _dc_lines(table: Table, network: Network, taken: tuple[str, ...]) -> tuple[DcLine, ...]:
    names, ends = table.names("UID"), [table.buses(column, network.bus_ids) for column in ("From Bus", "To Bus")]
    table.refuse(np.isin(names, taken), "a branch has the same 'UID'. Give it another")
    table.refuse(ends[0] == ends[1], "it joins a bus to itself. Correct 'To Bus'")
    rows = zip(names, ends[0].tolist(), ends[1].tolist(), table.numbers("MW Load", low=0).tolist(), strict=True)
    return tuple(DcLine(name, first, second, -mw, mw) for name, first, second, mw in rows)
