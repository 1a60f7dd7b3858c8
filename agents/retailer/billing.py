"""From a meter's readings to money. A credit is negative."""

import itertools
from dataclasses import dataclass

import numpy as np

from gridflock.common.arrays import Floats, Ints


@dataclass(frozen=True)
class Usage:
    """What each customer has imported so far in a billing period."""

    import_kwh: Floats
    peak_kw: Floats

    @classmethod
    def none(cls, customers: int) -> "Usage":
        return cls(np.zeros(customers), np.zeros(customers))

    def __getitem__(self, rows: slice | Ints) -> "Usage":
        return Usage(self.import_kwh[rows], self.peak_kw[rows])

    def after(self, import_kw: Floats, dt_h: float) -> "Usage":
        """`import_kw` has a column for each further interval."""
        return Usage(self.import_kwh + import_kw.sum(axis=1) * dt_h, np.maximum(self.peak_kw, import_kw.max(axis=1)))


@dataclass(frozen=True, kw_only=True)
class PeriodCharges:
    """The parts of a tariff that depend on a whole billing period. It is false if there are none."""

    block_kwh: float = 0.0
    block_extra_per_kwh: float = 0.0  # on imports beyond `block_kwh`
    demand_per_kw: float = 0.0

    def __bool__(self) -> bool:
        return bool(self.block_extra_per_kwh or self.demand_per_kw)

    def on(self, used: Usage) -> Floats:
        beyond_kwh = (used.import_kwh - self.block_kwh).clip(min=0)
        return self.block_extra_per_kwh * beyond_kwh + self.demand_per_kw * used.peak_kw


def bill(net_kwh: Floats, buy: Floats | float, sell: Floats | float) -> Floats:
    return np.where(net_kwh > 0, buy, sell) * net_kwh


def billing_periods(period: Ints | None, intervals: int) -> list[slice]:
    edges = [] if period is None else (np.flatnonzero(np.diff(period[:intervals])) + 1).tolist()
    return [slice(*pair) for pair in itertools.pairwise([0, *edges, intervals])]


def total_bill(
    net_kw: Floats,
    buy: Floats | float,
    sell: Floats | float,
    dt_h: float,
    charges: PeriodCharges | None = None,
    period: Ints | None = None,
    used: Usage | None = None,
) -> Floats:
    """For each row of `net_kw`, over its columns. Charges already due on `used` are left out."""
    total = bill(net_kw * dt_h, buy, sell).sum(axis=1)
    if charges:
        for columns in billing_periods(period, net_kw.shape[1]):
            before, used = used or Usage.none(len(net_kw)), None
            total += charges.on(before.after(net_kw[:, columns].clip(min=0), dt_h)) - charges.on(before)
    return np.asarray(total)


class Meters:
    """Running bills, one for each customer. Block and demand charges fall due as they arise."""

    def __init__(self, customers: int) -> None:
        self.total, self._today_kwh = np.zeros(customers), np.zeros(customers)
        self._used, self._period = Usage.none(customers), -1

    def carried_over(self, customers: Ints, to: Ints) -> "Meters":
        """Meters for a changed list of customers, in which those who stay keep their billing period's usage."""
        meters = Meters(len(to))
        _, stay, were = np.intersect1d(to, customers, assume_unique=True, return_indices=True)
        meters._used.import_kwh[stay] = self._used.import_kwh[were]
        meters._used.peak_kw[stay] = self._used.peak_kw[were]
        meters._period = self._period
        return meters

    def used_in(self, period: int) -> Usage:
        return self._used if period == self._period else Usage.none(len(self.total))

    def read(
        self,
        net_kw: Floats,
        buy: Floats | float,
        sell: Floats | float,
        dt_h: float,
        charges: PeriodCharges,
        period: int,
    ) -> float:
        """Bill one interval. Returns the sum of its block and demand charges."""
        import_kw = net_kw.clip(min=0)
        self.total += bill(net_kw, buy, sell) * dt_h
        self._today_kwh += import_kw * dt_h
        if not charges:
            return 0.0
        before = self.used_in(period)
        self._used, self._period = before.after(import_kw[:, None], dt_h), period
        due = charges.on(self._used) - charges.on(before)
        self.total += due
        return float(due.sum())

    def close_day(self, surcharge_per_kwh: float) -> None:
        self.total += self._today_kwh * surcharge_per_kwh
        self._today_kwh[:] = 0.0
