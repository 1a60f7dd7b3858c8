"""The published prices, against what each unit and store was told to do."""

import numpy as np

from gridflock.abm.audit.check import Check, largest, largest_excess
from gridflock.abm.audit.joining import RowFinder
from gridflock.abm.results.folder import Results
from gridflock.abm.results.measures import days_of

_MARKETS = ("day_ahead", "real_time")


def price_parts(results: Results) -> float:
    """A nodal price is that of energy, congestion and losses, each of which the clearing gives on its own."""
    residuals = []
    for system, buses in days_of(results, "system", "buses"):
        rows = RowFinder(system.time)
        for market in _MARKETS:
            energy = rows.of(getattr(system, f"price_{market}"), buses.time)
            price, congestion, loss = (getattr(buses, f"{part}price_{market}") for part in ("", "congestion_", "loss_"))
            residuals.append(largest(price - energy - congestion - loss))
    return largest(residuals)


def optimality(results: Results) -> float:
    """At its own bus's price, no unit or store would gain by a move that its limits allow.

    Recorded prices are not those at which anyone was dispatched, nor are the day-ahead prices of the other pricing
    rules. A price in the thousands is held to its share of the tolerance, as the solver's is.
    """
    excesses = []
    for positions, buses in days_of(results, "positions", "buses"):
        if results.scenario.market.mode == "replay" or not len(positions.time):
            continue
        rows = RowFinder(buses.time, buses.bus)
        for market in _MARKETS[results.scenario.market.pricing != "marginal" :]:
            price = rows.of(getattr(buses, f"price_{market}"), positions.time, positions.bus)
            floor, ceiling = (getattr(positions, f"{name}_price_{market}") for name in ("floor", "ceiling"))
            scale = np.maximum(np.abs(price) / 100, 1.0)
            excesses.append(largest_excess((floor - price) / scale, (price - ceiling) / scale))
    return largest(excesses)


CHECKS = (Check("price parts", "per MWh", 1e-4, price_parts), Check("optimality", "per MWh", 0.05, optimality))
