"""Lays recorded series beside the run's own, hour for hour: prices by place, and output by fuel."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from gridflock.abm import Results
from gridflock.abm.inputs.recorded import LOWEST_USUAL_PRICE
from gridflock.abm.inputs.series import Series
from gridflock.abm.inputs.series.calendar import DAY, HOUR
from gridflock.abm.inputs.series.reader import read, request_for
from gridflock.abm.inputs.tables.table import words
from gridflock.common.errors import InputError, listed

SYSTEM = "system"
_FUELS = {  # the first that fits counts
    "pumped storage": r"pumped|pumpspeicher|phs",
    "coal gas": r"coal derived gas",
    "lignite": r"lignite|brown coal|braunkohle",
    "coal": r"coal|steinkohle",
    "biomass": r"biomasse?|biogas",
    "gas": r"gas|ng|ccgt|ocgt|erdgas|dual fuel",
    "oil": r"oil|petroleum",
    "nuclear": r"nuclear|uranium|kernenergie",
    "wind": r"wind|onwind|offwind",
    "solar": r"solar|pv|photovoltaik",
    "hydro": r"hydro|hydropower|ror|run of river|wasserkraft",
}


@dataclass(frozen=True)
class Prices:
    """A row for each hour of the run, and a column for each place that the record has. What it lacks is NaN."""

    ours: pd.DataFrame
    recorded: pd.DataFrame
    yesterday: pd.DataFrame  # the record, 24 hours earlier
    load_mw: pd.DataFrame
    notes: list[str]

    def mean(self) -> pd.DataFrame:
        """The three prices, weighted by the run's load at each place."""
        weights = self.load_mw.clip(lower=0) + 1e-9
        weights = weights.div(weights.sum(axis=1), axis=0)
        names = ("ours", "recorded", "yesterday")
        return pd.DataFrame({name: (getattr(self, name) * weights).sum(axis=1, skipna=False) for name in names})

    def at(self, place: str) -> pd.DataFrame:
        return pd.DataFrame({name: getattr(self, name)[place] for name in ("ours", "recorded", "yesterday")})


@dataclass(frozen=True)
class Output:
    """In MW, with a row for each hour and a column for each fuel."""

    ours: pd.DataFrame
    recorded: pd.DataFrame
    notes: list[str]


def read_records(path: Path, options: dict[str, Any], run: Results, role: str | None) -> dict[str, Series]:
    """As the run would have read it, so its `inputs.zone` holds for a file that names none."""
    request = request_for(path, role, options)
    request.other_zone = run.scenario.inputs.zone
    return read(request, every=True, keep_gaps=True)


def match_prices(run: Results, records: Mapping[str, Series], column: str) -> Prices:
    """Series that are named as the run's zones or buses stand for those. A single other one stands for the system."""
    source, by_name = next(iter(records.values())).source, {_plain(name): each for name, each in records.items()}
    ours, load_mw, kind = _places(run, set(by_name), column)
    if kind == SYSTEM and len(records) > 1:
        zones = list(run.zones.zone.unique())
        raise InputError(
            f"{source}: it holds several series, {listed(list(records))}, and none is named as a bus or a zone of the"
            f" run{f', which has {listed(zones)}' * bool(zones)}. Choose the one for the whole system with --select."
        )
    chosen = {place: by_name.get(_plain(place), next(iter(records.values()))) for place in ours}
    recorded, yesterday = (
        pd.DataFrame({place: _on(_per_mwh(each), ours.index, back) for place, each in chosen.items()})
        for back in (0, DAY)
    )
    covered = recorded.notna().all(axis=1)
    if not covered.any():
        raise _no_overlap(chosen[recorded.count().idxmin()], ours.index)
    names = listed([each.name for each in chosen.values()])
    notes = [
        f"The record {names} in {Path(source).name} is set beside the price of the whole system."
        if kind == SYSTEM
        else f"The records in {Path(source).name} are set beside the {kind} {names}, weighted by the run's load there."
    ]
    if unused := [name for name, each in records.items() if all(each is not used for used in chosen.values())]:
        notes.append(f"The run has no place named {listed(unused)}, so those series are left out.")
    if kind == "zones" and (lacking := [zone for zone in run.zones.zone.unique() if zone not in chosen]):
        notes.append(f"The file has no series for {listed(lacking)}, so the scores are not the whole system's.")
    if not covered.all():
        notes.append(f"The record covers {covered.sum():,} of the run's {len(covered):,} hours. Only those are scored.")
    if any(each.unit is None for each in chosen.values()):
        notes.append("The file gives its prices no unit. They are taken to be per MWh, in the run's currency.")
    return Prices(ours, recorded.where(covered, axis=0), yesterday, load_mw, notes + _filled(chosen, ours.index))


def match_output(run: Results, records: Mapping[str, Series]) -> Output:
    """Series of one fuel are added up, such as wind on land and at sea."""
    ours, first = output_mw(run), next(iter(records.values()))
    names: dict[str, list[str]] = {}
    for name in records:
        names.setdefault(fuel_of(name), []).append(name)
    hourly = {name: _on(each.to("MW") if each.unit else each, ours.index) for name, each in records.items()}
    recorded = pd.DataFrame({fuel: sum(hourly[name] for name in each) for fuel, each in names.items()})
    if not recorded.notna().any(axis=None):
        raise _no_overlap(first, ours.index)
    if not set(names) & set(ours):
        raise InputError(
            f"{first.source}: none of its series, {listed(list(records))}, is named as a fuel of the run, which has"
            f" {listed(list(ours))}. Rename the columns, or give the run's units a fuel."
        )
    notes = [f"Recorded {fuel} is the sum of {listed(each)}." for fuel, each in names.items() if len(each) > 1]
    if any(each.unit is None for each in records.values()):
        notes.append(f"{Path(first.source).name} gives its output no unit. It is taken to be in MW.")
    return Output(ours, recorded.dropna(axis=1, how="all"), notes)


def fuel_of(name: str) -> str:
    """One name for the ways in which publishers and models write a fuel."""
    plain = _plain(name)
    return next((fuel for fuel, pattern in _FUELS.items() if re.search(rf"\b({pattern})\b", plain)), plain)


def _plain(name: str) -> str:
    """Without a unit, capitals or punctuation."""
    return re.sub(r" (mwh?|gwh?)$", "", words(re.sub(r"\(.*?\)|\[.*?\]", " ", name)) or words(name))


def _places(run: Results, wanted: set[str], column: str) -> tuple[pd.DataFrame, pd.DataFrame, str]:
    """The prices and the loads of the zones that are wanted, or else of such buses, or else of the system."""
    rows, kind = run.zones.rename(columns={"zone": "place"}), "zones"
    if not wanted & set(map(_plain, rows.place.unique())):
        names = run.bus_names.set_index("bus").name
        if "buses" in run.tables and wanted & set(names.map(_plain)):
            rows, kind = run.buses.assign(place=run.buses.bus.map(names)), "buses"
        else:
            rows, kind = run.system.assign(place=SYSTEM), SYSTEM
    places = [place for place in rows.place.unique() if kind == SYSTEM or _plain(place) in wanted]
    price, load_mw = (_hourly(rows.pivot_table(name, "time", "place")[places]) for name in (column, "load_mw"))
    return price, load_mw, kind


def output_mw(run: Results) -> pd.DataFrame:
    """By hour and fuel, with the homes' solar among the sun's."""
    units, plants = run.units.set_index("generator").fuel, run.plants.set_index("plant").fuel
    parts = [
        (run.generators.time, run.generators.generator.map(units), run.generators.p_mw),
        (run.resources.time, run.resources.resource.map(plants), -run.resources.power_mw),
        (run.system.time if run.system.solar_mw.any() else (), "solar", run.system.solar_mw),
    ]
    rows = pd.concat(pd.DataFrame({"time": time, "fuel": fuel, "mw": mw}) for time, fuel, mw in parts if len(time))
    fuels = {name: fuel_of(name) or "no stated fuel" for name in rows.fuel.dropna().unique()}
    return _hourly(rows.assign(fuel=rows.fuel.map(fuels)).pivot_table("mw", "time", "fuel", "sum", fill_value=0.0))


def _hourly(table: pd.DataFrame) -> pd.DataFrame:
    return table.resample("h", origin="start").mean()


def _on(series: Series, hours: pd.DatetimeIndex, back_ns: int = 0) -> pd.Series:
    return pd.Series(series.over(hours.as_unit("ns").asi8 - back_ns, HOUR), hours)


def _per_mwh(series: Series) -> Series:
    if series.unit is None and 0 < np.abs(series.values).mean() < LOWEST_USUAL_PRICE:
        raise InputError(
            f"{series.source}: '{series.name}' has no unit, and could be per kWh or per MWh. Say which with"
            " --read prices.unit=EUR/kWh or the like."
        )
    return series.to("per MWh") if series.unit else series


def _filled(chosen: Mapping[str, Series], hours: pd.DatetimeIndex) -> list[str]:
    last = hours[-1] + pd.Timedelta(hours=1)
    gaps = sum(gap.filled and hours[0] < gap.end and gap.start < last for each in chosen.values() for gap in each.gaps)
    return [f"Short gaps in the record were filled along a straight line: {gaps:,} within the run."] * bool(gaps)


def _no_overlap(series: Series, hours: pd.DatetimeIndex) -> InputError:
    return InputError(
        f"{series.lack(hours[0].value, HOUR)} The record does not overlap the run, which lasts from"
        f" {hours[0]:%Y-%m-%d} to {hours[-1]:%Y-%m-%d}. Give a record of those days, or run again with another"
        " time.start."
    )
