"""From a tariff's charges to the marginal prices on which a policy plans."""

import numpy as np

from gridflock.agents.base.timeline import Day
from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.retailer.billing import PeriodCharges
from gridflock.agents.retailer.charges import CreditOutlook, Demand, TierExtras
from gridflock.agents.retailer.meters import Calendar, Meters
from gridflock.agents.retailer.tariff import Tariff
from gridflock.common.arrays import Floats, Ints

_DAYS_A_WEEK = np.array([5, 2])  # weekdays, and weekend days


def planned_charges(tariff: Tariff, calendar: Calendar) -> PeriodCharges:
    """What the storage programme holds exactly: a block that never shrinks, and a flat demand charge.

    A month's lower peak must be kept up on each of its days, so a day plans on its share of that price.
    """
    month, terms = int(calendar.month[0]), {}
    for charge in tariff._rules.charges:
        if isinstance(charge, TierExtras) and not charge.shrinks:
            terms["block_kwh"] = float(charge.extras.edge[month, 0, 0])
            terms["block_extra_per_kwh"] = float(charge.extras.price[month, 0, 1])
        if isinstance(charge, Demand) and charge.flat:
            price = float(charge.tiers.price[month, 0].max(initial=0.0))
            terms["demand_per_kw"] = price / int(calendar.days[0]) if charge.shrinks else price
    return PeriodCharges(**terms)


def extras_by_tier(tariff: Tariff, calendar: Calendar) -> tuple[Floats, Floats]:
    """Per kWh: what each tier adds in each interval, and what a demand charge by period adds.

    To lower a period's peak by a kW, a home must import that much less in all of its hours. So they share its price.
    """
    tiers, demand = np.zeros((1, len(calendar.month))), np.zeros(len(calendar.month))
    for charge in tariff._rules.charges:
        if isinstance(charge, TierExtras) and charge.shrinks:
            tiers = charge.extras.price[calendar.month, calendar.energy_period].T
        if isinstance(charge, Demand) and not charge.flat:
            within = tariff._demand_period[calendar.month] == calendar.demand_period[:, None, None]
            hours = within.sum(axis=2) @ _DAYS_A_WEEK * calendar.days / 7
            demand = charge.tiers.price[calendar.month, calendar.demand_period].max(axis=1, initial=0.0) / hours
    return tiers, demand


def expected_tiers(
    tariff: Tariff, calendar: Calendar, day: Day, net: NetForecast, meters: Meters, rows: Ints
) -> Ints | int:
    """The tier in which each home's month would end, at its pace so far. A first day goes by its forecast."""
    charge = next((each for each in tariff._rules.charges if isinstance(each, TierExtras) and each.shrinks), None)
    if charge is None:
        return 0
    if (read := meters.reading_in(int(calendar.number[0]))) is not None:
        month_kwh = read.billed_kwh.clip(min=0).sum(axis=0)[rows] / read.share
    else:
        net_kw = net.central[:, : day.intervals]
        month_kwh = (net_kw if tariff._rules.nets else net_kw.clip(min=0)).mean(axis=1) * 24 * calendar.days[0]
    return charge.tier(int(calendar.month[0]), int(calendar.days[0]), month_kwh)


def with_lapsing_credit(price: Floats, calendar: Calendar, outlook: CreditOutlook, surplus_price: float) -> Floats:
    """By home. A kWh that only changes a credit which will lapse is worth what it adds to the year's balance."""
    counts = calendar.month < outlook.lapses_from[calendar.energy_period].T
    return np.asarray(price * counts + surplus_price * (calendar.month >= outlook.paid_from[:, None]))
