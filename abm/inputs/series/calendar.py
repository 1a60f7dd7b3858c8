"""Turns dates as written into days, settling whether the day or the month comes first."""

import datetime
from collections.abc import Iterable

import numpy as np

from gridflock.abm.inputs.series.request import Request
from gridflock.abm.inputs.tables.dates import Date, full_year
from gridflock.abm.inputs.tables.table import Table
from gridflock.common.arrays import Ints
from gridflock.common.errors import InputError

SECOND = 10**9  # times are counted in nanoseconds
MINUTE, HOUR, DAY = 60 * SECOND, 3600 * SECOND, 86400 * SECOND
TYPICAL = "typical year"
MIXED = "its months come from different years"
_EPOCH = datetime.date(1970, 1, 1)
_MONTH_DAYS = 28
_INVALID = -(10**9)
_SPOKEN = {"dmy": "day first", "mdy": "month first", "ymd": "year first"}


def days_of(dates: list[Date], codes: Ints, table: Table, at: int, request: Request) -> Ints:
    """The midnight of each row, which has the date `dates[code]`."""
    dates = _with_years(dates, request)
    open_orders = [order for order in _SPOKEN if any(len(date.orders) > 1 and order in date.orders for date in dates)]
    stated = request.options.date_order
    orders = [stated] if stated and open_orders else open_orders or ["ymd"]
    days = {order: np.array([_day(date, order) for date in dates]) for order in orders}
    valid = [order for order in orders if (days[order] != _INVALID).all()]
    if not valid:
        order = min(orders, key=lambda order: int((days[order] == _INVALID)[codes].sum()))
        row = int(np.argmax((days[order] == _INVALID)[codes]))
        how = f" with the {_SPOKEN[order]}, as {request.setting('date_order') + ' says' if stated else 'in other rows'}"
        raise InputError(f"{table.where(row)}: '{table.cell(at, row)}' is not a date{how if open_orders else ''}.")
    if any((days[order] != days[valid[0]]).any() for order in valid):
        valid = _likely(valid, days, dates, table, request)
    if differing := [order for order in valid if (days[order] != days[valid[0]]).any()]:
        row = int(np.argmax((days[differing[0]] != days[valid[0]])[codes]))
        raise InputError(
            f"{table.where(row)}: the date '{table.cell(at, row)}' is ambiguous: it could have the"
            f" {' or the '.join(_SPOKEN[order] for order in valid)}, and no other date tells."
            f" Set {request.setting('date_order')} to {' or '.join(valid)}."
        )
    if open_orders:
        request.detected["dates"] = _SPOKEN[valid[0]]
    return (days[valid[0]] if len(table.parts) > 1 else _in_one_year(days[valid[0]], request))[codes] * DAY


def _in_one_year(days: Ints, request: Request) -> Ints:
    """Months that follow one another only once their years are ignored are a typical year."""
    if np.diff(np.unique(days)).max(initial=0) < _MONTH_DAYS:
        return days
    dates = [_EPOCH + datetime.timedelta(days=day) for day in days.tolist()]
    year = _typical_year((date.month, date.day) for date in dates)
    if len({(date.month, date.year) for date in dates}) > len({date.month for date in dates}):
        return days
    moved = np.array([(date.replace(year=year) - _EPOCH).days for date in dates])
    if np.diff(np.unique(moved)).max() > 1:
        return days
    request.detected[TYPICAL] = f"{MIXED}, so it serves for any; shown as {year}"
    return moved


def _typical_year(months_and_days: Iterable[tuple[int, ...]]) -> int:
    return 2000 if (2, 29) in months_and_days else 2001


def _likely(valid: list[str], days: dict[str, Ints], dates: list[Date], table: Table, request: Request) -> list[str]:
    """Dots mean day first. Then the publisher decides. Dates that head columns side by side are taken to follow on."""
    if "dmy" in valid and any(date.dotted for date in dates):
        return ["dmy"]
    if request.publisher.date_order in valid:
        return [request.publisher.date_order]
    if "column" in table.detected.get("layout", ""):
        running = [order for order in valid if set(np.diff(np.unique(days[order]))) == {1}]
        return running if len(running) == 1 else valid
    return valid


def _with_years(dates: list[Date], request: Request) -> list[Date]:
    """Dates without a year are a typical year. It is shown as 2001, or as 2000 if it has a leap day."""
    if any(date.numbers[0] or date.orders != ("ymd",) for date in dates):
        return dates
    year = _typical_year(date.numbers[1:] for date in dates)
    request.detected[TYPICAL] = f"the file has no year, so it serves for any; shown as {year}"
    return [date._replace(numbers=(year, *date.numbers[1:])) for date in dates]


def _day(date: Date, order: str) -> int:
    order = date.orders[0] if len(date.orders) == 1 else order
    part = dict(zip(order, date.numbers, strict=True))
    year = part["y"] if len(date.orders) == 1 else full_year(part["y"])
    try:
        return (datetime.date(year, part["m"], part["d"]) - _EPOCH).days if 1900 <= year <= 2250 else _INVALID
    except (ValueError, OverflowError):
        return _INVALID
