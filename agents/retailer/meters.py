"""The one function that bills: `Meters.read`. It serves a run, interval by interval, and a user's own series."""

import dataclasses
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from gridflock.agents.retailer.billing import Usage
from gridflock.agents.retailer.charges import (
    COLUMNS,
    ENERGY,
    EXPORTS,
    MINIMUM,
    Charge,
    CreditOutlook,
    Exports,
    Imports,
    Reading,
)
from gridflock.common.arrays import Bools, Floats, Ints


@dataclass(frozen=True, eq=False, kw_only=True)
class Calendar:
    """Where each of some intervals lies in a tariff's year."""

    number: Ints  # shared with the rest of its billing period
    month: Ints  # from 0
    days: Ints  # of its month
    share: Floats  # of its month
    energy_period: Ints  # by rank among those that its month uses
    demand_period: Ints

    def __getitem__(self, columns: slice | Ints) -> "Calendar":
        return Calendar(**{name: values[columns] for name, values in vars(self).items()})


@dataclass(frozen=True, eq=False, kw_only=True)
class Rules:
    """A tariff's charges, in the order in which they apply, and what a meter must keep for them."""

    charges: tuple[Charge, ...] = (Imports(), Exports())
    energy_periods: int = 1
    demand_periods: int = 1
    nets: bool = False  # whether a month's surplus is carried on in kWh

    @property
    def by_interval_alone(self) -> bool:
        return all(isinstance(charge, Imports | Exports) for charge in self.charges)

    def without(self, kind: type) -> "Rules":
        return dataclasses.replace(self, charges=tuple(each for each in self.charges if not isinstance(each, kind)))


class Span(NamedTuple):
    """Intervals of one billing period. Prices are per kWh, with a column for each, and one row or one a customer."""

    rules: Rules
    calendar: Calendar
    buy: Floats
    sell: Floats
    dt_h: float
    surplus_price: float = 0.0


class Billed(NamedTuple):
    """What a reading added, over all customers."""

    at_prices: float  # imports less exports, at the intervals' own prices
    beyond: dict[str, float]  # the other charges, by the column of a bill
    carried_kwh: float = 0.0

    def times(self, weight: float) -> "Billed":
        beyond = {column: amount * weight for column, amount in self.beyond.items()}
        return Billed(self.at_prices * weight, beyond, self.carried_kwh * weight)


class Meters:
    """Running bills, one for each customer. Every charge falls due as it arises."""

    def __init__(self, customers: int) -> None:
        self.total, self._today_kwh = np.zeros(customers), np.zeros(customers)
        self.reading: Reading | None = None  # of the present billing period, if any charge needs one
        self.due = np.zeros((len(COLUMNS), 0))  # on that reading, by column and customer
        self.billed_elsewhere: Bools | bool = False  # those whose energy is on another's bill owe no minimum
        self.credit_outlook: CreditOutlook | None = None  # without one, all credit is expected to be used
        self._period = -1

    def carried_over(self, customers: Ints, to: Ints) -> "Meters":
        """Meters for a changed list of customers, in which those who stay keep their billing period's usage."""
        meters = Meters(len(to))
        _, stay, were = np.intersect1d(to, customers, assume_unique=True, return_indices=True)

        def moved(values: Floats) -> Floats:
            new = np.zeros((*values.shape[:-1], len(to)), values.dtype)
            new[..., stay] = values[..., were]
            return new

        if self.reading is not None:
            arrays = {name: moved(each) for name, each in vars(self.reading).items() if isinstance(each, np.ndarray)}
            meters.reading = dataclasses.replace(self.reading, **arrays)  # type: ignore[arg-type]
            meters.due, meters._period = moved(self.due), self._period
        return meters

    def reading_in(self, period: int) -> Reading | None:
        return self.reading if period == self._period else None

    def used_in(self, period: int) -> Usage:
        if (read := self.reading_in(period)) is None:
            return Usage.none(len(self.total))
        return Usage(read.billed_kwh.clip(min=0).sum(axis=0), read.peak_kw.max(axis=0))

    def read(self, net_kw: Floats, span: Span) -> Billed:
        """`net_kw` has a row for each customer. It has a column for each interval, unless there is just one."""
        net_kw = net_kw.reshape(len(net_kw), len(span.calendar.number))
        import_kw = net_kw.clip(min=0)
        export_kw = import_kw - net_kw
        cost, pay = (
            (kw * price).sum(axis=1) * span.dt_h for kw, price in ((import_kw, span.buy), (export_kw, span.sell))
        )
        self._today_kwh += import_kw.sum(axis=1) * span.dt_h
        at_prices = float(cost.sum() - pay.sum())
        if span.rules.by_interval_alone:
            self.total += cost - pay
            return Billed(at_prices, {})

        read, calendar = self._open(span), span.calendar
        carried_kwh = float(read.carried_kwh.sum())
        if self.credit_outlook is not None:
            read.lapses, read.is_paid = (read.month >= month for month in self.credit_outlook)
        hours = (calendar.energy_period == np.arange(span.rules.energy_periods)[:, None]) * span.dt_h
        read.import_kwh += hours @ import_kw.T
        read.export_kwh += hours @ export_kw.T
        for period in set(calendar.demand_period.tolist()):
            peak_kw = import_kw.max(axis=1, where=calendar.demand_period == period, initial=0.0)
            read.peak_kw[period] = np.maximum(read.peak_kw[period], peak_kw)
        read.import_cost += cost
        read.export_pay += pay
        read.share += float(calendar.share.sum())
        read.surplus_price = span.surplus_price

        due = np.zeros_like(self.due)
        for charge in span.rules.charges:
            owed = np.logical_not(self.billed_elsewhere) if charge.column == MINIMUM else True
            due[COLUMNS.index(charge.column)] += charge.due(read, due.sum(axis=0)) * owed
        added, self.due = due - self.due, due
        self.total += added.sum(axis=0)
        added[COLUMNS.index(ENERGY)] -= cost
        added[COLUMNS.index(EXPORTS)] += pay
        beyond = dict(zip(COLUMNS, added.sum(axis=1).round(12).tolist(), strict=True))
        return Billed(at_prices, beyond, float(read.carried_kwh.sum()) - carried_kwh)

    def close_day(self, surcharge_per_kwh: float) -> None:
        self.total += self._today_kwh * surcharge_per_kwh
        self._today_kwh[:] = 0.0

    def _open(self, span: Span) -> Reading:
        """The reading of the span's billing period. A new one takes over what the last left, within a year."""
        calendar, rules, last, customers = span.calendar, span.rules, self.reading, len(self.total)
        if last is not None and calendar.number[0] == self._period:
            return last
        by_period = rules.energy_periods, customers
        self.reading = read = Reading(
            import_kwh=np.zeros(by_period),
            export_kwh=np.zeros(by_period),
            peak_kw=np.zeros((rules.demand_periods, customers)),
            import_cost=np.zeros(customers),
            export_pay=np.zeros(customers),
            credit_kwh=np.zeros(by_period),
            balance_kwh=np.zeros(customers),
            year_bill=np.zeros(customers),
            nets=rules.nets,
            month=int(calendar.month[0]),
            days=int(calendar.days[0]),
        )
        if last is not None and read.month > last.month:
            if last.is_whole:
                read.credit_kwh, read.balance_kwh = last.credit_kwh + last.carried_kwh, last.next_balance_kwh
            read.year_bill = last.year_bill + self.due.sum(axis=0)
            read.year_months = last.year_months + last.share
        self.due, self._period = np.zeros((len(COLUMNS), customers)), int(calendar.number[0])
        return read
