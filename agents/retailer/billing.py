"""A tariff as a policy plans on it: two prices for each interval, one block and one demand charge."""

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
