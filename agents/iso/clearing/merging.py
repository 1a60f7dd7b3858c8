"""Groups like units and pools like stores while the commitment is chosen.

A search cannot tell like units apart, and would try each choice once for every way of naming them. Counts can always
be shared out again within the minimum times if ramps never bind (Knueven, Ostrowski and Watson 2018).

Twenty nearly equal stores make a MILP some twenty times slower, and hardly change which units run. A pool's members
move in proportion to their power. Dispatch and prices then treat each store on its own.
"""

import dataclasses
from typing import Any

import numpy as np
from scipy.cluster.hierarchy import fcluster, linkage

from gridflock.agents.base.store import Store
from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.clearing.tables import Stores
from gridflock.common.arrays import Bools, Floats, Ints, ratio, sum_by
from gridflock.grids.units import Unit

_SLIVER = 0.05  # a unit of which a relaxation runs more than this counts as on
_ADDED = ("charge_mw", "discharge_mw", "min_mwh", "max_mwh", "energy_mwh", "end_mwh", "regulation_mw")
_AVERAGED = ("eta_charge", "eta_discharge", "wear_per_mwh", "max_cycles_per_day")
_AVERAGED += ("regulation_margin_h", "regulation_use", "regulation_premium", "supports_frequency")  # type: ignore[assignment]
_UNCOSTED = ("name", "vm_pu", "min_q_mvar", "max_q_mvar", "fuel", "co2_t_per_mwh", "co2_points", "start_co2_t")


class Merged:
    def __init__(self, whole: Auction, places: Floats | None) -> None:
        """Rows of `places` tell the buses apart."""
        self._whole, self.auction = whole, whole
        self._group_of, self._pool_of = _groups(whole), np.arange(len(whole.stores))
        self._share = np.ones((len(whole.stores), 1))  # of its pool's power
        if self._group_of.max() + 1 < len(whole.units):
            self._group()
        if len(whole.stores) > whole.rules.store_pools:
            self._pool(places)

    @property
    def exact(self) -> bool:
        return self.auction.stores is self._whole.stores

    def counts(self, on: Bools) -> Floats:
        return sum_by(self._group_of, on.astype(float), len(self.auction.units))

    def spread(self, schedule: Schedule, counts: Floats) -> Schedule:
        """The schedule of each unit and store, given how many run in each group."""
        group, pool, on = self._group_of, self._pool_of, self._shared_out(np.ceil(counts - _SLIVER).astype(int))
        each, units, prices = ratio(on.astype(float), counts[group]), len(self.auction.units), schedule.prices
        arrays: dict[str, Any] = {"on": on}
        arrays |= {name: getattr(schedule, name)[group] * each for name in ("p_mw", "unit_regulation_mw", "reserve_mw")}
        for name in (
            "charge_mw",
            "discharge_mw",
            "store_regulation_mw",
            "store_reserve_mw",
            "store_inertia_mw",
            "energy_mwh",
        ):
            arrays[name] = getattr(schedule, name)[pool] * self._share
        for name in ("floor_price", "ceiling_price"):
            arrays[name] = getattr(schedule, name)[np.append(group, units + pool)]
        of_pools = {name: getattr(prices, name)[pool] for name in ("stored", "store_reserve")}
        prices = dataclasses.replace(prices, unit_reserve=prices.unit_reserve[group], **of_pools)
        return dataclasses.replace(schedule, **arrays, prices=prices)

    def directions(self, charging: Bools) -> Bools | None:
        """Of each store, from those of the pools. In a redispatch a pool's members have schedules of their own."""
        return None if "kept_mw" in self._whole.stores.series and not self.exact else charging[self._pool_of]

    def _group(self) -> None:
        a, first = self._whole, np.unique(self._group_of, return_index=True)[1]
        rows = (np.flatnonzero(self._group_of == group) for group in range(len(first)))
        self.auction = dataclasses.replace(
            self.auction,
            units=a.units.only(first),
            states=tuple(a.states[row] for row in first),
            members=tuple(tuple(a.states[row] for row in group) for group in rows),
            available=_by_unit(a, a.available)[first],
            committed=_by_unit(a, a.committed)[first],
            barred=_by_unit(a, a.barred)[first],
        )

    def _pool(self, places: Floats | None) -> None:
        a, s = self._whole, self._whole.stores
        self._pool_of = fcluster(linkage(_traits(s, places), "ward"), a.rules.store_pools, "maxclust") - 1
        member = np.eye(self._pool_of.max() + 1)[self._pool_of]
        power_mw = member * ((s.charge_mw + s.discharge_mw).max(axis=1, keepdims=True) + 1e-9)
        share = power_mw / power_mw.sum(axis=0)
        series = {}
        for name in {*_ADDED, *_AVERAGED, *s.series}:
            values, weights = (
                getattr(s, name),
                member if name in (*_ADDED, "kept_mw", "rated_mw", "inflow_mw") else share,
            )
            series[name] = np.array([each[each > 0] @ values[each > 0] for each in weights.T])
        sizes: dict[str, Any] = dict.fromkeys(_ADDED, 0.0)
        pools = Stores(Store(name="pool", bus=int(s.bus[row]), **sizes) for row in share.argmax(axis=0)).changed(
            **series
        )
        self.auction = dataclasses.replace(self.auction, stores=pools, pooled_sites=a.at_buses(s.bus, share))
        self._share = share.sum(axis=1, keepdims=True)

    def _shared_out(self, counts: Ints) -> Bools:
        """In each group, the unit that has been off longest starts, and the one on longest stops."""
        a, on = self._whole, counts[self._group_of] > 0
        for group in np.flatnonzero(np.bincount(self._group_of) > 1):
            rows = np.flatnonzero(self._group_of == group)
            running = np.array([a.states[row].on for row in rows])
            hours = np.array([1.0 * a.states[row].hours for row in rows])
            for period, change in enumerate(np.diff(counts[group], prepend=running.sum())):
                able = np.flatnonzero(running == (change < 0))
                switched = able[np.argsort(-hours[able], kind="stable")[: abs(change)]]
                running[switched], hours[switched] = change > 0, 0.0
                on[rows, period], hours = running, hours + a.hours[period]
        return on


def _groups(a: Auction) -> Ints:
    """Under a contingency rule or a limit of RoCoF each unit's own output counts, so none are grouped."""
    alike = a.rules.contingency == "none" and a.rules.max_rocof_hz_per_s is None
    free = np.asarray(_by_unit(a, a.available & ~np.asarray(a.committed | a.barred)).all(axis=1)) & alike
    groups: dict[object, int] = {}
    group_of = np.zeros(len(a.units), dtype=np.int64)
    for row, unit in enumerate(a.units):
        key: object = row
        if free[row] and _interchangeable(unit, float(a.hours[0])):
            terms = (value for name, value in vars(unit).items() if name not in _UNCOSTED)
            key = (*terms, *(values[row].tobytes() for values in a.units.series.values()))
        group_of[row] = groups.setdefault(key, len(groups))
    return group_of


def _interchangeable(unit: Unit, dt_h: float) -> bool:
    ramp_mw = min(unit.ramp_up_mw_per_h, unit.ramp_down_mw_per_h) * dt_h
    free = ramp_mw >= unit.max_mw - unit.min_mw
    free &= min(unit.start_limit_mw(dt_h), unit.stop_limit_mw(dt_h)) >= unit.max_mw
    return free and unit.start_cost(0.0) == unit.start_cost(np.inf)


def _by_unit(a: Auction, values: Bools | bool) -> Bools:
    return np.broadcast_to(values, (len(a.units), a.periods))


def _traits(s: Stores, places: Floats | None) -> Floats:
    """What makes stores differ: duration, wear, regulation, inflow, and where in the network they stand."""
    traits = [
        np.log1p(ratio(s.max_mwh - s.min_mwh, s.discharge_mw.max(axis=1, keepdims=True))),
        np.log1p(s.wear_per_mwh / 10),
        2.0 * s.regulation_mw.any(axis=1, keepdims=True),
        4.0 * (s.series.get("inflow_mw", 0 * s.max_mwh) > 0).any(axis=1, keepdims=True),
    ]
    return np.hstack(traits if places is None else [*traits, places[:, s.bus].T])
