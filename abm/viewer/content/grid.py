"""The buses, branches, units and batteries of the diagram, each with its series."""

import dataclasses
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.report.diagram import Diagram
from gridflock.abm.viewer.content.window import Window, numbers
from gridflock.common.arrays import Bools

_BUS = (
    "vm_pu", "price_day_ahead", "price_real_time", "congestion_price_real_time", "loss_price_real_time",
    "load_mw", "solar_mw", "generation_mw", "storage_mw", "unserved_mw",
)  # fmt: skip
_BRANCH = ("p_from_mw", "p_to_mw", "loss_mw", "loading_percent", "in_service")
_UNIT = ("on", "tripped", "cost", "p_mw", "day_ahead_mw", "regulation_mw")
_STORE = ("power_mw", "day_ahead_mw", "regulation_mw", "energy_mwh", "capacity_mwh")
LEAST_TRANSFER_MWH = 1e-3
_MOST_TRANSFERS = 4  # drawn in one interval; more arrows would hide the network


def buses(window: Window, diagram: Diagram) -> list[dict[str, Any]]:
    rows = dict(window.groups("buses", "bus"))
    return [dataclasses.asdict(bar) | window.series(rows[bar.bus], _BUS) for bar in diagram.bars]


def branches(window: Window, diagram: Diagram) -> list[dict[str, Any]]:
    return [
        {
            "name": route.name,
            "from": int(rows.from_bus.iloc[0]),
            "to": int(rows.to_bus.iloc[0]),
            "points": np.round(route.points, 1).tolist(),
            "middle": numbers(route.middle, 1),
            **window.series(rows, _BRANCH),
        }
        for route, (_, rows) in zip(diagram.routes, window.groups("branches", "branch"), strict=True)
    ]


def units(window: Window) -> list[dict[str, Any]]:
    found, changes = [], window.table("redispatch")
    for name, rows in window.groups("generators", "generator"):
        moved = changes[changes.party == name].assign(redispatch_mw=lambda each: each.ordered_mw - each.market_mw)
        limits = window.results.units.set_index("generator").loc[name]
        cost = rows.running_cost + rows.switching_cost + rows.regulation_cost
        found.append(
            {"name": name, "bus": int(limits.bus), "min_mw": float(limits.min_mw), "max_mw": float(limits.max_mw)}
            | {"fuel": limits.fuel, "starts": _starts(window, name, rows)}
            | (window.series(moved, ["redispatch_mw"]) if len(moved) else {})
            | window.series(rows.assign(cost=cost, tripped=_out(window, name, rows.time)), _UNIT)
        )
    return found


def _starts(window: Window, unit: str, rows: pd.DataFrame) -> dict[int, str]:
    """Why the unit starts, by interval: by its day-ahead schedule, by redispatch, or by the last call or return."""
    events, found = window.results.events, {}
    events = events[(events.target == unit) & events.kind.isin(["unit_call", "unit_return"])].sort_values("time")
    rows = rows.assign(scheduled=(rows.day_ahead_mw > 0) & ~(rows.day_ahead_mw.shift() > 0))
    changes = window.table("redispatch")
    ordered = set(changes.interval[(changes.party == unit) & (changes.market_mw == 0)])
    for row in rows[rows.started].itertuples():
        if row.scheduled:
            why = (
                "The day-ahead market committed it from this hour, as part of the cheapest way that it found to meet"
                f" the load and hold the reserves. It sold {row.day_ahead_mw:.1f} MW for this hour."
            )
        elif row.interval in ordered:
            why = "The market, which does not see the branches, left it off. Redispatch starts it for their sake."
        elif len(news := events[events.time <= row.time]):
            why = f"{news.text.iloc[-1]} That was at {news.time.iloc[-1]:%H:%M}."
        else:
            why = "The ISO starts it outside its day-ahead schedule."
        found[row.interval] = why
    return found


def _out(window: Window, unit: str, starts: pd.Series) -> Bools:
    """Whether a unit has tripped and not yet returned, at the end of each interval."""
    events = window.results.events
    ends = starts + pd.Timedelta(minutes=window.results.scenario.time.step_minutes)
    trips, returns = (
        events.time[(events.target == unit) & (events.kind == kind)].sort_values().searchsorted(ends)
        for kind in ("unit_trip", "unit_return")
    )
    return trips > returns


def stores(window: Window) -> list[dict[str, Any]]:
    """Each owner's batteries at each bus, taken together."""
    return [
        {"owner": owner, "bus": int(bus)}
        | window.series(rows.groupby("interval", as_index=False).sum(numeric_only=True), _STORE)
        for (owner, bus), rows in window.groups("storage", ["owner", "bus"])
    ]


def resources(window: Window) -> list[dict[str, Any]]:
    fuels = window.results.plants.set_index("plant").fuel
    return [
        {"name": name, "bus": int(rows.bus.iloc[0]), "fuel": fuels.get(name, "")}
        | window.series(rows, ("power_mw", "wanted_mw", "day_ahead_mw"))
        for name, rows in window.groups("resources", "resource")
    ]


def transfers(window: Window) -> dict[int, dict[str, Any]]:
    """By interval: the largest transfers from battery to battery, and the number and sum of all."""
    columns = ["giver", "giver_bus", "taker", "taker_bus", "energy_mwh", "conversion_loss_mwh"]
    return {
        int(interval): {
            "count": len(rows),
            "energy_mwh": float(rows.energy_mwh.sum()),
            "largest": rows[rows.energy_mwh >= LEAST_TRANSFER_MWH]
            .nlargest(_MOST_TRANSFERS, "energy_mwh")[columns]
            .fillna(0.0)
            .round(6)
            .to_dict("records"),
        }
        for interval, rows in window.groups("transfers", "interval")
    }
