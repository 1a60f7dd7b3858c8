"""The constraints and costs of stores."""

import math
from collections.abc import Callable
from typing import Any

import cvxpy as cp
import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.formulation import Expression, Formulation, Numbers, Stage
from gridflock.common.arrays import Floats

# In real time, energy in a store is worth this much more per MWh when the store is a whole capacity below its
# day-ahead path, and in proportion for less. Small price moves then shift it a little, and scarcity empties it.
_PULL_PER_MWH = 400.0


def stored_energy(f: Formulation) -> None:
    """E = E_before + η_c·C·Δt − D·Δt/η_d, less what following regulation loses in conversion."""
    dt_h = f.auction.dt_h
    gain = _times(f, lambda a: a.of_stores("eta_charge") * dt_h, f.charge)
    drain = _times(f, lambda a: dt_h / a.of_stores("eta_discharge"), f.discharge)
    churn = _times(f, lambda a: _regulation_loss(a) * dt_h, f.store_regulation)
    before = f.before(f.energy, lambda n: _opening_mwh(n.auction))
    f.price("stored", f.energy == before + gain - drain - churn)
    margin = _times(f, lambda a: a.of_stores("regulation_margin_h"), f.store_regulation)
    lowest, highest = _given(f, lambda a: a.of_stores("min_mwh")), _given(f, lambda a: a.of_stores("max_mwh"))
    backing = _times(f, lambda a: a.rules.reserve_duration_h / a.of_stores("eta_discharge"), f.store_reserve)
    for energy in (f.energy,) if f.auction.standing else (f.energy, before):
        f.require(energy - margin - backing >= lowest, energy + margin <= highest)


def power_limits(f: Formulation) -> None:
    """The same MW is never sold twice."""
    f.require(
        f.charge + f.store_regulation <= _given(f, lambda a: a.of_stores("charge_mw")),
        f.discharge + f.store_regulation + f.store_reserve <= _given(f, lambda a: a.of_stores("discharge_mw")),
        f.store_regulation <= _given(f, lambda a: a.of_stores("regulation_mw")),
    )


def one_direction(f: Formulation) -> None:
    """No store charges and discharges at once. In `grid` mode, none charges while another discharges."""
    a, stores = f.auction, len(f.auction.stores)
    if not f.shape.one_way:
        return
    if f.stage is Stage.FIXED:
        f.require(
            f.charge <= f.given(stores, lambda n: n.may_charge * n.auction.of_stores("charge_mw")),
            f.discharge <= f.given(stores, lambda n: n.may_discharge * n.auction.of_stores("discharge_mw")),
        )
    else:
        together = a.rules.storage_mode == "grid"
        choice = cp.Variable((1 if together else stores, a.periods), boolean=True)
        charging = np.ones((stores, 1)) @ choice if together else choice
        f.require(
            f.charge <= _times(f, lambda a: a.of_stores("charge_mw"), charging),
            f.discharge <= _times(f, lambda a: a.of_stores("discharge_mw"), 1 - charging),
        )


def wear(f: Formulation) -> None:
    a = f.auction
    # In real time the regulation is already awarded, so its wear is no longer a choice.
    used = 0.0 if a.standing else 2.0
    f.pay(_times(f, lambda a: a.of_stores("wear_per_mwh"), f.charge + f.discharge))
    f.pay(_times(f, lambda a: used * a.of_stores("regulation_use") * a.of_stores("wear_per_mwh"), f.store_regulation))
    capped = [index for index, store in enumerate(a.stores) if store.max_cycles_per_day < math.inf]
    if capped and not a.standing:
        throughput = f.charge + f.discharge + _times(f, lambda a: 2 * a.of_stores("regulation_use"), f.store_regulation)
        daily_mwh = f.given(
            len(capped),
            lambda n: (2 * n.auction.of_stores("max_cycles_per_day") * n.auction.of_stores("max_mwh"))[capped],
            columns=1,
        )
        for first, last in _stretches(a):
            f.require(cp.sum(throughput[capped, first:last], axis=1, keepdims=True) <= daily_mwh * (last - first) / 24)


def end_level(f: Formulation) -> None:
    a, stores = f.auction, len(f.auction.stores)
    target = f.given(stores, lambda n: n.auction.of_stores("end_mwh"), columns=1)
    if a.standing:
        off_path = cp.Variable((stores, 1))
        value = f.given(stores, _store_value, columns=1)
        pull = f.given(stores, lambda n: np.sqrt(_PULL_PER_MWH / 2 / _usable_mwh(n.auction)), columns=1)
        f.require(off_path == f.energy[:, -1:] - target)
        f.pay((cp.sum_squares(cp.multiply(pull, off_path)) - cp.sum(cp.multiply(value, off_path))) / a.dt_h)
        return
    for _, last in _stretches(a):
        # A miss costs less than shedding load or dumping power, so that neither is done to refill or empty a store.
        short, over = cp.Variable((stores, 1), nonneg=True), cp.Variable((stores, 1), nonneg=True)
        f.require(f.energy[:, last - 1 : last] + short - over == target)
        f.pay((a.rules.unserved_price * short + a.rules.surplus_price * over) / 2 / a.dt_h)


def _stretches(a: Auction) -> list[tuple[int, int]]:
    """The day, and its look-ahead if there is one."""
    day = a.day_periods or a.periods
    return [(0, day)] + [(day, a.periods)] * (day < a.periods)


def _store_value(n: Numbers) -> Floats:
    assert n.auction.standing is not None
    return n.auction.standing.store_value_per_mwh


def _usable_mwh(a: Auction) -> Floats:
    return np.maximum(a.of_stores("max_mwh") - a.of_stores("min_mwh"), 1e-6)


def _opening_mwh(a: Auction) -> Floats:
    return np.clip(a.of_stores("energy_mwh"), a.of_stores("min_mwh"), a.of_stores("max_mwh"))


def _regulation_loss(a: Auction) -> Floats:
    return a.of_stores("regulation_use") * (1 / a.of_stores("eta_discharge") - a.of_stores("eta_charge"))


def _given(f: Formulation, value: Callable[[Auction], Any]) -> Expression:
    return f.given(len(f.auction.stores), lambda n: value(n.auction))


def _times(f: Formulation, value: Callable[[Auction], Any], variable: Expression) -> Expression:
    return cp.multiply(_given(f, value), variable)
