"""Small measures that several parts of the summary and the audit need."""

import functools
import weakref
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import pandas as pd

from gridflock.abm.results.folder import Results

Measure = TypeVar("Measure")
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


def weighted_mean(values: pd.Series, weights: pd.Series) -> float | None:
    """None if there is nothing to average."""
    known = values.notna() & (weights > 0)
    return float(np.average(values[known], weights=weights[known])) if known.any() else None


def mean_price(results: Results) -> float:
    """The mean day-ahead price per MWh, at which a change in stored energy is valued."""
    return float(results.system.price_day_ahead.mean())


def wear_by_owner(results: Results) -> pd.Series:
    """The cycling damage of batteries that age, and the throughput of the others at their wear prices."""
    batteries = results.batteries
    at_a_fixed_price = (batteries.charged_kwh + batteries.discharged_kwh) * batteries.wear_cost_per_kwh
    return (batteries.wear_cost.fillna(at_a_fixed_price) * batteries.weight).groupby(batteries.owner).sum()


@once
def payments(results: Results) -> pd.DataFrame:
    """The ledger's totals by payer, payee and item."""
    keys = ["payer", "payee", "item"]
    days = pd.concat(part.groupby(keys).amount.sum() for part in results.parts("ledger"))
    return days.groupby(level=keys).sum().reset_index()


@once
def balances(results: Results) -> pd.Series:
    """Received less paid, by party and item."""
    paid = payments(results)
    sides = (paid.groupby([side, "item"]).amount.sum().rename_axis(["party", "item"]) for side in ("payee", "payer"))
    return next(sides).sub(next(sides), fill_value=0.0)


def balance_of(results: Results, parties: list[str], items: list[str] | None = None) -> float:
    books = balances(results).items()
    return float(
        sum(amount for (party, item), amount in books if party in parties and (items is None or item in items))
    )
