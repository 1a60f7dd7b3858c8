"""The constraints and costs of stores."""

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.formulation import Formulation, Port, Stage, before, first_only
from gridflock.agents.iso.commitment.units import wants_reserve
from gridflock.common.arrays import Floats

# Past the real-time horizon, energy in a store is worth its day-ahead value. It is worth this much more per MWh when
# the store is a whole capacity below its day-ahead path, since the rest of the day was planned on that path.
_PULL_PER_MWH = 100.0


def power_limits(f: Formulation) -> None:
    """The same MW is never sold twice."""
    a, stores, wear = f.auction, len(f.auction.stores), f.auction.of_stores("wear_per_mwh")
    charge_mw, discharge_mw, regulation_mw = limits_mw(a)
    charging = f.setup.charging
    f.charge = f.hourly(stores, upper=charge_mw * (1 if charging is None else charging), rate=wear)
    f.discharge = f.hourly(stores, upper=discharge_mw * (1 if charging is None else ~charging), rate=wear)
    # In real time the regulation is already awarded, so its wear is no longer a choice.
    used = 2 * a.of_stores("regulation_use") * (a.standing is None)
    regulation_mw = np.minimum(regulation_mw, np.minimum(charge_mw, discharge_mw)) * np.greater(a.regulation_mw, 0)
    premium = a.of_stores("regulation_premium") * (a.standing is None)
    f.store_regulation = f.hourly(stores, upper=regulation_mw, rate=used * wear + premium)
    f.store_reserve = f.hourly(stores, upper=discharge_mw * wants_reserve(a))
    f.rows(f.charge.shape, (1, f.charge), (1, f.store_regulation), upper=charge_mw)
    f.rows(f.charge.shape, (1, f.discharge), (1, f.store_regulation), (1, f.store_reserve), upper=discharge_mw)
    sites = a.store_bus if a.pooled_sites is None else a.pooled_sites
    f.ports += [Port(f.charge, -1.0, sites), Port(f.discharge, 1.0, sites)]


def stored_energy(f: Formulation) -> None:
    """E = E_before + η_c·C·Δt − D·Δt/η_d, less what following regulation loses in conversion."""
    a, shape = f.auction, f.charge.shape
    eta_in, eta_out = a.of_stores("eta_charge"), a.of_stores("eta_discharge")
    lowest, highest = a.of_stores("min_mwh"), a.of_stores("max_mwh")
    f.energy = f.variables(shape, lowest, highest)
    opening = first_only(np.clip(a.of_stores("energy_mwh"), lowest, highest), a.periods)
    churn = a.of_stores("regulation_use") * (1 / eta_out - eta_in)
    flows = (-eta_in * a.hours, f.charge), (a.hours / eta_out, f.discharge), (churn * a.hours, f.store_regulation)
    change = (1, f.energy), (-1, before(f.energy))
    f.priced["stored"] = f.rows(shape, *change, *flows, lower=opening, upper=opening, priced=True)
    margin, backing = a.of_stores("regulation_margin_h"), a.rules.reserve_duration_h / eta_out
    for energy, given in ((f.energy, 0.0), (before(f.energy), opening))[: 1 if a.standing else 2]:
        f.rows(shape, (1, energy), (-margin, f.store_regulation), (-backing, f.store_reserve), lower=lowest - given)
        f.rows(shape, (1, energy), (margin, f.store_regulation), upper=highest - given)


def one_direction(f: Formulation) -> None:
    """No store charges and discharges at once. In `grid` mode, none charges while another discharges."""
    a = f.auction
    if not f.setup.one_way or f.stage is not Stage.INTEGER:
        return
    choices = 1 if a.rules.storage_mode == "grid" else len(a.stores)
    charging, (charge_mw, discharge_mw, _) = f.variables((choices, a.periods), upper=1.0, integer=True), limits_mw(a)
    f.rows(f.charge.shape, (1, f.charge), (-charge_mw, charging), upper=0.0)
    f.rows(f.charge.shape, (1, f.discharge), (discharge_mw, charging), upper=discharge_mw)


def cycle_caps(f: Formulation) -> None:
    a = f.auction
    if a.standing or not len(capped := np.flatnonzero(np.isfinite(a.of_stores("max_cycles_per_day")))):
        return
    daily_mwh = 2 * a.of_stores("max_cycles_per_day")[capped] * a.of_stores("max_mwh")[capped]
    used = (1.0, f.charge), (1.0, f.discharge), (2 * a.of_stores("regulation_use")[capped], f.store_regulation)
    for periods in _stretches(a):
        terms = ((share * a.hours[periods], power[capped, periods]) for share, power in used)
        f.rows(daily_mwh.shape, *terms, upper=daily_mwh * a.hours[periods].sum() / 24)


def end_level(f: Formulation) -> None:
    a = f.auction
    if a.standing:
        least, most = a.of_stores("min_mwh"), a.of_stores("max_mwh")
        # Vehicles come and go, so the path may lie outside today's limits, where the pull would have no bound.
        usable_mwh, target = np.maximum(most - least, 1e-6), a.standing.store_end_mwh.clip(least, most)
        pull, value = _PULL_PER_MWH / 2 / usable_mwh, a.standing.store_value_per_mwh
        if f.stage is Stage.INTEGER:  # two straight lines stand for the square
            short, over = (f.variables(target.shape, cost=_PULL_PER_MWH / 8 + way * value) for way in (1, -1))
            f.rows(target.shape, (1, f.energy[:, -1:]), (1, short), (-1, over), lower=target, upper=target)
            return
        off_path = f.variables(target.shape, -np.inf, cost=-value, square=pull)
        f.rows(target.shape, (1, f.energy[:, -1:]), (-1, off_path), lower=target, upper=target)
        return
    target = a.of_stores("end_mwh")
    for periods in _stretches(a):
        # A miss costs less than shedding load or dumping power, so that neither is done to refill or empty a store.
        short, over = (
            f.variables(target.shape, cost=price / 2) for price in (a.rules.unserved_price, a.rules.surplus_price)
        )
        f.rows(target.shape, (1, f.energy[:, periods][:, -1:]), (1, short), (-1, over), lower=target, upper=target)


def limits_mw(a: Auction) -> tuple[Floats, Floats, Floats]:
    """Of charge, discharge and regulation."""
    if a.standing is None:
        return a.of_stores("charge_mw"), a.of_stores("discharge_mw"), a.of_stores("regulation_mw")
    return a.standing.store_charge_mw, a.standing.store_discharge_mw, a.standing.store_regulation_mw


def _stretches(a: Auction) -> list[slice]:
    """The day, and its look-ahead if there is one."""
    day = a.day_periods or a.periods
    return [slice(0, day)] + [slice(day, a.periods)] * (day < a.periods)
