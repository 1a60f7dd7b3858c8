"""The five experiments of the HiEMS paper, each as a table."""

import dataclasses

import numpy as np
import pandas as pd

from gridflock.abm.inputs.simbench import simbench_on
from gridflock.agents.aggregator.bidding.scenarios import expected_prices
from gridflock.agents.aggregator.bidding.score_curve import ScoreCurve
from gridflock.agents.aggregator.bidding.stacking import income, plan_bids, profit, throughput_mwh
from gridflock.agents.aggregator.split.controller import Controller
from gridflock.agents.household.population import draw_population, home_batteries
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.storage.ageing.daily import Ageing
from gridflock.agents.storage.ageing.throughput import cost_performance_index, usage_cycles
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats
from gridflock.common.streams import stream
from gridflock.experiments.cases.fleets.hiems_system import EDGES, GROUP, System, follow_day, run_day
from gridflock.experiments.support.market_data import Signal

Prices = list[tuple[Floats, Floats]]  # for each day: of energy, and of regulation with its mileage
_DRAWN, _HISTORY_DAYS, _PV_MW = 300, 14, 0.675


def strategies(days: Prices, curve: ScoreCurve) -> pd.DataFrame:
    """Level 1 with a free margin and with 0.25 MWh/MW, on the same curve. The wear price follows the use so far."""
    constant = ScoreCurve((0.25,), (float(curve.at(0.25)),))
    return pd.DataFrame(
        {"energy_share": share, "bids": name, **_bid_daily(System(share), days, scores)}
        for share in (1.0, 0.3, 0.1, 0.03)
        for name, scores in (("dynamic", curve), ("constant", constant))
    )


def _bid_daily(system: System, days: Prices, curve: ScoreCurve) -> dict[str, float]:
    fleet, earned, kept, used_mwh = system.fleet, 0.0, 0.0, np.zeros(2)
    rated_mwh = np.add.reduceat(fleet.capacity_kwh, EDGES[:-1]) / 1000
    for count, prices in enumerate(days, 1):
        stores = system.stores(half_full=True)
        plan = plan_bids(stores, *prices, curve)
        earned += income(plan, *prices) / len(days)
        kept += profit(plan, stores, *prices) / len(days)
        used_mwh += throughput_mwh(plan, stores)
        cycles = usage_cycles(used_mwh, rated_mwh, count)[GROUP]
        system.price_wear(cycles)
    annual = system.annual_cost(cycles)
    return {
        "hours_of_storage": fleet.capacity_kwh.sum() / fleet.max_discharge_kw.sum(),
        "income_a_day": earned,
        "profit_a_day": kept,
        "annual_cost": annual.sum(),
        "cpi_percent": 100 * cost_performance_index(earned, annual),
    }


def regret(days: Prices, curve: ScoreCurve) -> pd.DataFrame:
    """Bids on scenarios from the days before, valued at the real prices, against bids that knew them."""
    stores, rng, rows = System().stores(half_full=True), stream(0, "price scenarios"), []
    history = np.array([day for day in days if len(day[0]) == 24])
    for today in range(1, len(history)):
        past, real = history[max(today - _HISTORY_DAYS, 0) : today], history[today]
        forecasts = {"perfect": real} | {str(keep): expected_prices(past, _DRAWN, keep, rng) for keep in (10, 50, 100)}
        for name, prices in forecasts.items():
            plan = plan_bids(stores, prices[0], prices[1], curve)
            rows.append({"scenarios": name, "income": income(plan, *real), "profit": profit(plan, stores, *real)})
    totals = pd.DataFrame(rows, columns=["scenarios", "income", "profit"]).groupby("scenarios", sort=False).sum()
    return totals.join((totals - totals.iloc[0]).add_suffix("_regret")).reset_index()


def dispatchers(signal: Signal) -> pd.DataFrame:
    """The same command for a day: 0.5 MW of regulation, and 20 kW of charging."""
    rows = []
    for name in ("hiems", "participation", "master-slave", "master-spill"):
        system = System()
        controller = Controller(system.fleet, name)
        if name == "hiems":
            controller.soc_reference[:] = system.group_soc()
        score, cycles = follow_day(controller, signal, 0.5, 0.02)["score"], system.cycles_per_day(1)
        use = {"cycles_vanadium": cycles[GROUP == 0].mean(), "cycles_lithium": cycles[GROUP == 1].mean()}
        rows.append({"split": name, "score": score, **use, "first_replacement_years": system.life_years(cycles).min()})
    return pd.DataFrame(rows)


def solar(prices: tuple[Floats, Floats], curve: ScoreCurve, signal: Signal) -> pd.DataFrame:
    """The feeder's schedule takes each hour's load and sun from the day before, and the fleet makes up the error."""
    hours, start = len(prices[0]), pd.Timestamp("2016-06-14", tz="Europe/Berlin")
    load_mw, sun = (
        simbench_on(name, start, 4 * (24 + hours), 15).mean(axis=1).reshape(-1, 4) for name in ("grid", "solar")
    )
    quarter, rows = np.arange(signal.hours.shape[1]) * 4 // signal.hours.shape[1], []
    for scale in (0.0, 0.5, 1.0, 1.6, 2.5, 4.0):
        net_mw = load_mw - scale * _PV_MW * sun
        error_mw = net_mw[24:] - net_mw[:hours].mean(axis=1, keepdims=True)
        day = run_day(prices, curve, signal, error_mw[:, quarter])
        sold = scale * _PV_MW * float(sun[24:].mean(axis=1) @ prices[0])
        indices = {
            name: 100 * cost_performance_index(day.income + more, day.annual_cost)
            for name, more in (("cpi_percent", 0.0), ("cpi_with_solar_percent", sold))
        }
        rows.append(
            {"solar_scale": scale, "worst_error_mw": np.abs(error_mw).max(), **dataclasses.asdict(day), **indices}
        )
    return pd.DataFrame(rows)


def alphas(signal: Signal) -> pd.DataFrame:
    """`knee` marks the α nearest to the least spread and the least wear, each scaled to its range."""
    tables = []
    for name in ("paper", "homes"):
        rows = []
        for alpha in (1e-6, 1e-5, 1e-4, 3e-4, 1e-3, 3e-3, 0.01, 0.03, 0.2, 2.0):
            system = System()
            fleet = system.fleet if name == "paper" else _homes()
            controller, mw = Controller(fleet, "hiems", alpha=alpha), fleet.max_discharge_kw.sum() / 1000
            if name == "paper":
                controller.soc_reference[:] = system.group_soc()
            base_mw = 0.13 * mw * float(np.mean(1 / fleet.eta_discharge - fleet.eta_charge))  # covers the losses
            rows.append({"fleet": name, "alpha": alpha, **follow_day(controller, signal, mw, base_mw)})
        table = pd.DataFrame(rows)
        aims = table[["soc_spread_points", "wear_cost"]]
        distance = (((aims - aims.min()) / (aims.max() - aims.min())) ** 2).sum(axis=1)
        tables.append(table.assign(knee=table.index == distance.idxmin()))
    return pd.concat(tables)


def _homes() -> Fleet:
    """The batteries of 300 homes of the default scenario, with their wear prices."""
    settings = HouseholdSettings(count=300)
    people = draw_population(settings, np.ones(1), 1, 1, lambda purpose: stream(0, purpose))
    owners = np.flatnonzero(people.battery)
    fleet = home_batteries(settings, people, owners)
    Ageing(fleet, [settings.solar_battery.ageing, settings.ups.ageing], people.battery[owners] - 1)
    return fleet
