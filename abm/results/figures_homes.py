"""The summary's figures for homes, their feeders and their operators. A home's figures are for the whole run."""

from typing import Any

import numpy as np

from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, balance_of, dt_h, weighted_mean
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.agent import HOMES
from gridflock.agents.household.devices.heat_pumps import HEAT_PUMPS
from gridflock.agents.household.devices.vehicles import VEHICLES
from gridflock.agents.household.state import ROLES
from gridflock.agents.policies.judging import share_of_hindsight

BATTERY_WORDS = {"solar": "solar battery", "ups": "backup battery", "none": "no battery"}


def figures(results: Results) -> dict[str, Any]:
    parts = (_roles, _operators, _policies, _forecasts, _services, _devices)
    return {name: value for part in parts for name, value in part(results).items()}


def net_cost(homes: Any) -> Any:
    """For each row of the `households` table: its bill and wear, less its earnings and the energy that it stored."""
    return homes.bill - homes.earnings + homes.wear_cost - homes.stored_value


def flags(summary: dict[str, Any], scenario: Scenario) -> list[str]:
    notes = {
        "cut_off_mwh": "Power cuts at homes left {:,.3f} MWh of load unserved.",
        "vehicle_shortfall_mwh": "Vehicles left with {:,.3f} MWh less than they asked for, for lack of time or supply.",
        "feeder_voltage_violation_intervals": "A feeder's voltage was outside its limits in {} intervals.",
        "feeder_overloaded_intervals": "A feeder was overloaded in {} intervals.",
        "feeder_unsettled_intervals": "Inverters did not settle on a feeder's voltage in {} intervals.",
    }
    raised = [note.format(summary[name]) for name, note in notes.items() if summary.get(name)]
    if scenario.ces.booking == "saving" and (gain := summary["renter_storage_gain"]) is not None and gain < 1e-6:
        raised.append("Shared storage did not pay under this tariff: its members found no space that repaid its rent.")
    return raised


def _roles(results: Results) -> dict[str, Any]:
    """Storage's gain is against the same home without it. After capital, the annuity takes the place of wear."""
    homes = arrays(results.households)
    cost = net_cost(homes)
    gain = homes.bill_without_storage - cost
    out: dict[str, Any] = {"homes": float(homes.homes.sum())}
    for role in ROLES:
        name, weights = role.replace("-", "_").replace(" ", "_"), homes.homes * (homes.role == role)
        out[f"{name}_bill"] = weighted_mean(homes.bill, weights)
        out[f"{name}_net_cost"] = weighted_mean(cost, weights)
        if role != "no battery":
            out[f"{name}_storage_gain"] = weighted_mean(gain, weights)
        if role.endswith("participant"):
            out[f"{name}_gain_after_capital"] = weighted_mean(gain + homes.wear_cost - homes.battery_annuity, weights)
    participants = homes.homes * (homes.role == "participant")
    solar_gain = homes.bill_grid_only - homes.bill_without_storage
    out["participant_earnings"] = weighted_mean(homes.earnings, participants)
    out["participant_earnings_net_of_wear"] = weighted_mean(homes.earnings - homes.wear_cost, participants)
    covered = homes.homes * ~np.isnan(homes.cost_not_enrolled)
    out["guarantee_paid"] = float((homes.guarantee * homes.homes).sum())
    out["enrolment_gain"] = weighted_mean(homes.cost_not_enrolled - cost, covered)
    out["solar_gain_after_capital"] = weighted_mean(
        solar_gain - homes.solar_annuity, homes.homes * (homes.solar_kw > 0)
    )
    owners, renters = homes.battery != "none", homes.role == "renter"
    out["final_participation"] = weighted_mean(homes.role == "participant", homes.homes * owners)
    out["final_ces_share"] = weighted_mean(renters, homes.homes * ~owners)
    return out


def _operators(results: Results) -> dict[str, Any]:
    days = results.operators
    return {
        "ces_takings": float(days.takings.sum()),
        "ces_profit": balance_of(results, sorted(set(days.operator))),
        "ces_booked_share": float(days.booked_share.mean()),
    }


def _policies(results: Results) -> dict[str, Any]:
    days = results.hindsight
    return {
        "home_policy_share_of_hindsight": share_of_hindsight(days[days.owner == HOMES]),
        "ces_policy_share_of_hindsight": share_of_hindsight(days[days.owner != HOMES]),
    }


def _forecasts(results: Results) -> dict[str, Any]:
    out = {}
    for quantity in ("load", "solar", "price"):
        days = results.forecasts[results.forecasts.quantity == quantity]
        out[f"{quantity}_forecast_mae"] = days.mae.mean()
        out[f"{quantity}_forecast_rmse"] = days.mse.mean() ** 0.5
        out[f"{quantity}_forecast_coverage"] = days.coverage.mean()
    return out


def _services(results: Results) -> dict[str, Any]:
    homes, feeders, step_h = results.households, results.feeders, dt_h(results)
    backup_mwh = float((homes.backup_kwh * homes.homes).sum()) / 1000
    return {
        "cut_off_mwh": float(results.system.cut_off_mw.sum()) * step_h,
        "backup_mwh": backup_mwh,
        "backup_value": backup_mwh * results.scenario.market.unserved_price,
        "curtailed_mwh": float(results.layers.curtailed_mw.sum()) * step_h,
        "feeder_loss_mwh": float(results.system.feeder_loss_mw.sum()) * step_h,
        "feeder_min_vm_pu": float(feeders.min_vm_pu.min()),
        "feeder_max_vm_pu": float(feeders.max_vm_pu.max()),
        "feeder_peak_kw": float(feeders.source_kw.max()),
        "feeder_voltage_violation_intervals": int(feeders.time[feeders.voltage_violations > 0].nunique()),
        "feeder_overloaded_intervals": int(feeders.time[feeders.loading_percent > 100].nunique()),
        "feeder_unsettled_intervals": int(feeders.time[~feeders.settled].nunique()),
    }


def _devices(results: Results) -> dict[str, Any]:
    rows, sessions = results.devices, results.sessions
    mwh = (rows.home_mw + rows.fleet_mw).groupby(rows.device).sum() * dt_h(results)
    short_kwh = float((sessions.asked_kwh - sessions.delivered_kwh).round(6).clip(lower=0).sum())
    return {
        "vehicle_mwh": float(mwh.get(VEHICLES, 0.0)),
        "heat_pump_mwh": float(mwh.get(HEAT_PUMPS, 0.0)),
        "vehicle_shortfall_mwh": short_kwh * float(results.households.homes.iloc[0]) / 1000,
    }
