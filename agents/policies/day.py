"""A policy's day in a run. It is set beside the hindsight optimum, for a sample of the homes."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Day
from gridflock.agents.policies.base import Policy, Situation, ask
from gridflock.agents.policies.judging import against_hindsight, cost_margin
from gridflock.agents.retailer.billing import Usage
from gridflock.agents.retailer.messages import Rates
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.placing import evenly

_SAMPLE = 40


class PolicyDay:
    """Made as the day begins, which is when the policy plans. Arrays have an entry for each of its batteries."""

    def __init__(self, policy: Policy, outlook: Outlook, batteries: Fleet, household: Ints) -> None:
        self._policy, self._outlook, self._batteries = policy, outlook, batteries
        self._sample = sample = evenly(np.arange(len(batteries)), _SAMPLE)
        self._household, self._start = household[sample], batteries[sample]  # a copy
        self._margin = cost_margin(policy, outlook._of(sample), self._start)
        self._net_kw, self._power_kw = np.zeros((2, len(sample), outlook.today))
        self._comparable = self._start.soc >= self._start.soc_min - 1e-3
        policy.plan(outlook, batteries)

    def decide(self, step: int, net_kw: Floats, used: Usage | None) -> Floats:
        return ask(self._policy, Situation(self._outlook, step, self._batteries, net_kw, used))

    def watch(self, step: int, net_kw: Floats, power_kw: Floats, cut: Bools | None = None) -> None:
        """A home that is cut off has no bill to compare, and is left out for the day."""
        self._net_kw[:, step], self._power_kw[:, step] = net_kw[self._sample], power_kw[self._sample]
        if cut is not None:
            self._comparable &= ~cut[self._sample]

    def record(self, journal: Journal, day: Day, owner: str, rates: Rates) -> None:
        """The `hindsight` rows. `rates` are those billed, which under a real-time tariff are not those planned on."""
        outlook = self._outlook._of(self._sample)
        if rates.repriced:
            outlook = outlook._with_terms(buy=rates.buy, sell=rates.sell)
        end_kwh = self._batteries.stored_kwh[self._sample]
        columns = {
            "household": self._household,
            **against_hindsight(outlook, self._start, self._net_kw, self._power_kw, end_kwh),
            **dict(zip(("expected_cost_low", "expected_cost", "expected_cost_high"), self._margin, strict=True)),
        }
        shown = {name: values[self._comparable] for name, values in columns.items()}
        journal.add_at("hindsight", day.start.value, owner=owner, **shown)
