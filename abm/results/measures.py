"""Small measures that several parts of the summary and the audit need."""

import functools
import weakref
from collections import defaultdict
from collections.abc import Callable, Container, Iterable, Iterator
from typing import Any, TypeVar

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from gridflock.abm.results.folder import Results
from gridflock.agents.base.agent import NETWORK_OWNER, OTHER_CUSTOMERS
from gridflock.common.arrays import Floats, sum_by

Measure = TypeVar("Measure")
Totals = dict[str, float]  # by name
DAILY: dict[str, Callable[[Results], Any]] = {}  # what the recorder takes of each day, before it lets tables go


def once(measure: Callable[[Results], Measure]) -> Callable[[Results], Measure]:
    """Compute a measure once for each `Results`, and forget it with them. Do not change what it returns."""
    known: weakref.WeakKeyDictionary[Results, Measure] = weakref.WeakKeyDictionary()

    @functools.wraps(measure)
    def remembered(results: Results) -> Measure:
        if results not in known:
            known[results] = measure(results)
        return known[results]

    return remembered


def by_day(measure: Callable[[Results], Measure]) -> Callable[[Results], list[Measure]]:
    """For a measure of tables that `output.detail` may leave out. It then gives a list, for its user to combine.

    That holds each day's value as the recorder took it or, for results from elsewhere, one value for the whole run.
    """
    name = f"{measure.__module__}.{measure.__qualname__}"
    DAILY[name] = measure
    return lambda results: results._by_day.get(name) or [measure(results)]


def dt_h(results: Results) -> float:
    return results.scenario.time.step_minutes / 60


def weighted_mean(values: ArrayLike, weights: ArrayLike) -> float | None:
    """Row by row. None if there is nothing to average."""
    x, w = np.asarray(values, dtype=float), np.asarray(weights, dtype=float)
    known = ~np.isnan(x) & (w > 0)
    return float((x[known] * w[known]).sum() / w[known].sum()) if known.any() else None


def arrays(rows: pd.DataFrame) -> Any:
    """A table's columns as attributes, in numpy arrays. Sums on them are far quicker than pandas' own."""
    return _Arrays(rows)


def days_of(results: Results, *tables: str) -> Iterator[tuple[Any, ...]]:
    """These tables' `arrays`, one day at a time."""
    return zip(*(map(arrays, results.parts(table)) for table in tables), strict=True)


class _Arrays:
    def __init__(self, rows: pd.DataFrame) -> None:
        self._rows = rows

    def __getattr__(self, column: str) -> np.ndarray:
        values = self._rows[column]
        vars(self)[column] = array = values.to_numpy("M8[ns]") if column == "time" else values.to_numpy()
        return array


def totals(names: ArrayLike, values: Floats) -> Totals:
    """The sum for each name, without the values that are missing."""
    group, distinct = pd.factorize(np.asarray(names))
    return dict(zip(distinct.tolist(), sum_by(group, np.nan_to_num(values), len(distinct)).tolist(), strict=True))


def mean_price(results: Results) -> float:
    """The mean day-ahead price per MWh, at which a change in stored energy is valued."""
    return float(results.system.price_day_ahead.mean())


@once
def wear_by_owner(results: Results) -> Totals:
    """The cycling damage of batteries that age, and the throughput of the others at their wear prices."""
    batteries = arrays(results.batteries)
    at_a_fixed_price = (batteries.charged_kwh + batteries.discharged_kwh) * batteries.wear_cost_per_kwh
    cost = np.where(np.isnan(batteries.wear_cost), at_a_fixed_price, batteries.wear_cost)
    return totals(batteries.owner, cost * batteries.weight)


@once
def payments(results: Results) -> dict[tuple[str, str, str], float]:
    """The ledger's totals by payer, payee and item."""
    paid: dict[tuple[str, str, str], float] = defaultdict(float)
    for day in map(arrays, results.parts("ledger")):
        keys = zip(day.payer.tolist(), day.payee.tolist(), day.item.tolist(), strict=True)
        for key, amount in zip(keys, day.amount.tolist(), strict=True):
            paid[key] += amount
    return dict(sorted(paid.items()))


@once
def balances(results: Results) -> dict[str, Totals]:
    """Received less paid, by party and then by item."""
    books: dict[str, Totals] = defaultdict(lambda: defaultdict(float))
    for (payer, payee, item), amount in payments(results).items():
        books[payee][item] += amount
        books[payer][item] -= amount
    return dict(books)


def balance_of(results: Results, parties: Iterable[str], items: Container[str] | None = None) -> float:
    books = (balances(results).get(party, {}) for party in sorted(set(parties)))
    return float(sum(amount for book in books for item, amount in book.items() if items is None or item in items))


def billed_kwh(results: Results) -> float:
    """What homes and their operators paid the tariff for. Under net metering that is less their exports."""
    return 1000 * (sum(_metered_mwh(results)) + float(results.credits.carried_mwh.sum()))


@by_day
def _metered_mwh(results: Results) -> float:
    nets, days = results.scenario.tariff.metering == "net-metering", map(arrays, results.parts("retail"))
    parts = (totals(day.customer, day.import_mwh - day.export_mwh * nets) for day in days)
    return sum(mwh for part in parts for name, mwh in part.items() if name not in (OTHER_CUSTOMERS, NETWORK_OWNER))
