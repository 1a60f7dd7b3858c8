"""A battery on the grid, which the ISO schedules for energy, spinning reserve and regulation."""

import dataclasses
import math
import numbers
from collections.abc import Mapping
from typing import Any

import mesa
import numpy as np
from pydantic import ValidationError

from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.aggregator.split.orders import FleetOrders, orders_for
from gridflock.agents.base.agent import ISO, context_of, own_attributes
from gridflock.agents.base.asset import TRUTH, Asset, Holding, Offer, Tally, Terms, departure, offered_store
from gridflock.agents.base.messages.market import DayAheadPrices, Disqualification, StorageOffer
from gridflock.agents.base.resource import AtBus
from gridflock.agents.base.store import Store
from gridflock.agents.base.timeline import Day, Hourly, Interval
from gridflock.agents.generator.hourly import SEQUENCES, by_hour
from gridflock.agents.grid_battery.settings import GridBatterySettings
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.storage.records import BatteryLog, record_storage
from gridflock.common.arrays import ratio
from gridflock.common.errors import InputError, suggestion
from gridflock.common.problems import explain

_MOST_WEAR_PER_MWH = 1e4
_HOURLY = ("wear_per_mwh", "charge_mw", "discharge_mw", "regulation_mw")


class GridBattery(AtBus, Asset):
    """Storage that the ISO schedules. `terms` are the keys of `[[batteries]]`, of which two are needed:
    `capacity_mwh` and `discharge_mw`. One that is added during a day stands still until the next day's market.
    """

    _role, _hears = "battery", (DayAheadPrices,)
    _stays_because = "the ISO relies on what it has sold. Let its offer return no power instead."
    _orders: FleetOrders  # in this interval
    _shapes: tuple[tuple[str, tuple[float, ...]], ...] = ()  # of today's offer
    _waiting_kwh = 0.0  # of this interval's inflow

    def __init__(self, simulation: mesa.Model, name: str, bus: int, **terms: Any) -> None:
        settings = {key: terms.pop(key) for key in own_attributes(type(self)) if key in terms}
        try:
            self._terms = s = GridBatterySettings(**terms)
        except ValidationError as error:
            raise context_of(simulation).error(f"'{name}'", explain(error, GridBatterySettings)) from None
        super().__init__(simulation, name, bus, **settings)
        self._battery = Fleet(
            capacity_kwh=1000 * s.capacity_mwh,
            soc=s.soc,
            soc_min=s.soc_min,
            soc_max=s.soc_max,
            max_charge_kw=1000 * s._charge_mw,
            max_discharge_kw=1000 * s.discharge_mw,
            eta_charge=s.efficiency,
            eta_discharge=s.efficiency,
            wear_cost_per_kwh=s.wear_per_mwh / 1000,
        )
        self._controller, self._log = Controller(self._battery, "capacity"), BatteryLog(self._battery)
        self._cycles = math.inf if s.max_cycles_per_day is None else s.max_cycles_per_day
        self._allowed_until_mwh = math.inf  # the throughput at which today's cycles are used up
        self._changes: dict[str, float] = {}
        self._tally, self._worn_mwh = Tally(), 0.0
        self._inflow: Hourly | None = None
        self._inflows_mw: tuple[float, ...] = ()  # today's

    def offer(self, day: Day) -> Mapping[str, float]:
        """The terms in which the day's offer departs from the truth.

        They are `wear_per_mwh`; a lower `charge_mw`, `discharge_mw` or `regulation_mw`; and `end_mwh`, the energy
        with which the day's schedule ends. All but the last may be given for each hour.
        """
        return {}

    @property
    def soc(self) -> float:
        """The state of charge, from 0 to 1."""
        return float(self._battery.soc[0])

    def bid(self, day: Day) -> None:
        self._inflows_mw = () if self._inflow is None else tuple(self._inflow.on(day).tolist())
        changes = self.offer(day)
        try:
            self._changes = self._checked(self._take_shapes(changes, day))
        except InputError as error:
            raise self._error(str(error)) from None
        self._allowed_until_mwh = self._throughput_mwh + 2 * self._cycles * self._terms.capacity_mwh * day.hours / 24
        self._send_offer(math.inf)

    def act(self, now: Interval) -> None:
        self._send_offer(max(self._allowed_until_mwh - self._throughput_mwh, 0.0) / now.dt_h)

    def follow(self, now: Interval) -> None:
        """The interval's inflow comes first, so that an empty reservoir can pass it on. The rest comes at its end."""
        self._waiting_kwh = self._fill(1000 * self._inflows_mw[now.hour] * now.dt_h) if self._inflows_mw else 0.0
        self._orders = orders_for(self, self._controller, np.array([self._position]), now)

    def meter(self, now: Interval) -> None:
        self._fill(self._waiting_kwh)
        self._log.watch(self._battery, now.dt_h)
        output, setpoint, group = self._orders.output(), self._orders.setpoint, np.zeros(1, dtype=np.int64)
        self.send(ISO, output)
        self._tally.energy_mwh -= float(output.power_mw[0]) * now.dt_h
        self._tally.cost += (self._throughput_mwh - self._worn_mwh) * self._terms.wear_per_mwh
        self._worn_mwh = self._throughput_mwh
        record_storage(
            self.journal, self.name, self._battery, 1.0, group, np.array([self.bus]), output.power_mw, setpoint
        )

    def close_run(self) -> None:
        self._log.record(self.journal, self._battery, self.name, 0, 1.0)

    @property
    def _throughput_mwh(self) -> float:
        return float(self._battery.charged_kwh[0] + self._battery.discharged_kwh[0]) / 1000

    def _take_shapes(self, changes: Any, day: Day) -> Any:
        """A term that is given by the hour leaves its highest value in the offer."""
        self._shapes = ()
        for name in _HOURLY if isinstance(changes, Mapping) else ():
            if isinstance(changes.get(name), SEQUENCES):
                values = by_hour(name, changes[name], day)
                self._checked({name: float(values.min())})
                self._shapes += ((name, tuple(ratio(values, values.max()).tolist())),)
                changes = {**changes, name: float(values.max())}
        return changes

    def _fill(self, kwh: float) -> float:
        """Returns what does not fit. The battery's `lost_kwh` counts inflow as negative."""
        battery = self._battery
        taken_kwh = min(kwh, float(((battery.soc_max - battery.soc) * battery.capacity_kwh)[0]))
        if taken_kwh > 0:
            battery._restate(battery.capacity_kwh, battery.stored_kwh + taken_kwh)
        return kwh - max(taken_kwh, 0.0)

    def _truthful(self) -> Store:
        s = self._terms
        charge_mw = s._charge_mw
        regulates = s.offer_regulation and not self.by_sender(Disqualification)
        return Store(
            name=self.name,
            bus=self._position,
            charge_mw=charge_mw,
            discharge_mw=s.discharge_mw,
            regulation_mw=min(charge_mw, s.discharge_mw) * regulates,
            min_mwh=s.soc_min * s.capacity_mwh,
            max_mwh=s.soc_max * s.capacity_mwh,
            energy_mwh=float(self._battery.stored_kwh[0]) / 1000,
            end_mwh=s.soc * s.capacity_mwh,
            eta_charge=s.efficiency,
            eta_discharge=s.efficiency,
            wear_per_mwh=s.wear_per_mwh,
            inflows_mw=self._inflows_mw,
            max_cycles_per_day=self._cycles / max(s.soc_max, 1e-9),  # the market counts cycles of `max_mwh`
        )

    def _true_stores(self) -> tuple[Store, ...]:
        return (self._truthful(),)

    def _holding(self) -> Holding:
        return Holding("battery", self._terms.discharge_mw, self._terms.wear_per_mwh)

    def _positions(self) -> list[int]:
        return [self._position]

    def _restate(self, day: Day, terms: Terms) -> None:
        self._standing = terms if isinstance(terms, Offer) else self._checked(terms)
        self._send_offer(math.inf)

    def _as_offered(self) -> Offer:
        return departure(self._true_stores(), (self._offered(math.inf),))

    def _send_offer(self, most_mw: float) -> None:
        self.send(ISO, StorageOffer((self._offered(most_mw),)))

    def _offered(self, most_mw: float) -> Store:
        store, cap = self._truthful(), self.context.offer_cap
        offer, changes = (self._standing, {}) if isinstance(self._standing, Offer) else (TRUTH, self._standing)
        terms: dict[str, Any] = {"wear_per_mwh": store.wear_per_mwh, **self._changes, **changes}
        terms["wear_per_mwh"] = min(terms["wear_per_mwh"], max(cap, store.wear_per_mwh))
        for name, limit in (("charge_mw", most_mw), ("discharge_mw", most_mw), ("regulation_mw", store.regulation_mw)):
            terms[name] = min(terms.get(name, getattr(store, name)), limit)
        return offered_store(dataclasses.replace(store, **terms, shapes=self._shapes), offer, cap)

    def _checked(self, changes: Any) -> dict[str, float]:
        if not isinstance(changes, Mapping):
            raise InputError(f"offer returned a {type(changes).__name__}, and must return a dictionary of terms.")
        true = self._truthful()
        ranges = {
            "wear_per_mwh": (0.0, _MOST_WEAR_PER_MWH),
            "charge_mw": (0.0, true.charge_mw),
            "discharge_mw": (0.0, true.discharge_mw),
            "regulation_mw": (0.0, min(true.charge_mw, true.discharge_mw) * self._terms.offer_regulation),
            "end_mwh": (true.min_mwh, true.max_mwh),
        }
        for name, value in changes.items():
            if name not in ranges:
                raise InputError(f"an offer cannot change '{name}'. {suggestion(str(name), ranges)}")
            low, high = ranges[name]
            if not (isinstance(value, numbers.Real) and low <= float(value) <= high):
                raise InputError(f"it offers {name} = {value!r}, which must be a number from {low:g} to {high:g}.")
        return {name: float(value) for name, value in changes.items()}
