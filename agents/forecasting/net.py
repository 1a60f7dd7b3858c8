"""A forecast of many homes' net demand, held as a few series and a size for each home."""

import dataclasses
import functools
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gridflock.agents.forecasting.forecasts import Z_95, Band
from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True, kw_only=True)
class NetForecast:
    """Load less solar. Each home is one series of each band, times a size."""

    load: Band
    solar: Band
    load_series: Ints
    solar_series: Ints
    load_kw: Floats
    solar_kw: Floats

    @classmethod
    def known(cls, net_kw: ArrayLike) -> "NetForecast":
        """A forecast with no error, from a row for each home."""
        net = np.atleast_2d(np.asarray(net_kw, dtype=float))
        rows, ones, band = np.arange(len(net)), np.ones(len(net)), Band.certain(net)
        return cls(load=band, solar=band, load_series=rows, solar_series=rows, load_kw=ones, solar_kw=0 * ones)

    def __len__(self) -> int:
        return len(self.load_kw)

    def __getitem__(self, rows: Ints | slice) -> "NetForecast":
        by_home = {name: value[rows] for name, value in vars(self).items() if name.endswith(("_series", "_kw"))}
        return dataclasses.replace(self, **by_home)

    def column(self, step: int) -> Floats:
        load, solar = self.load.central[:, step], self.solar.central[:, step]
        return self.load_kw * load[self.load_series] - self.solar_kw * solar[self.solar_series]

    @functools.cached_property
    def central(self) -> Floats:
        return self.of(self.load.central, self.solar.central)

    def of(self, load: Floats, solar: Floats) -> Floats:
        """The homes' net demand in kW, had the series these values."""
        return self.load_kw[:, None] * load[self.load_series] - self.solar_kw[:, None] * solar[self.solar_series]

    def stressed(self, sign: int) -> Floats:
        """High load with low solar for +1, and the reverse for −1, each at the edge of its 95 % band."""
        return self.of(self.load.at(sign * Z_95), self.solar.at(-sign * Z_95))

    def scenarios(self, count: int) -> Floats:
        """Equally likely quantiles, taking the errors of load and solar as normal and independent."""
        load_kw = self.load_kw[:, None] * self.load.spread[self.load_series]
        solar_kw = self.solar_kw[:, None] * (self.solar.spread * (self.solar.central > 0))[self.solar_series]
        z = ndtri((np.arange(count) + 0.5) / count)[:, None, None]
        mean_kw = self.of(self.load.at(0), self.solar.at(0))
        return np.asarray(np.clip(mean_kw + z * np.hypot(load_kw, solar_kw), self.stressed(-1), self.stressed(1)))
