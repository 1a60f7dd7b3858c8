"""What is finer than the diagram: the ticks of each interval, the split of a request, and single homes."""

import math
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.viewer.content.window import Window, numbers

_MOST_TICKS = 45_000  # one day at two seconds
_HOME = ("load_kw", "solar_kw", "battery_kw", "soc", "bill", "earnings")
_SPLIT = ["household", "capacity_kwh", "soc", "weight", "limit_kw", "power_kw"]
_TICK_DECIMALS = {
    "frequency_error_hz": 5,
    "fleet_request_mw": 3,
    "fleet_response_mw": 3,
    "units_request_mw": 3,
    "units_response_mw": 3,
}


def notes(window: Window) -> list[str]:
    stride = _stride(window)
    return [f"Frequency, signals and splits are sampled: one in {stride} is shown."] if stride > 1 else []


def ticks(window: Window) -> dict[str, Any]:
    """Each column runs through all intervals, with `count` values for each."""
    time, stride, rows = window.results.scenario.time, _stride(window), window.table("ticks")
    rows = rows[rows.groupby("interval").cumcount() % stride == 0]
    columns = {name: numbers(rows[name], decimals) for name, decimals in _TICK_DECIMALS.items()}
    return {"count": math.ceil(time.ticks / stride), "seconds": stride * time.tick_seconds, **columns}


def _stride(window: Window) -> int:
    return math.ceil(len(window.times) * window.results.scenario.time.ticks / _MOST_TICKS)


def splits(window: Window) -> dict[int, list[dict[str, Any]]]:
    """By interval: the recorded splits, each with a row of `_SPLIT` for every sampled battery.

    Weights are in per cent of the sample's, since their own unit depends on the method.
    """
    found: dict[int, list[dict[str, Any]]] = {}
    table = window.table("splits")
    if not len(table):
        return found
    table = table.assign(weight=100 * table.weight / table.groupby(["time", "aggregator"]).weight.transform("sum"))
    values = table[_SPLIT].to_numpy(float)
    firsts = list(_with_signal(window, table.drop_duplicates(["time", "aggregator"])).itertuples())
    for first, end in zip(firsts, [*(row.Index for row in firsts[1:]), len(table)], strict=True):
        request_kw, level = numbers([first.request_kw, first.level])
        found.setdefault(first.interval, []).append(
            {
                "seconds": (first.time - window.times[first.interval]).total_seconds(),
                "aggregator": first.aggregator,
                "bus": first.bus,
                "count": first.batteries,
                "request_kw": request_kw,
                "level": level,
                "late_s": first.late_s,
                **dict(zip(("signal_mw", "signal_share"), numbers([first.signal_mw, first.share], 6), strict=True)),
                "batteries": [numbers(row) for row in values[first.Index : end]],
            }
        )
    return {interval: splits[:: _stride(window)] for interval, splits in found.items()}


def _with_signal(window: Window, requests: pd.DataFrame) -> pd.DataFrame:
    """Adds the AGC's signal to all batteries as each request's aggregator heard it, and its bus's share of that.

    A fleet hears the signal one tick and its own delay late, and takes part by the regulation that it holds.
    """
    scenario, ticks = window.results.scenario, window.table("ticks")
    held_mw = window.table("storage").groupby(["interval", "owner", "bus"]).regulation_mw.sum()
    total_mw = held_mw.groupby("interval").sum()
    delays_s = {each.name: each.settings.command_delay_s for each in scenario._each_aggregator()}
    late_s = requests.aggregator.map(delays_s).fillna(0.0) + scenario.time.tick_seconds
    asked_s, sent_s = ((rows.time - window.times[0]).dt.total_seconds() for rows in (requests, ticks))
    signal = np.interp(asked_s - late_s, sent_s, ticks.fleet_request_mw / ticks.interval.map(total_mw), left=0.0)
    own_mw = held_mw.reindex(pd.MultiIndex.from_frame(requests[["interval", "aggregator", "bus"]])).to_numpy()
    all_mw = requests.interval.map(total_mw)
    return requests.assign(late_s=late_s, signal_mw=signal * all_mw, share=own_mw / all_mw).fillna(
        {"signal_mw": 0, "share": 0}
    )


def homes(window: Window) -> list[dict[str, Any]]:
    """`says` holds each pair of role and reason once, and `saying` points to one for every interval."""
    found = []
    for number, rows in window.groups("home_samples", "household"):
        saying, says = pd.MultiIndex.from_frame(rows[["role", "reason"]]).factorize()
        home = {"number": int(number), "bus": int(rows.bus.iloc[0]), "role": rows.role.iloc[0]}
        found.append(home | {"says": list(says), "saying": saying.tolist()} | window.series(rows, _HOME))
    return sorted(found, key=lambda home: home["role"], reverse=True)
