"""The runs of the study of market designs. Each is one day, and all the runs of a day share its seed."""

import datetime
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from gridflock.abm import Results, Scenario
from gridflock.abm.results.incidence import split
from gridflock.abm.results.measures import balance_of, dt_h
from gridflock.agents.base.agent import ISO
from gridflock.agents.base.ledger import INERTIA
from gridflock.experiments.support.study import audited_run
from gridflock.experiments.sweeps.effects import CONFIDENCE
from gridflock.grids.formats.rts_gmlc.system import read_system

SETTINGS = {"time.step_minutes": 60, "time.tick_seconds": 10, "households.count": 400}
NODAL = "nodal"
NETWORKS: dict[str, dict[str, Any]] = {
    NODAL: {},
    "one zone": {"market.network": "single"},
    "one zone, stores redispatched": {"market.network": "single", "market.redispatch_stores": True},
}
GROUPS = {
    "homes with a battery": ("homes with a battery",),
    "other consumers": ("other homes", "other customers"),
    "producers": ("generators", "other parties"),
    "aggregator": ("aggregators",),
    "system operator": ("system operator",),
}
REST = "the rest"
FREE, MACHINES, SYNTHETIC = "no limit", "machines alone", "with synthetic inertia"
_FIGURES = ("system_cost", "redispatch_cost", "redispatch_mwh", "unserved_mwh", "rocof_max_hz_per_s", "solver_gap")

Status = Callable[[str], None]


def days_of(scenario: Scenario, system: Path | None, count: int) -> list[Scenario]:
    """Evenly spread over the scenario's year, or over a system's own series."""
    first, last = (datetime.date(scenario.time.start.year, *day) for day in ((1, 1), (12, 31)))
    if system is not None:
        series = next(iter(read_system(system.absolute()).loads.values())).forecast.read()
        first, last = series.first.date(), series.last.date()
    offsets = np.unique(((np.arange(count) + 0.5) / count * (last - first).days).astype(int)).tolist()
    return [
        scenario.with_values({"time.start": first + datetime.timedelta(offset), "seed": scenario.seed + number})
        for number, offset in enumerate(offsets)
    ]


def under_each_network(days: Sequence[Scenario], rates: Sequence[float], status: Status) -> pd.DataFrame:
    """A row for each day, participation and design."""
    return _runs(days, {(rate, name): keys for rate in rates for name, keys in NETWORKS.items()}, status)


def under_a_limit(
    days: Sequence[Scenario], rates: Sequence[float], rocof: float, inertia_s: float, status: Status
) -> pd.DataFrame:
    """The same with nodal prices and a limit of RoCoF. Without a fleet there is no synthetic inertia."""
    limit = {"market.max_rocof_hz_per_s": rocof}
    designs = {(rate, MACHINES): limit for rate in rates}
    designs |= {(rate, SYNTHETIC): limit | {"frequency.support.inertia_s": inertia_s} for rate in rates if rate}
    return _runs(days, designs, status)


def against(runs: pd.DataFrame, baseline: str) -> pd.DataFrame:
    """Each run less that of the baseline's design, on the same day and at the same participation."""
    table = runs.set_index(["design", "participation", "day"]).select_dtypes("number")
    others = table.drop(baseline, level="design")
    return others - table.loc[baseline].loc[others.index.droplevel("design")].to_numpy()


def half_width(values: pd.Series) -> float:
    """Of the confidence interval of their mean."""
    return float(values.sem() * stdtrit(len(values) - 1, (1 + CONFIDENCE) / 2))


def _runs(
    days: Sequence[Scenario], designs: Mapping[tuple[float, str], Mapping[str, Any]], status: Status
) -> pd.DataFrame:
    rows = []
    for day in days:
        status(f"{day.time.start}: {len(designs)} runs")
        for (rate, design), keys in designs.items():
            results = audited_run(day.with_values({"households.participation": rate, **keys}))
            rows.append({"day": str(day.time.start), "participation": rate, "design": design, **_figures(results)})
    return pd.DataFrame(rows)


def _figures(results: Results) -> dict[str, float]:
    summary, units = results.summary, results.generators
    gains = split("gain", summary)
    grouped = {group: sum(gains[party] for party in parties) for group, parties in GROUPS.items()}
    machines = results.units.generator[results.units.max_mw > 0]
    limit = results.scenario.market.max_rocof_hz_per_s or np.inf
    return {
        **{name: summary[name] for name in _FIGURES},
        "congested_hours": float(
            (results.branches.groupby("time").congestion_price.max() > 0.01).sum() * dt_h(results)
        ),
        "machines": float(units.on[units.generator.isin(machines)].sum() * dt_h(results) / 24),
        "hours_over_limit": float((results.system.rocof_hz_per_s > 1.001 * limit).sum() * dt_h(results)),
        "inertia_pay": -balance_of(results, [ISO], [INERTIA]),
        **grouped,
        REST: sum(gains.values()) - sum(grouped.values()),
    }
