"""The results of a run's last day alone, so that the days before it serve as a warm-up."""

import datetime

import pandas as pd

from gridflock.abm.results.folder import Results
from gridflock.abm.results.summary import flags, summarise
from gridflock.abm.simulation import Simulation

# For each table of totals over the run: what names a row, and the columns that grow.
_TOTALS = {
    "households": (
        "household",
        """bill earnings wear_cost stored_change_kwh stored_value bill_grid_only bill_without_storage battery_annuity
        solar_annuity cut_off_kwh backup_kwh guarantee cost_not_enrolled cost_of_twin import_kwh""",
    ),
    "batteries": ("owner number", "charged_kwh discharged_kwh lost_kwh cycles damage wear_cost calendar_cost"),
}


def run_to_last_day(simulation: Simulation) -> Results:
    """Run it to the end. The audit covers the warm-up too, and all else only the last day."""
    time = simulation.settings.time
    if time.days == 1:
        return simulation.run()
    for _ in range(simulation.intervals - simulation._clock.days[-1].intervals):
        simulation.step()
    stopped = simulation.fork()
    stopped._phases.do("close_run")
    before, whole = stopped.results, simulation.run()
    parts = {table: [*whole.parts(table, slice(-1, None))] for table in whole.tables}
    parts |= {table: [_since(before[table], whole[table], *map(str.split, names))] for table, names in _TOTALS.items()}
    last = {"time.start": time.start + datetime.timedelta(days=time.days - 1), "time.days": 1}
    day = Results(whole.scenario.with_values(last), parts)
    summary = whole.summary | summarise(day) | {"parts": dict.fromkeys(parts, 1)}
    return Results(day.scenario, parts, summary | {"flags": flags(summary, day)})


def _since(before: pd.DataFrame, after: pd.DataFrame, keys: list[str], growing: list[str]) -> pd.DataFrame:
    earlier, rows = after[keys].merge(before, on=keys, how="left"), after.copy()
    rows[growing] -= earlier[growing].fillna(0.0)
    if "start_kwh" in rows:
        rows["start_kwh"] = earlier.end_kwh.fillna(rows.start_kwh)
    return rows
