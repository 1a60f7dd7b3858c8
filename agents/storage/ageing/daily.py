"""Ages a fleet day by day: use becomes damage, damage shrinks capacity, and its price goes into the next bids."""

from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from gridflock.agents.storage.ageing import cycle_depth, millner, throughput
from gridflock.agents.storage.ageing.curves import GRID
from gridflock.agents.storage.ageing.laws import LAWS
from gridflock.agents.storage.ageing.life import Doses, Lives, Past
from gridflock.agents.storage.ageing.rainflow import Rainflow
from gridflock.agents.storage.ageing.settings import AgeingSettings
from gridflock.agents.storage.ageing.stress import Stress, Tables, add_interval
from gridflock.agents.storage.fleet import Fleet
from gridflock.common.arrays import Floats, Ints, ratio

_NEWS = 0.5  # the weight of the last day in the wear price; at 1, busy and idle days would alternate
_BLOCK = 65_536


class Use(NamedTuple):
    """What some batteries went through in a day."""

    hours: float
    cycles: Floats  # half the distance that the state of charge travelled
    rated_cycles: Floats  # energy in and out at the terminals, over twice the nameplate
    deep: Floats  # what the rainflow cycles weigh beyond shallow ones; for `cycle-depth`, Σ count·max(depth − 0.2, 0)
    mean_soc: Floats
    swing: Floats
    damage: Floats  # before the day


class Wear(NamedTuple):
    cycling: Floats | float  # what is paid for, as shares of the nameplate capacity: a life is `END_OF_LIFE`
    calendar: Floats | float
    price_per_kwh: Floats | float  # of more use of the same sort


class Ageing:
    """Battery `i` ages by `kinds[kind[i]]`. The totals are by battery, and `wear_cost` is that of cycling alone.

    `nameplate_kwh` is the capacity at the start of the run, and `damage` the share of it that has gone since.
    """

    def __init__(self, fleet: Fleet, kinds: Sequence[AgeingSettings], kind: Ints | int = 0) -> None:
        self._fleet, self._kinds, size = fleet, kinds, len(fleet)
        self._kind = np.full(size, kind, dtype=np.int8)
        self.nameplate_kwh, self._soc = fleet.capacity_kwh.copy(), fleet.soc.copy()
        self._charged_kwh, self._discharged_kwh = fleet.charged_kwh.copy(), fleet.discharged_kwh.copy()
        self.cycles, self.damage, self.wear_cost, self.calendar_cost = np.zeros((4, size))
        # Memory that is never written costs nothing, so a fleet pays only for the sums that its models use.
        self._soc_h, self._square_h, self._deep = np.zeros((3, size))
        self._stress, self._doses = Stress(*np.zeros((4, size))), Doses(*np.zeros((2, size)))
        self._moved_kwh = fleet.charged_kwh * fleet.eta_charge + fleet.discharged_kwh / fleet.eta_discharge
        self._hours = self._run_h = 0.0
        self._models = {each.model for each in kinds}
        self._tables = Tables.of([(LAWS.get(each.model), each.temperature_c) for each in kinds])
        beyond_knee = np.outer([each.model == "cycle-depth" for each in kinds], (GRID - cycle_depth.KNEES[1]).clip(0))
        self._rainflow: Rainflow | None = None
        if self._models & {"cycle-depth", *LAWS}:
            self._rainflow = Rainflow(fleet.soc, weights=self._tables.deep + beyond_knee, kind=self._kind)
        self._past = Past.of(fleet)
        for settings, rows in self._groups():
            low, high, none = fleet.soc_min[rows], fleet.soc_max[rows], np.zeros(len(rows))
            if settings.model in LAWS:
                new = Doses(none, none)
                price = settings.cost_per_kwh * self._lives(settings, rows).used_by_next_cycle(new, 0.0, new, none) / 2
            else:
                expected = Use(24.0, none, none, none, (low + high) / 2, (high - low) / 2, none)
                price = np.asarray(_MODELS[settings.model](settings, expected).price_per_kwh)
            fleet.wear_cost_per_kwh[rows], fleet.peukert_exponent[rows] = price, settings.peukert_exponent

    def reorder(self, order: Ints) -> None:
        """Call it whenever the fleet is reordered."""
        for array in (*vars(self).values(), *self._stress, *self._doses, *self._past):
            if isinstance(array, np.ndarray) and array.any():
                array[:] = array[order]
        if self._rainflow is not None:
            self._rainflow.reorder(order)

    def watch(self, dt_h: float) -> None:
        """Call at the end of each interval. What happened within it is known from the meters."""
        fleet, soc = self._fleet, self._fleet.soc
        self._hours += dt_h
        if "millner" in self._models:
            self._soc_h += (self._soc + soc) * (dt_h / 2)
            self._square_h += millner.mean_square(self._soc, soc) * dt_h
        if not self._models.isdisjoint(LAWS):
            add_interval(self._stress, self._tables, self._kind, fleet.cells, self._soc, self._moved_kwh, float(dt_h))
        self._soc[:] = soc
        if self._rainflow is not None:
            self._rainflow.add(soc)

    def close_day(self) -> None:
        if not self._hours:
            return
        fleet = self._fleet
        deep = self._deep if self._rainflow is None else self._rainflow.cycles().number
        self._run_h += self._hours
        for settings, rows in self._groups():
            use, size_kwh = self._use(rows, deep), self.nameplate_kwh[rows]
            if settings.model in LAWS:
                wear, damage = self._by_law(settings, rows, use)
            else:
                wear = _MODELS[settings.model](settings, use)
                damage = use.damage + wear.cycling + wear.calendar
            flat = settings.wear_cost_per_kwh * 2 * use.rated_cycles if settings.model == "flat" else 0.0
            self.wear_cost[rows] += (_cost_per_kwh(settings, wear.cycling) + flat) * size_kwh
            self.calendar_cost[rows] += _cost_per_kwh(settings, wear.calendar) * size_kwh
            self.damage[rows] = np.minimum(damage, 1.0)
            self.cycles[rows] += use.cycles
            fleet.wear_cost_per_kwh[rows] += _NEWS * (wear.price_per_kwh - fleet.wear_cost_per_kwh[rows])
        self._charged_kwh[:], self._discharged_kwh[:], self._deep[:] = fleet.charged_kwh, fleet.discharged_kwh, deep
        for sums in (self._soc_h, self._square_h, *self._stress):
            if sums.any():
                sums[:] = 0.0
        self._hours = 0.0
        fleet.fade(self.nameplate_kwh * (1 - self.damage))

    def _groups(self) -> Iterator[tuple[AgeingSettings, Ints]]:
        """The rows of each kind, a block at a time, so that a large fleet needs no large temporary arrays."""
        for number, settings in enumerate(self._kinds):
            rows = np.flatnonzero(self._kind == number)
            for first in range(0, len(rows), _BLOCK):
                yield settings, rows[first : first + _BLOCK]

    def _use(self, rows: Ints, deep: Floats) -> Use:
        fleet, hours = self._fleet, self._hours
        charged = fleet.charged_kwh[rows] - self._charged_kwh[rows]
        discharged = fleet.discharged_kwh[rows] - self._discharged_kwh[rows]
        moved_kwh = charged * fleet.eta_charge[rows] + discharged / fleet.eta_discharge[rows]
        mean_soc = self._soc_h[rows] / hours
        return Use(
            hours,
            ratio(moved_kwh, 2 * fleet.capacity_kwh[rows]),
            throughput.usage_cycles(charged + discharged, self.nameplate_kwh[rows], 1),
            deep[rows] - self._deep[rows],
            mean_soc,
            millner.swing_of(mean_soc, self._square_h[rows] / hours),
            self.damage[rows],
        )

    def _lives(self, settings: AgeingSettings, rows: Ints) -> Lives:
        return Lives(settings, Past(*(each[rows] for each in self._past)))

    def _by_law(self, settings: AgeingSettings, rows: Ints, use: Use) -> tuple[Wear, Floats]:
        """Adds the day to the batteries' doses. Returns its wear, and their damage after it."""
        lives, stress = self._lives(settings, rows), Stress(*(each[rows] for each in self._stress))
        cycle_dose = stress._replace(deep=stress.deep + use.deep).cycle_dose(LAWS[settings.model], use.cycles)
        day, before = Doses(stress.calendar, cycle_dose), Doses(*(each[rows] for each in self._doses))
        by_time, by_use = lives.used_by(before, day)
        self._doses.calendar[rows], self._doses.cycling[rows] = after = before.plus(day)
        damage = lives.damage(after)
        per_cycle = settings.cost_per_kwh * lives.used_by_next_cycle(after, self._run_h, day, use.cycles)
        price = ratio(per_cycle, 2 * (1 - damage).clip(min=0))
        return Wear(millner.END_OF_LIFE * by_use, millner.END_OF_LIFE * by_time, price), damage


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
