"""A PyPSA network as one auction, under PyPSA's own rules.

PyPSA counts ramps and minimum times in snapshots. So each snapshot is a period of one hour here, and its weights go
into the costs and into the stores' balances.
"""

import dataclasses
import math
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing import methods, places, stores, system, units
from gridflock.agents.iso.clearing.auction import Auction, Rules, Schedule
from gridflock.agents.iso.clearing.formulation import Formulation, before, first_only
from gridflock.agents.iso.clearing.stage import Stage, Template, clear
from gridflock.agents.iso.clearing.tables import DcLines, Interfaces, Stores, Units
from gridflock.common.arrays import Bools, Floats
from gridflock.common.errors import InputError, sentences
from gridflock.grids.formats.pypsa.equipment import generators_of, not_followed, stacked, storage_of
from gridflock.grids.formats.pypsa.folder import Folder
from gridflock.grids.formats.pypsa.network import Grid, read_grid
from gridflock.grids.topology import Topology
from gridflock.grids.units import Unit, UnitState

_MOST_PAIRS = 3e8  # of snapshots, over all generators: the minimum times look at each
_SLOW_MW = 1e-9  # as a ramp, it keeps the search from grouping a unit with its like


def ramps(f: Formulation) -> None:
    """P − P before ≤ up·(on before) + start·(on − on before), and the like downwards."""
    a, u = f.auction, f.auction.units
    was_on = first_only(np.array([[1.0 * state.on] for state in a.states]), a.periods)
    last_mw = first_only(np.array([[np.nan if state.p_mw is None else state.p_mw] for state in a.states]), a.periods)
    for way, earlier, later in ((1, u.start_mw - u.up_mw, -u.start_mw), (-1, -u.stop_mw, u.stop_mw - u.down_mw)):
        most = way * last_mw - earlier * was_on
        if (limited := ~np.isnan(most + later)).any():  # a ramp that is NaN is no limit
            switching = (np.nan_to_num(earlier), before(f.on)), (np.nan_to_num(later), f.on)
            f.rows(f.p.shape, (way, f.p), (-way, before(f.p)), *switching, upper=np.where(limited, most, np.inf))


def energy_budgets(f: Formulation) -> None:
    u = f.auction.units
    if len(held := np.flatnonzero(np.isfinite(u.least_mwh) | np.isfinite(u.most_mwh))):
        f.add(f.rows((len(held), 1), lower=u.least_mwh[held], upper=u.most_mwh[held]), u.lasts_h[held], f.p[held])


def stored_energy(f: Formulation) -> None:
    """A cyclic store begins with what it ends with."""
    a, s = f.auction, f.auction.stores
    f.energy = f.variables(f.charge.shape, s.min_mwh, s.max_mwh, s.holding_cost)
    spill, carried = f.hourly(len(s), upper=s.inflow_mw, rate=s.spill_cost), (np.arange(a.periods) > 0) | (s.cyclic > 0)
    given = s.inflow_mw * s.lasts_h + first_only(s.energy_mwh * (1 - s.cyclic), a.periods)
    change = (1, f.energy), (-s.kept * carried, np.roll(f.energy, 1, axis=1)), (s.lasts_h, spill)
    flows = (-s.eta_charge * s.lasts_h, f.charge), (s.lasts_h / s.eta_discharge, f.discharge)
    f.priced["stored"] = f.rows(f.charge.shape, *change, *flows, lower=given, upper=given, priced=True)
    f.pay(s.charge_cost, f.charge)
    f.pay(s.discharge_cost, f.discharge)


STAGE = Stage(
    template=Template(
        network="dc",
        units=(units.commitment, units.output, units.limits, ramps, energy_budgets),
        stores=(stores.power, stored_energy),
        system=(
            *(system.trades, system.slacks, system.balance, system.enough_capacity),
            *(system.network_limits, places.interfaces),
        ),
    ),
    method=methods.commit,
)


@dataclass(frozen=True)
class PypsaCase:
    auction: Auction
    grid: Topology
    weights: Floats  # of the snapshots in the objective
    notes: tuple[str, ...]

    def solve(self, **rules: Any) -> Schedule:
        auction = dataclasses.replace(self.auction, rules=dataclasses.replace(self.auction.rules, **rules))
        return clear(STAGE, auction, self.grid)


def read_pypsa(path: Path) -> PypsaCase:
    folder = Folder(path)
    grid, weights = read_grid(folder), folder.weights("objective")
    if not len(folder["generators"]):
        raise InputError(f"{path}: it has no generator. List some in generators.csv.")
    if len(folder["generators"]) * folder.count**2 > _MOST_PAIRS:
        raise InputError(
            f"{path}: {folder.count:,} snapshots are too many to solve at once. Export fewer, or use `run`."
        )
    (every, states, available), links = _units(folder, grid, weights), DcLines(grid.network.dc_lines)
    links = links.changed(**grid.link_series)
    auction = Auction(
        units=every,
        states=states,
        available=available,
        stores=_stores(folder, grid, weights),
        load_mw=grid.load_mw + 0 * weights,
        dc_lines=links.changed(cost_per_mwh=links.cost_per_mwh * weights),
        interfaces=Interfaces(grid.varying).changed(min_mw=-grid.varying_mw, max_mw=grid.varying_mw),
        rules=Rules(slacks=False, one_way=False, store_pools=10**9, max_nodes=10**15),
    )
    return PypsaCase(auction, Topology(grid.network), weights, sentences(grid.notes | not_followed(folder)))


def _units(folder: Folder, grid: Grid, weights: Floats) -> tuple[Units, tuple[UnitState, ...], Bools]:
    each, g = folder["generators"], generators_of(folder, grid)
    sign = each.numbers("sign", 1.0)
    series = {name: getattr(g, name) * weights for name in ("cost_per_mwh", "cost_per_mw2h", "no_load_cost_per_h")}
    series |= {"min_mw": g.min_mw, "max_mw": g.max_mw, "lasts_h": folder.weights("generators") / sign[:, None]}
    series |= {"least_mwh": each.numbers("e_sum_min", -np.inf)[:, None]}
    series |= {"most_mwh": each.numbers("e_sum_max", np.inf)[:, None]}
    alone = np.isfinite(series["least_mwh"][:, 0]) | np.isfinite(series["most_mwh"][:, 0])
    for way, switch, ours in (("up", "start_up", "start"), ("down", "shut_down", "stop")):
        shares = each.series(f"ramp_limit_{way}", np.nan), each.numbers(f"ramp_limit_{switch}", np.nan)[:, None]
        free = np.isnan(shares[0]) & np.isnan(shares[1])
        series[f"{way}_mw"] = np.where(free, np.nan, np.nan_to_num(shares[0], nan=1.0) * g.size_mw)
        series[f"{ours}_mw"], alone = np.nan_to_num(shares[1], nan=1.0) * g.size_mw, alone | ~free.all(axis=1)
    each.refuse(alone & (sign < 0), "with a negative 'sign', its ramps and budgets are not followed. Change either")
    up, down, start_cost, stop_cost, down_before = (
        each.numbers(name, 0.0, 0) * g.committable
        for name in ("min_up_time", "min_down_time", "start_up_cost", "shut_down_cost", "down_time_before")
    )
    up_before, first_mw = each.numbers("up_time_before", 1.0, 0), each.numbers("p_init", np.nan) * sign
    every = Units(
        Unit(
            name=name,
            bus=int(g.bus[row]),
            min_mw=float(min(g.min_mw[row].min(), g.max_mw[row].max())),
            max_mw=float(g.max_mw[row].max()),
            cost_per_mwh=float(series["cost_per_mwh"][row].min()),  # with the next, it says how near tangents must be
            cost_per_mw2h=float(series["cost_per_mw2h"][row].min()),
            start_costs=((0.0, float(start_cost[row])),),
            stop_cost=float(stop_cost[row]),
            ramp_up_mw_per_h=_SLOW_MW if alone[row] else math.inf,
            min_up_h=float(up[row]),
            min_down_h=float(down[row]),
            must_run=not g.committable[row],
        )
        for row, name in enumerate(each.names)
    )
    states = tuple(
        UnitState(True, on_h, None if math.isnan(mw) else mw) if on_h else UnitState(False, off_h or math.inf, 0.0)
        for on_h, off_h, mw in zip(up_before.tolist(), down_before.tolist(), first_mw.tolist(), strict=True)
    )
    resting = np.arange(folder.count) < ((down - down_before) * (down_before > 0))[:, None]
    return every.changed(**series), states, ~resting


def _stores(folder: Folder, grid: Grid, weights: Floats) -> Stores:
    s, kinds, lasts_h = storage_of(folder, grid), (folder["storage_units"], folder["stores"]), folder.weights("stores")
    loss, holding = (
        stacked(folder, *(each.series(name, 0.0) for each in kinds))
        for name in ("standing_loss", "marginal_cost_storage")
    )
    limits = ("charge_mw", "discharge_mw", "min_mwh", "max_mwh", "eta_charge", "eta_discharge", "inflow_mw")
    sizes: dict[str, Any] = dict.fromkeys(("charge_mw", "discharge_mw", "max_mwh", "end_mwh"), 0.0)
    rows = zip(s.names, s.bus.tolist(), s.first_mwh.tolist(), strict=True)
    return Stores(Store(name=name, bus=bus, energy_mwh=mwh, **sizes) for name, bus, mwh in rows).changed(
        **{name: getattr(s, name) for name in limits},
        cyclic=s.cyclic[:, None].astype(float),
        lasts_h=lasts_h + np.zeros((len(s.names), 1)),
        kept=(1 - loss) ** lasts_h,
        charge_cost=s.charge_cost * weights,
        discharge_cost=s.discharge_cost * weights,
        holding_cost=holding * weights,
        spill_cost=stacked(folder, kinds[0].series("spill_cost", 0.0), 0.0) * weights,
    )
