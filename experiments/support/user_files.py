"""The files that a user gives to a study or a command, read as `--zone`, `--select` and `--read` say."""

import datetime
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

from gridflock.abm.inputs.series import Series, read_every_series, read_series
from gridflock.abm.scenario.inputs.options import Spelling
from gridflock.common.arrays import Floats
from gridflock.common.errors import InputError
from gridflock.experiments.support.options import flag_of
from gridflock.experiments.support.study import StudyOutput

Found = TypeVar("Found")
Days = dict[datetime.date, Floats]  # the hourly values of each whole day
WORDS = {  # for each input that is a time series
    "energy_price": "Energy price",
    "regulation_price": "Regulation price",
    "mileage_price": "Mileage price",
    "agc_signal": "Signal",
    "system_load": "Load",
    "prices": "Recorded prices",
    "generation": "Recorded output",
}
_NEVER_SELECTED = ("agc_signal", "generation")
_OPTION_IN_ADVICE = re.compile(r"(?<= )--(?!zone|select|read)([a-z-]+)")


class UserFiles:
    """`paths` has each input that the study takes, with None where no file is given. What is read is noted."""

    def __init__(
        self,
        out: StudyOutput | None,
        zone: str | None,
        select: str | None,
        read: list[str] | None,
        **paths: Path | None,
    ) -> None:
        self._note, self._inputs = out.note if out else lambda text: None, list(paths)
        self.paths = {name: path for name, path in paths.items() if path is not None}
        self.options: dict[str, dict[str, Any]] = {name: {} for name in self.paths}
        if zone is not None:
            self._set("--zone", "zone", zone, [name for name in paths if name in WORDS])
        if select is not None:
            self._set(
                "--select", "select", select, [name for name in paths if name in WORDS and name not in _NEVER_SELECTED]
            )
        for text in read or ():
            self._set_from(text)

    def __contains__(self, name: str) -> bool:
        return name in self.paths

    def series(self, name: str) -> Series:
        found = self.read(name, lambda path, options: read_series(path, role=name, **options))
        span = f"{found.first:%Y-%m-%d %H:%M} to {found.end:%Y-%m-%d %H:%M}"
        self._note(f"{WORDS[name]}: '{found.name}' in {self.paths[name].name}, {span}.")
        return found

    def prices(self, name: str) -> Days:
        return _price_days(self.series(name))

    def prices_by_zone(self, name: str) -> dict[str, Days]:
        found = self.read(name, lambda path, options: read_every_series(path, role=name, **options))
        self._note(f"{WORDS[name]}: {len(found)} series in {self.paths[name].name}.")
        return {zone: _price_days(series) for zone, series in found.items()}

    def read(self, name: str, reader: Callable[[Path, dict[str, Any]], Found]) -> Found:
        """A reader's advice names flags of `gridflock inspect`, which here go through `--read`."""
        try:
            return reader(self.paths[name], self.options[name])
        except InputError as error:
            advice = _OPTION_IN_ADVICE.sub(lambda flag: f"--read {name}.{flag[1].replace('-', '_')}=...", str(error))
            raise InputError(advice) from None

    def _set_from(self, text: str) -> None:
        target, equals, value = text.partition("=")
        name, _, key = target.strip().rpartition(".")
        if not (equals and key) or name not in ("", *self._inputs):
            raise InputError(
                f"--read {text}: write KEY=VALUE, or INPUT.KEY=VALUE where INPUT is {' or '.join(self._inputs)}."
            )
        able = [each for each in self._inputs if each in WORDS or key in Spelling.model_fields]
        self._set(f"--read {text}", key, value.strip(), [name] if name else able)

    def _set(self, flag: str, key: str, value: str, names: list[str]) -> None:
        if not any(name in self for name in names):
            raise InputError(f"{flag} has no file to apply to. Drop it, or give {' or '.join(map(flag_of, names))}.")
        for name in self.paths.keys() & names:
            self.options[name][key] = value


def whole_days(series: Series) -> Days:
    if not (days := series.days(3600)):
        raise InputError(f"{series.source}: '{series.name}' covers no whole day, and this study works by days.")
    return days


def _price_days(series: Series) -> Days:
    return whole_days(series.to("per MWh") if series.unit else series)
