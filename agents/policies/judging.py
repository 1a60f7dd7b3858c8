"""How good a policy was, and how far a forecast's errors could move its cost."""

import itertools

import numpy as np
import pandas as pd

from gridflock.agents.policies.base import Policy, rehearsed
from gridflock.agents.policies.optimising import best_schedule
from gridflock.agents.retailer.outlook import Outlook
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats


def cost_of(outlook: Outlook, batteries: Fleet, net_kw: Floats, power_kw: Floats) -> Floats:
    """Each home's bill, plus wear."""
    return outlook.bill(net_kw + power_kw) + batteries.wear_cost_per_kwh * np.abs(power_kw).sum(axis=1) * outlook.dt_h


def hindsight_cost(outlook: Outlook, batteries: Fleet, net_kw: Floats, end_kwh: Floats) -> Floats:
    """The least that each home could have paid, knowing its demand, and ending with as much stored as it did."""
    return best_schedule(outlook, batteries, net_kw, end_kwh=end_kwh).cost


def against_hindsight(
    outlook: Outlook, start: Fleet, net_kw: Floats, power_kw: Floats, end_kwh: Floats
) -> dict[str, Floats]:
    """Each home's cost without storage, as it was run, and at best.

    In the last two, a change in the stored energy counts as what it would save at the day's mean import price.
    """
    left_over = (end_kwh - start.stored_kwh) * start.eta_discharge * outlook.buy[:, : outlook.today].mean(axis=1)
    return {
        "cost_without_storage": outlook.bill(net_kw),
        "cost": cost_of(outlook, start, net_kw, power_kw) - left_over,
        "cost_in_hindsight": hindsight_cost(outlook, start, net_kw, end_kwh) - left_over,
    }


def share_of_hindsight(costs: pd.DataFrame) -> float | None:
    """What a policy saved, over what could have been saved. None if that is next to nothing."""
    saved, best = ((costs.cost_without_storage - costs[name]).sum() for name in ("cost", "cost_in_hindsight"))
    return float(saved / best) if best > 1e-6 else None


def cost_margin(policy: Policy, outlook: Outlook, batteries: Fleet) -> tuple[Floats, Floats, Floats]:
    """The day's lowest, central and highest cost: as forecast, and with every interval at one edge of the band.

    It is a stress range, and no confidence interval.
    """
    thrice, today = np.tile(np.arange(len(batteries)), 3), outlook.today
    net_kw = np.vstack([outlook.net_kw, outlook._net.stressed(-1), outlook._net.stressed(1)])
    cases, fleet = outlook._of(thrice)._assuming(net_kw), batteries[thrice]
    power_kw = np.array(list(itertools.islice(rehearsed(policy, cases, fleet), today))).T
    costs = cost_of(cases, fleet, net_kw[:, :today], power_kw).reshape(3, -1)
    return np.min(costs, axis=0), costs[0], np.max(costs, axis=0)
