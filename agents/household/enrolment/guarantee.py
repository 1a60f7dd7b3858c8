"""The aggregator's promise that no owner is worse off over a run for having enrolled."""

import copy

import numpy as np

from gridflock.agents.base.agent import HOMES
from gridflock.agents.base.ledger import GUARANTEE, Ledger
from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.state import HomeState
from gridflock.agents.retailer.messages import Rates, Surcharge
from gridflock.common.arrays import Floats, sum_by


class Guarantee:
    """A running balance, settled each night: a later gain first repays what was advanced. Arrays are by home."""

    def __init__(self, homes: HomeState) -> None:
        self._homes = homes
        self.meters = copy.deepcopy(homes.accounts.meters)  # of the homes, had they not enrolled
        self.covered = np.zeros(len(homes.population), dtype=bool)  # from its first enrolment on

    def read(self, now: Interval, rates: Rates, net_kw: Floats) -> None:
        self.meters.billed_elsewhere = self._homes.population.renting
        self.meters.read(net_kw, rates.span(now, self._homes.population.bus))

    def close_day(self, ledger: Ledger, surcharge: Surcharge, beyond_bill: Floats) -> None:
        """`beyond_bill` is the rest of each home's net cost so far, had it not enrolled."""
        homes, accounts, people = self._homes, self._homes.accounts, self._homes.population
        self.meters.close_day(surcharge.per_kwh)
        self.meters.total += surcharge.per_home
        accounts.cost_not_enrolled = np.where(self.covered, self.meters.total + beyond_bill, np.nan)
        cost = accounts.bill - accounts.earnings + homes.wear_cost() - homes.stored_value()
        due = np.where(self.covered, cost + accounts.guarantee - accounts.cost_not_enrolled, 0.0).clip(min=0)
        payment, accounts.guarantee = due - accounts.guarantee, due
        accounts.earnings += payment
        totals = sum_by(people.aggregator, payment, len(homes.aggregators)) * people.homes_per_agent
        for aggregator, total in zip(homes.aggregators, totals.tolist(), strict=True):
            ledger.pay(aggregator, HOMES, GUARANTEE, total)
