"""The ISO: it clears the markets, closes each interval on the AC network, and settles."""

import dataclasses
from collections.abc import Sequence
from types import MappingProxyType

import mesa
import numpy as np

from gridflock.agents.base.agent import ISO, RETAILER, Agent
from gridflock.agents.base.ledger import REGULATION, RESERVE
from gridflock.agents.base.messages import market as says
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.iso.balancing import Flows, close_balance
from gridflock.agents.iso.commitment.auction import Schedule
from gridflock.agents.iso.day_ahead import DayAhead, day_ahead_auction, rows_by_owner
from gridflock.agents.iso.forecast import system_forecast
from gridflock.agents.iso.real_time import RealTime
from gridflock.agents.iso.records import record_day_ahead, record_interval, record_transfers
from gridflock.agents.iso.regulation.agc import Followed
from gridflock.agents.iso.regulation.desk import RegulationDesk, RegulationSettings
from gridflock.agents.iso.replay import Recording
from gridflock.agents.iso.resources import Resources
from gridflock.agents.iso.settings import MarketSettings
from gridflock.agents.iso.settlement import Settlement
from gridflock.agents.iso.topology import Outages, Topology, stranded
from gridflock.common.arrays import Bools, Floats, ratio, sum_by
from gridflock.grids.powerflow import AcSolution, voltage_setpoints
from gridflock.grids.sensitivities import Expansion
from gridflock.grids.units import Unit


class Iso(Agent):
    """It knows the others only by what they send it: offers of units and of storage, demand, and resources' power."""

    phase_order = MappingProxyType({"bid": 1, "settle": -1})
    _role, _stays_because = "iso", "no market or network runs without the ISO."

    book: DayAhead  # today's awards
    dispatch: Schedule  # this interval's
    demand: says.Demand  # as expected in this interval, with the resources
    flows: Flows  # the last interval's, as metered
    _resources: Resources  # what they want in this interval
    _signals: tuple[Floats, Floats]  # this interval's slow and fast one
    _real_time: RealTime  # today's

    def __init__(
        self, simulation: mesa.Model, settings: MarketSettings, rules: RegulationSettings, recording: Recording
    ) -> None:
        super().__init__(simulation, ISO)
        self.settings, self.network, self.recording = settings, self.context.network, recording
        self._topologies: dict[bytes, Topology] = {}
        self.topology = self._known = self._topology(np.zeros(len(self.network.branches), dtype=bool))
        self._unit_back_h: dict[str, float] = {}
        self._settlement = Settlement(self.ledger)
        self._regulation = RegulationDesk(self.journal, rules, recording)
        self._last_ac: AcSolution | None = None

    def take_stock(self, outages: Outages) -> None:
        was_live, self._unit_back_h = self.topology.live, outages.unit_back_h
        self.topology, self._known = self._topology(outages.out), self._topology(outages.known)
        if (self.topology.live != was_live).any():
            self.publish(says.Blackout(~self.topology.live))

    def bid(self, day: Day) -> None:
        """Publish a forecast, for those who bid last."""
        units = [offer.unit for offer in self.by_sender(says.UnitOffer).values()]
        demand = Resources.of(self.by_sender(says.ResourceBid)).added_to(self.latest(says.DemandBid).hourly)
        self.publish(system_forecast(day, demand, units, self.settings.regulation_share, self._regulation))

    def clear_day_ahead(self, day: Day) -> None:
        """A branch that is out at midnight is taken to stay out. A unit says when it will be back."""
        offers, resources = list(self.by_sender(says.UnitOffer).values()), Resources.of(self.take(says.ResourceBid))
        storage, bid = self._storage_offers(), self.latest(says.DemandBid)
        bid = dataclasses.replace(bid, hourly=resources.added_to(bid.hourly))
        back_h = self._back_h([offer.unit for offer in offers])
        auction = self._known.restrict(day_ahead_auction(day, self.settings, offers, storage, bid, back_h))
        schedule = self.recording.day_ahead(self._known.clearing.commit(auction, rough=day.index < 0), day)
        self.book = DayAhead(day, auction, schedule, rows_by_owner(storage), resources)
        self._real_time = RealTime(self.book, self.settings.start_notice_h)
        today = slice(day.hours)
        for row, unit in enumerate(auction.units):
            on, p_mw = schedule.on[row, today], schedule.p_mw[row, today]
            self.send(unit.name, says.UnitAward(on, p_mw, schedule.unit_regulation_mw[row, today]))
        for owner, rows in self.book.store_rows.items():
            stored = (schedule.store_mw, schedule.store_regulation_mw, schedule.energy_mwh)
            self.send(owner, says.StorageAward(*(values[rows, today] for values in stored)))
        self.publish(says.DayAheadPrices(schedule.prices.nodal, schedule.prices.regulation, day.hours))
        record_day_ahead(self.journal, self.book)

    def redispatch(self, now: Interval) -> None:
        offers, auction, known = self.by_sender(says.StorageOffer), self.book.auction, self._known
        stores = [store for owner in self.book.store_rows for store in offers[owner].stores]
        self._resources = Resources.of(self.take(says.ResourcePower))
        self.demand = demand = self._resources.added_to(self.latest(says.DemandForecast).demand)
        available = (self._back_h(auction.units) == 0) & known.live[auction.unit_bus]
        states = [self.by_sender(says.UnitStatus)[unit.name].state for unit in auction.units]
        dispatch = self._real_time.dispatch(now, states, available, stores, demand, known, self._expansion(now))
        self.dispatch = self.topology.isolate(self.recording.real_time(dispatch, now), demand, auction.store_bus)
        self._record_calls()
        self._send_setpoints(now)
        self.publish(says.RealTimePrices(self.dispatch.prices.nodal[:, 0]))

    @property
    def steady_mw(self) -> float:
        """The demand that holds still through this interval: customers' batteries, and the resources."""
        return float(self.demand.battery_mw.sum() + self._resources.power_mw.sum())

    def solve_network(self, now: Interval, followed: Followed) -> None:
        self._signals = followed.slow_signal, followed.fast_signal
        units, dispatch = self.book.auction.units, self.dispatch
        outputs = [self.by_sender(says.UnitOutput)[unit.name] for unit in units]
        unit_mw, low_mw, high_mw = np.array([(each.p_mw, each.low_mw, each.high_mw) for each in outputs]).T
        setpoints = voltage_setpoints(self.network, units, dispatch.on[:, 0], self._back_h(units) == 0)
        metered, loss_guess_mw = self._metered(unit_mw, followed.shed_mw), float(dispatch.loss_mw[0])
        self.flows, solution = close_balance(
            metered, low_mw, high_mw, self.topology.power_flow, setpoints, loss_guess_mw
        )
        self._last_ac = solution
        for row, unit in enumerate(units):
            sold_mw = float(self.book.schedule.p_mw[row, now.hour])
            self.send(unit.name, says.UnitMeter(float(self.flows.unit_mw[row]), sold_mw))
        self.publish(says.Served(self.flows.served, self.flows.solar_used))
        record_interval(self.journal, now, self.topology, self.book, dispatch.prices, self.flows, solution)
        record_transfers(self.journal, now, self.topology, self.book, self._delivered_mw(), self.flows, solution)

    def settle(self, now: Interval) -> None:
        slow_signal, fast_signal = self._signals
        self._settle_energy(now)
        self._settle_units(now)
        for name, output in self.by_sender(says.UnitOutput).items():
            self._regulation.observe(name, slow_signal, output.response_mw)
        for owner in self.book.store_rows:
            rows, awards = self.book.store_rows[owner], self.book.schedule
            reserve = awards.store_reserve_mw[rows, now.hour].sum() * awards.prices.reserve[now.hour] * now.dt_h
            self._settlement.pay(owner, RESERVE, float(reserve))
            self._regulation.observe(owner, fast_signal, self.by_sender(says.StorageOutput)[owner].response_mw)
        if now.ends_hour:
            price = float(self.book.schedule.prices.regulation[now.hour])
            scores = self._regulation.close_hour(
                now, self.book.regulation_awards_mw(now.hour), price, self.book.store_rows
            )
            for party, score in scores.items():
                self._settlement.pay(party, REGULATION, score.credit)
                self.send(party, score)
        if now.ends_day:
            for party, statement in self._settlement.close_day().items():
                self.send(party, statement)

    def _record_calls(self) -> None:
        for row, wait_h in self._real_time.called:
            unit = self.book.auction.units[row]
            text = f"Unit {unit.name} is called to start {f'in {wait_h:g} h' if wait_h else 'now'}."
            bus = self.network.bus_ids[unit.bus]
            self.journal.add("events", kind="unit_call", target=unit.name, bus=bus, text=text)

    def _send_setpoints(self, now: Interval) -> None:
        auction, awards, dispatch = self.book.auction, self.book.schedule, self.dispatch
        for row, unit in enumerate(auction.units):
            setpoint = says.UnitSetpoint(
                bool(dispatch.on[row, 0]),
                float(dispatch.p_mw[row, 0]),
                float(awards.unit_regulation_mw[row, now.hour] * dispatch.on[row, 0]),
                self._real_time.reason(row, now, dispatch),
            )
            self.send(unit.name, setpoint)
        for owner, rows in self.book.store_rows.items():
            regulation_mw = awards.store_regulation_mw[rows, now.hour] * self.topology.live[auction.store_bus[rows]]
            sold_mw = awards.store_mw[rows, now.hour]
            self.send(owner, says.StorageSetpoint(dispatch.store_mw[rows, 0], regulation_mw, sold_mw))

    def _storage_offers(self) -> dict[str, says.StorageOffer]:
        if self.settings.storage_mode == "none":
            return {}
        return {owner: offer for owner, offer in self.by_sender(says.StorageOffer).items() if offer.stores}

    def _back_h(self, units: Sequence[Unit]) -> Floats:
        return np.array([self._unit_back_h.get(unit.name, 0.0) for unit in units])

    def _topology(self, out: Bools) -> Topology:
        if out.tobytes() not in self._topologies:
            self._topologies[out.tobytes()] = Topology(self.network, out)
        return self._topologies[out.tobytes()]

    def _expansion(self, now: Interval) -> Expansion:
        """Losses and limits from the last AC solution of this network or, lacking one, from the day-ahead schedule."""
        ac = self._last_ac if self._last_ac and self._last_ac.network is self._known.network else None
        injection_mw = self.book.schedule.injection_mw[:, now.hour] if ac is None else ac.injection_mva.real
        return self._known.grid.expand(injection_mw[:, None], [ac], self.book.auction.unit_bus)

    def _store_outputs_mw(self) -> Floats:
        outputs = self.by_sender(says.StorageOutput)
        return np.concatenate([np.zeros(0), *(outputs[owner].power_mw for owner in self.book.store_rows)])

    def _delivered_mw(self) -> Floats:
        """What each store delivered of its set point. Following the AGC is not a transfer."""
        asked_mw = self.dispatch.store_mw[:, 0]
        return np.clip(self._store_outputs_mw(), asked_mw.clip(max=0), asked_mw.clip(min=0))

    def _metered(self, unit_mw: Floats, shed_mw: float) -> Flows:
        demand = self._resources.added_to(self.latest(says.ActualDemand).demand)
        dispatch, live = self.dispatch, self.topology.live
        load_mw = demand.load_mw.clip(min=0)
        unserved_mw = np.minimum(dispatch.unserved_mw[:, 0], load_mw)
        served_mw = (load_mw - unserved_mw) * live
        unserved_mw += served_mw * min(float(ratio(shed_mw, float(served_mw.sum()))), 1.0)
        slacks_mw = unserved_mw, np.minimum(dispatch.spilled_mw[:, 0], demand.free_mw), dispatch.surplus_mw[:, 0]
        unserved_mw, spilled_mw, surplus_mw = np.where(live, slacks_mw, stranded(demand))
        return Flows(
            demand=demand,
            live=live,
            store_mw=sum_by(self.book.auction.store_bus, self._store_outputs_mw(), self.network.size),
            unit_bus=self.book.auction.unit_bus,
            unit_mw=unit_mw,
            unserved_mw=unserved_mw,
            spilled_mw=spilled_mw,
            surplus_mw=surplus_mw,
        )

    def _settle_energy(self, now: Interval) -> None:
        book, awards, hour = self.book, self.book.schedule, now.hour
        day_ahead, real_time = awards.prices.nodal[:, hour], self.dispatch.prices.nodal[:, 0]
        # party: the buses at which it trades, the MW that it sold there, and the MW that it delivered
        trades = {
            unit.name: (np.array([unit.bus]), awards.p_mw[[row], hour], self.flows.unit_mw[[row]])
            for row, unit in enumerate(book.auction.units)
        }
        for owner, rows in book.store_rows.items():
            output = self.by_sender(says.StorageOutput)[owner]
            trades[owner] = output.bus, -awards.store_mw[rows, hour], -output.power_mw
        taken = self._resources.granted(self.flows.served, self.flows.solar_used)
        for name, (at, bought_mw, taken_mw) in self._meter_resources(now, taken).items():
            trades[name] = np.array([at]), np.array([-bought_mw]), np.array([-taken_mw])
            self._settlement.consumed(name, max(taken_mw, 0.0) * now.dt_h)
        retail_mw = self.flows.demand_mw - taken.by_bus_mw(self.network.size)
        trades[RETAILER] = np.arange(self.network.size), -book.retail_mw(hour), -retail_mw
        self._settlement.consumed(RETAILER, float(retail_mw.clip(min=0).sum()) * now.dt_h)
        for party, (bus, sold_mw, delivered_mw) in trades.items():
            self._settlement.energy(party, sold_mw * now.dt_h, delivered_mw * now.dt_h, day_ahead[bus], real_time[bus])

    def _meter_resources(self, now: Interval, taken: Resources) -> dict[str, tuple[int, float, float]]:
        """Each one's bus, and the MW that it bought and took. One that has left still owes what it bought."""
        bought, wanted, metered = (each.by_name() for each in (self.book.bought.at(now.hour), self._resources, taken))
        trades = {}
        for name, (bus, _) in (bought | metered).items():
            bought_mw, wanted_mw, taken_mw = (each.get(name, (bus, 0.0))[1] for each in (bought, wanted, metered))
            trades[name], bus_id = (bus, bought_mw, taken_mw), self.network.bus_ids[bus]
            self.send(name, says.ResourceMeter(taken_mw))
            self.journal.add(
                "resources", resource=name, bus=bus_id, power_mw=taken_mw, wanted_mw=wanted_mw, day_ahead_mw=bought_mw
            )
        return trades

    def _settle_units(self, now: Interval) -> None:
        awards, statuses = self.book.schedule, self.by_sender(says.UnitStatus)
        reserve_mw = awards.reserve_mw[:, now.hour] * self.dispatch.on[:, 0]
        for unit, mw in zip(self.book.auction.units, reserve_mw, strict=True):
            self._settlement.pay(unit.name, RESERVE, float(mw * awards.prices.reserve[now.hour]) * now.dt_h)
            self._settlement.incurred(unit.name, statuses[unit.name].cost)
            if self.by_sender(says.UnitOutput)[unit.name].tripped:
                self._settlement.forfeit(unit.name)
