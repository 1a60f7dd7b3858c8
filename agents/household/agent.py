"""All homes together: they act on their shared arrays as a whole, and speak with one voice."""

from typing import Any

import numpy as np

from gridflock.agents.household import records
from gridflock.agents.household.accounts import Accounts
from gridflock.agents.household.foresight import Foresight
from gridflock.agents.household.home import EachForItself, Household, Households
from gridflock.agents.household.membership import Membership
from gridflock.agents.household.outlook import Outlook
from gridflock.agents.household.policies.base import Policy
from gridflock.agents.household.policies.choice import make_policy, users_class
from gridflock.agents.household.policy_day import PolicyDay
from gridflock.agents.household.population import NO_BATTERY, Population, Streams
from gridflock.agents.household.premises import Premises
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.messages import renting
from gridflock.agents.messages.lending import Enrolment, Payout
from gridflock.agents.messages.market import Blackout, Served
from gridflock.agents.messages.retail import CustomerMeter, CustomerUse, Rates, Surcharge
from gridflock.agents.party import AGGREGATOR, HOMES, NETWORK_OWNER, RETAILER, Commons, Party
from gridflock.agents.timeline import Day, Interval
from gridflock.grids.arrays import Floats, Ints, sum_by
from gridflock.grids.network import Network

FIXED_CHARGE = "fixed charge"


class Homes(Party):
    def __init__(
        self,
        commons: Commons,
        settings: HouseholdSettings,
        population: Population,
        foresight: Foresight,
        network: Network,
        territories: dict[str, Ints],
        stream: Streams,
    ) -> None:
        """`territories` lists the buses whose renters each operator serves."""
        super().__init__(commons, HOMES)
        self.settings, self.population, self.bus_ids = settings, population, network.bus_ids
        self._foresight, self._territories = foresight, territories
        self.premises = Premises(settings, population, network, stream("power cuts"))
        self.accounts = Accounts(population.bus)
        own = users_class(settings, "households", (Policy, Household))
        kind = own if own is not None and issubclass(own, Household) else Household
        self.households = Households(self, kind)
        self.policy = make_policy(settings, own) if kind is Household else EachForItself(self)
        self.members: dict[str, Ints] = {}
        self._membership: Membership | None = None
        if settings.adoption.review_share:
            self._membership = Membership(settings.adoption, population, self.premises.batteries, stream("adoption"))
        self._samples = records.Samples(self)
        self._today: PolicyDay | None = None  # none on a day when the policy has no battery to run
        self._days, self._dark = 0, np.zeros(0, dtype=np.int64)

    def enrol(self) -> None:
        """Hand the batteries of `population.enrolled` to the aggregator, and sort the renters by operator."""
        people, batteries = self.population, self.premises.batteries
        renters = np.flatnonzero(people.renting)
        self.members = {name: renters[np.isin(people.bus[renters], at)] for name, at in self._territories.items()}
        lenders = batteries.owner[batteries.lent]
        self.send(
            AGGREGATOR, Enrolment(batteries.fleet[batteries.lent], people.bus[lenders], people.homes_per_agent, lenders)
        )

    def plan(self, day: Day) -> None:
        """Forecast the day, book rented space, and tell the retailer what to expect."""
        if self._membership is not None and day.index > 0:
            self._membership.begin_day()
            self.enrol()
        self._foresight.look_ahead(day)
        for operator, rows in self.members.items():
            self.send(operator, renting.BookingRequest(rows, self._foresight.net[rows]))
        batteries, battery_mw = self.premises.batteries, np.zeros((len(self.bus_ids), day.horizon_intervals))
        if len(rows := self._working):
            for step, kw in enumerate(self.policy.rehearse(self._look_out(day), batteries.fleet[batteries.working])):
                battery_mw[:, step] = self._mw_by_bus(kw, rows)
        self.send(RETAILER, self._foresight.plan(battery_mw))

    def act(self, now: Interval) -> None:
        premises, foresight = self.premises, self._foresight
        if now.starts_day:
            self._begin_day(now.day)
        for blackout in self.take(Blackout).values():
            self._dark = np.flatnonzero(blackout.dead[self.population.bus])
        premises.begin(now, foresight.load.at(now.index), foresight.solar.at(now.index), self._dark)
        premises.run(self._decide(now), now.dt_h)
        for operator, rows in self.members.items():
            self.send(operator, renting.MemberDemand(premises.load_kw[rows] - premises.solar_kw[rows]))
        cut = np.setdiff1d(premises.outages.cut, self._dark)  # the ISO books the load of a dead bus as unserved
        solar_mw = self._mw_by_bus(premises.solar_kw)
        use = CustomerUse(
            self._mw_by_bus(premises.demand_kw),
            solar_mw,
            self._mw_by_bus(premises.battery_kw),
            max(float(solar_mw.sum()) + foresight.sun_mw(now.index + 1) - foresight.sun_mw(now.index), 0.0),
            self._mw_by_bus(premises.demand_kw[cut] - premises.load_kw[cut], cut),
        )
        self.send(RETAILER, use)
        premises.batteries.record_interval(self.journal, self.name, self.bus_ids, use.battery_mw)
        records.record_layers(self)

    def meter_feeders(self, now: Interval) -> None:
        """Once the aggregator has moved the lent batteries, solve the feeders and report their losses."""
        if self.premises.feeders.streets:
            self.send(RETAILER, self.premises.meter_feeders(self.journal, now.dt_h))

    def read_meters(self, now: Interval) -> None:
        """A lent battery has a meter of its own, and renters deal with their operator: neither is billed here."""
        premises, bus, served = self.premises, self.population.bus, self.latest(Served)
        net_kw = premises.load_kw * served.load[bus] - premises.solar_kw * served.solar[bus]
        cut, dark = premises.outages.cut, self._dark
        if self._today is not None:
            rows = self._working
            self._today.watch(now.position, net_kw[rows], premises.battery_kw[rows], np.isin(rows, cut))
        net_kw += premises.battery_kw
        net_kw[dark] += (premises.demand_kw[dark] - premises.load_kw[dark]) * served.load[bus[dark]]
        islanded_mwh, net_kw[cut] = self._mw_by_bus(net_kw[cut], cut) * now.dt_h, 0.0
        for operator, members in self.members.items():
            self.send(operator, renting.MemberMeter(net_kw[members]))
            net_kw[members] = 0.0
        charges = self.accounts.read(now, self.latest(Rates), net_kw, premises, served)
        import_mwh, export_mwh = (self._mw_by_bus(kw.clip(min=0)) * now.dt_h for kw in (net_kw, -net_kw))
        self.send(
            RETAILER, CustomerMeter(import_mwh, export_mwh, charges * self.population.homes_per_agent, islanded_mwh)
        )
        premises.batteries.close_interval(now.dt_h)
        if not now.ends_day:  # the day's last sample waits for the day's charges and earnings
            self._samples.record(now.dt_h)

    def close_day(self, day: Day) -> None:
        batteries, accounts, rates = self.premises.batteries, self.accounts, self.latest(Rates)
        if self._today is not None:
            self._today.record(self.journal, day, self.name, rates)
        batteries.ageing.close_day()
        accounts.close_day(surcharge := self.latest(Surcharge))
        homes = len(self.population) * self.population.homes_per_agent
        self.ledger.pay(self.name, NETWORK_OWNER, FIXED_CHARGE, surcharge.per_home * homes)
        accounts.value_charge(day, rates, batteries)
        for operator, charges in self.take(renting.MemberCharges).items():
            accounts.bill[self.members[operator]] += charges.amount
            accounts.worth_per_kwh[self.members[operator]] = charges.worth_per_kwh
        for payout in self.take(Payout).values():
            accounts.earnings[batteries.owner[batteries.lent]] += payout.per_home
        self._samples.record(day.dt_h)
        self._foresight.record_errors(self.journal, day)
        if self._membership is not None:
            self._membership.close_day(self.journal, day, accounts, self.stored_change_kwh())
        self._days += 1

    def record_totals(self) -> None:
        records.record_households(self, self._days)
        self.premises.batteries.record_totals(self.journal, self.name)

    def role_numbers(self, rows: slice | Ints = slice(None)) -> Ints:
        people = self.population
        return np.select(
            [people.enrolled[rows], people.battery[rows] != NO_BATTERY, people.renting[rows]], [0, 1, 2], 3
        )

    def roles(self, rows: slice | Ints = slice(None)) -> Any:
        return np.array(records.ROLES, dtype=object)[self.role_numbers(rows)]

    def stored_change_kwh(self) -> Floats:
        """What each home has added to its battery or its rented space since the run began."""
        kwh = self.premises.batteries.by_home(self.premises.batteries.gained_kwh)
        for operator, storage in self.by_sender(renting.MemberStorage).items():
            kwh[self.members[operator]] = storage.stored_kwh
        return kwh

    @property
    def _working(self) -> Ints:
        """The homes whose batteries the policy runs."""
        return self.premises.batteries.owner[self.premises.batteries.working]

    def _look_out(self, day: Day) -> Outlook:
        rows = self._working
        return self.latest(Rates).outlook(
            day, self._foresight.net[rows], self.population.bus[rows], self.accounts.meters, rows
        )

    def _begin_day(self, day: Day) -> None:
        batteries, rows = self.premises.batteries, self._working
        fleet = batteries.fleet[batteries.working]
        self._today = PolicyDay(self.policy, self._look_out(day), fleet, rows) if len(rows) else None

    def _decide(self, now: Interval) -> Floats:
        if self._today is None:
            return np.zeros(0)
        premises, rows = self.premises, self._working
        used = self.latest(Rates).used(now.position, self.accounts.meters, rows)
        return self._today.decide(now.position, premises.load_kw[rows] - premises.solar_kw[rows], used)

    def _mw_by_bus(self, kw: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return sum_by(self.population.bus[rows], kw, len(self.bus_ids)) * self.population.homes_per_agent / 1000
