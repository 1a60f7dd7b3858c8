"""The generators and the storage of a PyPSA network as arrays, and what else of it is not followed."""

import math
from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Bools, Floats, Ints, sum_by
from gridflock.grids.formats.pypsa.folder import Folder
from gridflock.grids.formats.pypsa.network import Grid

_BOUNDLESS = 10.0  # times the peak load: a generator that stands for shedding load gets no more
_SWITCHING = {"committable": False, "ramp_limit_up": math.nan, "ramp_limit_down": math.nan}
_STORING = {"p_set": math.nan, "marginal_cost_quadratic": 0.0, "marginal_cost_storage": 0.0, "standing_loss": 0.0}
_MATTERS: dict[str, dict[str, float]] = {  # attributes that could change a result, with their defaults
    "generators": {"e_sum_min": -math.inf},
    "storage_units": {**_STORING, "sign": 1.0, "spill_cost": 0.0}
    | dict.fromkeys(("state_of_charge_set", "p_dispatch_set", "p_store_set"), math.nan),
    "stores": {**_STORING, "sign": 1.0, "e_set": math.nan},
    "links": {**_SWITCHING, "marginal_cost_quadratic": 0.0, "delay": 0.0},
    "lines": {"v_ang_min": -math.inf, "v_ang_max": math.inf},
    "transformers": {"v_ang_min": -math.inf, "v_ang_max": math.inf, "phase_shift": 0.0},
    "loads": {},
}
_SIZES = {"generators": "p", "storage_units": "p", "links": "p", "stores": "e", "lines": "s", "transformers": "s"}


@dataclass(frozen=True, eq=False)
class Generators:
    """In MW and per MWh, whatever their `sign`. A series has one column, or one for each snapshot."""

    bus: Ints
    size_mw: Floats
    committable: Bools
    min_mw: Floats
    max_mw: Floats
    cost_per_mwh: Floats
    cost_per_mw2h: Floats
    no_load_cost_per_h: Floats


@dataclass(frozen=True, eq=False)
class Storage:
    """The storage units, and then the stores."""

    names: list[str]
    bus: Ints
    charge_mw: Floats
    discharge_mw: Floats
    min_mwh: Floats
    max_mwh: Floats
    eta_charge: Floats
    eta_discharge: Floats
    charge_cost: Floats
    discharge_cost: Floats
    inflow_mw: Floats
    first_mwh: Floats
    cyclic: Bools


def generators_of(folder: Folder, grid: Grid) -> Generators:
    each = folder["generators"]
    sign, committable = each.numbers("sign", 1.0)[:, None], each.flags("committable")
    each.refuse(sign == 0, "its 'sign' is 0. Correct it")
    size_mw, most_mw = each.size("p_nom")[:, None] * np.abs(sign), _BOUNDLESS * grid.network.total_load_mw
    size_mw, fixed_mw = np.where(size_mw > 100 * most_mw, most_mw, size_mw), sign * each.series("p_set", np.nan)
    shares = [each.series(name, usual) for name, usual in (("p_min_pu", 0.0), ("p_max_pu", 1.0))]
    each.refuse((shares[0] > shares[1] + 1e-9) & ~committable[:, None], "its p_min_pu is above its p_max_pu. Lower it")
    low, high = (size_mw * np.where(sign > 0, own, -other) for own, other in (shares, shares[::-1]))
    low, high = (np.where(np.isnan(fixed_mw), mw, fixed_mw) for mw in np.broadcast_arrays(low, high))
    each.refuse(
        committable[:, None] & (low < 0), "it is committable and can take power, which is not followed. Change either"
    )
    square = each.series("marginal_cost_quadratic", 0.0)
    each.refuse(square < 0, "its 'marginal_cost_quadratic' is negative. Correct it")
    return Generators(
        bus=each.buses("bus", folder["buses"].names),
        size_mw=size_mw,
        committable=committable,
        min_mw=np.where(committable[:, None], low, np.minimum(low, high)),
        max_mw=high,
        cost_per_mwh=each.series("marginal_cost", 0.0) / sign,
        cost_per_mw2h=square / sign**2,
        no_load_cost_per_h=each.series("stand_by_cost", 0.0) * committable[:, None],
    )


def storage_of(folder: Folder, grid: Grid) -> Storage:
    """A store has no limit of power, so it gets what fills it in one snapshot, or what the links to it can carry."""
    units, stores, names, network = folder["storage_units"], folder["stores"], folder["buses"].names, grid.network
    size_mw, size_mwh, bus = units.size("p_nom")[:, None], stores.size("e_nom")[:, None], stores.buses("bus", names)
    for each, size in ((units, size_mw), (stores, size_mwh)):
        each.refuse(np.isinf(size), "its size is infinite. Give it one that it never reaches")
    ends = np.array([(line.from_bus, line.to_bus) for line in network.dc_lines], dtype=np.int64).ravel()
    carried_mw = np.repeat([max(-line.min_mw, line.max_mw) * max(line.efficiency, 1) for line in network.dc_lines], 2)
    store_mw = size_mwh / folder.weights("stores").min()
    store_mw = np.where(grid.electric[bus, None], store_mw, sum_by(ends, carried_mw, network.size)[bus, None])
    efficiencies = [units.series(f"efficiency_{way}", 1.0) for way in ("store", "dispatch")]
    units.refuse((efficiencies[1] <= 0) | (efficiencies[0] < 0), "its efficiencies must be above 0. Correct them")
    units.refuse(units.series("inflow", 0.0) < 0, "its 'inflow' is negative. Correct it")
    price = stores.series("marginal_cost", 0.0)
    return Storage(
        names=[*units.names, *stores.names],
        bus=np.append(units.buses("bus", names), bus),
        charge_mw=stacked(folder, -size_mw * units.series("p_min_pu", -1.0).clip(max=0), store_mw),
        discharge_mw=stacked(folder, size_mw * units.series("p_max_pu", 1.0).clip(min=0), store_mw),
        min_mwh=stacked(folder, 0.0, size_mwh * stores.series("e_min_pu", 0.0)),
        max_mwh=stacked(
            folder, size_mw * units.numbers("max_hours", 1.0, 0)[:, None], size_mwh * stores.series("e_max_pu", 1.0)
        ),
        eta_charge=stacked(folder, efficiencies[0], 1.0),
        eta_discharge=stacked(folder, efficiencies[1], 1.0),
        charge_cost=stacked(folder, 0.0, -price),
        discharge_cost=stacked(folder, units.series("marginal_cost", 0.0), price),
        inflow_mw=stacked(folder, units.series("inflow", 0.0), 0.0),
        first_mwh=np.append(units.numbers("state_of_charge_initial", 0.0), stores.numbers("e_initial", 0.0)),
        cyclic=np.append(units.flags("cyclic_state_of_charge"), stores.flags("e_cyclic")),
    )


def stacked(folder: Folder, of_units: Floats | float, of_stores: Floats | float) -> Floats:
    """A series by storage unit and then by store."""
    parts = np.zeros((len(folder["storage_units"]), 1)) + of_units, np.zeros((len(folder["stores"]), 1)) + of_stores
    columns = np.zeros(max(part.shape[1] for part in parts))
    return np.vstack([part + columns for part in parts])


def not_followed(folder: Folder) -> dict[str, list[str]]:
    """Patterns of sentences, and the names that go into each. Ask once all that is followed has been read."""
    extendable = {kind: folder[kind].flags(f"{letter}_nom_extendable") for kind, letter in _SIZES.items()}
    solved = {kind: f"{letter}_nom_opt" in folder[kind] for kind, letter in _SIZES.items()}
    return {
        "Expansion is not followed, so these have the sizes that PyPSA solved for: {}.": [
            name for kind in _SIZES if solved[kind] for name in folder[kind].where(extendable[kind])
        ],
        "Expansion is not followed, and has not been solved, so these keep their present sizes: {}.": [
            name for kind in _SIZES if not solved[kind] for name in folder[kind].where(extendable[kind])
        ],
        "These global constraints are not followed: {}.": folder["global_constraints"].names,
        "These shunts are left out: {}.": folder["shunt_impedances"].names,
        "These attributes are not followed: {}.": [
            name for kind, defaults in _MATTERS.items() for name in folder[kind].left_out(defaults)
        ],
    }
