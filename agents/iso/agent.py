"""The ISO: it receives offers, runs the market's stages, publishes their results, and settles."""

import dataclasses
from types import MappingProxyType

import mesa
import numpy as np

from gridflock.agents.base.agent import ISO, RETAILER, Agent
from gridflock.agents.base.ledger import REGULATION
from gridflock.agents.base.messages import market as says
from gridflock.agents.base.messages.designs import ConstraintMeter, ConstraintTerms, ServiceOffer
from gridflock.agents.base.messages.systems import DemandCurve, LoadDrop
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.iso import flow_records, notices, records
from gridflock.agents.iso.clearing.auction import Auction, Rules, Schedule
from gridflock.agents.iso.clearing.tables import DcLines, Units
from gridflock.agents.iso.constraints import Constraints
from gridflock.agents.iso.day_ahead import DayAhead, offered_stores, offered_units, rows_by_owner
from gridflock.agents.iso.design import Design
from gridflock.agents.iso.designs import records as design_records
from gridflock.agents.iso.designs.changes import Changes, changes_in
from gridflock.agents.iso.designs.inertia import ceilings_mw, worst_rocof
from gridflock.agents.iso.designs.redispatch import RedispatchedMarket
from gridflock.agents.iso.islands import after_protection, on_live_buses
from gridflock.agents.iso.market import Market
from gridflock.agents.iso.real_time.cover import largest_loss, spare_of_stores_mw
from gridflock.agents.iso.real_time.errors import ForecastErrors
from gridflock.agents.iso.real_time.horizon import Situation
from gridflock.agents.iso.regulation.agc import Followed
from gridflock.agents.iso.regulation.desk import RegulationDesk
from gridflock.agents.iso.requirements import Requirements, Varying, hourly_mw
from gridflock.agents.iso.resources import Resources, Services
from gridflock.agents.iso.sellers import Sellers
from gridflock.agents.iso.settings import MarketSettings
from gridflock.agents.iso.settlement import Settlement, with_scarcity
from gridflock.common.arrays import Bools, Floats, sum_by
from gridflock.grids.dc_flow import DcSolution, dc_flow
from gridflock.grids.physical import Flows, Meters, SetPoints
from gridflock.grids.places import Zones
from gridflock.grids.powerflow import Machines
from gridflock.grids.topology import Topology


class Iso(Agent):
    """It knows the others only by what they send it: offers of units and of storage, demand, and resources' power."""

    phase_order = MappingProxyType({"bid": 1, "settle": -1})
    _role, _stays_because = "iso", "no market or network runs without the ISO."

    book: DayAhead  # today's awards
    _grid: Topology  # as it is in this interval
    _known: Topology  # as the stages see it: they learn of a trip only when that interval is over
    _auction: Auction  # behind this interval's dispatch
    _dispatch: Schedule  # of this interval, in its first column, and of the next hours
    _resources: Resources  # what they want in this interval
    _metered: Resources  # what they took in it, before any was shed or curtailed
    _sellers: Sellers | None = None  # those of them that sell services
    _constraints: Constraints | None  # today's
    _changes: Changes | None  # by redispatch, in this interval
    _followed: Followed
    _flows: Flows

    def __init__(
        self,
        simulation: mesa.Model,
        settings: MarketSettings,
        rules: Rules,
        design: Design,
        zones: Zones | None,
        desk: RegulationDesk,
        governor_mw: float,
        requirements: Requirements,
    ) -> None:
        """`governor_mw` is the room that running units must keep in each direction."""
        super().__init__(simulation, ISO)
        self.settings, self.network, self._desk = settings, self.context.network, desk
        self._governor_mw, self._requirements = governor_mw, requirements
        self._rules = dataclasses.replace(rules, interval_h=self.context.day.dt_h)
        self._reports, self._zones = design.reports, zones
        self._errors = ForecastErrors(settings, self.context.day.dt_h, self.network.branches.limit_mva)
        self._market = (RedispatchedMarket if design.redispatch else Market)(
            design, self._errors, settings.start_notice_h
        )
        self._settlement = Settlement(self.ledger)
        self._live = np.ones(self.network.size, dtype=bool)
        self._unit_back_h: dict[str, float] = {}

    def take_stock(self, grid: Topology, known: Topology, unit_back_h: dict[str, float]) -> None:
        """`unit_back_h` has the hours until each unit or plant that is out is available again."""
        self._grid, self._known, self._unit_back_h = grid, known, unit_back_h
        if grid.live is not self._live and (grid.live != self._live).any():
            self.publish(says.Blackout(~grid.live))
        self._live = grid.live

    def bid(self, day: Day) -> None:
        """Publish a forecast, for those who bid last."""
        offers = self.by_sender(says.UnitOffer).values()
        plants = [offer.unit for offer in offers if offer.unit.max_mw > 0 and not offer.unit.passive]
        passive_mw = sum(offer.hourly.get("max_mw", offer.unit.max_mw) for offer in offers if offer.unit.passive)
        demand, recording = self._hourly_demand()[1], self._desk.recording
        prices = recording.hourly(day)
        forecast = says.SystemForecast(
            load_mw=demand.net_mw.sum(axis=0) - passive_mw,
            plant_mw=np.array([unit.max_mw for unit in plants]),
            plant_cost=np.array([unit.full_load_cost_per_mwh for unit in plants]),
            regulation_mw=None if prices else float(self._regulation_mw(day, demand)[: day.hours].max()),
            mileage_pay=self._desk.mileage_pay(day),
            score_mode=self._desk.settings.score_mode,
            prices=prices,
            signal=recording.signal,
            signal_step_s=recording.signal_step_s,
        )
        self.publish(forecast)

    def try_day_ahead(self, day: Day) -> DayAhead:
        """What the offers would be awarded as they stand. Nothing is sent or remembered."""
        (resources, demand), storage = self._hourly_demand(), self._storage_offers()
        auction = on_live_buses(self._day_ahead_auction(day, demand, resources, storage), self._known.live)
        if constraints := self._stated_constraints(auction, storage):
            auction = constraints.day_ahead(auction, self._known)
        schedule = self._desk.recording.day_ahead(self._market.day_ahead(day, auction, self._known), day)
        return DayAhead(
            day, auction, schedule, rows_by_owner(storage), resources.less((schedule.sold or schedule).dropped_mw)
        )

    def clear_day_ahead(self, day: Day) -> None:
        self.book = self.try_day_ahead(day)
        self._market.open(self.book, self._known)
        self._constraints = self._stated_constraints(self.book.auction, self._storage_offers())
        self.take(says.ResourceBid)
        self.take(ServiceOffer)
        self.take(ConstraintTerms)
        for party, message in notices.awards(self.book, self._constraints):
            self.send(party, message)
        prices = self.book.schedule.prices
        self.publish(says.DayAheadPrices(prices.nodal, prices.regulation, day.hours))
        for report in (records.day_ahead, *self._reports):
            report(self.journal, self.book)

    def dispatch(self, now: Interval) -> SetPoints:
        seen = self._situation(now)
        self._auction, dispatch = self._market.dispatch(seen)
        demand, dispatch = seen.ahead.first(), self._desk.recording.real_time(dispatch, now)
        self._dispatch = after_protection(dispatch, self._auction, demand, self._live)
        records.calls(self.journal, self.network, self.book, self._market.plan.new_calls(now.position, seen.states))
        bids, dropped_mw, theirs = self._auction.demand_bids, dispatch.dropped_mw[:, 0], self._resources.bidders
        retail = len(bids.bus) - len(theirs)
        self._changes = changes_in(
            now, self.book, self._auction, dispatch, self._resources, [RETAILER] * retail + theirs
        )
        self._resources, self._retail_drop_mw = self._resources.less(dropped_mw), dropped_mw[:retail]
        records.dropped(self.journal, self.network, bids, dropped_mw, retail)
        self._send_set_points(now)
        self._steer_sellers(now)
        self.publish(says.RealTimePrices(self._dispatch.prices.nodal[:, 0]))
        return self._set_points(now, demand)

    def read_meters(self, lost_mw: dict[str, float]) -> Meters:
        """`lost_mw` is what each plant that tripped in this interval fell short by."""
        outputs, units, stores = self.by_sender(says.UnitOutput), self._auction.units, self._auction.stores
        metered = (outputs[unit.name] for unit in units)
        unit_mw, low_mw, high_mw = np.array([(each.p_mw, each.low_mw, each.high_mw) for each in metered]).T
        stored = self.by_sender(says.StorageOutput)
        self._stores_mw = np.concatenate([np.zeros(0), *(stored[owner].power_mw for owner in self.book.store_rows)])
        self._metered = self._resources.moved(self._sellers.moved_mw) if self._sellers else self._resources
        if lost_mw:
            self._metered = self._metered.moved({name: -mw for name, mw in lost_mw.items()})
        self._demand = demand = self._metered.added_to(self.latest(says.ActualDemand).demand)
        return Meters(
            load_mw=demand.load_mw,
            load_mvar=demand.load_mvar,
            free_mw=demand.free_mw,
            battery_mw=demand.battery_mw,
            store_mw=sum_by(stores.bus, self._stores_mw, self.network.size),
            unit_bus=units.bus,
            unit_mw=unit_mw,
            low_mw=low_mw,
            high_mw=high_mw,
        )

    def observe(self, now: Interval, followed: Followed, flows: Flows) -> None:
        """Learn from what happened, give the interval its final price, and tell everyone their share."""
        self._followed, self._flows, units, outputs = (
            followed,
            flows,
            self._auction.units,
            self.by_sender(says.UnitOutput),
        )
        retail, expected = self.latest(says.ActualDemand).demand, self._dispatch.network
        load_mw = float(retail.load_mw.sum() + self._retail_drop_mw.sum())
        self._errors.observe(load_mw, float(retail.solar_mw.sum() + self._resources.uncertain_mw), now.ends_hour)
        tripped = np.array([outputs[unit.name].tripped for unit in units])
        if flows.solved and isinstance(flows.solved.ac, DcSolution):
            expected = (dc_flow(self._known.dc, self._dispatch.injection_mw[:, 0]),)
        if flows.solved and expected and expected[0] and self._grid is self._known and not tripped.any():
            self._errors.observe_flows(expected[0].ac.current_mva, flows.solved.ac.current_mva)
        if self.settings.mode == "cleared" and (
            priced := with_scarcity(self._auction, self._dispatch, flows, followed)
        ):
            self._dispatch = priced
            self.publish(says.RealTimePrices(priced.prices.nodal[:, 0]))
        for unit, *mw in zip(units, flows.unit_mw.tolist(), self.book.sold.p_mw[:, now.hour].tolist(), strict=True):
            self.send(unit.name, says.UnitMeter(*mw))
        self.publish(says.Served(flows.served, flows.solar_used))
        if self._constraints:
            values = self._constraints.metered(now, self._grid, flows, self._stores_mw).tolist()
            prices = np.abs(self._dispatch.prices.constraints[:, 0]).tolist()
            for name, *read in zip(self._constraints.terms, values, prices, strict=True):
                self.send(name, ConstraintMeter(*read))
        if not self.journal.is_muted:
            self._record(now, flows, self._dispatch.on[:, 0] & ~tripped)

    def settle(self, now: Interval) -> None:
        book, units, stores = self.book, self.by_sender(says.UnitOutput), self.by_sender(says.StorageOutput)
        offers = self.by_sender(says.UnitOffer)
        taken = self._metered.granted(self._flows.served, self._flows.solar_used)
        trades = self._meter_resources(now, taken)
        self._settlement.interval(now, book, self._dispatch, self._flows, self._stores_mw, trades, self._changes)
        for name, status in self.by_sender(says.UnitStatus).items():
            self._settlement.incurred(name, status.cost, units[name].tripped or offers[name].unit.passive)
            self._desk.observe(name, self._followed.slow_signal, units[name].response_mw)
        for owner in book.store_rows:
            self._desk.observe(owner, self._followed.fast_signal, stores[owner].response_mw)
        for row, name in enumerate(sellers := book.auction.services.names):
            assert self._sellers is not None
            self._desk.observe(name, self._followed.fast_signal, self._sellers.responders.response_mw[row])
        if now.ends_hour:
            price, fast = float(book.schedule.prices.regulation[now.hour]), [*book.store_rows, *sellers]
            scores = self._desk.close_hour(now, book.regulation_awards_mw(now.hour), price, fast)
            for party, score in scores.items():
                self._settlement.pay(party, REGULATION, score.credit)
                self.send(party, score)
        if now.ends_day:
            for party, statement in self._settlement.close_day().items():
                self.send(party, statement)

    def _record(self, now: Interval, flows: Flows, running: Bools) -> None:
        journal, book, dispatch, changes = self.journal, self.book, self._dispatch, self._changes
        state = self._auction, running, flows.unit_mw, self._stores_mw, self._live
        security = largest_loss(*state), worst_rocof(*state)
        overloads = flow_records.branches(journal, now, self._grid, book, self._auction, dispatch, flows)
        records.interval(journal, now, self._grid, book, dispatch, self._demand, flows, *security, changes, overloads)
        records.transfers(journal, now, self._grid, book, dispatch, self._stores_mw, flows)
        if self._zones is not None:
            design_records.zones(journal, now, self._zones, book, dispatch, flows)
        if changes is not None:
            design_records.redispatch(journal, now, self.network, changes, dispatch)
        if self._rules.max_rocof_hz_per_s is not None:
            design_records.inertia(journal, now, self.network, book, dispatch)

    def _day_ahead_auction(
        self, day: Day, demand: says.Demand, resources: Resources, storage: dict[str, says.StorageOffer]
    ) -> Auction:
        """A branch that is out at midnight is taken to stay out. A unit says when it will be back."""
        offers = list(self.by_sender(says.UnitOffer).values())
        units = offered_units(offers, day.horizon_h)
        weather_mw = demand.solar_mw.sum(axis=0) + resources.uncertain_mw
        reserve_mw = self._errors.reserve_mw(demand.load_mw.sum(axis=0), weather_mw)
        reserve_mw = np.maximum(reserve_mw, hourly_mw(self._requirements.day_ahead_reserve, day))
        minutes = self._rules.regulation_minutes, self._rules.reserve_minutes
        return Auction(
            units=units,
            states=tuple(offer.state for offer in offers),
            stores=offered_stores(storage, day.horizon_h),
            load_mw=demand.load_mw,
            load_mvar=demand.load_mvar,
            solar_mw=demand.free_mw,
            fixed_mw=demand.battery_mw,
            reserve_mw=reserve_mw + self.latest(says.DemandBid).swing_mw,
            regulation_mw=self._regulation_mw(day, demand),
            governor_mw=self._governor_mw,
            branch_margin_mva=self._errors.branch_margin_mva,
            demand_bids=self._demand_bids(resources),
            services=Services.of(self.by_sender(ServiceOffer), minutes).among(resources),
            dc_lines=Varying(DcLines(self.network.dc_lines), self._requirements.dc_lines).on(day),
            interfaces=self._requirements.interfaces.on(day),
            zone_reserves=self._requirements.zone_reserves.on(day),
            day_periods=day.hours,
            available=(np.arange(day.horizon_h) >= self._back_h(units)[:, None] - 1e-9) & units.in_service,
            rules=self._rules,
        )

    def _situation(self, now: Interval) -> Situation:
        offers, book, units = self.by_sender(says.StorageOffer), self.book, self.book.auction.units
        self._resources = Resources.of(self.take(says.ResourcePower)).while_in_service(self._unit_back_h, 0.0)
        retail = self.latest(says.DemandForecast).ahead
        hours, statuses = (
            np.arange(now.position, now.day.horizon_intervals) // now.day.per_hour,
            self.by_sender(says.UnitStatus),
        )
        resources, least = self._resources.ahead(book.resources, hours), self._requirements.real_time_reserve
        resources = resources.while_in_service(self._unit_back_h, np.arange(len(hours), dtype=float) * now.dt_h)
        self._errors.expect(retail.load_mw.sum(axis=0), retail.solar_mw.sum(axis=0) + resources.uncertain_mw)
        return Situation(
            now=now,
            grid=self._known,
            states=[statuses[unit.name].state for unit in units],
            back_h=np.where(self._known.live[units.bus], self._back_h(units), np.inf),
            stores=[store for owner in book.store_rows for store in offers[owner].stores],
            ahead=resources.added_to(retail),
            demand_bids=self._demand_bids(resources),
            services=book.auction.services.among(resources),
            constraints=self._constraints,
            uncertain_mw=resources.uncertain_mw,
            least_reserve_mw=0.0 if least is None else least.window(now.index, len(hours))[0],
        )

    def _send_set_points(self, now: Interval) -> None:
        auction, awards, dispatch = self._auction, self.book.schedule, self._dispatch
        columns = dispatch.on[:, 0], dispatch.p_mw[:, 0], awards.unit_regulation_mw[:, now.hour]
        orders = zip(*(each.tolist() for each in (*columns, ceilings_mw(auction, dispatch))), strict=True)
        for row, (on, p_mw, held_mw, most_mw) in enumerate(orders):
            reason = "" if self.journal.is_muted else self._market.plan.reason(row, now.position, dispatch)
            self.send(auction.units[row].name, says.UnitSetpoint(on, p_mw, held_mw * on, reason, most_mw))
        if len(self._retail_drop_mw):
            self.send(RETAILER, LoadDrop(self._retail_drop_mw))
        for party, order in notices.orders(self._changes):
            self.send(party, order)
        if not auction.stores:
            return
        live, power_mw = self._live[auction.stores.bus], dispatch.store_mw[:, 0]
        regulation_mw = awards.store_regulation_mw[:, now.hour] * live
        spare_mw = (spare_of_stores_mw(auction.stores, power_mw) - regulation_mw).clip(min=0) * live
        for owner, rows in self.book.store_rows.items():
            sold_mw = self.book.sold.store_mw[rows, now.hour]
            self.send(owner, says.StorageSetpoint(power_mw[rows], regulation_mw[rows], sold_mw, spare_mw[:, rows]))

    def _steer_sellers(self, now: Interval) -> None:
        if not (offers := self.book.auction.services).names:
            self._sellers = None
            return
        self._sellers = Sellers(now, offers, self._dispatch, self._live, self.context.ticks, self._sellers)
        self.connect(self._sellers.responders)
        for name, set_point in self._sellers.set_points.items():
            self.send(name, set_point)

    def _set_points(self, now: Interval, demand: says.Demand) -> SetPoints:
        units, dispatch = self._auction.units, self._dispatch
        machines = Machines.of(units.each, dispatch.on[:, 0], self._back_h(units) == 0).within(self._live)
        if dispatch.network and (expected := dispatch.network[0]):
            planned_pu = expected.ac.vm_pu[machines.bus]
            machines = machines.at(np.where(planned_pu > 0, planned_pu, machines.setpoint_pu))
        dc_mw = self.network.sent_by_dc_mw(dispatch.dc_flow_mw[:, 0])
        steady_mw = demand.battery_mw.sum() + self._resources.power_mw.sum() - self._retail_drop_mw.sum() + dc_mw.sum()
        return SetPoints(
            load_mw=demand.load_mw,
            produced_mw=demand.free_mw - demand.solar_mw,
            unserved_mw=dispatch.unserved_mw[:, 0],
            spilled_mw=dispatch.spilled_mw[:, 0],
            surplus_mw=dispatch.surplus_mw[:, 0],
            dc_mw=dc_mw,
            outline_mw=self.latest(says.DemandForecast).outline_mw,
            steady_mw=float(steady_mw),
            loss_mw=float(dispatch.loss_mw[0]),
            governor_mw=self._governor_mw,
            machines=machines,
            resources=self._resources.by_name(),
            signal=self._desk.recording.signal_in(now, self.context.ticks),
        )

    def _meter_resources(self, now: Interval, taken: Resources) -> dict[str, tuple[int, float, float]]:
        """Each one's bus, and the MW that it bought and took. One that has left still owes what it bought."""
        bought, wanted, metered = (each.by_name() for each in (self.book.bought.at(now.hour), self._resources, taken))
        trades, costs = {}, self._sellers.costs if self._sellers else {}
        for name, (bus, _) in (bought | metered).items():
            bought_mw, wanted_mw, taken_mw = (each.get(name, (bus, 0.0))[1] for each in (bought, wanted, metered))
            trades[name], bus_id = (bus, bought_mw, taken_mw), self.network.bus_ids[bus]
            self.send(name, says.ResourceMeter(taken_mw))
            powers = {"power_mw": taken_mw, "wanted_mw": wanted_mw, "day_ahead_mw": bought_mw}
            self.journal.add_row("resources", resource=name, bus=bus_id, **powers, service_cost=costs.get(name, 0.0))
        return trades

    def _hourly_demand(self) -> tuple[Resources, says.Demand]:
        hours = np.arange(float(self.context.day.horizon_h))
        resources = Resources.of(self.by_sender(says.ResourceBid)).while_in_service(self._unit_back_h, hours)
        return resources, resources.added_to(self.latest(says.DemandBid).hourly)

    def _demand_bids(self, resources: Resources) -> DemandCurve:
        """The retailer's blocks come first."""
        return DemandCurve.joined([*self.by_sender(DemandCurve).values(), *resources.curves.values()])

    def _stated_constraints(self, auction: Auction, storage: dict[str, says.StorageOffer]) -> Constraints | None:
        if not (terms := self.by_sender(ConstraintTerms)):
            return None
        owners = [owner for owner, offer in storage.items() for _ in offer.stores]
        return Constraints(terms, [unit.name for unit in auction.units], owners)

    def _regulation_mw(self, day: Day, demand: says.Demand) -> Floats:
        """By hour."""
        peak_mw = float(demand.load_mw.sum(axis=0)[: day.hours].max())
        return np.maximum(self.settings.regulation_share * peak_mw, hourly_mw(self._requirements.regulation, day))

    def _storage_offers(self) -> dict[str, says.StorageOffer]:
        if self.settings.storage_mode == "none":
            return {}
        return {owner: offer for owner, offer in self.by_sender(says.StorageOffer).items() if offer.stores}

    def _back_h(self, units: Units) -> Floats:
        return np.array([self._unit_back_h.get(unit.name, 0.0) for unit in units])
