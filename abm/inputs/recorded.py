"""The time series that a scenario names, in the units and on the clock of its run."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np

from gridflock.abm.clock import Clock
from gridflock.abm.inputs import limits
from gridflock.abm.inputs.account import Notes
from gridflock.abm.inputs.placing import Placing
from gridflock.abm.inputs.provenance import digest
from gridflock.abm.inputs.series import Series
from gridflock.abm.inputs.series.calendar import MIXED, SECOND, TYPICAL
from gridflock.abm.inputs.series.layout.choice import EVERY
from gridflock.abm.inputs.series.reader import read
from gridflock.abm.inputs.series.request import Request
from gridflock.abm.scenario.inputs.settings import InputSettings, SeriesFile
from gridflock.abm.scenario.inputs.units import parse_unit
from gridflock.abm.scenario.schema import Scenario
from gridflock.agents.forecasting.profiles import FORECAST_HISTORY_H, Pool
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError

_LONGEST_TICK_S = 10
_SIGNAL_SLACK = 0.01  # recorded signals overshoot by rounding
LOWEST_USUAL_PRICE = 1.5  # per MWh; a file with no unit and lower prices may well be per kWh


@dataclass(frozen=True, eq=False)
class Signal:
    """A regulation signal from the run's first instant to its last. `step_s` divides the interval."""

    values: Floats
    step_s: float


@dataclass
class Recorded:
    """Reads each input when asked, and keeps a note of how it was read."""

    settings: InputSettings
    clock: Clock
    lookahead_h: int
    notes: Notes
    key: str | None = None  # of its one file, if that is not named under `inputs`

    @classmethod
    def of(cls, key: str, like: str, file: SeriesFile, scenario: Scenario, clock: Clock, notes: Notes) -> "Recorded":
        """For a file that is read as the one under `inputs` with the name `like` is."""
        settings = InputSettings(zone=scenario.inputs.zone).model_copy(update={like: file})
        return cls(settings, clock, scenario.market.lookahead_h, notes, key)

    @property
    def origin(self) -> int:
        return FORECAST_HISTORY_H * self.clock.per_hour

    def price(self, name: str) -> Pool | None:
        if getattr(self.settings, name) is None:
            return None
        (series,) = self._read(name)
        if series.unit is None and name == "energy_price" and 0 < np.abs(series.values).mean() < LOWEST_USUAL_PRICE:
            raise self._needs_unit(name, series, "per kWh or per MWh")
        unit = parse_unit(series.unit or "")
        series = self._in_unit(name, series, ("price",), "per MWh") if unit else series
        pool = Pool.plain(self._on_clock(name, [series]), self.origin)
        if unit and unit.unknown_money:
            self.notes[self._key(name)]["flags"].append(
                f"Its prices are in {unit.name}, and '{unit.unknown_money}' is taken as the run's currency."
            )
        return pool

    def signal(self) -> Signal | None:
        if self.settings.agc_signal is None:
            return None
        (series,) = self._read("agc_signal")
        series = series.to("pu") if series.kind == "relative" else dataclasses.replace(series, unit=None)
        self._refuse(
            "agc_signal",
            series,
            np.abs(series.values) > 1 + _SIGNAL_SLACK,
            "a signal must lie between -1 and 1. Set inputs.agc_signal.scale to one over its full size",
        )
        step = round(series.step_s * SECOND)
        if step > _LONGEST_TICK_S * SECOND or step < SECOND / 10 or self.clock.step.value % step:
            step = round(self.clock.settings.tick_seconds * SECOND)
        _check_count("inputs.agc_signal", self.clock.intervals * (self.clock.step.value // step))
        placing = Placing("inputs.agc_signal", series, self.settings.agc_signal, self.clock, 0, 0)
        values = placing.values(step).clip(-1, 1)
        self._note("agc_signal", [series], [placing])
        return Signal(values, step / SECOND)

    def system_load(self, scale: float, may_pause: bool = False) -> tuple[Pool, float]:
        """With the file's peak at `scale`: on the clock, and its mean over the file."""
        (series,) = self._power("system_load", unit_needed=False)
        peak = float(series.values.max()) / scale
        self._refuse("system_load", series, (series.values <= 0) & (not may_pause), "a system's load must be above 0")
        return Pool.plain(self._on_clock("system_load", [series]) / peak, self.origin), _mean(series) / peak

    def power_mw(self) -> Pool:
        """Of either sign. A file that states no unit is in MW."""
        (series,) = self._read("system_load")
        series = self._in_unit("system_load", series, ("power", "energy"), "MW") if series.unit else series
        return Pool.plain(self._on_clock("system_load", [series]), self.origin)

    def home_load(self) -> tuple[Pool, Floats | None]:
        """Each home relative to its mean, and those means in kW unless the file gives only a shape."""
        homes = self._power("household_load", unit_needed=True)
        means = np.array([_mean(series) for series in homes])
        pool = Pool.plain(self._on_clock("household_load", homes) / means, self.origin)
        return pool, means if homes[0].kind == "power" else None

    def home_solar(self) -> Pool:
        """Relative to each plant's rating."""
        rating_kw = self.settings.household_solar and self.settings.household_solar.rating_kw
        plants = self._power("household_solar", unit_needed=bool(rating_kw))
        if rating_kw and plants[0].kind == "relative":
            raise InputError("inputs.household_solar.rating_kw: the file is already relative to its rating.")
        ratings = [1.0 if each.kind == "relative" else rating_kw or each.values.max() for each in plants]
        for series, rating in zip(plants, ratings, strict=True):
            cause = "that is far above the plant's rating. Check inputs.household_solar.unit and rating_kw"
            self._refuse("household_solar", series, series.values > 1.5 * rating, cause)
        return Pool.plain(self._on_clock("household_solar", plants) / ratings, self.origin)

    def plant_output(self, capacity_mw: float) -> Pool:
        """Relative to its rating."""
        (series,) = self._power(name := "household_solar", unit_needed=True)
        rating = 1.0 if series.kind == "relative" else 1000 * capacity_mw
        cause = f"that is above the plant's rating, in kW or as a ratio. Check capacity_mw and {self.key}.unit"
        self._refuse(name, series, series.values > 1.05 * rating, cause)
        return Pool.plain((self._on_clock(name, [series]) / rating).clip(max=1), self.origin)

    def _key(self, name: str) -> str:
        return self.key or f"inputs.{name}"

    def _read(self, name: str) -> list[Series]:
        settings: SeriesFile = getattr(self.settings, name)
        every = EVERY in (settings.column, *map(str.strip, (settings.select or "").split(",")))
        if every and not self._key(name).startswith("inputs.household"):
            raise InputError(f"{self._key(name)}: this is one series, so '{EVERY}' cannot be selected.")
        found = _cached(name, self._key(name), settings, self.settings.zone, every, digest(settings.file))
        return [dataclasses.replace(s, values=s.values * settings.scale) if settings.scale != 1 else s for s in found]

    def _power(self, name: str, unit_needed: bool) -> list[Series]:
        """In kW, or as a plain ratio. A meter's slightly negative readings become zero."""
        found = []
        for series in self._read(name):
            if series.unit is None and unit_needed:
                raise self._needs_unit(name, series, "kW, kWh or pu (a shape alone)")
            if series.unit is not None:
                series = (
                    series.to("pu")
                    if series.kind == "relative"
                    else self._in_unit(name, series, ("power", "energy"), "kW")
                )
            cause = (
                f"it must not be negative. If the file counts the other way round, set {self._key(name)}.scale to -1"
            )
            self._refuse(name, series, series.values < -0.02 * np.abs(series.values).max(), cause)
            found.append(dataclasses.replace(series, values=series.values.clip(min=0)))
        if not (found := [series for series in found if series.values.any()]):
            raise InputError(f"{self._key(name)}: all values in {getattr(self.settings, name).file} are zero.")
        return found

    def _on_clock(self, name: str, every: list[Series]) -> Floats:
        settings, key = getattr(self.settings, name), self._key(name)
        _check_count(key, len(every) * (self.origin + self.clock.intervals))
        placings = [
            Placing(key, each, settings, self.clock, FORECAST_HISTORY_H, self.lookahead_h + 1) for each in every
        ]
        values = np.column_stack([placing.values(self.clock.step.value) for placing in placings])
        self._note(name, every, placings)
        return values

    def _note(self, name: str, every: list[Series], placings: list[Placing]) -> None:
        gaps, hours = np.sum([placing.filled_in_run() for placing in placings], axis=0).tolist()
        assumed_h, detected = max(placing.assumed_h for placing in placings), every[0].detected
        said = {
            f"Short gaps were filled along a straight line: {gaps:,.0f}, of {hours:.3g} h in all.": gaps,
            "Where the file lacks the days before the run or its look-ahead, its own mean day stands in, so forecasts"
            " may be better or worse than real ones.": assumed_h,
            f"Values were held until the next row, {detected.get('held')}.": "held" in detected,
            "Its months come from different years, so it serves for any.": MIXED in detected.get(TYPICAL, ""),
            "The file states no unit, so its prices are taken as per MW or MWh.": "price" in name and not every[0].unit,
        }
        self.notes[self._key(name)] = {
            "series": every[0].name if len(every) == 1 else f"{len(every):,} series",
            **{key: detected[key] for key in ("column", "unit", "zone", "stamps") if key in detected},
            "gaps_filled": int(gaps),
            "filled_h": hours,
            "assumed_h": assumed_h,
            "flags": [sentence for sentence, applies in said.items() if applies],
        }

    def _in_unit(self, name: str, series: Series, kinds: tuple[str, ...], unit: str) -> Series:
        if series.kind not in kinds:
            raise InputError(
                f"{self._key(name)}: '{series.name}' in {series.source} is in {series.unit}, which is not a unit of"
                f" {kinds[0]}. Name another column with {self._key(name)}.column, or set {self._key(name)}.unit."
            )
        return series.to(unit)

    def _needs_unit(self, name: str, series: Series, choices: str) -> InputError:
        return InputError(
            f"{series.source}: the unit of '{series.name}' is not stated. Set {self._key(name)}.unit to {choices}."
        )

    def _refuse(self, name: str, series: Series, bad: np.ndarray, cause: str) -> None:
        if bad.any():
            at = int(np.argmax(bad))
            moment = f"{series.moment(series.starts_ns[at]):%Y-%m-%d %H:%M:%S}"
            raise InputError(
                f"{self._key(name)}: {series.source} gives {series.values[at]:g} at {moment}, and {cause}."
            )


def _check_count(key: str, count: int) -> None:
    if count > limits.PLACED:
        raise InputError(
            f"{key}: the run would hold {count:,} of its values, over the limit of {limits.PLACED:,}. Lower time.days."
        )


def _mean(series: Series) -> float:
    return float(np.average(series.values, weights=series.ends_ns - series.starts_ns))


@functools.lru_cache(maxsize=8)
def _cached(name: str, key: str, settings: SeriesFile, zone: str | None, every: bool, sha256: str) -> list[Series]:
    """The runs of a sweep read a file once. Its hash is part of the key, so a changed file is read again."""
    return list(read(Request(settings.file, settings, name, key, zone), every, keep_gaps=True).values())
