"""Draws the homes. One seed gives the same homes at every participation rate, and nested enrolments."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from gridflock.agents.household.listed import ListedBatteries
from gridflock.agents.household.settings import HouseholdSettings
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Bools, Floats, Ints, ratio, sum_by
from gridflock.common.placing import apportion

Streams = Callable[[str], np.random.Generator]
NO_BATTERY, SOLAR_BATTERY, UPS = range(3)
BATTERY_NAMES = ("none", "solar", "ups")
_HOURS_A_YEAR = 8760
_LOAD_SPREAD = 0.3  # standard deviation of the logarithm of a home's consumption


@dataclass(frozen=True, kw_only=True)
class Population:
    """One row for each agent."""

    homes_per_agent: float
    bus: Ints
    load_series: Ints
    mean_load_kw: Floats
    solar_series: Ints
    solar_kw: Floats
    battery: Ints  # its kind
    battery_size: Floats  # relative to its kind's mean
    enrolled: Bools
    renting: Bools
    aggregator: Ints  # the number of the one that it enrols with, now or later
    listed: ListedBatteries | None = None  # a user's table, in place of the drawn batteries
    listed_row: Ints | None = None

    def __len__(self) -> int:
        return len(self.bus)


def draw_population(
    settings: HouseholdSettings,
    mean_bus_load_mw: Floats,
    load_series: int,
    solar_series: int,
    stream: Streams,
    series_kw: Floats | None = None,  # the mean of each load series, if they are metered homes
    listed: ListedBatteries | None = None,
    aggregator_shares: Sequence[float] = (1.0,),
) -> Population:
    """Shares are exact and sizes are scaled to their stated means, so totals hardly depend on the number of agents."""
    count, home_kw = settings.count, settings.annual_kwh / _HOURS_A_YEAR
    bus = apportion(count, mean_bus_load_mw.clip(min=0))
    size = stream("home sizes").lognormal(0, _LOAD_SPREAD, count)
    agents_at_bus = np.bincount(bus, minlength=len(mean_bus_load_mw)).astype(float)
    size *= ratio(agents_at_bus, sum_by(bus, size, len(agents_at_bus)))[bus]
    series = stream("load profiles").permutation(count) % load_series
    if series_kw is not None:
        home_kw = float(series_kw[series].mean())
        size = series_kw[series] / home_kw

    rank = stream("equipment").permutation(count)
    with_solar_battery = round(settings.solar_battery.share * count)
    battery = np.where(rank < with_solar_battery, SOLAR_BATTERY, NO_BATTERY)
    battery[_first(stream("ups owners"), battery == NO_BATTERY, round(settings.ups.share * count))] = UPS
    has_solar, owns = rank < round(settings.solar_share * count), battery != NO_BATTERY
    listed_row = None
    if listed is not None:
        owner, listed_row = listed.owners(bus, rank), np.full(count, -1)
        battery[:], listed_row[owner] = NO_BATTERY, np.arange(len(listed))
        battery[owner], owns = np.where(listed.is_ups, UPS, SOLAR_BATTERY), listed_row >= 0
    sizes = stream("equipment sizes")
    enrolled = _first(stream("enrolment"), owns, round(settings.participation * int(owns.sum())))
    return Population(
        homes_per_agent=settings.homes_per_agent
        or settings.load_share * float(mean_bus_load_mw.clip(min=0).sum()) * 1000 / (home_kw * count),
        bus=bus,
        load_series=series,
        mean_load_kw=home_kw * size,
        solar_series=rank % solar_series,
        solar_kw=settings.solar_kw * _relative_sizes(sizes, has_solar),
        battery=battery,
        battery_size=_relative_sizes(sizes, battery == SOLAR_BATTERY) + _relative_sizes(sizes, battery == UPS),
        enrolled=enrolled,
        aggregator=_aggregators(
            stream("aggregators"), (enrolled, owns & ~enrolled, ~owns), np.array(aggregator_shares)
        ),
        renting=_first(stream("renting"), ~owns, round(settings.ces_share * int((~owns).sum()))),
        listed=listed,
        listed_row=listed_row,
    )


def home_batteries(settings: HouseholdSettings, population: Population, owner: Ints) -> Fleet:
    is_ups, size = population.battery[owner] == UPS, population.battery_size[owner]

    def setting(name: str) -> Floats:
        return np.where(is_ups, getattr(settings.ups, name), getattr(settings.solar_battery, name))

    drawn = {
        "capacity_kwh": setting("capacity_kwh") * size,
        "soc": np.maximum(setting("initial_soc"), setting("reserve")),
        "soc_min": setting("reserve"),
        "max_charge_kw": setting("power_kw") * size,
        "max_discharge_kw": setting("power_kw") * size,
        "eta_charge": setting("one_way"),
        "eta_discharge": setting("one_way"),
        "self_discharge_per_h": setting("self_discharge_per_h"),
    }
    if population.listed is not None and population.listed_row is not None:
        drawn = population.listed.over(drawn, population.listed_row[owner])
    return Fleet(**drawn)


def _aggregators(rng: np.random.Generator, groups: Sequence[Bools], shares: Floats) -> Ints:
    """Each aggregator gets its share of every group of homes, chosen at random."""
    chosen = np.zeros(len(groups[0]), dtype=np.int64)
    for group in groups if len(shares) > 1 else ():
        chosen[rng.permutation(np.flatnonzero(group))] = apportion(int(group.sum()), shares)
    return chosen


def _first(rng: np.random.Generator, among: Bools, count: int) -> Bools:
    """The first `count` in a random order that does not depend on `count`."""
    chosen = np.zeros(len(among), dtype=bool)
    chosen[rng.permutation(np.flatnonzero(among))[:count]] = True
    return chosen


def _relative_sizes(rng: np.random.Generator, has: Bools) -> Floats:
    size = rng.uniform(2 / 3, 4 / 3, len(has)) * has
    return size * (has.sum() / size.sum() if has.any() else 0.0)
