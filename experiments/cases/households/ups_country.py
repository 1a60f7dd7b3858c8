"""The scenario `ups-fleet` with all batteries enrolled and with none, and what that does to system and owners."""

from typing import Any

import pandas as pd

from gridflock.abm import Results, Scenario
from gridflock.abm.results.figures_homes import net_cost
from gridflock.abm.results.measures import dt_h
from gridflock.agents.base.agent import HOMES
from gridflock.experiments.support.study import audited_run

FLEET = 2.8e6
CUTS, RATE, START = "households.outages.per_day", "households.participation", "time.start"
STARTS = ("2016-01-19", "2016-04-19", "2016-07-19", "2016-10-18")  # Tuesdays
QUICK = {"time": {"step_minutes": 30, "tick_seconds": 10}, "households.count": 400, "households.homes_per_agent": 87.5}
BATTERIES: dict[str, dict[str, Any]] = {
    "lead-acid": {},
    "lfp": {"households.ups.technology": "li_ion", "households.ups.ageing.cost_per_kwh": 300},
}


def measure(scenario: Scenario) -> dict[str, float]:
    """One run's figures, each for one battery and one day unless its name says otherwise."""
    results = audited_run(scenario)
    summary, days, settings = results.summary, scenario.time.days, scenario.households
    homes = results.households.query("battery == 'ups'").set_index("household")
    batteries = results.batteries[results.batteries.owner == HOMES].set_index("number").loc[homes.index]
    count, critical = float(homes.homes.sum()), settings.outages.critical_share
    wanted_kwh = critical * float((homes.cut_off_kwh + homes.backup_kwh).sum())
    price = settings.ups.ageing.cost_per_kwh * float((batteries.capacity_kwh / (1 - batteries.damage)).sum())
    lived = float((batteries.wear_cost + batteries.calendar_cost).sum()) / price if price else float("nan")
    delivered_kwh = _last_days_kwh(results) / count * settings.ups.one_way
    return {
        "system_cost": summary["system_cost"] / count / days,
        "solver_gap": summary["solver_gap"],
        "unserved_mwh": summary["unserved_mwh"],
        "regulation_kw": 1000 * summary["fleet_regulation_mwh"] / count / days / 24,
        "revenue": summary["aggregator_revenue"] / count / days,
        "private_cost": (float(net_cost(homes).mean()) - summary["aggregator_profit"] / count) / days,
        "backup_h": delivered_kwh / (critical * settings.annual_kwh / 8760),
        "served_in_cuts": float(homes.backup_kwh.sum()) / wanted_kwh if wanted_kwh else float("nan"),
        "life_used_a_year": lived * 365 / days,
    }


def compared(runs: pd.DataFrame) -> pd.DataFrame:
    """A row for each battery and number of cuts, from the runs of all seasons with and without enrolment."""
    keys = ["battery", "cuts_a_day"]
    alone, enrolled = (runs[runs.participation == rate].set_index([*keys, "start"]) for rate in (0, 1))
    to_millions = FLEET * 365 / 1e6
    worth = ((alone.system_cost - enrolled.system_cost) * to_millions).groupby(keys, sort=False)
    unsure = (alone.system_cost * alone.solver_gap.combine(enrolled.solver_gap, max)).groupby(keys, sort=False)
    alone, enrolled = (each.groupby(keys, sort=False).mean() for each in (alone, enrolled))
    columns = {
        "worth_millions_a_year": worth.mean(),
        "worst_season": worth.min(),
        "best_season": worth.max(),
        "solver_margin": unsure.mean() * to_millions,
        "revenue_millions_a_year": enrolled.revenue * to_millions,
        "regulation_mw": enrolled.regulation_kw * FLEET / 1000,
        "gain_of_owner_and_aggregator": (alone.private_cost - enrolled.private_cost) * 365,
    }
    for name, each in (("alone", alone), ("enrolled", enrolled)):
        columns |= {
            f"backup_h_{name}": each.backup_h,
            f"served_in_cuts_{name}": each.served_in_cuts,
            f"life_years_{name}": 1 / each.life_used_a_year,
        }
    return pd.DataFrame(columns).reset_index()


def _last_days_kwh(results: Results) -> float:
    """The mean energy in all batteries over the last 24 hours, by when the first charge has been forgotten."""
    energy_mwh = results.storage.groupby("time").energy_mwh.sum()
    return 1000 * float(energy_mwh.iloc[-round(24 / dt_h(results)) :].mean())
