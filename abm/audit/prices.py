"""The published prices, against what each unit and store was told to do."""

from gridflock.abm.audit.check import Check, largest, largest_excess
from gridflock.abm.results.folder import Results

_MARKETS = ("day_ahead", "real_time")


def price_parts(results: Results) -> float:
    """A nodal price is that of energy, congestion and losses, each of which the clearing gives on its own."""
    residuals = []
    for system, buses in zip(results.parts("system"), results.parts("buses"), strict=True):
        for market in _MARKETS:
            energy = buses.time.map(system.set_index("time")[f"price_{market}"])
            parts = energy + buses[f"congestion_price_{market}"] + buses[f"loss_price_{market}"]
            residuals.append(largest(buses[f"price_{market}"] - parts))
    return largest(residuals)


def optimality(results: Results) -> float:
    """At its own bus's price, no unit or store would gain by a move that its limits allow.

    Recorded prices are not those at which anyone was dispatched. A price in the thousands is held to its share of the
    tolerance, as the solver's is.
    """
    excesses = []
    for positions, buses in zip(results.parts("positions"), results.parts("buses"), strict=True):
        if results.scenario.market.mode == "replay" or positions.empty:
            continue
        rows = positions.merge(buses[["time", "bus", "price_day_ahead", "price_real_time"]], on=["time", "bus"])
        for market in _MARKETS:
            price, floor, ceiling = (rows[f"{name}_{market}"] for name in ("price", "floor_price", "ceiling_price"))
            scale = (price.abs() / 100).clip(lower=1)
            excesses.append(largest_excess((floor - price) / scale, (price - ceiling) / scale))
    return largest(excesses)


CHECKS = (Check("price parts", "per MWh", 1e-4, price_parts), Check("optimality", "per MWh", 0.05, optimality))
