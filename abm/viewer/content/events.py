"""The moments to which a reader can jump. A state that lasts is an event where it begins."""

from collections.abc import Iterator
from typing import Any

import pandas as pd

from gridflock.abm.viewer.content.grid import LEAST_TRANSFER_MWH
from gridflock.abm.viewer.content.window import Window

_CONGESTED_PERCENT = 99.0
_BINDING_PER_MWH = 0.01
_LEAST_MW = 1e-3
_KINDS = {
    "unit_call": "shortfall",
    "demand_response": "response",
}  # every other recorded event is a disturbance, or the end of one

Event = tuple[int, str, str]  # interval, kind, sentence


def events(window: Window) -> list[dict[str, Any]]:
    finders = _recorded, _shortfalls, _switches, _congestion, _redispatch, _transfers
    found = [event for find in finders for event in find(window)]
    found.sort(key=lambda event: event[0])
    return [{"interval": int(interval), "kind": kind, "text": text} for interval, kind, text in found]


def _recorded(window: Window) -> Iterator[Event]:
    for row in window.table("events").itertuples():
        yield row.interval, _KINDS.get(row.kind, "trip"), row.text


def _shortfalls(window: Window) -> Iterator[Event]:
    system = window.table("system")
    for row in _onsets(system[system.unserved_mw > _LEAST_MW]):
        yield row.interval, "shortfall", f"{row.unserved_mw:.3f} MW of load is not served."
    for row in _onsets(system[~system.converged]):
        yield row.interval, "shortfall", "The AC power flow has no solution, so flows and voltages are unknown."


def _switches(window: Window) -> Iterator[Event]:
    for name, rows in window.groups("generators", "generator"):
        for row in rows[rows.started].itertuples():
            yield row.interval, "start", f"{name} starts, and produces {row.p_mw:.1f} MW."
        for row in rows[(rows.on & ~rows.tripped).shift(fill_value=False) & ~rows.on].itertuples():
            yield row.interval, "start", f"{name} stops."


def _congestion(window: Window) -> Iterator[Event]:
    """A branch is full, or dispatch expects one to be and the real-time prices part."""
    branches, buses = window.table("branches").dropna(subset="loading_percent"), window.table("buses")
    fullest = branches.loc[branches.groupby("interval").loading_percent.idxmax()]
    congested = fullest.loading_percent >= _CONGESTED_PERCENT
    congested |= fullest.interval.isin(buses.interval[buses.congestion_price_real_time.abs() > _BINDING_PER_MWH])
    for row in _onsets(fullest[congested]):
        yield (
            row.interval,
            "congestion",
            f"Congestion: branch {row.branch} is at {row.loading_percent:.0f}% of its rating.",
        )


def _redispatch(window: Window) -> Iterator[Event]:
    rows = window.table("redispatch")
    moved_mw = rows.ordered_mw - rows.market_mw
    totals = rows.assign(up_mw=moved_mw.clip(lower=0), down_mw=(-moved_mw).clip(lower=0))
    for row in _onsets(totals.groupby("interval", as_index=False)[["up_mw", "down_mw"]].sum()):
        text = f"Redispatch: the ISO orders {row.up_mw:.1f} MW up and {row.down_mw:.1f} MW down."
        yield row.interval, "redispatch", text


def _transfers(window: Window) -> Iterator[Event]:
    totals = window.table("transfers").groupby("interval").energy_mwh.agg(largest="max", total="sum").reset_index()
    for row in _onsets(totals[totals.largest >= LEAST_TRANSFER_MWH]):
        yield row.interval, "transfer", f"Batteries begin to feed other batteries: {1000 * row.total:,.1f} kWh."


def _onsets(rows: pd.DataFrame) -> Iterator[Any]:
    return rows[rows.interval.diff() != 1].itertuples()
