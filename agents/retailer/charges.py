"""The charges of which a tariff is made. Each says what is due on a billing period so far. A credit is negative.

A part of a month is billed as a small month: tiers, demand prices and standing charges shrink with its share.
"""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar, NamedTuple

import numpy as np

from gridflock.common.arrays import Bools, Floats, Ints, ratio

ENERGY, EXPORTS, DEMAND, FIXED, MINIMUM = COLUMNS = "energy", "exports", "demand", "fixed", "minimum"
_DECEMBER = 11


class CreditOutlook(NamedTuple):
    """Under net metering: the first month, from 0, whose credit each customer does not expect to use up by December."""

    lapses_from: Ints  # by time-of-use period and customer
    paid_from: Ints  # the same for the balance over all periods, which is paid at the export price

    @classmethod
    def of(cls, net_kwh: Floats) -> "CreditOutlook":
        """From the imports less exports that are expected, by month, period and customer.

        Credit runs out whenever their running sum reaches a new high.
        """

        def after_last_high(kwh: Floats) -> Ints:
            return np.asarray(np.insert(kwh.cumsum(axis=0), 0, 0.0, axis=0).argmax(axis=0))

        return cls(after_last_high(net_kwh), after_last_high(net_kwh.sum(axis=1)))

    def among(self, rows: Ints) -> "CreditOutlook":
        return CreditOutlook(self.lapses_from[:, rows], self.paid_from[rows])


@dataclass(eq=False, kw_only=True)
class Reading:
    """What meters show of one billing period. Arrays have a row for each time-of-use period and a column a customer."""

    import_kwh: Floats
    export_kwh: Floats
    peak_kw: Floats
    import_cost: Floats  # at each interval's own price
    export_pay: Floats
    # What the year's earlier months left.
    credit_kwh: Floats
    balance_kwh: Floats  # over all periods
    year_bill: Floats
    year_months: float = 0.0
    nets: bool = False  # under net metering
    lapses: Bools | bool = False  # whether this month's credit is expected to lapse
    is_paid: Bools | bool = False  # and whether it is expected to add to the balance after December
    month: int = 0  # from 0
    days: int = 30  # of the whole month
    share: float = 0.0  # of the month, that has been read
    surplus_price: float = 0.0  # for the balance after December

    @property
    def is_whole(self) -> bool:
        return self.share > 1 - 1e-9

    @property
    def ends_year(self) -> bool:
        return self.is_whole and self.month == _DECEMBER

    @property
    def net_kwh(self) -> Floats:
        return self.import_kwh - self.export_kwh

    @property
    def billed_kwh(self) -> Floats:
        """A surplus becomes a credit when a whole month ends. Until then it counts at its expected worth."""
        if not self.nets:
            return self.import_kwh
        billed_kwh = (self.net_kwh - self.credit_kwh).clip(min=0)
        return billed_kwh if self.is_whole else (billed_kwh + self.net_kwh.clip(max=0)) * np.logical_not(self.lapses)

    @property
    def carried_kwh(self) -> Floats:
        """Credit that the month adds, less credit that it uses."""
        return (self.billed_kwh - self.net_kwh) * self.nets

    @property
    def next_balance_kwh(self) -> Floats:
        return np.asarray((self.balance_kwh - self.net_kwh.sum(axis=0)).clip(min=0))


@dataclass(frozen=True, eq=False)
class Tiers:
    """Prices that change in steps. Arrays are by month, time-of-use period and tier, and the last edge is infinite."""

    price: Floats
    edge: Floats
    is_daily: Floats | float = 0.0  # 1 where an edge is for each day of the month

    def edges(self, month: int, days: int) -> Floats:
        return np.asarray((self.edge * (1 + self.is_daily * (days - 1)))[month])

    def cost(self, month: int, edges: Floats, amount: Floats) -> Floats:
        """Of an amount for each period and customer."""
        within = np.diff(np.minimum(amount[:, None], edges[..., None]), axis=1, prepend=0.0)
        return np.asarray((within * self.price[month][..., None]).sum(axis=1))


class Charge(ABC):
    column: ClassVar[str]  # of a bill

    @abstractmethod
    def due(self, read: Reading, before: Floats) -> Floats | float:
        """For each customer. `before` is the sum of the charges that come earlier in the tariff's list."""


class Imports(Charge):
    column = ENERGY

    def due(self, read: Reading, before: Floats) -> Floats:
        return read.import_cost


class Exports(Charge):
    column = EXPORTS

    def due(self, read: Reading, before: Floats) -> Floats:
        return -read.export_pay


@dataclass(frozen=True, eq=False)
class TierExtras(Charge):
    """What later tiers cost above the first. They apply to the total, which the periods share by their imports."""

    extras: Tiers
    shrinks: bool = True
    column = ENERGY

    def due(self, read: Reading, before: Floats) -> Floats:
        billed_kwh = read.billed_kwh.clip(min=0)
        total_kwh = np.broadcast_to(billed_kwh.sum(axis=0), billed_kwh.shape)
        edges = self.extras.edges(read.month, read.days) * (read.share if self.shrinks else 1.0)
        return np.asarray((self.extras.cost(read.month, edges, total_kwh) * ratio(billed_kwh, total_kwh)).sum(axis=0))

    def tier(self, month: int, days: int, month_kwh: Floats) -> Ints:
        """The tier in which each customer's month would end."""
        return np.searchsorted(self.extras.edges(month, days)[0], month_kwh)


@dataclass(frozen=True, eq=False)
class CarriedCredit(Charge):
    """Net metering credits each export at once. This takes back what must wait for a later month, and pays it then."""

    price: Floats  # by month and period
    column = EXPORTS

    def due(self, read: Reading, before: Floats) -> Floats:
        return np.asarray(self.price[read.month] @ read.carried_kwh)


class TrueUp(Charge):
    column = EXPORTS

    def due(self, read: Reading, before: Floats) -> Floats | float:
        if not read.is_whole:
            return np.asarray(read.surplus_price * read.net_kwh.sum(axis=0) * read.is_paid)
        return -read.surplus_price * read.next_balance_kwh if read.ends_year else 0.0


@dataclass(frozen=True, eq=False)
class Demand(Charge):
    """On the highest import in each time-of-use period or, if it is `flat`, in all of them."""

    tiers: Tiers
    flat: bool
    shrinks: bool = True
    column = DEMAND

    def due(self, read: Reading, before: Floats) -> Floats:
        peak_kw = read.peak_kw.max(axis=0, keepdims=True) if self.flat else read.peak_kw
        cost = self.tiers.cost(read.month, self.tiers.edges(read.month, read.days), peak_kw).sum(axis=0)
        return np.asarray(cost * (read.share if self.shrinks else 1.0))


@dataclass(frozen=True)
class Standing(Charge):
    amount: float
    per: str  # day, month or year

    def so_far(self, read: Reading) -> float:
        return self.amount * read.share * {"day": read.days, "month": 1, "year": 1 / 12}[self.per]


class Fixed(Standing):
    column = FIXED

    def due(self, read: Reading, before: Floats) -> float:
        return self.so_far(read)


class Minimum(Standing):
    """One for a year is made up after December."""

    column = MINIMUM

    def due(self, read: Reading, before: Floats) -> Floats | float:
        if self.per != "year":
            return (self.so_far(read) - before).clip(min=0)
        return (self.amount * (read.year_months + 1) / 12 - read.year_bill - before).clip(min=0) * read.ends_year
