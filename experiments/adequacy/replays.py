"""The worst sampled days as scenarios, and what the full model makes of them."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm.inputs.provenance import copy_memory_inputs, saved_text
from gridflock.abm.results.folder import Results
from gridflock.abm.scenario.schema import Scenario
from gridflock.abm.simulation import Simulation
from gridflock.common.errors import GridflockError
from gridflock.common.writing import write_atomically
from gridflock.experiments.adequacy.firm import FirmCapacity, Tell
from gridflock.experiments.adequacy.years import WORST_DAY, WORST_MWH


def worst_days(firm: FirmCapacity, count: int) -> list[tuple[int, int]]:
    """The sampled year and the day, with each date once."""
    worst: dict[int, tuple[float, int]] = {}
    years = (row for figures, _ in firm.sampler.batches(firm.case) for row in figures)
    for year, row in enumerate(years):
        if row[WORST_MWH] > worst.get(day := int(row[WORST_DAY]), (0.0, 0))[0]:
            worst[day] = row[WORST_MWH], year
    return [(worst[day][1], day) for day in sorted(worst, key=lambda day: -worst[day][0])[:count]]


def scenario_of(firm: FirmCapacity, year: int, day: int) -> Scenario:
    """As in the fast model, a unit is out for the whole of each hour at whose start it is down."""
    system, sampler = firm.system, firm.sampler
    first, after = np.searchsorted(system.day, [max(day - 1, 0), day + 1]).tolist()
    events = []
    for unit, *edges in system.units.outages(sampler.seed, year, after):
        start, end = np.ceil(edges).clip(first, after).tolist()
        if start < end:
            events.append({"kind": "unit_trip", "unit": unit, "at_h": start - first, "duration_h": end - start})
    return system.days(day, firm.load_factor, events=events, **{"output.detail": "full"})


def replay(firm: FirmCapacity, count: int, folder: Path, tell: Tell) -> pd.DataFrame:
    """Write each scenario into the folder, and run it there."""
    rows, days = [], worst_days(firm, count)
    for number, (year, day) in enumerate(days, 1):
        tell("Replaying the worst days", number - 1, len(days))
        scenario, hours, name = scenario_of(firm, year, day), firm.system.day == day, f"worst-day-{number}"
        write_atomically(folder / f"{name}.toml", saved_text(scenario))
        copy_memory_inputs(scenario, folder)
        row = {
            "scenario": f"{name}.toml",
            "date": f"{firm.system.times[hours][0]:%Y-%m-%d}",
            "fast_mwh": float(firm.sampler.year(firm.case, year)[hours].sum()),
        }
        try:
            results = Simulation(scenario, folder / name, checkpoints=False).run()
        except GridflockError as error:
            rows.append(row | {"remark": f"The run stopped: {error}"})
        else:
            rows.append(row | _compared(firm, results, day))
    return pd.DataFrame(rows)


def _compared(firm: FirmCapacity, results: Results, day: int) -> dict[str, Any]:
    """What went otherwise in the intervals in which the full model shed load."""
    dt_h, start = results.scenario.time.step_minutes / 60, firm.system.times[firm.system.day == day][0]
    short = results.system[(results.system.time >= start) & (results.system.unserved_mw > 1e-6)]
    units = results.generators[results.generators.time.isin(short.time)]
    for event in results.scenario.events:
        since_h = (units.time - results.system.time.iloc[0]) / pd.Timedelta(hours=1) - event.at_h
        units = units[~((units.generator == event.unit) & since_h.between(0, event.duration_h, inclusive="left"))]
    unused_mw = (units.max_mw - units.p_mw).clip(lower=0)
    figures = {
        "full_mwh": short.unserved_mw.sum(),
        "losses_mwh": (short.loss_mw + short.feeder_loss_mw).sum(),
        "units_off_mwh": unused_mw[~units.on].sum(),
        "units_held_back_mwh": unused_mw[units.on].sum(),
    }
    remark = "" if results.summary["audit"]["passed"] else "The run FAILED its audit."
    return {name: round(float(mw) * dt_h, 4) for name, mw in figures.items()} | {"remark": remark}
