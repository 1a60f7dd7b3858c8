"""The summary's figures for the grid and the wholesale market."""

import math
from typing import Any

import numpy as np

from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import arrays, balance_of, by_day, dt_h, mean_price, wear_by_owner, weighted_mean
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.base.agent import ISO, RETAILER
from gridflock.agents.base.ledger import MAKE_WHOLE, UPLIFT

_ENERGIES = ("load", "solar", "generation", "loss", "unserved", "spilled", "dumped")
_FLAGGED_MHZ, _ROCOF_TOLERANCE = 500.0, 1.001
_UNIT_COSTS = ("running_cost", "switching_cost", "regulation_cost")


def figures(results: Results) -> dict[str, Any]:
    system, step_h, units = results.system, dt_h(results), list(results.units.generator)
    costs, served_mwh = _costs(results), float(system.load_mw.sum()) * step_h
    scored = results.regulation[results.regulation.resource.isin(units)]
    changes, forgone = results.redispatch, results.opportunity
    return {
        "system_cost": sum(costs.values()),
        **costs,
        **{f"{name}_mwh": float(system[f"{name}_mw"].sum()) * step_h for name in _ENERGIES},
        "dropped_mwh": float(results.demand_bids.dropped_mw.sum()) * step_h,
        "co2_t": float(results.generators.co2_t.sum(skipna=False)),
        "peak_generation_mw": float(system.generation_mw.max()),
        "starts": int(results.generators.started.sum()),
        "unit_hours": float(results.generators.on.sum()) * step_h,
        "price_day_ahead": _load_weighted(results, "price_day_ahead"),
        "price_real_time": _load_weighted(results, "price_real_time"),
        "uplift_per_mwh": balance_of(results, [ISO], [UPLIFT]) / served_mwh if served_mwh > 0 else None,
        "price_day_ahead_peak": float(system.price_day_ahead.max()),
        "regulation_price": float(results.day_ahead.regulation_price.mean()),
        "unit_regulation_score": weighted_mean(scored.score, scored.award_mw),
        **_frequency(results),
        "shortage_hours": int((results.day_ahead.shortage_mw > 0).sum()),
        "solver_gap": float(results.commitments.gap.max()),
        "diverged_intervals": int((~system.converged).sum()),
        "islanded_intervals": int((system.dead_buses > 0).sum()),
        "overloaded_intervals": int((system.overloads > 0).sum()),
        "interface_breach_intervals": _interface_breaches(results),
        "voltage_violation_intervals": int((system.voltage_violations > 0).sum()),
        "reactive_violation_intervals": int((system.reactive_violations > 0).sum()),
        "insecure_intervals": int((system.largest_loss_mw > system.reserve_held_mw + 1e-6).sum()),
        "iso_surplus": balance_of(results, [ISO]),
        "congestion_surplus": float(system.congestion_surplus.sum()),
        "loss_surplus": float(system.loss_surplus.sum()),
        "make_whole": -balance_of(results, [ISO], [MAKE_WHOLE]),
        "redispatch_cost": float((changes.payment - changes.energy_value).sum()),
        "redispatch_mwh": float((changes.ordered_mw - changes.market_mw).abs().sum()) * step_h,
        "lost_opportunity_cost": float((forgone.best_profit - forgone.profit).sum()) if len(forgone) else None,
        "rocof_max_hz_per_s": float(system.rocof_hz_per_s.max()),
        "transfer_mwh": float(results.transfers.energy_mwh.sum()),
        "transfer_loss_mwh": float(results.transfers.conversion_loss_mwh.sum()),
        "retailer_profit": balance_of(results, [RETAILER]),
        "generator_profit": balance_of(results, units) - sum(_unit_costs(results).values()),
    }


def flags(summary: dict[str, Any], scenario: Scenario) -> list[str]:
    notes = {
        "unserved_mwh": "{:,.3f} MWh of load could not be served.",
        "dumped_mwh": "{:,.3f} MWh of surplus had to be dumped.",
        "diverged_intervals": "The AC power flow diverged in {} intervals, whose losses are estimates.",
        "shortage_hours": "Reserve or regulation was short in {} day-ahead hours, whose prices include the penalty.",
        "islanded_intervals": "Some buses were cut off from the grid in {} intervals.",
        "unstable_intervals": "The frequency controls were unstable in {} intervals: see the frequency table.",
        "overloaded_intervals": "A branch was overloaded in the power flow of {} intervals.",
        "interface_breach_intervals": "An interface was more than 2 % past its limit in {} intervals.",
        "voltage_violation_intervals": "A voltage was outside its limits in {} intervals.",
        "reactive_violation_intervals": "A machine passed its reactive limits in {} intervals.",
    }
    raised = [note.format(summary[name]) for name, note in notes.items() if summary[name] >= 5e-4]
    if summary["insecure_intervals"] and scenario.market.contingency != "none":
        raised.append(
            f"The reserve would not have covered the largest unit in {summary['insecure_intervals']} intervals."
        )
    if (error_mhz := summary["frequency_max_mhz"] or 0.0) > _FLAGGED_MHZ:
        raised.append(f"The frequency was up to {error_mhz:,.0f} mHz off nominal.")
    rocof, limit = summary["rocof_max_hz_per_s"] or 0.0, scenario.market.max_rocof_hz_per_s or math.inf
    if rocof > _ROCOF_TOLERANCE * limit:
        raised.append(f"The loss of a unit would have moved the frequency by up to {rocof:.4g} Hz/s, over the limit.")
    if summary["solver_gap"] > 2 * scenario.market.gap:
        raised.append(f"A day's commitment may be {summary['solver_gap']:.2%} above the cheapest.")
    return raised


def _unit_costs(results: Results) -> dict[str, float]:
    return {name: float(results.generators[name].sum()) for name in _UNIT_COSTS}


def _interface_breaches(results: Results) -> int:
    """The market schedules up to the limit, so the errors within an interval may pass it a little."""
    rows = results.interfaces
    limit_mw = rows.flow_mw.clip(rows.min_mw, rows.max_mw)
    return int(rows.time[(rows.flow_mw - limit_mw).abs() > 0.02 * limit_mw.abs() + 1e-3].nunique())


def _costs(results: Results) -> dict[str, float]:
    """The parts of the system cost. Draining the batteries' first charge is no saving, so it is priced."""
    batteries, market, step_h = results.batteries, results.scenario.market, dt_h(results)
    dropped_cost = float(results.demand_bids.dropped_mw @ results.demand_bids.price_per_mwh) * step_h
    drained_mwh = float(((batteries.start_kwh - batteries.end_kwh) * batteries.weight).sum()) / 1000
    of_units = _unit_costs(results)
    return {
        **of_units,
        "regulation_cost": of_units["regulation_cost"] + float(results.resources.service_cost.sum()),
        "wear_cost": float(sum(wear_by_owner(results).values())),
        "unserved_cost": float(results.system.unserved_mw.sum()) * step_h * market.unserved_price + dropped_cost,
        "dumped_cost": float(results.system.dumped_mw.sum()) * step_h * market.surplus_price,
        "stored_energy_cost": drained_mwh * mean_price(results),
    }


def _load_weighted(results: Results, price: str) -> float | None:
    paid, load = (sum(day[name] for day in _load_at_prices(results)) for name in (price, "load_mw"))
    return paid / load if load > 0 else None


@by_day
def _load_at_prices(results: Results) -> dict[str, float]:
    sums = dict.fromkeys(("load_mw", "price_day_ahead", "price_real_time"), 0.0)
    for part in map(arrays, results.parts("buses")):
        for name in sums:
            sums[name] += float(np.nansum(part.load_mw * (1.0 if name == "load_mw" else getattr(part, name))))
    return sums


@by_day
def _squared_errors(results: Results) -> tuple[float, float]:
    squares = ticks = 0.0
    for part in results.parts("ticks"):
        error_mhz = 1000 * part.frequency_error_hz.to_numpy(float)
        squares, ticks = squares + float(np.square(error_mhz).sum()), ticks + len(part)
    return squares, ticks


def _frequency(results: Results) -> dict[str, float]:
    swing, (squares, ticks) = results.frequency, map(sum, zip(*_squared_errors(results), strict=True))
    return {
        "frequency_rms_mhz": math.sqrt(squares / ticks) if ticks else math.nan,
        "frequency_max_mhz": 1000 * float(max(-swing.lowest_error_hz.min(), swing.highest_error_hz.max())),
        "unstable_intervals": int((swing.least_damping < -1e-9).sum()),
    }
