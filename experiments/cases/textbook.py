"""The textbook load-frequency case (Elgerd and Fosha 1970; Kundur 1993), per unit on each area's base."""

import math

import pandas as pd

from gridflock.grids.frequency import SPEED, Areas, new_areas, response, tie_mode

NOMINAL_HZ = 60.0
CONTROLS: dict[str, dict[str, float]] = {
    "governors": {},
    "AGC": {"control_per_s": 0.3},
    "battery": {"store_inertia_mws": 2, "store_droop_mw": 4},
    "damper": {"store_damper_mw": 2},
}


def textbook_areas(count: int, **changes: float) -> Areas:
    """H = 5 s, D = 0.5, R = 0.04, T12 = 0.0867 per radian, and a load step of 0.1 in the first area."""
    fields = {
        "inertia_mws": 10.0,
        "damping_mw": 0.5,
        "droop_mw": 25.0,
        "governor_s": 0.08,
        "turbine_s": 0.3,
        "tie_mw_per_s": 2 * math.pi * NOMINAL_HZ * 0.0867,
    }
    return new_areas(count, surplus_mw=[-0.1, 0.0][:count], **fields | changes)


def textbook_table() -> pd.DataFrame:
    rows = []
    for count, name in ((1, "governors"), (1, "battery"), (1, "AGC"), (2, "governors"), (2, "damper"), (2, "AGC")):
        areas = textbook_areas(count, **CONTROLS[name])
        first, last = (NOMINAL_HZ * response(areas, seconds, seconds)[-1, 0, SPEED] for seconds in (1e-4, 90))
        mode = tie_mode(areas) or (math.nan, math.nan)
        rows.append((count, name, first / 1e-4, NOMINAL_HZ * areas["lowest_speed"][0], round(last, 6) + 0.0, *mode))
    columns = ["areas", "controls", "rocof_hz_per_s", "nadir_hz", "settled_hz", "mode_hz", "damping_ratio"]
    return pd.DataFrame(rows, columns=columns)
