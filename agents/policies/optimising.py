"""Policies that solve the storage programme. They differ in what they take the future to be, and in how often."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from gridflock.agents.policies.base import Policy, Situation
from gridflock.agents.retailer.billing import Usage
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.services.problem import Schedule, StorageProblem
from gridflock.agents.services.solver import solve
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats


def best_schedule(
    outlook: Outlook,
    batteries: Fleet,
    net_kw: Floats,
    *,
    first: int = 0,
    used: Usage | None = None,
    end_kwh: Floats | None = None,
    margin: float = 0.0,
) -> Schedule:
    """The cheapest schedule for the intervals of `net_kw`, which begin at the outlook's column `first`."""
    columns, terms = slice(first, first + net_kw.shape[-1]), outlook._terms
    problem = StorageProblem(
        fleet=batteries.copy(),
        dt_h=outlook.dt_h,
        buy=outlook.buy[:, columns],
        sell=outlook.sell[:, columns],
        net_kw=net_kw,
        end_kwh=end_kwh,
        margin=margin,
        charges=terms.charges,
        period=None if terms.period is None else terms.period[columns],
        used=used if first else terms.used,
    )
    return solve(problem)


class Optimiser(Policy):
    """If the forecast came true, a policy that optimises would do what is best for it."""

    def rehearse(self, outlook: Outlook, batteries: Fleet) -> Iterable[Floats]:
        return best_schedule(outlook, batteries, outlook.net_kw).power_kw.T


class DayAheadLp(Optimiser):
    """Solve once on the forecast, and keep to that schedule whatever happens."""

    def plan(self, outlook: Outlook, batteries: Fleet) -> None:
        self._power_kw = best_schedule(outlook, batteries, outlook.net_kw).power_kw

    def decide(self, now: Situation) -> Floats:
        return self._power_kw[:, now.step]


@dataclass
class ModelPredictive(Optimiser):
    """Solve again in each interval, from the measured demand and charge, and take the first step."""

    margin: float = 0.0

    def futures_kw(self, outlook: Outlook) -> Floats:
        """The scenarios of net demand that a schedule must serve."""
        return outlook.net_kw[None]

    def plan(self, outlook: Outlook, batteries: Fleet) -> None:
        self._futures_kw, self._end_kwh = self.futures_kw(outlook), batteries.stored_kwh

    def decide(self, now: Situation) -> Floats:
        net_kw = self._futures_kw[:, :, now.step :].copy()
        net_kw[:, :, 0] = now.net_kw
        schedule = best_schedule(
            now.outlook,
            now.batteries,
            net_kw,
            first=now.step,
            used=now._used,
            end_kwh=self._end_kwh,
            margin=self.margin,
        )
        return schedule.power_kw[:, 0]


@dataclass
class Stochastic(ModelPredictive):
    """Two stages: the battery's schedule comes first, and each scenario's imports and exports follow from it."""

    scenarios: int = 5

    def futures_kw(self, outlook: Outlook) -> Floats:
        return outlook.scenarios_kw(self.scenarios)


class Robust(ModelPredictive):
    """The worst demand within the 95 % band: the highest, or the lowest where importing is paid for."""

    def futures_kw(self, outlook: Outlook) -> Floats:
        return np.where(outlook.buy < 0, outlook._net.stressed(-1), outlook._net.stressed(1))[None]
