"""What differs between runs, as tables. The first run is the one that the others are set against."""

import json
from collections.abc import Iterator, Mapping
from typing import Any

import pandas as pd

from gridflock.abm.results import incidence, periods
from gridflock.abm.results.figures_homes import BATTERY_WORDS, net_cost
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import wear_by_owner
from gridflock.abm.scenario.files import leaves

Runs = Mapping[str, Results]
_HOME = ["household", "bus", "battery", "solar_kw", "homes"]


def settings(runs: Runs) -> pd.DataFrame:
    columns = {name: dict(leaves(run.scenario.model_dump(mode="json"))) for name, run in runs.items()}
    keys = dict.fromkeys(key for column in columns.values() for key in column)
    rows = {key: [column.get(key) for column in columns.values()] for key in keys}
    differing = {key: row for key, row in rows.items() if any(value != row[0] for value in row)}
    return pd.DataFrame(list(differing.values()), pd.Index(list(differing), name="key"), list(runs), dtype=object)


def as_typed(value: object) -> str:
    return "not set" if value is None else value if isinstance(value, str) else json.dumps(value, ensure_ascii=False)


def figures(runs: Runs) -> pd.DataFrame:
    """The figures of the split are worked out for a run of a release that did not store them."""
    columns = {}
    for name, run in runs.items():
        known: dict[str, Any] = {
            key: value for key, value in run.summary.items() if value is None or isinstance(value, int | float)
        }
        del known["format_version"]
        if "others_net_income" not in known:
            known |= incidence.figures(run)
            # The earliest runs counted the homes' wear by throughput, and the split must add up to their own cost.
            known["battery_homes_net_income"] += sum(wear_by_owner(run).values()) - known["wear_cost"]
        elif incidence.HOMES_STORED not in known:
            known[incidence.HOMES_STORED] = incidence.figures(run)[incidence.HOMES_STORED]
        columns[name] = known
    index = pd.Index(list(dict.fromkeys(key for column in columns.values() for key in column)), name="figure")
    return pd.DataFrame({name: [each.get(key) for key in index] for name, each in columns.items()}, index, dtype=float)


def lengths_differ(runs: Runs) -> bool:
    return len({run.scenario.time.days for run in runs.values()}) > 1


def comparable(runs: Runs, values: pd.DataFrame) -> pd.DataFrame:
    """Totals are for one day if the runs differ in length."""
    values = values.copy()
    if lengths_differ(runs):
        totals = values.index.map(periods.kind_of) == periods.TOTAL
        values.loc[totals] /= [run.scenario.time.days for run in runs.values()]
    return values


def effects(runs: Runs, values: pd.DataFrame) -> pd.DataFrame:
    """Amounts in different currencies have no difference."""
    values = comparable(runs, values)
    changes = values.iloc[:, 1:].sub(values.iloc[:, 0], axis=0)
    first, *others = (run.scenario.tariff.currency for run in runs.values())
    changes.loc[changes.index.map(periods.is_money).to_numpy(bool), [other != first for other in others]] = float("nan")
    return changes


def cost_margins(runs: Runs) -> pd.Series:
    """How far each run's cost may lie above that of the best commitments: the sum of each day's gap, as money."""

    def margin(run: Results) -> float:
        days = run.scenario.time.days
        gaps = run.commitments.gap.fillna(0.0).clip(lower=0)
        return float(gaps.sum()) * abs(run.summary["system_cost"]) / days / (days if lengths_differ(runs) else 1)

    return pd.Series({name: margin(run) for name, run in runs.items()})


def split(kind: str, changes: pd.DataFrame) -> pd.DataFrame:
    parts = pd.DataFrame(incidence.split(kind, changes.T)).T
    parts.loc[incidence.TOTAL_PART] = changes.loc["system_cost"] * (1 if kind == "cost" else -1)
    return parts.rename_axis("part") + 0.0


def home_gains(runs: Runs) -> pd.DataFrame:
    """Only a run that has the first run's homes and currency has rows."""
    (_, first), *others = runs.items()

    def cost(run: Results) -> pd.Series:
        return net_cost(run.households) / (run.scenario.time.days if lengths_differ(runs) else 1)

    homes = pd.DataFrame(
        {"household": first.households.household, "group": first.households.battery.map(BATTERY_WORDS)}
    )
    rows = [homes.assign(run=name, gain=cost(first) - cost(run)) for name, run in others if _same_homes(first, run)]
    return pd.concat(rows or [homes.assign(run="", gain=0.0)[:0]], ignore_index=True)[["run", *homes, "gain"]]


def cautions(runs: Runs) -> Iterator[str]:
    """What limits the comparison."""
    (_, first), *others = runs.items()
    aspects: dict[str, Any] = {
        "The networks differ ({}), so totals are those of different systems.": lambda run: run.scenario.grid.case,
        "The runs begin on different dates ({}), so differences include those of load and weather. Charts count the"
        " hours from each run's start.": lambda run: run.scenario.time.start,
        "The runs last different numbers of days ({}), so this page gives totals for a day.": (
            lambda run: run.scenario.time.days
        ),
        "The intervals differ ({} minutes), so counts of intervals and peaks do not compare.": (
            lambda run: run.scenario.time.step_minutes
        ),
        "The seeds differ ({}), so differences include chance.": lambda run: run.scenario.seed,
        "The currencies differ ({}). Nothing is converted, so such amounts have no difference.": (
            lambda run: run.scenario.tariff.currency
        ),
        "The runs were made by different releases of gridflock ({}), whose results may differ.": (
            lambda run: run.summary["gridflock_version"]
        ),
    }
    for words, read in aspects.items():
        if len(found := dict.fromkeys(str(read(run)) for run in runs.values())) > 1:
            yield words.format(", ".join(found))
    hashes = [{key: about.get("sha256") for key, about in run.summary["inputs"].items()} for run in runs.values()]
    for key in dict.fromkeys(key for each in hashes for key in each):
        if len({each[key] for each in hashes if key in each}) > 1:
            yield f"The content of the file for {key} differs."
    for name, run in others:
        if not _same_homes(first, run):
            yield f"The homes of {name} cannot be matched with those of the first run, so their gains are left out."


def _same_homes(first: Results, other: Results) -> bool:
    same_money = first.scenario.tariff.currency == other.scenario.tariff.currency
    return same_money and bool(first.households[_HOME].round(6).equals(other.households[_HOME].round(6)))
