"""Make `abm/data/devices.json`, the figures from which vehicles' sessions and the default weather are drawn.

    python tools/fit_devices.py SESSIONS WEATHER

SESSIONS is the table of charging sessions of Sørensen and others (2021, CC BY 4.0), of which the private chargers are
used. WEATHER has the hourly `time_utc` and `temperature_c` of WPuQ (Schlemminger and others 2022, CC BY 4.0).
"""

import json
import sys
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.abm.inputs.charging import SHORT_STAY_H, STEP_H, kind_of_hour
from gridflock.abm.inputs.weather import harmonics

TARGET = Path(__file__).resolve().parents[1] / "abm" / "data" / "devices.json"


def fit_sessions(path: str) -> dict[str, object]:
    """Each chance is the count of events over the count of steps in which one could have happened."""
    rows = pd.read_csv(path, sep=";", decimal=",").query("User_type == 'Private'").dropna(subset="End_plugout")
    step = pd.Timedelta(hours=STEP_H)
    arrives, leaves = (
        pd.to_datetime(rows[name], dayfirst=True).dt.floor(step) for name in ("Start_plugin", "End_plugout")
    )
    rows = rows.assign(arrives=arrives, leaves=np.maximum(leaves, arrives + step))
    events, chances = np.zeros((2, 3, 48))  # away, plugged in for a short time, and for longer
    for _, own in rows.sort_values("arrives").groupby("User_ID"):
        times = pd.date_range(own.arrives.min(), own.leaves.max(), freq=step)
        state, changes = np.zeros((2, len(times)), dtype=int)
        for first, last in zip(times.get_indexer(own.arrives), times.get_indexer(own.leaves), strict=True):
            state[first + 1 : last + 1] = 1 + (np.arange(1, last + 1 - first) * STEP_H > SHORT_STAY_H)
            changes[[first, last]] = 1
        np.add.at(chances, (state, kind_of_hour(times)), 1)
        np.add.at(events, (state, kind_of_hour(times)), changes)
    stay_h = (rows.leaves - rows.arrives) / pd.Timedelta(hours=1)
    edges_h = [1.0, SHORT_STAY_H]
    energy = rows.El_kWh.groupby(np.searchsorted(edges_h, stay_h))
    return {
        "chance": (events / chances).round(5).tolist(),
        "stay_edges_h": edges_h,
        "energy_mean_kwh": energy.mean().round(3).tolist(),
        "energy_spread_kwh": energy.std().round(3).tolist(),
    }


def fit_weather(path: str) -> dict[str, object]:
    """A yearly and a daily wave by least squares, and the spread and persistence of the daily means around them."""
    rows = pd.read_csv(path, parse_dates=["time_utc"]).dropna(subset="temperature_c")
    times = pd.DatetimeIndex(rows.time_utc).tz_convert("Europe/Berlin").tz_localize(None)
    waves = np.linalg.lstsq(harmonics(times), rows.temperature_c)[0]
    daily = pd.Series(rows.temperature_c.to_numpy() - harmonics(times) @ waves, times).resample("D").mean()
    return {"waves_c": waves.round(3).tolist(), "spread_c": round(daily.std(), 3), "memory": round(daily.autocorr(), 3)}


if __name__ == "__main__":
    sources = "Fitted to Sørensen and others (2021) and Schlemminger and others (2022), both CC BY 4.0."
    fitted = {"sources": sources, "sessions": fit_sessions(sys.argv[1]), "weather": fit_weather(sys.argv[2])}
    TARGET.write_text(json.dumps(fitted, ensure_ascii=False) + "\n", encoding="utf-8")
