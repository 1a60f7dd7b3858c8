"""Each party's money in the ledger, against its metered energy and the published prices."""

from typing import Any

import numpy as np

from gridflock.abm.audit.check import Check, largest
from gridflock.abm.audit.joining import RowFinder
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import Totals, arrays, balance_of, balances, by_day, days_of, dt_h, totals
from gridflock.agents.aggregator.agent import EARNED, REVENUE_SHARE
from gridflock.agents.base.agent import HOMES, ISO, NETWORK_OWNER, OTHER_CUSTOMERS, RETAILER
from gridflock.agents.base.ledger import DAY_AHEAD_ENERGY, REAL_TIME_ENERGY
from gridflock.agents.ces.agent import MEMBER_ENERGY, RENT
from gridflock.agents.household.agent import FIXED_CHARGE
from gridflock.agents.retailer.agent import NETWORK_CHARGE, RETAIL_ENERGY
from gridflock.agents.retailer.tariff import NET_METERING
from gridflock.common.arrays import Bools, Floats

_TRADING = ("buses", "generators", "storage", "resources", "redispatch")


def wholesale_money(results: Results) -> float:
    due = []
    for buses, units, stores, resources, changes in days_of(results, *_TRADING):
        rows, traded = RowFinder(buses.time, buses.bus), stores.in_market
        retail_mw = buses.load_mw - buses.solar_mw + _beyond_load_mw(rows, stores, resources, by_bus=True)
        trades = (
            (units, units.generator, units.day_ahead_mw, units.p_mw),
            (stores, stores.owner, -stores.day_ahead_mw * traded, -stores.power_mw * traded),
            (resources, resources.resource, -resources.day_ahead_mw, -resources.power_mw),
            (buses, np.full(len(retail_mw), RETAILER, dtype=object), -buses.retail_day_ahead_mw, -retail_mw),
            (changes, changes.party, 0.0, changes.market_mw - changes.ordered_mw),  # redispatch pays for that
        )
        for table, party, sold_mw, metered_mw in trades:
            first, second = (
                rows.of(price, table.time, table.bus) for price in (buses.price_day_ahead, buses.price_real_time)
            )
            due.append(totals(party, (sold_mw * first + (metered_mw - sold_mw) * second) * dt_h(results)))
    return against_ledger(results, due, [DAY_AHEAD_ENERGY, REAL_TIME_ENERGY], ISO)


def retail_money(results: Results) -> float:
    meters = map(arrays, results.parts("retail"))
    due = [totals(m.customer, m.export_mwh * m.sell_price - m.import_mwh * m.buy_price) for m in meters]
    return against_ledger(results, due, [RETAIL_ENERGY], RETAILER)


def retail_energy(results: Results) -> float:
    """Customers are billed for just the energy that the retailer took from the grid: no kWh twice, and none free."""
    residuals = []
    for system, stores, resources, retail in days_of(results, "system", "storage", "resources", "retail"):
        rows = RowFinder(system.time)
        own_mw = _beyond_load_mw(rows, stores, resources, by_bus=False)
        billed_mwh = rows.total(retail.import_mwh - retail.export_mwh, retail.time)
        residuals.append((system.load_mw - system.dumped_mw - system.solar_mw + own_mw) * dt_h(results) - billed_mwh)
    return largest(*residuals)


def network_charges(results: Results) -> float:
    """The tariff's charge on each kWh that homes and operators are billed for, and its fixed charge on each home."""
    tariff = results.scenario.tariff
    due = sum(_network_charge(results)) + 1000 * tariff.network_by_hour.mean() * results.credits.carried_mwh.sum()
    fixed = tariff.fixed_charge_per_day * results.scenario.time.days * results.households.homes.sum()
    return largest(
        *(
            balance_of(results, [NETWORK_OWNER], [item]) - amount
            for item, amount in ((NETWORK_CHARGE, due), (FIXED_CHARGE, fixed))
        )
    )


@by_day
def _network_charge(results: Results) -> float:
    tariff, due = results.scenario.tariff, 0.0
    for day in results.parts("retail"):
        rows = arrays(day)
        mwh = rows.import_mwh - rows.export_mwh * (tariff.metering == NET_METERING)
        paid = totals(rows.customer, 1000 * mwh * tariff.network_by_hour[day.time.dt.hour])
        due += sum(amount for name, amount in paid.items() if name not in (OTHER_CUSTOMERS, NETWORK_OWNER))
    return due


def shares_and_rent(results: Results) -> float:
    """Each aggregator passes on its share of every day's gain, and each operator takes what it billed."""
    residuals, fleets, operators = [], results.fleet, results.operators
    for each in results.scenario._each_aggregator():
        days = fleets[fleets.aggregator == each.name]
        revenue, share = (
            days.revenue,
            days.revenue_share if each.settings.revenue_share_step else each.settings.revenue_share,
        )
        residuals.append((revenue - days.other_income).sum() - balance_of(results, [each.name], EARNED))
        residuals.append((share * revenue.clip(lower=0)).sum() + balance_of(results, [each.name], [REVENUE_SHARE]))
    residuals.append(operators.rent.sum() + balance_of(results, [HOMES], [RENT]))
    residuals.append(operators.takings.sum() + balance_of(results, [HOMES], [RENT, MEMBER_ENERGY]))
    return largest(residuals)


def household_money(results: Results) -> float:
    """Every home's own bill and earnings add up to what the ledger shows for all homes."""
    homes = results.households
    return largest(((homes.earnings - homes.bill) * homes.homes).to_numpy().sum() - balance_of(results, [HOMES]))


def _beyond_load_mw(rows: RowFinder, stores: Any, resources: Any, by_bus: bool) -> Floats:
    """The retailer also buys for its customers' batteries, and not for resources, whose power counts as load."""
    own_mw = rows.total(stores.power_mw * ~stores.in_market, stores.time, stores.bus * by_bus)
    return own_mw - rows.total(resources.power_mw.clip(min=0), resources.time, resources.bus * by_bus)


def against_ledger(results: Results, due: list[Totals], items: list[str], counterparty: str) -> float:
    """Each party's amounts in `due` are added up."""
    owed = {party: -sum(book.get(item, 0.0) for item in items) for party, book in balances(results).items()}
    owed.pop(counterparty, None)
    for part in due:
        for party, amount in part.items():
            owed[party] = owed.get(party, 0.0) + amount
    return largest(list(owed.values()))


def from_iso(ledger: Any, counted: Bools | bool = True) -> Totals:
    """What each party received from the ISO in these rows of the ledger, less what it paid."""
    paying, paid = ledger.payer == ISO, ledger.payee == ISO
    return totals(np.where(paying, ledger.payee, ledger.payer), ledger.amount * (1.0 * paying - paid) * counted)


CHECKS = (
    Check("wholesale money", "in money", 0.01, wholesale_money),
    Check("retail money", "in money", 0.01, retail_money),
    Check("retail energy", "MWh", 1e-4, retail_energy),
    Check("network charges", "in money", 0.01, network_charges),
    Check("shares and rent", "in money", 0.01, shares_and_rent),
    Check("household money", "in money", 0.01, household_money),
)
