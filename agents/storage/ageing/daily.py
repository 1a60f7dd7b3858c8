"""Ages a fleet day by day: use becomes damage, damage shrinks capacity, and its price goes into the next bids."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from gridflock.agents.storage.ageing import cycle_depth, millner, throughput
from gridflock.agents.storage.ageing.rainflow import Rainflow
from gridflock.agents.storage.ageing.settings import AgeingSettings
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, ratio

_NEWS = 0.5  # the weight of the last day in the wear price; at 1, busy and idle days would alternate


class Use(NamedTuple):
    """What some batteries went through in a day."""

    hours: float
    cycles: Floats  # half the distance that the state of charge travelled
    rated_cycles: Floats  # energy in and out at the terminals, over twice the nameplate
    deep: Floats  # Σ count·max(depth − 0.2, 0) of the rainflow cycles
    mean_soc: Floats
    swing: Floats
    damage: Floats  # before the day


class Wear(NamedTuple):
    cycling: Floats | float  # shares of the nameplate capacity
    calendar: Floats | float
    price_per_kwh: Floats | float  # of more use of the same sort


class Ageing:
    """Battery `i` ages by `kinds[kind[i]]`. The totals are by battery, and `wear_cost` is that of cycling alone."""

    def __init__(self, fleet: Fleet, kinds: Sequence[AgeingSettings], kind: Ints | int = 0) -> None:
        self._fleet, self._kinds = fleet, kinds
        self._kind = np.full(len(fleet), kind, dtype=np.int8)
        self.nameplate_kwh, self._soc = fleet.capacity_kwh.copy(), fleet.soc.copy()
        self._charged_kwh, self._discharged_kwh = fleet.charged_kwh.copy(), fleet.discharged_kwh.copy()
        self.cycles, self.damage, self.wear_cost, self.calendar_cost = np.zeros((4, len(fleet)))
        self._soc_h, self._square_h, self._deep = np.zeros((3, len(fleet)))
        self._hours = 0.0
        counting = any(each.model == "cycle-depth" for each in kinds)
        self._rainflow = Rainflow(fleet.soc, cycle_depth.KNEES[1:]) if counting else None
        for number, settings in enumerate(kinds):
            rows = self._kind == number
            low, high = fleet.soc_min[rows], fleet.soc_max[rows]
            none = np.zeros(len(low))
            expected = Use(24.0, none, none, none, (low + high) / 2, (high - low) / 2, none)
            fleet.wear_cost_per_kwh[rows] = _MODELS[settings.model](settings, expected).price_per_kwh
            fleet.peukert_exponent[rows] = settings.peukert_exponent

    def reorder(self, order: Ints) -> None:
        """Call it whenever the fleet is reordered."""
        for array in vars(self).values():
            if isinstance(array, np.ndarray):
                array[:] = array[order]
        if self._rainflow is not None:
            self._rainflow.reorder(order)

    def watch(self, dt_h: float) -> None:
        """Call at the end of each interval. What happened within it is known from the meters."""
        soc = self._fleet.soc
        self._hours += dt_h
        self._soc_h += (self._soc + soc) * (dt_h / 2)
        self._square_h += millner.mean_square(self._soc, soc) * dt_h
        self._soc[:] = soc
        if self._rainflow is not None:
            self._rainflow.add(soc)

    def close_day(self) -> None:
        if not self._hours:
            return
        fleet, day = self._fleet, self._take_use()
        for number, settings in enumerate(self._kinds):
            rows = self._kind == number
            use, size_kwh = Use(day.hours, *(column[rows] for column in day[1:])), self.nameplate_kwh[rows]
            wear = _MODELS[settings.model](settings, use)
            flat = settings.wear_cost_per_kwh * 2 * use.rated_cycles if settings.model == "flat" else 0.0
            self.wear_cost[rows] += (_cost_per_kwh(settings, wear.cycling) + flat) * size_kwh
            self.calendar_cost[rows] += _cost_per_kwh(settings, wear.calendar) * size_kwh
            self.damage[rows] = np.minimum(use.damage + wear.cycling + wear.calendar, 1.0)
            fleet.wear_cost_per_kwh[rows] += _NEWS * (wear.price_per_kwh - fleet.wear_cost_per_kwh[rows])
        self.cycles += day.cycles
        fleet.fade(self.nameplate_kwh * (1 - self.damage))

    def _take_use(self) -> Use:
        fleet, hours = self._fleet, self._hours
        charged, discharged = fleet.charged_kwh - self._charged_kwh, fleet.discharged_kwh - self._discharged_kwh
        deep = self._deep if self._rainflow is None else self._rainflow.cycles().beyond[0]
        mean_soc = self._soc_h / hours
        use = Use(
            hours,
            ratio(charged * fleet.eta_charge + discharged / fleet.eta_discharge, 2 * fleet.capacity_kwh),
            throughput.usage_cycles(charged + discharged, self.nameplate_kwh, 1),
            deep - self._deep,
            mean_soc,
            millner.swing_of(mean_soc, self._square_h / hours),
            self.damage,
        )
        self._charged_kwh[:], self._discharged_kwh[:], self._deep[:] = fleet.charged_kwh, fleet.discharged_kwh, deep
        self._soc_h[:] = self._square_h[:] = self._hours = 0.0
        return use


def _cost_per_kwh(settings: AgeingSettings, damage: Floats | float) -> Floats | float:
    return settings.cost_per_kwh * damage / millner.END_OF_LIFE


def _millner(settings: AgeingSettings, use: Use) -> Wear:
    per_cycle, per_hour = millner.damage_rates(
        use.mean_soc, use.swing, settings.temperature_c, use.damage, settings.shelf_life_years
    )
    price = ratio(_cost_per_kwh(settings, per_cycle), 2 * (1 - use.damage))
    return Wear(per_cycle * use.cycles, per_hour * use.hours, price)


def _cycle_depth(settings: AgeingSettings, use: Use) -> Wear:
    """Shallow cycles cost by distance travelled, so those hidden between two samples are charged by the meters."""
    lost = cycle_depth.capacity_lost(use.cycles, use.deep)
    per_cycle = cycle_depth.capacity_lost(1.0, ratio(use.deep, use.cycles).clip(max=1))
    return Wear(lost, 0.0, _cost_per_kwh(settings, per_cycle) / 2)


def _throughput(settings: AgeingSettings, use: Use) -> Wear:
    life = throughput.life_years(settings.cycle_life, use.rated_cycles * 24 / use.hours)
    annual = throughput.annual_cost(settings.cost_per_kwh, life, settings.interest_rate)
    price = throughput.wear_price_per_kwh(annual, settings.cycles_per_day, 1.0)
    return Wear(millner.END_OF_LIFE * use.rated_cycles / settings.cycle_life, 0.0, price)


_MODELS: dict[str, Callable[[AgeingSettings, Use], Wear]] = {
    "millner": _millner,
    "cycle-depth": _cycle_depth,
    "throughput": _throughput,
    "flat": lambda settings, use: Wear(0.0, 0.0, settings.wear_cost_per_kwh),
}
