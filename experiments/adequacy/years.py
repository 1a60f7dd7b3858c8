"""Years of random outages, hour by hour, with stores. It is compiled, and knows nothing of scenarios."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from gridflock.common.arrays import Floats, Ints
from gridflock.common.compiled import kernel
from gridflock.experiments.adequacy.exact import SHORT_MW
from gridflock.grids.reliability import first_outage, next_outage

HOURS, MWH, DAYS, WORST_MWH, WORST_DAY = range(5)  # the columns of a year's figures
Units = tuple[Any, Floats, Floats, Floats]  # their keys, ratings, outage rates and repair times
_BLOCK_H = 24


@dataclass(frozen=True, kw_only=True, eq=False)
class Store:
    """A store that has a life of its own, which a shortfall interrupts. Each array has an entry for each hour.

    Energy is counted as it would be delivered, so the whole round-trip loss is taken on charging. What a store gives
    beyond its usual output, it makes up from the next surplus.
    """

    energy_mwh: ArrayLike  # as the hour begins, if nothing has disturbed it
    discharge_mw: ArrayLike
    charge_mw: ArrayLike
    efficiency: float = 1.0
    usual_mw: ArrayLike = 0.0  # positive when it charges
    callable_in: ArrayLike = True
    hours_a_day: int = 25
    days_a_year: int = 10**6
    is_load: bool = False  # a load that is put off must be made up when it runs out of room, surplus or not


class Stores(NamedTuple):
    """The same as arrays, by hour and store, or by store."""

    energy_mwh: Floats
    discharge_mw: Floats
    charge_mw: Floats
    usual_mw: Floats
    callable_in: Floats
    efficiency: Floats
    hours_a_day: Floats
    days_a_year: Floats
    is_load: Floats

    @classmethod
    def of(cls, stores: Sequence[Store], hours: int) -> "Stores":
        def column(name: str, shape: tuple[int, ...]) -> Floats:
            values = np.array([np.broadcast_to(getattr(store, name), shape) for store in stores], dtype=float)
            return np.ascontiguousarray(values.reshape(len(stores), *shape).T)

        return cls(*(column(name, (hours,) if at < 5 else ()) for at, name in enumerate(cls._fields)))


_OWED, _POWER, _LEFT, _HOURS_USED, _DAYS_USED, _DAY_USED = range(6)  # the rows of the stores' state


@kernel(_nrt=False)
def _hours_left(stores: Stores, state: Floats, hour: int, store: int) -> float:
    return float((stores.energy_mwh[hour, store] - state[_OWED, store]) / max(stores.discharge_mw[hour, store], 1e-9))


@kernel(_nrt=False)
def _next_store(stores: Stores, state: Floats, hour: int, sign: float) -> int:
    """Of those that have not had their turn: the one with the most hours left, or with a `sign` of −1 the fewest."""
    best, most = -1, -math.inf
    for store in range(state.shape[1]):
        if state[_LEFT, store] and sign * _hours_left(stores, state, hour, store) > most:
            best, most = store, sign * _hours_left(stores, state, hour, store)
    state[_LEFT, best] = 0.0
    return best


@kernel(_nrt=False)
def _call(stores: Stores, state: Floats, hour: int, day: int, store: int, wanted_mw: float) -> float:
    """What a store gives of it, within the limits of its programme."""
    is_new = state[_DAY_USED, store] != day
    within = (
        state[_DAYS_USED, store] < stores.days_a_year[store]
        if is_new
        else state[_HOURS_USED, store] < stores.hours_a_day[store]
    )
    most_mw = min(stores.discharge_mw[hour, store], stores.energy_mwh[hour, store] - state[_OWED, store])
    given_mw = min(wanted_mw, state[_POWER, store] + most_mw)
    if given_mw <= 0 or not within or not stores.callable_in[hour, store]:
        return 0.0
    state[_HOURS_USED, store] = 1 if is_new else state[_HOURS_USED, store] + 1
    state[_DAYS_USED, store] += is_new
    state[_DAY_USED, store] = day
    return float(given_mw)


@kernel(_nrt=False)
def _gain(stores: Stores, store: int, power_mw: float) -> float:
    return float(power_mw * stores.efficiency[store]) if power_mw > 0 else power_mw


@kernel(_nrt=False)
def _dispatch(stores: Stores, state: Floats, hour: int, day: int, spare_mw: float) -> float:
    """What is then spare, or short if negative. `spare_mw` counts each store at its usual power."""
    count = state.shape[1]
    for store in range(count):
        usual_mw, energy_mwh = stores.usual_mw[hour, store], stores.energy_mwh[hour, store]
        if not stores.is_load[store]:
            state[_OWED, store] = min(state[_OWED, store], energy_mwh)
        lowest_mw = state[_OWED, store] - max(energy_mwh, -usual_mw)
        state[_POWER, store] = max(usual_mw, min(lowest_mw, stores.charge_mw[hour, store]))
        state[_LEFT, store] = 1.0
        spare_mw -= state[_POWER, store] - usual_mw
    is_short = spare_mw < 0
    for _ in range(count):
        store = _next_store(stores, state, hour, 1.0 if is_short else -1.0)
        usual_gain = _gain(stores, store, stores.usual_mw[hour, store])
        if is_short:
            change_mw = -_call(stores, state, hour, day, store, -spare_mw)
        else:
            wanted = usual_gain + state[_OWED, store]
            wanted_mw = min(wanted / stores.efficiency[store] if wanted > 0 else wanted, stores.charge_mw[hour, store])
            change_mw = max(min(wanted_mw - state[_POWER, store], spare_mw), 0.0)
        spare_mw -= change_mw
        owed = state[_OWED, store] + usual_gain - _gain(stores, store, state[_POWER, store] + change_mw)
        state[_OWED, store] = owed if owed > SHORT_MW else 0.0
    return spare_mw


@kernel
def _draw(units: Units, year: int, change_mw: Floats, lost_mw: Floats, net_mw: Floats) -> None:
    """The change in available capacity at each hour, and by block the failures and the net change.

    A unit counts as it is at the start of an hour. All of its capacity comes in at the first.
    """
    keys, max_mw, rate, repair_h = units
    hours = len(change_mw) - 1
    change_mw[:], lost_mw[:], net_mw[:] = 0.0, 0.0, 0.0
    for unit in range(len(keys)):
        change_mw[0] += max_mw[unit]
        net_mw[0] += max_mw[unit]
        draw, fails_h, back_h = first_outage(keys[unit], year, rate[unit], repair_h[unit])
        while fails_h < hours:
            out, back = math.ceil(max(fails_h, 0.0)), math.ceil(min(back_h, hours))
            change_mw[out] -= max_mw[unit]
            change_mw[back] += max_mw[unit]
            lost_mw[out // _BLOCK_H] += max_mw[unit]
            net_mw[out // _BLOCK_H] -= max_mw[unit]
            net_mw[back // _BLOCK_H] += max_mw[unit]
            draw, fails_h, back_h = next_outage(draw, back_h, rate[unit], repair_h[unit])


@kernel
def sample_years(
    units: Units, load_mw: Floats, day: Ints, stores: Stores, first_year: int, figures: Floats, by_hour_mwh: Floats
) -> None:
    """Fill a row of `figures` for each year, and add what is unserved to `by_hour_mwh`.

    `load_mw` includes the stores' usual power. A block of hours that cannot be short is passed over.
    """
    hours, blocks = len(load_mw), len(load_mw) // _BLOCK_H + 1
    change_mw, state = np.empty(hours + 1), np.empty((6, len(stores.efficiency)))
    peak_mw, lost_mw, net_mw = np.empty(blocks), np.empty(blocks), np.empty(blocks)
    peak_mw[:] = 0.0
    for hour in range(hours):
        peak_mw[hour // _BLOCK_H] = max(peak_mw[hour // _BLOCK_H], load_mw[hour])
    for row in range(len(figures)):
        _draw(units, first_year + row, change_mw, lost_mw, net_mw)
        state[:], state[_DAY_USED], figures[row] = 0.0, -1.0, 0.0
        available_mw, owes, last_day, day_mwh = 0.0, False, -1, 0.0
        for block in range(blocks):
            if available_mw - lost_mw[block] >= peak_mw[block] and not owes:
                available_mw += net_mw[block]
                continue
            for hour in range(block * _BLOCK_H, min((block + 1) * _BLOCK_H, hours)):
                available_mw += change_mw[hour]
                if available_mw >= load_mw[hour] and not owes:
                    continue
                short_mw, owes = -_dispatch(stores, state, hour, day[hour], available_mw - load_mw[hour]), False
                for store in range(state.shape[1]):
                    owes |= state[_OWED, store] > 0
                if short_mw > SHORT_MW:
                    day_mwh = short_mw + (day_mwh if day[hour] == last_day else 0.0)
                    figures[row, HOURS] += 1
                    figures[row, MWH] += short_mw
                    figures[row, DAYS] += day[hour] != last_day
                    by_hour_mwh[hour] += short_mw
                    last_day = day[hour]
                    if day_mwh > figures[row, WORST_MWH]:
                        figures[row, WORST_MWH], figures[row, WORST_DAY] = day_mwh, last_day
