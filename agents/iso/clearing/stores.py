"""The constraints and costs of stores."""

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.clearing.formulation import Formulation, Port, before, first_only
from gridflock.agents.iso.clearing.units import wants_reserve
from gridflock.common.arrays import Floats, Ints

# Past the real-time horizon, energy in a store is worth its day-ahead value. It is worth this much more per MWh when
# the store is a whole capacity below its day-ahead path, since the rest of the day was planned on that path.
_PULL_PER_MWH = 100.0


def power(f: Formulation) -> None:
    """The same MW is never sold twice. With `one_way`, no store charges and discharges at once."""
    a, s, charging = f.auction, f.auction.stores, f.setup.charging
    f.charge = f.hourly(len(s), upper=s.charge_mw * (1 if charging is None else charging), rate=s.wear_per_mwh)
    f.discharge = f.hourly(len(s), upper=s.discharge_mw * (1 if charging is None else ~charging), rate=s.wear_per_mwh)
    capable_mw = np.minimum(s.regulation_mw, np.minimum(s.charge_mw, s.discharge_mw)) * np.greater(a.regulation_mw, 0)
    rate = 2 * s.regulation_use * s.wear_per_mwh + s.regulation_premium
    f.store_regulation = f.hourly(len(s), upper=capable_mw, rate=rate)
    f.store_reserve = f.hourly(len(s), upper=s.discharge_mw * wants_reserve(a))
    f.rows(f.charge.shape, (1, f.charge), (1, f.store_regulation), upper=s.charge_mw)
    f.rows(f.charge.shape, (1, f.discharge), (1, f.store_regulation), (1, f.store_reserve), upper=s.discharge_mw)
    sites = s.bus if a.pooled_sites is None else a.pooled_sites
    f.ports += [Port(f.charge, -1.0, sites), Port(f.discharge, 1.0, sites)]
    if f.setup.one_way:  # in `grid` mode, all stores make that choice together
        choice = f.variables((1 if a.rules.storage_mode == "grid" else len(s), a.periods), upper=1.0, weight=1e-6)
        f.rows(f.charge.shape, (1, f.charge), (-s.charge_mw, choice), upper=0.0)
        f.rows(f.charge.shape, (1, f.discharge), (s.discharge_mw, choice), upper=s.discharge_mw)


def stored_energy(f: Formulation) -> None:
    """E = E_before + η_c·C·Δt − D·Δt/η_d, with any inflow, less what regulation loses in conversion."""
    a, s = f.auction, f.auction.stores
    f.energy, opening = f.variables(f.charge.shape, s.min_mwh, s.max_mwh), _opening_mwh(a)
    churn = s.regulation_use * (1 / s.eta_discharge - s.eta_charge)
    flows = (-s.eta_charge * a.hours, f.charge), (a.hours / s.eta_discharge, f.discharge)
    change = (1, f.energy), (-1, before(f.energy)), (churn * a.hours, f.store_regulation)
    f.priced["stored"] = f.rows(f.charge.shape, *change, *flows, lower=opening, upper=opening, priced=True)
    if "inflow_mw" in s.series:
        f.add(f.priced["stored"], -a.hours, f.hourly(len(s), upper=s.inflow_mw))
    _back_services(f, f.energy, 0.0)


def backed_from_the_start(f: Formulation) -> None:
    """The energy behind regulation and reserve is there as each period begins, too."""
    _back_services(f, before(f.energy), _opening_mwh(f.auction))


def cycle_caps(f: Formulation) -> None:
    a, s = f.auction, f.auction.stores
    if not len(capped := np.flatnonzero(np.isfinite(s.max_cycles_per_day))):
        return
    daily_mwh = 2 * s.max_cycles_per_day[capped] * s.max_mwh[capped]
    used = (1.0, f.charge), (1.0, f.discharge), (2 * s.regulation_use[capped], f.store_regulation)
    for periods in _stretches(a):
        hours = a.hours[periods]
        rows = f.rows(daily_mwh.shape, upper=daily_mwh * hours.sum() / 24)
        for share, mw in used:
            f.add(rows, share * hours, mw[capped, periods])


def end_level(f: Formulation) -> None:
    """A miss costs less than shedding load or dumping power, so that neither is done to refill or empty a store."""
    a = f.auction
    for periods in _stretches(a):
        short, over = a.rules.unserved_price / 2, a.rules.surplus_price / 2
        _pay_for_miss(f, f.energy[:, periods][:, -1:], a.stores.end_mwh, short, over)


def end_value(f: Formulation) -> None:
    """Energy that is left at the horizon has a price, or a short horizon would empty every store."""
    s, last = f.auction.stores, f.energy[:, -1:]
    # Vehicles come and go, so the path may lie outside today's limits, where the pull would have no bound.
    target, value = s.end_mwh.clip(s.min_mwh, s.max_mwh), s.end_value_per_mwh
    if f.linear:  # two lines stand for the square
        _pay_for_miss(f, last, target, _PULL_PER_MWH / 8 + value, _PULL_PER_MWH / 8 - value)
        return
    pull = _PULL_PER_MWH / 2 / np.maximum(s.max_mwh - s.min_mwh, 1e-6)
    off_path = f.variables(target.shape, -np.inf, cost=-value, square=pull)
    f.rows(target.shape, (1, last), (-1, off_path), lower=target, upper=target)


def _opening_mwh(a: Auction) -> Floats:
    return first_only(np.clip(a.stores.energy_mwh, a.stores.min_mwh, a.stores.max_mwh), a.periods)


def _back_services(f: Formulation, energy: Ints, given_mwh: Floats | float) -> None:
    s, margin = f.auction.stores, f.auction.stores.regulation_margin_h
    backing = (-f.auction.rules.reserve_duration_h / s.eta_discharge, f.store_reserve)
    f.rows(energy.shape, (1, energy), (-margin, f.store_regulation), backing, lower=s.min_mwh - given_mwh)
    f.rows(energy.shape, (1, energy), (margin, f.store_regulation), upper=s.max_mwh - given_mwh)


def _pay_for_miss(f: Formulation, energy: Ints, target: Floats, below: Floats | float, above: Floats | float) -> None:
    short, over = f.variables(target.shape, cost=below), f.variables(target.shape, cost=above)
    f.rows(target.shape, (1, energy), (1, short), (-1, over), lower=target, upper=target)


def _stretches(a: Auction) -> list[slice]:
    """The day, and its look-ahead if there is one."""
    day = a.day_periods or a.periods
    return [slice(0, day)] + [slice(day, a.periods)] * (day < a.periods)
