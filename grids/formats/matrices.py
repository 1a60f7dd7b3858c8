"""A network from bus and branch matrices with MATPOWER's columns, which pandapower uses too."""

import itertools
from collections import Counter
from collections.abc import Iterable
from typing import Any

import numpy as np
import scipy.sparse as sparse
from pandapower.pypower import idx_brch, idx_bus
from pandapower.pypower.makeYbus import branch_vectors
from scipy.sparse.csgraph import connected_components

from gridflock.common.arrays import Floats, Ints, sum_by
from gridflock.common.errors import InputError
from gridflock.grids.network import MOST_BUSES, Branches, Network

_USUAL_VM_PU = (0.9, 1.1)  # where a case gives no limits
_UNRATED_MVA = 99_999  # what converters write for "no rating"


def from_matrices(
    base_mva: float, bus: Any, branch: Any, ids: Ints, names: list[str], usable_share: Floats | float = 1.0
) -> tuple[Network, list[str]]:
    """`branch` holds the closed branches, and names buses by their rows.

    One market needs one connected network, so the part with the most load is kept, and the notes say what is not.
    """
    ends = branch[:, :2].real.astype(np.int64)
    links = sparse.coo_matrix((np.ones(len(ends)), tuple(ends.T)), (len(bus),) * 2)
    count, part = connected_components(links, directed=False)
    live = bus[:, idx_bus.BUS_TYPE] != idx_bus.NONE
    kept = part == np.argmax(sum_by(part, (np.abs(bus[:, idx_bus.PD]) + 1e-9) * live, count))
    notes = []
    if (left := live & ~kept).any():
        load_mw = bus[left, idx_bus.PD].sum()
        notes.append(f"{left.sum()} buses with {load_mw:.4g} MW of load are not joined to the rest, and are left out.")
    if kept.sum() > MOST_BUSES:
        raise InputError(f"its {kept.sum():,} buses are over the limit of {MOST_BUSES:,}.")
    usable_share = np.broadcast_to(usable_share, len(branch))[kept[ends[:, 0]]]
    bus, branch, bus_names = bus[kept], branch[kept[ends[:, 0]]], tuple(itertools.compress(names, kept))
    branch[:, :2] = (np.cumsum(kept) - 1)[ends[kept[ends[:, 0]]]]
    low, high = bus[:, idx_bus.VMIN], bus[:, idx_bus.VMAX]
    network = Network(
        base_mva=base_mva,
        bus_ids=ids[kept],
        bus_names=bus_names,
        reference_bus=int(np.argmax(bus[:, idx_bus.BUS_TYPE] == idx_bus.REF)),
        load_mw=bus[:, idx_bus.PD].copy(),
        load_mvar=bus[:, idx_bus.QD].copy(),
        shunt_pu=(bus[:, idx_bus.GS] + 1j * bus[:, idx_bus.BS]) / base_mva,
        min_vm_pu=np.where(low > 0, low, _USUAL_VM_PU[0]),
        max_vm_pu=np.where((high > 0) & (high < 2), high, _USUAL_VM_PU[1]),
        branches=_branches(branch, bus_names, usable_share),
    )
    return network, notes


def _branches(table: Any, bus_names: tuple[str, ...], usable_share: Floats) -> Branches:
    try:
        y_tt, y_ff, y_ft, y_tf = branch_vectors(table, len(table))
    except FloatingPointError:
        raise InputError("a branch's impedance or tap ratio is too large or too small to compute with.") from None
    real = table.real
    from_bus, to_bus = real[:, idx_brch.F_BUS].astype(np.int64), real[:, idx_brch.T_BUS].astype(np.int64)
    tap = np.where(real[:, idx_brch.TAP] == 0, 1.0, real[:, idx_brch.TAP])
    r_pu, x_pu, rating = real[:, idx_brch.BR_R].copy(), real[:, idx_brch.BR_X], real[:, idx_brch.RATE_A]
    low, high = real[:, idx_brch.ANGMIN], real[:, idx_brch.ANGMAX]
    limited = (low != 0) | (high != 0)  # MATPOWER writes "no limit" as two zeros, or as a full turn
    return Branches(
        names=_numbered(f"{bus_names[f]}-{bus_names[t]}" for f, t in zip(from_bus, to_bus, strict=True)),
        from_bus=from_bus,
        to_bus=to_bus,
        y_ff=y_ff,
        y_ft=y_ft,
        y_tf=y_tf,
        y_tt=y_tt,
        r_pu=r_pu,
        susceptance_pu=1 / (np.where(x_pu == 0, r_pu, x_pu) * tap),
        shift_rad=np.deg2rad(real[:, idx_brch.SHIFT]),
        rating_mva=np.where((rating > 0) & (rating < _UNRATED_MVA), rating, np.inf),
        usable_share=usable_share,
        min_angle_rad=np.where(limited & (low > -360), np.deg2rad(low), -np.inf),
        max_angle_rad=np.where(limited & (high < 360), np.deg2rad(high), np.inf),
    )


def _numbered(names: Iterable[str]) -> tuple[str, ...]:
    """The second of two parallel branches is `4-7 (2)`."""
    seen: Counter[str] = Counter()
    numbered = []
    for name in names:
        seen[name] += 1
        numbered.append(name if seen[name] == 1 else f"{name} ({seen[name]})")
    return tuple(numbered)
