"""How near a run's prices and output come to the recorded ones. A figure that cannot be worked out is None."""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from gridflock.agents.services.problem import StorageProblem
from gridflock.agents.services.solver import solve
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats
from gridflock.experiments.backcast.matching import Output, Prices

BATTERY_H, ROUND_TRIP = 2, 0.9
_BELOW_ZERO = -0.005  # a solver's dust is no negative price
_FLAT = 1e-6


def scores(prices: Prices, output: Output | None) -> dict[str, Any]:
    mean = prices.mean()
    return price_scores(mean) | {
        "battery": battery_earnings(mean),
        "places": {place: price_scores(prices.at(place)) for place in prices.ours},
        "fuels": {} if output is None else fuel_scores(output),
        "notes": prices.notes + ([] if output is None else output.notes),
    }


def price_scores(table: pd.DataFrame) -> dict[str, Any]:
    """`table` has the hourly prices `ours`, `recorded` and `yesterday`."""
    scored, days = table.dropna(subset="recorded"), list(_whole_days(table))
    spread, recorded_spread = (
        float(np.mean([np.ptp(day[name]) for day in days])) if days else None for name in ("ours", "recorded")
    )
    known = scored.dropna()
    return _errors(scored.ours, scored.recorded) | {
        "spread_ratio": _ratio(spread, recorded_spread),
        "days": len(days),
        "mean": float(scored.ours.mean()),
        "recorded_mean": float(scored.recorded.mean()),
        "spread": spread,
        "recorded_spread": recorded_spread,
        "negative_hours": int((scored.ours < _BELOW_ZERO).sum()),
        "recorded_negative_hours": int((scored.recorded < _BELOW_ZERO).sum()),
        "yesterday": _errors(known.yesterday, known.recorded) if len(known) else None,
    }


def battery_earnings(table: pd.DataFrame) -> dict[str, float | None]:
    """Of 1 MW that starts each whole day empty, and knows its prices."""
    ours = recorded = planned = 0.0
    for day in _whole_days(table):
        our_price, price = day.ours.to_numpy(), day.recorded.to_numpy()
        our_plan_mw = _sold_mw(our_price)
        ours += float(our_plan_mw @ our_price)
        planned += float(our_plan_mw @ price)
        recorded += float(_sold_mw(price) @ price)
    return {"ours": ours, "recorded": recorded, "planned_on_ours": planned, "ratio": _ratio(ours, recorded)}


def fuel_scores(output: Output) -> dict[str, dict[str, float | None]]:
    """Each fuel over the hours that its record has. Those that only one side has come last."""
    fuels = {}
    for fuel in output.recorded.columns.union(output.ours.columns):
        hours = output.recorded[fuel].notna() if fuel in output.recorded else output.recorded.notna().any(axis=1)
        ours, recorded = (side[fuel][hours] if fuel in side else None for side in (output.ours, output.recorded))
        mwh, recorded_mwh = (None if mw is None else float(mw.sum()) for mw in (ours, recorded))
        r = None if ours is None or recorded is None else _errors(ours, recorded)["r"]
        fuels[fuel] = {"mwh": mwh, "recorded_mwh": recorded_mwh, "ratio": _ratio(mwh, recorded_mwh), "r": r}
    order = sorted(fuels, key=lambda fuel: (fuels[fuel]["ratio"] is None, -(fuels[fuel]["recorded_mwh"] or 0)))
    return {fuel: fuels[fuel] for fuel in order}


def _errors(ours: pd.Series, recorded: pd.Series) -> dict[str, Any]:
    error = ours - recorded
    return {
        "mae": float(error.abs().mean()),
        "rmse": math.sqrt((error**2).mean()),
        "bias": float(error.mean()),
        "r": float(ours.corr(recorded)) if min(np.ptp(ours), np.ptp(recorded)) > _FLAT else None,
        "hours": len(error),
    }


def _whole_days(table: pd.DataFrame) -> Iterator[pd.DataFrame]:
    return (day for _, day in table.groupby(table.index.date) if day.recorded.notna().all())


def _sold_mw(price: Floats) -> Floats:
    one_way = math.sqrt(ROUND_TRIP)
    battery = Fleet(
        capacity_kwh=[BATTERY_H], soc=0, max_charge_kw=1, max_discharge_kw=1, eta_charge=one_way, eta_discharge=one_way
    )
    return np.asarray(-solve(StorageProblem(fleet=battery, dt_h=1, buy=price)).power_kw[0])


def _ratio(part: float | None, whole: float | None) -> float | None:
    return None if part is None or whole is None or abs(whole) <= _FLAT else part / whole
