"""The ISO: it clears the markets, closes each interval on the AC network, and settles."""

import copy
import dataclasses
import functools
from collections.abc import Sequence
from types import MappingProxyType

import mesa
import numpy as np

from gridflock.agents.base.agent import ISO, RETAILER, Agent
from gridflock.agents.base.ledger import REGULATION
from gridflock.agents.base.messages import market as says
from gridflock.agents.base.messages.systems import DemandCurve, HourlyPrices, LoadDrop
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.iso.balancing import MOST_CORRECTIONS, Flows, as_metered, close_balance
from gridflock.agents.iso.commitment.auction import Auction, Schedule
from gridflock.agents.iso.commitment.clearing import Clearing
from gridflock.agents.iso.day_ahead import DayAhead, day_ahead_auction, rows_by_owner
from gridflock.agents.iso.forecast import system_forecast
from gridflock.agents.iso.real_time.cover import largest_loss, spare_of_stores_mw
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.horizon import Situation
from gridflock.agents.iso.real_time.market import RealTime
from gridflock.agents.iso.records import (
    record_calls,
    record_day_ahead,
    record_dc_lines,
    record_interval,
    record_positions,
    record_transfers,
)
from gridflock.agents.iso.regulation.agc import Followed
from gridflock.agents.iso.regulation.desk import RegulationDesk, RegulationSettings
from gridflock.agents.iso.replay import Recording
from gridflock.agents.iso.requirements import Requirements, hourly_mw
from gridflock.agents.iso.resources import Resources
from gridflock.agents.iso.settings import MarketSettings
from gridflock.agents.iso.settlement import Settlement
from gridflock.agents.iso.topology import Outages, Topology
from gridflock.common.arrays import Bools, Floats
from gridflock.grids.powerflow import Machines
from gridflock.grids.units import Unit


class Iso(Agent):
    """It knows the others only by what they send it: offers of units and of storage, demand, and resources' power."""

    phase_order = MappingProxyType({"bid": 1, "settle": -1})
    _role, _stays_because = "iso", "no market or network runs without the ISO."
    _market, _desk, _voltage_corrections = RealTime, RegulationDesk, MOST_CORRECTIONS  # a run without ticks has others

    book: DayAhead  # today's awards
    dispatch: Schedule  # of this interval, in its first column, and of the next hours
    demand: says.Demand  # as expected in this interval, with the resources
    flows: Flows  # the last interval's, as metered
    _auction: Auction  # behind this interval's dispatch
    _resources: Resources  # what they want in this interval
    _followed: Followed  # in this interval
    _real_time: RealTime  # today's

    def __init__(
        self,
        simulation: mesa.Model,
        settings: MarketSettings,
        rules: RegulationSettings,
        recording: Recording,
        governor_mw: float,
        requirements: Requirements,
    ) -> None:
        """`governor_mw` is the room that running units must keep in each direction."""
        super().__init__(simulation, ISO)
        self.settings, self.network, self.recording = settings, self.context.network, recording
        self.governor_mw, self._requirements = governor_mw, requirements
        self._topologies: dict[bytes, Topology] = {}
        self.topology = self._known = self._topology(np.zeros(len(self.network.branches), dtype=bool))
        self._unit_back_h: dict[str, float] = {}
        self._errors = ForecastErrors(settings, self.context.day.dt_h, self.network.branches.limit_mva)
        self._settlement = Settlement(self.ledger)
        self._regulation = self._desk(self.journal, rules, recording)

    def take_stock(self, outages: Outages) -> None:
        was_live, self._unit_back_h = self.topology.live, outages.unit_back_h
        self.topology, self._known = self._topology(outages.out), self._topology(outages.known)
        if self.topology.live is not was_live and (self.topology.live != was_live).any():
            self.publish(says.Blackout(~self.topology.live))

    def bid(self, day: Day) -> None:
        """Publish a forecast, for those who bid last."""
        units = [offer.unit for offer in self.by_sender(says.UnitOffer).values()]
        demand = Resources.of(self.by_sender(says.ResourceBid)).added_to(self.latest(says.DemandBid).hourly)
        self.publish(system_forecast(day, demand, units, self._regulation_mw(day, demand), self._regulation))

    def try_day_ahead(self, day: Day) -> DayAhead:
        """What the offers would be awarded as they stand, on a copy of the clearing. Nothing is sent or remembered."""
        return self._cleared(day, copy.deepcopy(self._known.clearing))

    def _cleared(self, day: Day, clearing: Clearing) -> DayAhead:
        """A branch that is out at midnight is taken to stay out. A unit says when it will be back."""
        offers = list(self.by_sender(says.UnitOffer).values())
        resources = Resources.of(self.by_sender(says.ResourceBid))
        storage, bid = self._storage_offers(), self.latest(says.DemandBid)
        bid = dataclasses.replace(bid, hourly=resources.added_to(bid.hourly))
        back_h = self._back_h([offer.unit for offer in offers])
        weather_mw = bid.hourly.solar_mw.sum(axis=0) + resources.uncertain_mw
        reserve_mw = self._errors.reserve_mw(bid.hourly.load_mw.sum(axis=0), weather_mw)
        reserve_mw = np.maximum(reserve_mw, hourly_mw(self._requirements.day_ahead_reserve, day))
        regulation_mw = self._regulation_mw(day, bid.hourly)
        auction = dataclasses.replace(
            day_ahead_auction(day, self.settings, offers, storage, bid, back_h, reserve_mw, regulation_mw),
            governor_mw=self.governor_mw,
            branch_margin_mva=self._errors.branch_margin_mva,
            demand_bids=self._demand_bids(),
            dc_lines=self.network.dc_lines,
            unit_prices={name: each.above_offer for name, each in self.by_sender(HourlyPrices).items()},
        )
        auction = self._restricted(auction)
        schedule = self.recording.day_ahead(clearing.commit(auction, rough=day.index < 0), day)
        return DayAhead(day, auction, schedule, rows_by_owner(storage), resources)

    def _restricted(self, auction: Auction) -> Auction:
        return self._known.restrict(auction)

    def clear_day_ahead(self, day: Day) -> None:
        self.book = self._cleared(day, self._known.clearing)
        self.take(says.ResourceBid)
        self._real_time = self._market(self.book, self._errors, self.settings.start_notice_h)
        auction, schedule, today = self.book.auction, self.book.schedule, slice(day.hours)
        for row, unit in enumerate(auction.units):
            on, p_mw = schedule.on[row, today], schedule.p_mw[row, today]
            self.send(unit.name, says.UnitAward(on, p_mw, schedule.unit_regulation_mw[row, today]))
        for owner, rows in self.book.store_rows.items():
            stored = (schedule.store_mw, schedule.store_regulation_mw, schedule.energy_mwh)
            self.send(owner, says.StorageAward(*(values[rows, today] for values in stored)))
        self.publish(says.DayAheadPrices(schedule.prices.nodal, schedule.prices.regulation, day.hours))
        record_day_ahead(self.journal, self.book)

    def redispatch(self, now: Interval) -> None:
        offers, book, known = self.by_sender(says.StorageOffer), self.book, self._known
        self._resources, retail = Resources.of(self.take(says.ResourcePower)), self.latest(says.DemandForecast).ahead
        hours = np.arange(now.position, now.day.horizon_intervals) // now.day.per_hour
        resources, least = self._resources.ahead(book.resources, hours), self._requirements.real_time_reserve
        self._errors.expect(retail.load_mw.sum(axis=0), retail.solar_mw.sum(axis=0) + resources.uncertain_mw)
        seen = Situation(
            now=now,
            states=[self.by_sender(says.UnitStatus)[unit.name].state for unit in book.auction.units],
            back_h=np.where(known.live[book.auction.unit_bus], self._back_h(book.auction.units), np.inf),
            stores=[store for owner in book.store_rows for store in offers[owner].stores],
            ahead=resources.added_to(retail),
            demand_bids=self._demand_bids(),
            uncertain_mw=resources.uncertain_mw,
            least_reserve_mw=0.0 if least is None else least.window(now.index, len(hours))[0],
        )
        self._auction, dispatch = self._real_time.dispatch(seen, known)
        self.demand = seen.ahead.first()
        self.dispatch = self.topology.isolate(
            self.recording.real_time(dispatch, now), self.demand, book.auction.store_bus
        )
        record_calls(self.journal, self.network, book, self._real_time.plan.new_calls(now.position, seen.states))
        self._send_setpoints(now)
        self.publish(says.RealTimePrices(self.dispatch.prices.nodal[:, 0]))

    @property
    def steady_mw(self) -> float:
        """The demand that holds still through this interval: customers' batteries and the resources, less any drop."""
        return float(self.demand.battery_mw.sum() + self._resources.power_mw.sum()) - self._dropped_mw

    @property
    def _dropped_mw(self) -> float:
        return float(self.dispatch.dropped_mw[:, 0].sum())

    def solve_network(self, now: Interval, followed: Followed) -> None:
        self._followed, units, dispatch = followed, self.book.auction.units, self.dispatch
        outputs = [self.by_sender(says.UnitOutput)[unit.name] for unit in units]
        unit_mw, low_mw, high_mw = np.array([(each.p_mw, each.low_mw, each.high_mw) for each in outputs]).T
        retail, expected = self.latest(says.ActualDemand).demand, dispatch.network[0]
        machines = Machines.of(units, dispatch.on[:, 0], self._back_h(units) == 0).within(self.topology.live)
        if expected is not None:
            planned_pu = expected.ac.vm_pu[machines.bus]
            machines = machines.at(np.where(planned_pu > 0, planned_pu, machines.setpoint_pu))
        stores_mw, demand = self._store_outputs_mw(), self._resources.added_to(retail)
        metered = as_metered(demand, dispatch, self.book.auction, self.topology.live, unit_mw, stores_mw, followed)
        if self.network.dc_lines:  # to the AC network, each end is a steady load or source
            steady_mw = demand.battery_mw + self.network.sent_by_dc_mw(dispatch.dc_flow_mw[:, 0])
            metered = dataclasses.replace(metered, demand=dataclasses.replace(demand, battery_mw=steady_mw))
        flows, solved = close_balance(
            metered, low_mw, high_mw, self.topology.ac, machines, float(dispatch.loss_mw[0]), self._voltage_corrections
        )
        self.flows = flows if flows.demand is demand else dataclasses.replace(flows, demand=demand)
        weather_mw = float(retail.solar_mw.sum() + self._resources.uncertain_mw)
        self._errors.observe(float(retail.load_mw.sum()) + self._dropped_mw, weather_mw, now.ends_hour)
        tripped = np.array([each.tripped for each in outputs])
        if solved and expected and self.topology is self._known and not tripped.any():
            self._errors.observe_flows(expected.ac.current_mva, solved.ac.current_mva)
        sold_mw = self.book.schedule.p_mw[:, now.hour]
        for unit, *mw in zip(units, self.flows.unit_mw.tolist(), sold_mw.tolist(), strict=True):
            self.send(unit.name, says.UnitMeter(*mw))
        self.publish(says.Served(self.flows.served, self.flows.solar_used))
        if self.journal.is_muted:
            return
        cover = largest_loss(
            self._auction, dispatch.on[:, 0] & ~tripped, self.flows.unit_mw, stores_mw, self.topology.live
        )
        record_interval(self.journal, now, self.topology, self.book, dispatch.prices, self.flows, solved, cover)
        record_dc_lines(self.journal, self.topology, dispatch)
        record_positions(self.journal, now, self.network, self.book, dispatch)
        asked_mw = dispatch.store_mw[:, 0]  # following the AGC is not a transfer
        delivered_mw = np.clip(stores_mw, asked_mw.clip(max=0), asked_mw.clip(min=0))
        ac = solved.ac if solved else None
        record_transfers(self.journal, now, self.topology, self.book, delivered_mw, self.flows, ac)

    def settle(self, now: Interval) -> None:
        book, units, stores = self.book, self.by_sender(says.UnitOutput), self.by_sender(says.StorageOutput)
        self._settle_energy(now)
        self._settlement.reserve(now, book, self.dispatch)
        for name, status in self.by_sender(says.UnitStatus).items():
            self._settlement.incurred(name, status.cost)
            self._regulation.observe(name, self._followed.slow_signal, units[name].response_mw)
            if units[name].tripped:
                self._settlement.forfeit(name)
        for owner in book.store_rows:
            self._regulation.observe(owner, self._followed.fast_signal, stores[owner].response_mw)
        if now.ends_hour:
            price = float(book.schedule.prices.regulation[now.hour])
            scores = self._regulation.close_hour(now, book.regulation_awards_mw(now.hour), price, book.store_rows)
            for party, score in scores.items():
                self._settlement.pay(party, REGULATION, score.credit)
                self.send(party, score)
        if now.ends_day:
            for party, statement in self._settlement.close_day().items():
                self.send(party, statement)

    def _send_setpoints(self, now: Interval) -> None:
        auction, awards, dispatch = self._auction, self.book.schedule, self.dispatch
        columns = dispatch.on[:, 0], dispatch.p_mw[:, 0], awards.unit_regulation_mw[:, now.hour]
        for row, (on, p_mw, held_mw) in enumerate(zip(*(each.tolist() for each in columns), strict=True)):
            reason = "" if self.journal.is_muted else self._real_time.reason(row, now.position, dispatch)
            self.send(auction.units[row].name, says.UnitSetpoint(on, p_mw, held_mw * on, reason))
        if len(auction.demand_bids.bus):
            self.send(RETAILER, LoadDrop(dispatch.dropped_mw[:, 0]))
        if not auction.stores:
            return
        live, power_mw = self.topology.live[auction.store_bus], dispatch.store_mw[:, 0]
        regulation_mw = awards.store_regulation_mw[:, now.hour] * live
        spare_mw = (spare_of_stores_mw(auction, power_mw) - regulation_mw).clip(min=0) * live
        for owner, rows in self.book.store_rows.items():
            sold_mw = awards.store_mw[rows, now.hour]
            self.send(owner, says.StorageSetpoint(power_mw[rows], regulation_mw[rows], sold_mw, spare_mw[:, rows]))

    def _demand_bids(self) -> DemandCurve:
        return self.by_sender(DemandCurve).get(RETAILER) or DemandCurve()

    def _regulation_mw(self, day: Day, demand: says.Demand) -> Floats:
        """By hour."""
        peak_mw = float(demand.load_mw.sum(axis=0)[: day.hours].max())
        return np.maximum(self.settings.regulation_share * peak_mw, hourly_mw(self._requirements.regulation, day))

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

    def _store_outputs_mw(self) -> Floats:
        outputs = self.by_sender(says.StorageOutput)
        return np.concatenate([np.zeros(0), *(outputs[owner].power_mw for owner in self.book.store_rows)])

    def _settle_energy(self, now: Interval) -> None:
        book, awards, hour = self.book, self.book.schedule, now.hour
        day_ahead, real_time = awards.prices.nodal[:, hour], self.dispatch.prices.nodal[:, 0]
        settle = functools.partial(self._settlement.energy, dt_h=now.dt_h)
        sold_mw = np.concatenate([awards.p_mw[:, hour], awards.discharge_mw[:, hour] - awards.charge_mw[:, hour]])
        delivered_mw = np.concatenate([self.flows.unit_mw, -self._store_outputs_mw()])
        settle(book.parties, book.party_of, sold_mw, delivered_mw, day_ahead[book.bus_of], real_time[book.bus_of])
        retail_mw = self.flows.demand_mw
        taken = self._resources.granted(self.flows.served, self.flows.solar_used)
        if trades := self._meter_resources(now, taken):
            bus, bought_mw, taken_mw = map(np.array, zip(*trades.values(), strict=True))
            settle(list(trades), np.arange(len(bus)), -bought_mw, -taken_mw, day_ahead[bus], real_time[bus])
            for name, mw in zip(trades, taken_mw.tolist(), strict=True):
                self._settlement.consumed(name, max(mw, 0.0) * now.dt_h)
            retail_mw = retail_mw - taken.by_bus_mw(self.network.size)
        alone = np.zeros(len(retail_mw), np.int64)
        settle([RETAILER], alone, -book.retail_mw[:, hour], -retail_mw, day_ahead, real_time)
        self._settlement.consumed(RETAILER, float(np.maximum(retail_mw, 0.0).sum()) * now.dt_h)

    def _meter_resources(self, now: Interval, taken: Resources) -> dict[str, tuple[int, float, float]]:
        """Each one's bus, and the MW that it bought and took. One that has left still owes what it bought."""
        bought, wanted, metered = (each.by_name() for each in (self.book.bought.at(now.hour), self._resources, taken))
        trades = {}
        for name, (bus, _) in (bought | metered).items():
            bought_mw, wanted_mw, taken_mw = (each.get(name, (bus, 0.0))[1] for each in (bought, wanted, metered))
            trades[name], bus_id = (bus, bought_mw, taken_mw), self.network.bus_ids[bus]
            self.send(name, says.ResourceMeter(taken_mw))
            self.journal.add_row(
                "resources", resource=name, bus=bus_id, power_mw=taken_mw, wanted_mw=wanted_mw, day_ahead_mw=bought_mw
            )
        return trades
