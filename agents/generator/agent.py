"""A generating unit: it offers into the market, and follows dispatch and the AGC within its limits and ramps."""

import dataclasses
from collections.abc import Mapping
from types import MappingProxyType
from typing import Any, Self

import mesa

from gridflock.agents.base.agent import ISO, context_of, own_attributes
from gridflock.agents.base.asset import Asset, Holding, Offer, Tally, Terms
from gridflock.agents.base.messages.market import UnitAward, UnitMeter, UnitOffer, UnitOutput, UnitSetpoint, UnitStatus
from gridflock.agents.base.resource import AtBus
from gridflock.agents.base.timeline import Day, Hourly, Interval
from gridflock.agents.generator.drives import Drive
from gridflock.agents.generator.hourly import in_hour, on_day, with_offer
from gridflock.agents.generator.terms import admitted, changed_unit, unit_departure, unit_from
from gridflock.common.errors import InputError
from gridflock.grids.emissions import with_carbon_price
from gridflock.grids.units import TRIPPED, Unit, UnitState


class Generator(AtBus, Asset):
    """A unit that the ISO commits and dispatches. `terms` give its limits and true costs, and `max_mw` is needed.

    One that is added during a day stays off until the next day's market.
    """

    phase_order = MappingProxyType({"settle": -2})
    _role, _is_external = "generator", False  # the second is for one of a scenario's `[[external_grids]]`
    _stays_because = "the ISO relies on what it has sold. Take it out with add_event(kind='unit_trip', unit=NAME)."

    def __init__(self, simulation: mesa.Model, name: str, bus: int, **terms: Any) -> None:
        settings = {key: terms.pop(key) for key in own_attributes(type(self)) if key in terms}
        try:
            unit = unit_from(name, terms, context_of(simulation).most_mw)
            unit = with_carbon_price(unit, context_of(simulation).carbon_price)
        except InputError as error:
            raise context_of(simulation).error(f"'{name}'", str(error)) from None
        super().__init__(simulation, name, bus, **settings)
        self._rated = self._unit = self._own_offer = self._offered = dataclasses.replace(unit, bus=self._position)
        self._series: Mapping[str, Hourly] = {}
        self._first_state: UnitState | None = None  # if it is not for the rehearsal to find
        self._state = UnitState(on=False, p_mw=0.0)
        self._drive: Drive | None = None  # the last interval's
        self._in_market, self._tally = False, Tally()

    @classmethod
    def _of(cls, simulation: mesa.Model, unit: Unit, series: Mapping[str, Hourly], first: UnitState | None) -> Self:
        terms = {name: value for name, value in vars(unit).items() if name not in ("name", "bus")}
        agent = cls(simulation, unit.name, context_of(simulation).network.bus_ids[unit.bus], **terms)
        agent._series, agent._first_state = series, first
        return agent

    def offer(self, day: Day) -> Mapping[str, Any]:
        """The terms in which the day's offer departs from the truth: any cost, or a lower `max_mw`.

        `cost_per_mwh`, `no_load_cost_per_h`, `regulation_cost_per_mwh` and `max_mw` may be given for each hour.
        """
        return {}

    @property
    def output_mw(self) -> float:
        """As last metered."""
        return self._state.p_mw or 0.0

    def bid(self, day: Day) -> None:
        changes = self.offer(day)
        self._unit, hourly = on_day(self._rated, self._series, day)
        try:
            changes, self._hourly = with_offer(hourly, self._unit, changes, day)
            self._own_offer = changed_unit(self._unit, changes)
            self._take_terms(day, self._standing)
        except InputError as error:
            raise self._error(str(error)) from None
        if day.index < 0:
            self._state = UnitState()  # running, at any output: the rehearsal finds a fitting state
        elif not self._in_market:
            self._enter_market()
        self.send(ISO, UnitOffer(self._offered, self._state, self._offered_hourly))

    def confirm(self, day: Day) -> None:
        """A unit begins the run on or off, as the rehearsal leaves it.

        The rehearsal's last output is an hour's mean, and may be far from midnight's, so it binds no real-time ramp.
        """
        if self._first_state is not None:
            self._state = self._first_state if day.index < 0 else self._state
        elif day.index < 0:
            award = self.latest(UnitAward)
            for on, p_mw in zip(award.on.tolist(), award.p_mw.tolist(), strict=True):
                self._state = self._state.after(on, 1.0, p_mw)
        elif day.index == 0 and self._state.on:
            self._state = dataclasses.replace(self._state, p_mw=None)
            self._send_first_status()

    def follow(self, now: Interval) -> None:
        if not self._in_market:
            return
        setpoint = self.latest(UnitSetpoint)
        unit = in_hour(self._unit, self._hourly.true(self._unit), now.hour)
        low_mw, high_mw = self._state.reach_mw(unit, now.dt_h) if setpoint.on else (0.0, 0.0)
        if unit.passive:
            low_mw = high_mw = min(max(setpoint.p_mw, low_mw), high_mw)
        self._drive = Drive(
            unit=unit,
            on=setpoint.on,
            base_mw=setpoint.p_mw,
            low_mw=low_mw,
            high_mw=max(min(high_mw, self._offered.max_mw, setpoint.most_mw), low_mw),
            regulation_mw=setpoint.regulation_mw,
            regulating_mw=self._drive.regulating_mw if self._drive else 0.0,
        )
        self.connect(self._drive)

    def meter(self, now: Interval) -> None:
        if (drive := self._drive) is not None:
            low_mw, high_mw = (drive.mean_mw, drive.mean_mw) if drive.tripped else (drive.low_mw, drive.high_mw)
            mean_mw = min(max(drive.mean_mw, low_mw), high_mw)
            self.send(ISO, UnitOutput(mean_mw, low_mw, high_mw, drive.response_mw, drive.tripped))

    def settle(self, now: Interval) -> None:
        """Take the metered output as the new state, and record the interval at its true costs."""
        if self._drive is None:
            return
        setpoint, meter = self.latest(UnitSetpoint), self.latest(UnitMeter)
        state, tripped, unit = self._state, self._drive.tripped, self._drive.unit

        def costs(unit: Unit) -> dict[str, float]:
            return {
                "running_cost": setpoint.on * float(unit.cost_per_h(meter.p_mw)) * now.dt_h,
                "switching_cost": float(state.switching_cost(unit, setpoint.on)),
                "regulation_cost": unit.regulation_cost_per_mwh * setpoint.regulation_mw * now.dt_h,
            }

        true, truthful = costs(unit), self._offered is self._unit
        offered_cost = sum(
            (true if truthful else costs(in_hour(self._offered, self._offered_hourly, now.hour))).values()
        )
        self._tally.energy_mwh += meter.p_mw * now.dt_h
        self._tally.cost += sum(true.values())
        self.journal.add_row(
            "generators",
            generator=self.name,
            bus=self.bus,
            on=setpoint.on,
            started=setpoint.on and not state.on,
            tripped=tripped,
            p_mw=meter.p_mw,
            setpoint_mw=setpoint.p_mw,
            day_ahead_mw=meter.day_ahead_mw,
            regulation_mw=setpoint.regulation_mw,
            min_mw=unit.min_mw,
            max_mw=unit.max_mw,
            **true,
            offered_cost=offered_cost,
            co2_t=state.co2_t(self._unit, setpoint.on, now.dt_h, meter.p_mw),
        )
        self._state = TRIPPED if tripped else state.after(setpoint.on, now.dt_h, meter.p_mw)
        self.send(ISO, UnitStatus(self._state, offered_cost))

    def _holding(self) -> Holding:
        return Holding("generator", self._unit.max_mw, self._unit.full_load_cost_per_mwh)

    def _positions(self) -> list[int]:
        return [self._position]

    def _restate(self, day: Day, terms: Terms) -> None:
        self._take_terms(day, terms)
        self.send(ISO, UnitOffer(self._offered, self._state, self._offered_hourly))

    def _take_terms(self, day: Day, terms: Terms) -> None:
        offered = changed_unit(self._own_offer, terms)
        self._offered = admitted(self._unit, offered, self.output_mw, day.dt_h, self.context.offer_cap)
        self._offered_hourly = self._hourly.offered(self._unit, self._offered, self.context.offer_cap)
        self._standing = terms

    def _as_offered(self) -> Offer:
        return unit_departure(self._unit, self._offered)

    def _send_first_status(self) -> None:
        with self.journal.muted():  # it belongs to the day before
            self.send(ISO, UnitStatus(self._state, 0.0))

    def _enter_market(self) -> None:
        self._in_market = True
        self._send_first_status()
        fixed = ("min_mw", "max_mw", "ramp_up_mw_per_h", "ramp_down_mw_per_h", "min_up_h", "min_down_h")
        self.journal.add_untimed(
            "units",
            generator=self.name,
            bus=self.bus,
            **{name: float(getattr(self._unit, name)) for name in fixed},
            on_before=self._state.on,
            hours_before=self._state.hours,
            fuel=self._unit.fuel,
            passive=self._unit.passive,
        )
