"""Sets a day of the policy beside the hindsight optimum, for a sample of the homes that it runs."""

import dataclasses

import numpy as np

from gridflock.agents.household.outlook import Outlook
from gridflock.agents.household.placing import evenly
from gridflock.agents.household.policies.base import Policy
from gridflock.agents.household.policies.judging import against_hindsight, cost_margin
from gridflock.agents.journal import Journal
from gridflock.agents.messages.retail import Rates
from gridflock.agents.storage.fleet import Fleet
from gridflock.agents.timeline import Day
from gridflock.grids.arrays import Bools, Floats, Ints

_SAMPLE = 40


class DayReview:
    """One day's `hindsight` rows. Arrays given to it have an entry for each battery that the policy runs."""

    def __init__(self, policy: Policy, outlook: Outlook, batteries: Fleet, household: Ints) -> None:
        self._rows = rows = evenly(np.arange(len(batteries)), _SAMPLE)
        self._outlook, self._batteries, self._household = outlook[rows], batteries[rows], household[rows]
        self._margin = cost_margin(policy, self._outlook, self._batteries)
        self._net_kw, self._power_kw = np.zeros((2, len(rows), outlook.today))
        self._comparable = self._batteries.soc >= self._batteries.soc_min - 1e-3

    def watch(self, step: int, net_kw: Floats, power_kw: Floats, cut: Bools | None = None) -> None:
        """A home that is cut off has no bill to compare, and is left out for the day."""
        self._net_kw[:, step], self._power_kw[:, step] = net_kw[self._rows], power_kw[self._rows]
        if cut is not None:
            self._comparable &= ~cut[self._rows]

    def record(self, journal: Journal, day: Day, owner: str, rates: Rates, end_kwh: Floats) -> None:
        """`rates` are those billed, which under a real-time tariff are not those planned on."""
        outlook = dataclasses.replace(self._outlook, rates=(rates.buy, rates.sell))
        columns = {
            "household": self._household,
            **against_hindsight(outlook, self._batteries, self._net_kw, self._power_kw, end_kwh[self._rows]),
            **dict(zip(("expected_cost_low", "expected_cost", "expected_cost_high"), self._margin, strict=True)),
        }
        shown = {name: values[self._comparable] for name, values in columns.items()}
        journal.add_at("hindsight", day.start.value, owner=owner, **shown)
