"""What do home batteries do for the frequency after a unit trips?

Nadir, rate of change and recovery on the 14-bus network, and the damping of the swing between two areas, against the
size of the fleet and its controls. Each point is the first interval of a full simulation.
"""

from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm import Results, Scenario, Simulation
from gridflock.abm.report.style import legend, new_figure
from gridflock.common.arrays import Floats
from gridflock.experiments.cases.textbook import textbook_table
from gridflock.experiments.support import options
from gridflock.experiments.support.study import StudyOutput, run_study

TICK_S, TRIP_S, RECOVERED_HZ = 0.25, 300, 0.036
BASE = {
    "grid.case": "ieee14",
    "time.start": "2016-04-20",
    "time.tick_seconds": TICK_S,
    "households.count": 500,
    "frequency.noise_share": 0,
    "market": {"gap": 0.002, "lookahead_h": 0, "regulation_share": 0.12},
}
TRIP = {"kind": "unit_trip", "unit": "G2", "at_h": TRIP_S / 3600}
DROOP = {"droop": 0.005, "response_s": 0.5}
CONTROLS = {
    "AGC only": {},
    "IEEE 1547 droop": {"droop": 0.05},
    "fast droop": DROOP,
    "inertia": {"inertia_s": 50},
    "fast droop and inertia": DROOP | {"inertia_s": 50},
}
DAMPING_GAINS = (0, 20, 100)


def study(out: StudyOutput, rates: options.Rates = "0.25,0.5,1") -> None:
    shares = options.participation_rates(rates)
    out.note(
        f"G2 trips {TRIP_S} s after midnight on 20 April 2016, with no load noise and a tick of {TICK_S} s. IEEE 1547"
        " droop is 5 % with a 5 s response; fast droop is 0.5 % with 0.5 s; synthetic inertia is H = 50 s on the"
        f" fleet's rating. RoCoF is over the first 0.5 s. Recovery is the time until the error stays within"
        f" {RECOVERED_HZ} Hz, and is empty if that takes more than the 10 minutes to the next dispatch."
    )
    out.note("Regulation is 12 % of the peak load, four times the default, so that the AGC can replace the unit.")
    out.table("textbook", "The textbook model after a load step of 0.1 per unit", textbook_table())
    trips, swings, errors_hz = [], [], {}
    for rate in shares:
        out.status(f"Participation {rate:.0%}")
        for name, support in CONTROLS.items():
            results, fleet_mw = _first_interval(rate, {"events": [TRIP], "frequency.support": support})
            error_hz = errors_hz[name] = results.ticks.frequency_error_hz.to_numpy(float)[round(TRIP_S / TICK_S) :]
            trips.append({"controls": name, "participation": rate, "fleet_mw": fleet_mw} | _measures(results, error_hz))
        for gain in DAMPING_GAINS:
            results, fleet_mw = _first_interval(rate, {"frequency.areas": 2, "frequency.support.damping": gain})
            swings.append((gain, rate, fleet_mw, *results.frequency.loc[0, ["tie_mode_hz", "tie_mode_damping"]]))
    table = pd.DataFrame(trips)
    modes = pd.DataFrame(swings, columns=["gain", "participation", "fleet_mw", "mode_hz", "damping_ratio"])

    out.table("trip", "After the trip", table)
    out.table("tie_mode", "The tie mode", modes)
    _draw(out, errors_hz, table, modes)
    _conclude(out, table, modes)


def _first_interval(participation: float, changes: dict[str, Any]) -> tuple[Results, float]:
    simulation = Simulation(Scenario().with_values(BASE | changes | {"households.participation": participation}))
    simulation.step()
    lent = [(home.battery, home.homes_per_agent) for home in simulation.households if home.role == "participant"]
    fleet_kw = sum(float(battery.max_discharge_kw[0]) * homes for battery, homes in lent if battery)
    return simulation.results, fleet_kw / 1000


def _measures(results: Results, error_hz: Floats) -> dict[str, float]:
    outside = np.flatnonzero(np.abs(error_hz) > RECOVERED_HZ).max(initial=-1) + 1
    return {
        "lost_mw": results.generators.set_index("generator").setpoint_mw["G2"],
        "nadir_hz": results.frequency.lowest_error_hz[0],
        "rocof_hz_per_s": (error_hz[round(0.5 / TICK_S)] - error_hz[0]) / 0.5,
        "after_a_minute_hz": error_hz[round(60 / TICK_S)],
        "recovery_s": outside * TICK_S if outside < len(error_hz) else np.nan,
    }


def _draw(out: StudyOutput, errors_hz: dict[str, Floats], trips: pd.DataFrame, modes: pd.DataFrame) -> None:
    figure, ((course, nadir), (rocof, damping)) = new_figure(2, 2, height=6.4)
    ticks = np.arange(round(10 / TICK_S) + 1)
    for name, rows in trips.groupby("controls", sort=False):
        course.plot(ticks * TICK_S, errors_hz[name][ticks], label=name)
        nadir.plot(rows.fleet_mw, rows.nadir_hz, "o-")
        rocof.plot(rows.fleet_mw, rows.rocof_hz_per_s, "o-")
    for (gain, rows), style in zip(modes.groupby("gain"), (":", "--", "-"), strict=True):
        damping.plot(rows.fleet_mw, rows.damping_ratio, f"ko{style}", label=f"gain {gain}")
    course.set(xlabel="seconds after the trip, with the largest fleet", ylabel="frequency error, Hz")
    nadir.set(xlabel="fleet, MW", ylabel="nadir, Hz")
    rocof.set(xlabel="fleet, MW", ylabel="RoCoF, Hz/s")
    damping.set(xlabel="fleet, MW", ylabel="damping ratio of the tie mode")
    legend(course, 2)
    legend(damping, 3)
    out.figure("frequency_response", "The frequency after a trip, and the swing between two areas", figure)


def _recovery(seconds: float) -> str:
    return "does not recover before the next dispatch" if np.isnan(seconds) else f"recovers in {seconds:.0f} s"


def _conclude(out: StudyOutput, trips: pd.DataFrame, modes: pd.DataFrame) -> None:
    none, highest = trips.iloc[0], trips.participation.max()
    out.finding(
        f"With no fleet, losing {none.lost_mw:.1f} MW takes the frequency down by {-none.nadir_hz:.3f} Hz, at first by"
        f" {-none.rocof_hz_per_s:.3f} Hz/s; it {_recovery(none.recovery_s)}."
    )
    for row in trips[trips.participation == highest].itertuples():
        out.finding(
            f"With {row.fleet_mw:.0f} MW of batteries and {row.controls}: nadir {row.nadir_hz:.3f} Hz, RoCoF"
            f" {row.rocof_hz_per_s:.3f} Hz/s, {row.after_a_minute_hz:.3f} Hz after a minute;"
            f" it {_recovery(row.recovery_s)}."
        )
    plain, *_, damped = modes[modes.participation == highest].itertuples()
    out.finding(
        f"The two areas swing at {plain.mode_hz:.2f} Hz with a damping ratio of {plain.damping_ratio:.3f}. A fleet"
        f" of {damped.fleet_mw:.0f} MW at a gain of {damped.gain} makes that {damped.damping_ratio:.3f}."
    )


if __name__ == "__main__":
    run_study(study)
