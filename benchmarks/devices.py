"""Vehicles and heat pumps beside measurements, and what they add to the time of a day.

Run: python benchmarks/devices.py DATA

DATA is the folder of reference data, with the Norwegian sessions and WPuQ's sums under `households/`.
"""

import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.abm.clock import Clock
from gridflock.abm.inputs.charging import drawn_sessions
from gridflock.abm.inputs.weather import typical_c
from gridflock.agents.base.timeline import Interval
from gridflock.agents.household.device_settings import HeatPumpSettings
from gridflock.agents.household.devices.heat_pumps import HeatPumps

TARGET = 1.5
WPUQ_HOMES = 22
STARTS = ("2016-01-12", "2016-03-15", "2016-07-12")


def session_figures(arrival: pd.Series, stay_h: pd.Series, kwh: pd.Series, vehicle_days: float) -> dict[str, float]:
    departure = arrival + pd.to_timedelta(stay_h, "h")
    return {
        "sessions a vehicle and day": len(kwh) / vehicle_days,
        "mean kWh": kwh.mean(),
        "median kWh": kwh.median(),
        "mean stay, h": stay_h.mean(),
        "median stay, h": stay_h.median(),
        "most often in at": arrival.dt.hour.mode()[0],
        "most often out at": departure.dt.hour.mode()[0],
        "share in from 15 to 22": arrival.dt.hour.between(15, 21).mean(),
        "share out from 6 to 10": departure.dt.hour.between(6, 9).mean(),
    }


def sessions_beside(data: Path) -> pd.DataFrame:
    rows = pd.read_csv(data / "households" / "norway_apartment_sessions.csv.gz", sep=";", decimal=",")
    rows = rows.query("User_type == 'Private'").dropna(subset="End_plugout")
    start, end = (pd.to_datetime(rows[name], dayfirst=True) for name in ("Start_plugin", "End_plugout"))
    days = (end.groupby(rows.User_ID).max() - start.groupby(rows.User_ID).min()).sum().days
    clock = Clock(Scenario(time={"start": "2016-01-01", "days": 364}).time, 0)
    drawn = pd.DataFrame(vars(drawn_sessions(clock, 200, np.random.default_rng(0)))).query("0 <= arrival_h < 364 * 24")
    arrival = clock.start + pd.to_timedelta(drawn.arrival_h, "h")
    return pd.DataFrame(
        {
            "measured": session_figures(start, rows.Duration_hours, rows.El_kWh, days),
            "ours": session_figures(arrival, drawn.departure_h - drawn.arrival_h, drawn.energy_kwh, 200 * 364),
        }
    )


def heat_pump_kw(outdoor_c: pd.Series) -> pd.Series:
    """One default heat pump, left to its thermostat, through hourly weather."""
    scenario = Scenario(grid={"case": "ieee14"}, households={"count": 20}, time={"step_minutes": 60})
    pump, day = HeatPumps(Simulation(scenario), HeatPumpSettings(), outdoor_c.to_numpy(), 1.0), Clock(scenario.time, 0)
    pump.homes, kw = np.arange(1), []
    pump.setup()
    for hour in range(len(outdoor_c)):
        now = Interval(day.days[0], hour, day.start)
        pump.advance(now, power_kw := np.clip(pump.power_kw(now), *pump.limits(now)[:2]))
        kw.append(power_kw[0])
    return pd.Series(kw, outdoor_c.index)


def heating_figures(kw: pd.Series, outdoor_c: pd.Series) -> dict[str, float]:
    daily = pd.DataFrame({"kw": kw, "c": outdoor_c}).resample("D").mean().query("c < 12").dropna()
    slope, at_zero = np.polyfit(daily.c, daily.kw, 1)
    by_hour = kw.groupby(kw.index.tz_convert("Europe/Berlin").hour).mean()
    return {
        "kWh in 2020": kw["2020"].sum(),
        "peak kW in 2020": kw["2020"].max(),
        "kW at 0 °C": at_zero,
        "W for each degree": 1000 * slope,
        "busiest hour": by_hour.idxmax(),
        "quietest hour": by_hour.idxmin(),
        "mean outdoor °C in 2020": outdoor_c["2020"].mean(),
    }


def heating_beside(data: Path) -> pd.DataFrame:
    rows = pd.read_csv(data / "households" / "wpuq_sum_hourly.csv.gz", index_col=0, parse_dates=True)
    measured_c = rows.temperature_c.interpolate()
    typical = pd.Series(typical_c(rows.index.tz_convert("Europe/Berlin").tz_localize(None)), rows.index)
    return pd.DataFrame(
        {
            "measured": heating_figures(rows.heat_pump_w / 1000 / WPUQ_HOMES, rows.temperature_c),
            "ours, their weather": heating_figures(heat_pump_kw(measured_c), measured_c),
            "ours, default weather": heating_figures(heat_pump_kw(typical), typical),
        }
    )


def cpu_seconds(changes: dict[str, object]) -> float:
    start = time.process_time()
    for day in STARTS:
        Simulation(Scenario().with_values(changes | {"time.start": day})).run()
    return time.process_time() - start


def main(data: Path) -> None:
    sessions, heating, days = sessions_beside(data), heating_beside(data), []
    print(sessions.round(2), heating.round(2), sep="\n\n")
    cpu_seconds({"grid.case": "ieee14", "households.count": 50, "time.step_minutes": 60})  # load the compiled loops
    default_s = cpu_seconds({})
    for charging in ("at-once", "smart", "v2g"):
        seconds = cpu_seconds({"households.vehicles": {"share": 0.3, "charging": charging}})
        days.append(seconds / default_s)
        print(f"30 % of homes charge {charging}: {seconds / default_s:.2f} default days (target {TARGET:g})")
    record(sessions=sessions.reset_index(), heating=heating.reset_index(), least_days=min(days), most_days=max(days))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
