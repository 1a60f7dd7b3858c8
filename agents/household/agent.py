"""All homes together: they act on their shared arrays as a whole, and speak with one voice."""

import dataclasses
from collections.abc import Iterable
from contextlib import AbstractContextManager, nullcontext
from functools import partial
from types import MappingProxyType

import mesa
import numpy as np

from gridflock.agents.aggregator.messages import Enrolment, Payout, Quote
from gridflock.agents.base.agent import HOMES, NETWORK_OWNER, RETAILER, Agent
from gridflock.agents.base.messages.market import Blackout, Served
from gridflock.agents.base.timeline import Day, Interval
from gridflock.agents.ces import messages as renting
from gridflock.agents.household import records
from gridflock.agents.household.accounts import Accounts
from gridflock.agents.household.devices.device import Installation
from gridflock.agents.household.devices.site import Site
from gridflock.agents.household.enrolment.contracts import Contracts
from gridflock.agents.household.enrolment.twins import Twins
from gridflock.agents.household.enrolment.unenrolled import Unenrolled
from gridflock.agents.household.enrolment.worth import Trial
from gridflock.agents.household.forecast import HomeForecast
from gridflock.agents.household.home import EachForItself, Household, Households
from gridflock.agents.household.membership import Membership
from gridflock.agents.household.population import Population
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.household.state import HomeState
from gridflock.agents.policies.base import Policy, rehearsed
from gridflock.agents.policies.choice import make_policy, users_class
from gridflock.agents.policies.day import PolicyDay
from gridflock.agents.retailer.charges import CreditOutlook
from gridflock.agents.retailer.messages import CustomerMeter, CustomerUse, Rates, Surcharge
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, sum_by
from gridflock.common.errors import InputError

FIXED_CHARGE = "fixed charge"
_TRIAL_DAYS = 7  # on which a home tries out what it would lose by lending its battery, or gain by renting one


class Homes(Agent):
    phase_order = MappingProxyType({"plan": -1, "act": -1, "meter": 1, "settle": -0.5, "close_day": 1, "close_run": -1})
    _role, _hears = "homes", (Blackout, Served)
    _stays_because = "the homes are part of the network's load. Lower households.load_share for fewer of them."

    def __init__(
        self,
        simulation: mesa.Model,
        settings: HouseholdSettings,
        population: Population,
        forecast: HomeForecast,
        territories: dict[str, Ints],
        aggregators: tuple[str, ...],
        credit_outlook: CreditOutlook | None = None,
    ) -> None:
        """`territories` lists the buses whose renters each operator serves."""
        super().__init__(simulation, HOMES)
        network, stream = self.context.network, self.context.stream
        self.settings, self.population, self.bus_ids = settings, population, network.bus_ids
        self._forecast, self._territories = forecast, territories
        self.site = Site(settings, population, network, stream("power cuts"))
        self.accounts = Accounts(population.bus, credit_outlook)
        self.state = HomeState(
            model=simulation,
            settings=settings,
            population=population,
            bus_ids=self.bus_ids,
            site=self.site,
            accounts=self.accounts,
            aggregators=aggregators,
            rented=self.by_sender(renting.MemberStorage),
        )
        own = users_class(settings, "households", (Policy, Household))
        kind = own if own is not None and issubclass(own, Household) else Household
        self.households = Households(self.state, kind)
        self.policy = make_policy(settings, own) if kind is Household else EachForItself(self.state, self.households)
        self._contracts: Contracts | None = None  # none while aggregators run the real batteries themselves
        if settings.contract == "stacked":
            if kind is not Household:
                raise InputError(
                    "households.contract: 'stacked' also runs the policy on forecasts and on unenrolled twins, which"
                    f" the agent {settings.policy} cannot do. Write it as a subclass of Policy."
                )
            twins = Unenrolled(settings, population, self.context, forecast, make_policy(settings, own))
            self._contracts = Contracts(self.state, self.context, twins)
        elif settings.feeder.envelopes and self.site.feeders.by_bus:
            self._contracts = Contracts(self.state, self.context)
        self._twins: Twins | None = None  # a user's policy may count its calls or learn from them, so it gets none
        if self._contracts is None and own is None and population.enrolled.any():
            unenrolled = Unenrolled(settings, population, self.context, forecast, make_policy(settings, None))
            self._twins = Twins(self.state, unenrolled)
        self._membership: Membership | None = None
        if settings.adoption.review_share or settings.adoption.switch_share:
            self._membership = Membership(settings.adoption, population, self.site.batteries, len(aggregators), stream)
        self._samples = records.Samples(self.state, self.journal)
        self._today: PolicyDay | None = None  # none on a day when the policy has no battery to run
        self._days, self._dark = 0, np.zeros(0, dtype=np.int64)

    def plan(self, day: Day) -> None:
        """Forecast the day, book rented space, and tell the retailer what to expect."""
        if self._membership is not None and day.index > 0:
            self._membership.begin_day()
        self._forecast.look_ahead(day)
        for installation in self.take(Installation).values():
            self._contracts = self._contracts or Contracts(self.state, self.context)
            self._contracts.install(installation.device)
            self._twins, self.accounts.cost_of_twin[:] = None, np.nan  # they have no devices
        if self._contracts is not None:
            quotes = {self.state.aggregators.index(name): quote for name, quote in self.take(Quote).items()}
            self._contracts.open_day(
                day,
                self.latest(Rates),
                self._forecast.net,
                partial(self._rehearse, day),
                quotes,
                partial(self._trial, day),
            )
            self._enrol()
        elif day.index < 0 or (self._membership is not None and day.index > 0):
            with self.journal.muted(False):  # the first enrolment is no rehearsal
                self._enrol()
        for operator, rows in self.state.members.items():
            recent_kw = self._forecast.recent_kw(day, rows, _TRIAL_DAYS * (day.index == 0))
            credit = self.accounts.meters.credit_outlook
            self.send(
                operator,
                renting.BookingRequest(rows, self._forecast.net[rows], recent_kw, credit and credit.among(rows)),
            )
        batteries, battery_mw = self.site.batteries, np.zeros((len(self.bus_ids), day.horizon_intervals))
        if len(rows := self._working):
            with self._own_parts():
                for step, kw in enumerate(self._rehearse(day, batteries.fleet[batteries.working])):
                    battery_mw[:, step] = self._mw_by_bus(kw, rows)
        self.send(RETAILER, self._forecast.plan(battery_mw, self._contracts.planned_mw if self._contracts else 0.0))

    def act(self, now: Interval) -> None:
        site, forecast = self.site, self._forecast
        if now.starts_day:
            with self._own_parts():
                self._begin_day(now.day)
        for blackout in self.take(Blackout).values():
            self._dark = np.flatnonzero(blackout.dead[self.population.bus])
        site.begin(now, forecast.load.at(now.index), forecast.solar.at(now.index), self._dark)
        if self._contracts is not None:
            self._contracts.begin(now, self.latest(Rates), self._dark)
        if self._twins is not None:
            self._twins.act(now, self.latest(Rates), self._dark)
        site.run(self._decide(now), now.dt_h)
        if self._contracts is not None:
            self._contracts.offer(now)
        for operator, rows in self.state.members.items():
            self.send(operator, renting.MemberDemand(site.load_kw[rows] - site.solar_kw[rows]))
        cut = site.outages.cut
        if len(self._dark):  # the ISO books the load of a dead bus as unserved
            cut = np.setdiff1d(cut, self._dark)
        solar_mw = self._mw_by_bus(site.solar_kw)
        use = CustomerUse(
            self._mw_by_bus(site.demand_kw),
            solar_mw,
            self._mw_by_bus(site.battery_kw),
            max(float(solar_mw.sum()) + forecast.sun_mw(now.index + 1) - forecast.sun_mw(now.index), 0.0),
            self._mw_by_bus(site.demand_kw[cut] - site.load_kw[cut], cut),
        )
        if self._contracts is not None:
            added_mw = self._mw_by_bus(np.broadcast_to(self._contracts.own_kw, len(self.population)))
            use = dataclasses.replace(use, added_mw=added_mw, added_rise_mw=self._contracts.planned_rise_mw(now))
        self.send(RETAILER, use)
        if not self.journal.is_muted:
            site.batteries.record_interval(self.journal, self.name, self.bus_ids, use.battery_mw)
            records.record_layers(self.journal, self.state)

    def meter(self, now: Interval) -> None:
        """Once the aggregator has moved the enrolled batteries, solve the feeders and report their losses."""
        if self._contracts is not None:
            self._contracts.meter(now)
        if self.site.feeders.by_bus:
            devices_kw = self._contracts.fleet_kw if self._contracts else 0.0
            self.send(RETAILER, self.site.meter_feeders(self.journal, now.dt_h, devices_kw))

    def settle(self, now: Interval) -> None:
        """What an aggregator moves is metered apart, and renters deal with their operator: neither is billed here."""
        site, bus, served = self.site, self.population.bus, self.latest(Served)
        net_kw = site.load_kw * served.load[bus] - site.solar_kw * served.solar[bus]
        cut, dark = site.outages.cut, self._dark
        if self._today is not None:
            rows = self._working
            self._today.watch(now.position, net_kw[rows], site.battery_kw[rows], site.outages.are_cut(rows))
        net_kw += site.battery_kw
        if len(dark):
            net_kw[dark] += (site.demand_kw[dark] - site.load_kw[dark]) * served.load[bus[dark]]
        islanded_mwh, net_kw[cut] = self._mw_by_bus(net_kw[cut], cut) * now.dt_h, 0.0
        for operator, members in self.state.members.items():
            self.send(operator, renting.MemberMeter(net_kw[members]))
            net_kw[members] = 0.0
        self.accounts.meters.billed_elsewhere = self.population.renting
        billed = self.accounts.read(now, self.latest(Rates), net_kw, site, served)
        if self._contracts is not None:
            self._contracts.settle(now, self.latest(Rates), served)
        if self._twins is not None:
            self._twins.settle(now, self.latest(Rates), served)
        import_mwh, export_mwh = (self._mw_by_bus(kw.clip(min=0)) * now.dt_h for kw in (net_kw, -net_kw))
        self.send(
            RETAILER, CustomerMeter(import_mwh, export_mwh, billed.times(self.population.homes_per_agent), islanded_mwh)
        )
        site.batteries.close_interval(now.dt_h)
        if not now.ends_day:  # the day's last sample waits for the day's charges and earnings
            self._samples.record(now.dt_h)

    def close_day(self, day: Day) -> None:
        batteries, accounts, rates = self.site.batteries, self.accounts, self.latest(Rates)
        if self._today is not None:
            with self._own_parts():
                self._today.record(self.journal, day, self.name, rates)
        batteries.ageing.close_day()
        accounts.close_day(surcharge := self.latest(Surcharge))
        homes = len(self.population) * self.population.homes_per_agent
        self.ledger.pay(self.name, NETWORK_OWNER, FIXED_CHARGE, surcharge.per_home * homes)
        accounts.value_charge(day, rates, batteries)
        for operator, charges in self.take(renting.MemberCharges).items():
            accounts.bill[self.state.members[operator]] += charges.amount
            accounts.worth_per_kwh[self.state.members[operator]] = charges.worth_per_kwh
            if self._contracts is not None:
                self._contracts.charge_renters(self.state.members[operator], charges.amount)
        if self._contracts is not None:
            self._contracts.close_day(day, rates, surcharge, self.take(Payout))
        if self._twins is not None:
            self._twins.close_day(day, rates, surcharge)
        for aggregator, payout in self.take(Payout).items():
            rows = batteries.enrolled_with(self.state.aggregators.index(aggregator))
            accounts.earnings[batteries.owner[rows]] += payout.per_home
        self._samples.record(day.dt_h, day_is_billed=True)
        self._forecast.record_errors(self.journal, day)
        if self._membership is not None:
            self._membership.close_day(
                self.journal, day, accounts, self.state.stored_change_kwh(), self.state.wear_cost()
            )
        self._days += 1

    def close_run(self) -> None:
        records.record_households(self.journal, self.state, self._days)
        self.site.batteries.record_totals(self.journal, self.name)
        if self._contracts is not None:
            self._contracts.close_run()

    def _enrol(self) -> None:
        """Hand the batteries of `population.enrolled` to their aggregators, and sort the renters by operator."""
        people, batteries = self.population, self.site.batteries
        renters = np.flatnonzero(people.renting)
        self.state.members = {name: renters[np.isin(people.bus[renters], at)] for name, at in self._territories.items()}
        for number, aggregator in enumerate(self.state.aggregators):
            if self._contracts is not None:
                self.send(aggregator, self._contracts.portfolio.enrolment(number))
                continue
            owners = batteries.owner[rows := batteries.enrolled_with(number)]
            self.send(aggregator, Enrolment(batteries.fleet[rows], people.bus[owners], people.homes_per_agent, owners))

    @property
    def _working(self) -> Ints:
        """The homes whose batteries the policy runs."""
        return self.site.batteries.owner[self.site.batteries.working]

    def _look_out(self, day: Day) -> Outlook:
        rows = self._working
        return self.latest(Rates).outlook(
            day, self._forecast.net[rows], self.population.bus[rows], self.accounts.meters, rows
        )

    def _own_parts(self) -> AbstractContextManager[None]:
        return nullcontext() if self._contracts is None else self._contracts.homes_parts()

    def _rehearse(self, day: Day, batteries: Fleet) -> Iterable[Floats]:
        return rehearsed(self.policy, self._look_out(day), batteries)

    def _trial(self, day: Day) -> Trial:
        return Trial(self.policy, self._look_out(day), self._forecast.recent_kw(day, self._working, _TRIAL_DAYS))

    def _begin_day(self, day: Day) -> None:
        batteries, rows = self.site.batteries, self._working
        fleet = batteries.fleet[batteries.working]
        self._today = PolicyDay(self.policy, self._look_out(day), fleet, rows) if len(rows) else None

    def _decide(self, now: Interval) -> Floats:
        if self._today is None:
            return np.zeros(0)
        site, rows = self.site, self._working
        used = self.latest(Rates).used(now.position, self.accounts.meters, rows)
        return self._today.decide(now.position, site.load_kw[rows] - site.solar_kw[rows], used)

    def _mw_by_bus(self, kw: Floats, rows: Ints | slice = slice(None)) -> Floats:
        return sum_by(self.population.bus[rows], kw, len(self.bus_ids)) * (self.population.homes_per_agent / 1000)
