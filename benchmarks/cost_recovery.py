"""A whole year under net metering: whether costs are recovered, and whether its days, billed alone, add up to it.

It runs 200 homes on 14 buses at hourly steps, without ticks, under a time-of-use tariff.
"""

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.abm.results.measures import balance_of
from gridflock.agents.retailer.meters import Meters, Span
from gridflock.agents.retailer.tariffs import tariff_of

TARIFF = {"kind": "time_of_use", "metering": "net-metering", "export_price_per_kwh": 0.04, "recover_costs": True}
YEAR = Scenario(
    time={"start": "2016-01-01", "days": 366, "step_minutes": 60, "with_ticks": False},
    grid={"case": "ieee14"},
    households={"count": 200, "ces_share": 0, "participation": 0},
    market={"gap": 0.02, "lookahead_h": 0},
    tariff=TARIFF,
)


def main() -> None:
    simulation = Simulation(YEAR)
    accounts, tariff = simulation._homes.accounts, tariff_of(simulation.settings.tariff)
    metered_kw, load_kwh = [], 0.0
    while simulation.running:
        simulation.step()
        metered_kw.append(accounts.metered_kw)
        load_kwh += float(simulation._homes.site.load_kw.sum())
    results = simulation.results
    summary, homes = results.summary, results.households
    retailers_cost = -balance_of(results, ["retailer"], ["day-ahead energy", "real-time energy", "uplift"])
    networks_cost = YEAR.tariff.network_charge_per_kwh * load_kwh * homes.homes.iloc[0]

    times, kw = pd.DatetimeIndex(results.system.time), np.array(metered_kw).T
    calendar, settings = tariff._calendar(times, 1.0), simulation.settings.tariff
    peak = np.isin(times.hour, settings.peak_hours)
    buy = (
        np.where(peak, settings.peak_price_per_kwh, settings.price_per_kwh)
        + settings.network_by_hour[0]
        + settings.retail_adder_per_kwh
    )

    def billed(stretches: np.ndarray) -> np.ndarray:
        """Each stretch of a month is billed by meters of its own if it is a day, and else by the year's."""
        total, year = np.zeros(len(kw)), Meters(len(kw))
        for stretch in np.unique(stretches):
            at = np.flatnonzero(stretches == stretch)
            meters = year if len(at) > 25 else Meters(len(kw))
            meters.credit_outlook, before = accounts.meters.credit_outlook, meters.total.copy()
            meters.read(kw[:, at], Span(tariff._rules, calendar[at], buy[at], buy[at], 1.0, 0.04))
            total += meters.total - before
        return total

    by_days, by_months, solar = billed(times.dayofyear.to_numpy()), billed(calendar.number), homes.solar_kw > 0
    results = {
        "retailer_percent": 100 * summary["retailer_profit"] / retailers_cost,
        "network_percent": 100 * (summary["network_owner_net_income"] / networks_cost - 1),
        "days_percent": 100 * (by_days.sum() / by_months.sum() - 1),
        "solar_days": by_days[solar].mean(),
        "solar_year": by_months[solar].mean(),
    }
    print("Audit passed:", summary["audit"]["passed"], results)
    record(**results)


if __name__ == "__main__":
    main()
