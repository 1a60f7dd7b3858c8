"""A tariff: its charges, and the times at which each of its prices holds."""

from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from gridflock.agents.retailer.billing import billing_periods
from gridflock.agents.retailer.charges import COLUMNS
from gridflock.agents.retailer.meters import Calendar, Meters, Rules, Span
from gridflock.common.arrays import Floats, Ints
from gridflock.common.errors import InputError

METERINGS = NET_BILLING, NET_METERING = "net-billing", "net-metering"


def _one_period() -> Ints:
    return np.zeros((12, 2, 24), dtype=np.int64)


@dataclass(frozen=True, eq=False, kw_only=True, repr=False)
class Tariff:
    """What `read_tariff` returns. Names with an underscore are no part of the public interface."""

    name: str
    """The rate's name."""
    _rules: Rules
    # Each hour's time-of-use period, by month, weekday or weekend, and hour.
    _energy_period: Ints = field(default_factory=_one_period)
    _demand_period: Ints = field(default_factory=_one_period)
    # Prices per kWh, laid out the same. They are None where they follow the wholesale market.
    _buy: Floats | None = None
    _sell: Floats | None = None
    _billing_period: str = "month"
    _exports_at_import_price: bool = False

    def __repr__(self) -> str:
        return f"Tariff({self.name!r})"

    def bill(self, net_kw: pd.Series | pd.DataFrame) -> pd.DataFrame:
        """A row for each month, with its imports and exports in kWh, each kind of charge, and their `total`.

        `net_kw` is mean power, positive for imports, and is indexed by the start of each interval on the local clock.
        A table with a column for each home gives rows by home and month.
        """
        times, dt_h, kw = _checked(net_kw)
        calendar, (buy, sell) = self._calendar(times, dt_h), self._prices(times, np.zeros(len(times)))
        meters, months, rows = Meters(len(kw)), [], []
        for columns in billing_periods(calendar.number, len(times)):
            surplus_price = self._surplus_price(times[columns][-1:], 0.0)
            span = Span(self._rules, calendar[columns], buy[columns], sell[columns], dt_h, surplus_price)
            meters.read(kw[:, columns], span)
            read = meters.reading
            assert read is not None
            energies = [
                kwh.sum(axis=0) for kwh in (read.import_kwh, read.export_kwh, read.credit_kwh + read.carried_kwh)
            ]
            rows.append(np.array([*energies, *meters.due, meters.due.sum(axis=0)]).T + 0.0)
            months.append(pd.Period(year=times[columns.start].year, month=read.month + 1, freq="M"))
        index = pd.PeriodIndex(months, name="month")
        if isinstance(net_kw, pd.DataFrame):
            index = pd.MultiIndex.from_product([net_kw.columns, index], names=["home", "month"])
        names = ["import_kwh", "export_kwh", "credit_kwh", *COLUMNS, "total"]
        return pd.DataFrame(np.stack(rows, axis=1).reshape(len(index), -1), index, names)

    def _calendar(self, times: pd.DatetimeIndex, dt_h: float) -> Calendar:
        month = times.year.to_numpy(np.int64) * 12 + times.month.to_numpy() - 1
        numbers = {
            "month": month,
            "day": month * 31 + times.day.to_numpy(),
            "hour": times.as_unit("s").asi8 // 3600,
        }
        months, place = np.unique(month, return_inverse=True)
        hours = np.array([_hours_in(each, times.tz) for each in months.tolist()])[place]
        return Calendar(
            number=numbers[self._billing_period],
            month=month % 12,
            days=times.days_in_month.to_numpy(),
            share=dt_h / hours,
            energy_period=self._energy_period[_slots(times)],
            demand_period=self._demand_period[_slots(times)],
        )

    def _prices(self, times: pd.DatetimeIndex, wholesale: Floats, buy: Floats | None = None) -> tuple[Floats, Floats]:
        """Of imports and exports, shaped like the wholesale prices per kWh. An export never earns more than `buy`."""
        if buy is None:
            assert self._buy is not None
            buy = self._buy[_slots(times)] + 0 * wholesale
        if self._exports_at_import_price:
            return buy, buy
        return buy, np.minimum(wholesale if self._sell is None else self._sell[_slots(times)], buy)

    def _surplus_price(self, times: pd.DatetimeIndex, wholesale: float) -> float:
        """The mean export price of the day on which `times` begin."""
        month, weekend, _ = _slots(times[:1])
        return wholesale if self._sell is None else float(self._sell[month, weekend].mean())


def _slots(times: pd.DatetimeIndex) -> tuple[Ints, Ints, Ints]:
    return times.month.to_numpy() - 1, (times.dayofweek.to_numpy() >= 5).astype(np.int64), times.hour.to_numpy()


def _hours_in(month: int, zone: object) -> float:
    first, beyond = (
        pd.Timestamp(each // 12, each % 12 + 1, 1).tz_localize(zone, ambiguous=True, nonexistent="shift_forward")
        for each in (month, month + 1)
    )
    return float((beyond - first) / pd.Timedelta(hours=1))


def _checked(net_kw: pd.Series | pd.DataFrame) -> tuple[pd.DatetimeIndex, float, Floats]:
    """The times, the hours between them, and a row of power for each home."""
    if not (isinstance(net_kw, pd.Series | pd.DataFrame) and isinstance(net_kw.index, pd.DatetimeIndex)):
        raise InputError("bill: net_kw must be a pandas series or table whose index holds times. Use pd.to_datetime.")
    if not net_kw.index.is_monotonic_increasing:
        net_kw = net_kw.sort_index()
    times = net_kw.index
    if len(times) < 2 or not net_kw.size or times.hasnans:
        raise InputError("bill: net_kw needs two values or more, each with a time, to show how long an interval is.")
    steps_h = np.asarray((times[1:] - times[:-1]) / pd.Timedelta(hours=1))
    dt_h = float(np.median(steps_h))
    if (uneven := (steps_h != dt_h) | (steps_h == 0)).any():
        raise InputError(
            f"bill: net_kw has a gap or a repeated time after {times[int(uneven.argmax())]}. Fill or remove it."
            " If the clocks change there, give the index its zone with tz_localize."
        )
    if dt_h > 1:
        raise InputError(f"bill: net_kw has a value every {dt_h:g} hours, and prices change by the hour. Resample it.")
    try:
        kw = net_kw.to_numpy(dtype=float).reshape(len(times), -1).T
    except (TypeError, ValueError) as error:
        raise InputError(f"bill: net_kw must hold numbers alone: {error}.") from None
    if not (known := np.isfinite(kw).all(axis=0)).all():
        raise InputError(f"bill: net_kw has no value at {times[int(known.argmin())]}. Fill it in.")
    return times, dt_h, kw
