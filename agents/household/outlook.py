"""What some homes expect of the day. Tables of homes × intervals are made only when a policy asks for them."""

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtri

from gridflock.agents.household.billing import PeriodCharges, Usage, total_bill
from gridflock.agents.household.forecasts import Z_95, Band
from gridflock.grids.arrays import Floats, Ints
from gridflock.grids.errors import InputError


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


@dataclass(frozen=True, kw_only=True)
class Terms:
    """What some homes pay. Prices are per kWh, with a row for each place and a column for each interval."""

    buy: Floats
    sell: Floats
    place: Ints  # each home's row of the prices
    charges: PeriodCharges = field(default_factory=PeriodCharges)
    period: Ints | None = None  # each interval's billing period; by default, all are in one
    used: Usage | None = None  # in the first billing period, before the day began

    def __getitem__(self, rows: Ints) -> "Terms":
        return dataclasses.replace(self, place=self.place[rows], used=self.used and self.used[rows])


@dataclass(frozen=True)
class Outlook:
    """The day and its look-ahead. Arrays have a row for each home and a column for each interval.

    Names with an underscore are for the built-in policies, and no part of the public interface.
    """

    _net: NetForecast
    _terms: Terms
    dt_h: float
    today: int  # how many of the intervals belong to the day itself

    @classmethod
    def plain(
        cls, net_kw: NetForecast | ArrayLike, buy: ArrayLike, sell: ArrayLike = 0.0, dt_h: float = 1.0
    ) -> "Outlook":
        """One day, with the same prices for all homes."""
        net = net_kw if isinstance(net_kw, NetForecast) else NetForecast.known(net_kw)
        intervals = net.load.central.shape[1]
        try:
            buy, sell = (np.broadcast_to(np.asarray(price, dtype=float), (1, intervals)) for price in (buy, sell))
        except ValueError:
            raise InputError(
                f"Outlook.plain: buy and sell must each be one price, or one for each of the {intervals} intervals."
            ) from None
        return cls(net, Terms(buy=buy, sell=sell, place=np.zeros(len(net), dtype=np.int64)), dt_h, intervals)

    @property
    def intervals(self) -> int:
        return int(self._terms.buy.shape[1])

    @property
    def net_kw(self) -> Floats:
        """The forecast of load less solar."""
        return self._net.central

    @functools.cached_property
    def buy(self) -> Floats:
        """The price of an imported kWh."""
        return self._terms.buy[self._terms.place]

    @functools.cached_property
    def sell(self) -> Floats:
        """The price of an exported kWh."""
        return self._terms.sell[self._terms.place]

    def scenarios_kw(self, count: int) -> Floats:
        """So many equally likely versions of `net_kw`, from the lowest to the highest, along a new first axis."""
        return self._net.scenarios(count)

    def bill(self, net_kw: Floats) -> Floats:
        """What each home pays for these net imports, which begin with the day, block and demand charges included."""
        known, terms = slice(net_kw.shape[1]), self._terms
        buy, sell = self.buy[:, known], self.sell[:, known]
        return total_bill(net_kw, buy, sell, self.dt_h, terms.charges, terms.period, terms.used)

    def _of(self, rows: Ints) -> "Outlook":
        return dataclasses.replace(self, _net=self._net[rows], _terms=self._terms[rows])

    def _assuming(self, net_kw: Floats) -> "Outlook":
        return dataclasses.replace(self, _net=NetForecast.known(net_kw))

    def _with_terms(self, **changes: Any) -> "Outlook":
        return dataclasses.replace(self, _terms=dataclasses.replace(self._terms, **changes))
