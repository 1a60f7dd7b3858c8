"""What a battery behind one meter earns from each service, in hindsight. The sizes and prices are assumptions."""

import dataclasses

import numpy as np
import pandas as pd

from gridflock.agents import Fleet
from gridflock.agents.retailer.billing import PeriodCharges
from gridflock.agents.services import rules
from gridflock.agents.services.problem import Regulation, Reserves, StorageProblem
from gridflock.agents.services.solver import solve
from gridflock.common.arrays import Floats

DT_H = 0.25
KWH, KW, ETA, WEAR_PER_KWH = 100.0, 40.0, 0.95, 0.012
NETWORK_CHARGE_PER_KWH, DEMAND_PER_KW_DAY = 0.08, 0.4
CUTS_A_YEAR, CRITICAL_KW, BACKUP_H, LOST_LOAD_PER_KWH = 2, 10.0, 3.0, 5.0
UPGRADE_COST, STORAGE_PER_KWH, STORAGE_PER_KW = 60_000.0, 300.0, 100.0
GROWTH, YEARS, DISCOUNT_RATE = 0.03, 4, 0.07
RAMP_SHARE_PER_H = 0.1
STACKS = ["stacked", "stacked with backup"]
ASSUMPTIONS = (
    f"The battery has {KWH:g} kWh and {KW:g} kW. We assume wear of {WEAR_PER_KWH} and a network charge of"
    f" {NETWORK_CHARGE_PER_KWH} per kWh, a demand charge of {DEMAND_PER_KW_DAY} per kW and day, and {CUTS_A_YEAR} cuts"
    f" of {BACKUP_H:g} h a year with {CRITICAL_KW:g} kW worth {LOST_LOAD_PER_KWH:g} per kWh."
)


def daily_values(net_kw: Floats, energy_per_mwh: Floats, regulation_per_mwh: Floats) -> pd.Series:
    """Prices are hourly. Alone, a service is the only thing that is paid for."""
    days = len(net_kw) * DT_H / 24
    energy, regulation = (np.repeat(hourly, round(1 / DT_H)) / 1000 for hourly in (energy_per_mwh, regulation_per_mwh))
    network = np.full(len(energy), NETWORK_CHARGE_PER_KWH)
    peak, offers = PeriodCharges(demand_per_kw=DEMAND_PER_KW_DAY * days), Regulation(price_up=regulation)
    reserves = Reserves(backup_kwh=CRITICAL_KW * BACKUP_H / ETA, backup_kw=CRITICAL_KW)
    unpaid = StorageProblem(fleet=_battery(), dt_h=DT_H, buy=np.zeros(len(energy)), net_kw=net_kw)
    stacked = dataclasses.replace(unpaid, buy=energy + network, sell=energy, charges=peak, regulation=offers)
    problems = {
        "arbitrage": dataclasses.replace(unpaid, buy=energy),
        "solar time shift": dataclasses.replace(unpaid, buy=network, sell=0.0),
        "demand charge": dataclasses.replace(unpaid, charges=peak),
        "regulation": dataclasses.replace(unpaid, regulation=offers),
        "backup": dataclasses.replace(unpaid, reserves=reserves),
        "stacked": stacked,
        "stacked with backup": dataclasses.replace(stacked, reserves=reserves),
    }
    values = {name: _daily_value(problem, days) for name, problem in problems.items()}
    return pd.Series(values, name="value_a_day").rename_axis("service")


def deferral(net_kw: Floats) -> str:
    """The line is full at today's peak."""
    kw, kwh = rules.deferral_size(net_kw, float(net_kw.max()), DT_H, growth=GROWTH, years=YEARS, round_trip=ETA**2)
    storage_cost = STORAGE_PER_KWH * kwh + STORAGE_PER_KW * kw
    gain = rules.deferral_gain(UPGRADE_COST, UPGRADE_COST, YEARS, DISCOUNT_RATE, storage_cost)
    return (
        f"With load growing {GROWTH:.0%} a year, {kw:.1f} kW and {kwh:.1f} kWh defer an upgrade costing"
        f" {UPGRADE_COST:,.0f} for {YEARS} years, a gain of {gain:,.0f} at {DISCOUNT_RATE:.0%}."
    )


def firming(solar_kw: Floats, rating_kw: float) -> str:
    ramp_kw_per_h = RAMP_SHARE_PER_H * rating_kw
    steep = int((np.abs(np.diff(solar_kw)) > ramp_kw_per_h * DT_H).sum())
    _, left = rules.firm_ramps(_battery(), solar_kw, ramp_kw_per_h, DT_H)
    return f"Firming solar to {RAMP_SHARE_PER_H:.0%} of its rating an hour leaves {left} of {steep} steeper intervals."


def _daily_value(problem: StorageProblem, days: float) -> float:
    best = solve(problem)
    idle = dataclasses.replace(best, power_kw=np.zeros_like(best.power_kw), up_kw=0.0, down_kw=0.0)
    backup = CUTS_A_YEAR / 365 * CRITICAL_KW * BACKUP_H * LOST_LOAD_PER_KWH if problem.reserves else 0.0
    return float((idle.cost - best.cost)[0]) / days + backup


def _battery() -> Fleet:
    limits = {"max_charge_kw": KW, "max_discharge_kw": KW, "eta_charge": ETA, "eta_discharge": ETA}
    return Fleet(capacity_kwh=KWH, soc=0.5, wear_cost_per_kwh=WEAR_PER_KWH, **limits)
