"""What some homes expect of the day. Tables of homes × intervals are made only when a policy asks for them."""

import dataclasses
import functools
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from gridflock.agents.forecasting.net import NetForecast
from gridflock.agents.retailer.billing import PeriodCharges, Usage, total_bill
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError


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
    """The length of an interval, in hours."""
    today: int
    """How many of the intervals belong to the day itself."""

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
