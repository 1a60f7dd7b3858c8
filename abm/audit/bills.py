"""The sampled homes' bills, worked out again from their whole metered series."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, by_day, dt_h
from gridflock.agents.base.agent import HOMES
from gridflock.agents.retailer.agent import SURCHARGES
from gridflock.agents.retailer.billing import billing_periods
from gridflock.agents.retailer.meters import Meters, Span
from gridflock.agents.retailer.tariffs import tariff_of
from gridflock.common.arrays import Bools, Floats, Ints, ratio


class _Day(NamedTuple):
    times: pd.DatetimeIndex
    homes: Ints
    rents: Bools
    series: Floats  # power, and the prices of imports and exports, by home and interval
    surcharges: Floats  # by home


def sampled_bills(results: Results) -> float:
    """Left out are renters, and solar homes whose credit is valued by an expected year or by the wholesale price."""
    days, settings = [day for part in _sampled(results) for day in part], results.scenario.tariff
    if not days:
        return 0.0
    tariff, times = tariff_of(settings), days[0].times.append([day.times for day in days[1:]])
    calendar, homes = tariff._calendar(times, dt_h(results)), results.households.iloc[days[0].homes]
    kw, buy, sell = np.concatenate([day.series for day in days], axis=2)
    meters, checked = Meters(len(homes)), ~np.any([day.rents for day in days], axis=0)
    for columns in billing_periods(calendar.number, len(times)):
        surplus_price = tariff._surplus_price(times[columns][-1:], 0.0)
        span = Span(tariff._rules, calendar[columns], buy[:, columns], sell[:, columns], dt_h(results), surplus_price)
        meters.read(kw[:, columns], span)
        if (read := meters.reading) is not None and read.nets:
            is_known = read.is_whole and not (read.ends_year and tariff._sell is None)
            checked &= is_known | (homes.solar_kw == 0).to_numpy()
    due = meters.total + sum(day.surcharges for day in days) + settings.fixed_charge_per_day * len(days)
    return largest((due - homes.bill)[checked])


@by_day
def _sampled(results: Results) -> list[_Day]:
    """Nothing is kept under a tariff whose whole bill `retail money` already checks."""
    settings, days = results.scenario.tariff, []
    if settings.file is None and not settings.has_period_charges and settings.metering == "net-billing":
        return []
    for samples, retail, ledger in zip(*map(results.parts, ("home_samples", "retail", "ledger")), strict=True):
        if samples.empty:
            continue
        rows, ours = arrays(samples), arrays(retail[retail.customer == HOMES])
        homes = np.unique(rows.household)
        by_place = pd.DataFrame({"buy": ours.buy_price, "sell": ours.sell_price}, [ours.time, ours.bus])
        prices = by_place.reindex(pd.MultiIndex.from_arrays([rows.time, rows.bus]), fill_value=0.0).to_numpy().T / 1000
        series = np.array([rows.metered_kw, *prices]).reshape(3, -1, len(homes)).swapaxes(1, 2)
        ledger = ledger[ledger.item.isin(SURCHARGES)]
        paid = float((ledger.amount * (1.0 * (ledger.payer == HOMES) - (ledger.payee == HOMES))).sum())
        surcharges = (
            ratio(paid, 1000 * float(ours.import_mwh.sum())) * series[0].clip(min=0).sum(axis=1) * dt_h(results)
        )
        rents = (rows.role == "renter").reshape(-1, len(homes)).any(axis=0)
        days.append(_Day(pd.DatetimeIndex(samples.time[:: len(homes)]), homes, rents, series, surcharges))
    return days


CHECKS = (Check("homes' bills", "in money", 1e-6, sampled_bills),)
