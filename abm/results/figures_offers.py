"""The summary's figures for what an offer is worth: to an owner over the years, and to the homes that pay for it."""

from typing import Any

import numpy as np

from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, billed_kwh, by_day, dt_h, payments, weighted_mean
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.agent import HOMES, NETWORK_OWNER, RETAILER
from gridflock.common.arrays import Floats, ratio

OWNERS = {"participant": "participant", "non-participant": "non_participant"}  # each role's name in the summary


def figures(results: Results) -> dict[str, Any]:
    homes, years = arrays(results.households), results.scenario.time.days / 365
    saving, capital, npv = battery_returns(results.scenario, homes, years)
    out: dict[str, Any] = {"cost_shift": _cost_shift(results), **_events(results)}
    for role, name in OWNERS.items():
        weights = homes.homes * (homes.role == role) * (homes.battery != "none")
        out[f"{name}_npv"] = weighted_mean(npv, weights)
        out[f"{name}_payback_per_year"] = weighted_mean(ratio(saving, capital), weights * capital)
    return out


def battery_returns(scenario: Scenario, homes: Any, years: float) -> tuple[Floats, Floats, Floats]:
    """For rows of `households` that cover so many years: a battery's yearly saving, its price and its present value.

    The saving is against the same home without the battery. Its price is spread over its life, so wear is not counted.
    """
    kinds = scenario.households.solar_battery, scenario.households.ups
    solar, ups = (365 * each.annuity(1.0, 0.0) for each in kinds)
    recovery_factor = np.where(homes.battery == "ups", ups, solar)
    saving = np.asarray(homes.bill_without_storage - homes.bill + homes.earnings + homes.stored_value) / years
    capital = np.asarray(homes.battery_annuity) / years / recovery_factor
    return saving, capital, saving / recovery_factor - capital


def _events(results: Results) -> dict[str, Any]:
    rows = results.demand_response
    return {
        "event_hours": float(rows.drop_duplicates(["time", "programme"]).hours.sum()),
        "event_mwh": float(rows.delivered_mwh.sum()),
        "event_paid": float(rows.payment.sum()),
    }


def _cost_shift(results: Results) -> float | None:
    """What solar power and storage take off the bills, beyond the energy that they save, spread over the billed kWh."""
    homes, customers = arrays(results.households), {HOMES, *results.operators.operator}
    suppliers = RETAILER, NETWORK_OWNER
    paid = sum(
        amount * ((payer in customers and payee in suppliers) - (payee in customers and payer in suppliers))
        for (payer, payee, _), amount in payments(results).items()
    )
    unrecovered = float(homes.bill_grid_only @ homes.homes) - paid - sum(_energy_saved(results))
    kwh = weighted_mean(homes.import_kwh, homes.homes * (homes.role == "no battery") * (homes.solar_kw == 0))
    return None if kwh is None or (billed := billed_kwh(results)) <= 0 else unrecovered * kwh / billed


@by_day
def _energy_saved(results: Results) -> float:
    """The day-ahead cost of what the roofs and the batteries on retail meters spare the retailer."""
    saved = 0.0
    for buses, stores in zip(results.parts("buses"), results.parts("storage"), strict=True):
        own = stores[~stores.in_market].merge(buses[["time", "bus", "price_day_ahead"]])
        saved += float((buses.solar_mw * buses.price_day_ahead).sum() - (own.power_mw * own.price_day_ahead).sum())
    return saved * dt_h(results)
