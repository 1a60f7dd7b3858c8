"""Inertia as a service: a limit on how fast the frequency would first fall after the loss of any one unit.

With the kinetic energy E left, a loss ΔP gives the rate of change of frequency (RoCoF) f₀·ΔP / (2·E). At the limit,
each MW·s so makes up for a certain power, and the constraints are written in that power.
"""

import functools

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.clearing.formulation import Formulation, before, first_only
from gridflock.agents.iso.clearing.system import Term, cover_the_needs
from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.grids.frequency import CONDENSER_INERTIA_S, LOAD_INERTIA_S

_STANDING_BY = -1e-3  # per MW and hour: a store is awarded all the room that nothing else wants
_CLASSES = 0.75 ** np.arange(8, 0, -1)  # shares of the largest need, at which classes of units begin
_CLASSES_FIRST = 100.0


def rocof_limit(f: Formulation) -> None:
    """A unit may be lost with its regulation and reserve in use.

    Each unit's breach is paid for, or one MW of it would buy a MW of reserve on every unit.
    """
    a, per_mws = f.auction, f.auction.rules.response_per_mws
    running_mw, idle_mw = (per_mws * mws for mws in _kinetic_mws(a, a.available))
    if _synthetic_mws(a).any():
        _stores_respond(f)
    total, beyond, short = f.hourly(1)[0], f.hourly(len(a.units)), f.shortage(a.rules.regulation_shortage_price)
    terms = (running_mw - idle_mw, f.on), (1, f.store_inertia), (-1, total)
    f.priced["inertia"] = f.rows((a.periods,), *terms, lower=-idle_mw.sum(axis=0), priced=True)
    left = (1, total), (-running_mw, f.on), (a.units.passive - 1, f.p), (-1, f.regulation), (-1, f.reserve)
    f.rows(f.p.shape, *left, (1, beyond), lower=0.0)
    f.rows(short.shape, (1, short), (-1, beyond), lower=0.0, upper=0.0)
    if f.linear:
        least_mw = (running_mw + (1 - a.units.passive) * a.units.min_mw).min(axis=1).clip(min=0)
        _largest_that_runs(f, f.rows(f.p.shape, *left, (1, short), lower=0.0), least_mw)
        given_mw = idle_mw.sum(axis=0) + per_mws * _synthetic_mws(a).sum(axis=0)
        cover_the_needs(f, functools.partial(_enough_machines, f, (running_mw - idle_mw).clip(min=0), given_mw, short))


def _largest_that_runs(f: Formulation, rows: Ints, least_mw: Floats) -> None:
    """Any unit that runs needs its `least_mw` of the total. A relaxation would run slivers of large ones for less.

    So the search first settles the largest class of units that may run, and each row keeps what that class needs.
    """
    classes, of_unit = np.unique(np.digitize(least_mw, _CLASSES * least_mw.max()), return_inverse=True)
    needs_mw = np.array([[least_mw[of_unit == each].min()] for each in range(len(classes))])
    weight = (_CLASSES_FIRST * needs_mw + 1e-3) * f.setup.integer
    allowed = f.variables((len(classes), f.auction.periods), upper=1.0, weight=weight)
    f.rows(f.on.shape, (1, allowed[of_unit]), (-1, f.on), lower=0.0)
    f.rows(allowed[1:].shape, (1, allowed[:-1]), (-1, allowed[1:]), lower=0.0)
    unit, up_to_its_own = np.nonzero(of_unit[:, None] >= np.arange(len(classes)))
    f.add(rows[unit], -np.diff(needs_mw, axis=0, prepend=0.0)[up_to_its_own], allowed[up_to_its_own])
    f.add(rows, needs_mw[of_unit], f.on)


def _enough_machines(
    f: Formulation, gain_mw: Floats, given_mw: Floats, short: Ints, worth: Floats, wanted_mw: Floats
) -> tuple[list[Term], Floats]:
    """No machine may give more than the others make up for. So few machines give little, however large they are.

    Every commitment meets this anyway: for each machine that is lacking, the others must supply at least `each_mw`.
    """
    u, most_worth = f.auction.units, worth.max(axis=0)
    counts = (1 - u.passive) * np.ones(f.on.shape)

    def of_largest(mw: Floats) -> Floats:
        return np.cumsum(np.vstack([np.zeros(f.auction.periods), -np.sort(-mw * counts, axis=0)]), axis=0)

    n, capacity_mw = np.arange(len(u) + 1)[:, None], u.max_mw.clip(min=0) * worth
    most_mw = np.minimum(of_largest(capacity_mw), most_worth * ((n - 1) * of_largest(gain_mw) + n * given_mw))
    fewest = (most_mw < wanted_mw).sum(axis=0)
    each_mw = np.where(n < fewest, (wanted_mw - most_mw) / (fewest - n).clip(min=1), wanted_mw.clip(min=0)).min(axis=0)
    return [(each_mw * counts + capacity_mw * u.passive, f.on), (most_worth, short)], each_mw * fewest


def _stores_respond(f: Formulation) -> None:
    """A store needs the room. A fleet offers in each interval only the power that its charge sustains for so long."""
    a, s, synthetic_mws = f.auction, f.auction.stores, _synthetic_mws(f.auction)
    f.store_inertia = f.hourly(len(s), upper=a.rules.response_per_mws * synthetic_mws, rate=_STANDING_BY)
    held = (1, f.store_inertia), (1, f.store_regulation), (1, f.store_reserve), (1, f.discharge), (-1, f.charge)
    f.rows(f.charge.shape, *held, upper=s.discharge_mw)
    mw_per_mwh, opening_mwh = s.eta_discharge / a.rules.interval_h, s.energy_mwh.clip(s.min_mwh, s.max_mwh)
    most_mw = mw_per_mwh * (first_only(opening_mwh, a.periods) - s.min_mwh)
    f.rows(f.charge.shape, *held, (-mw_per_mwh, before(f.energy)), upper=np.where(synthetic_mws > 0, most_mw, np.inf))


def ceilings_mw(a: Auction, dispatch: Schedule) -> Floats:
    """The most that each unit may give in the first period, whatever the AGC and its governor ask."""
    if a.rules.max_rocof_hz_per_s is None:
        return np.full(len(a.units), np.inf)
    own_mw = a.rules.response_per_mws * np.where(dispatch.on, *_kinetic_mws(a, a.available))[:, 0]
    left_mw = own_mw.sum() - own_mw + dispatch.store_inertia_mw[:, 0].sum()
    return np.maximum(left_mw, (dispatch.p_mw + dispatch.unit_regulation_mw + dispatch.reserve_mw)[:, 0])


def worst_rocof(a: Auction, running: Bools, unit_mw: Floats, store_mw: Floats, live: Bools) -> float:
    """In Hz/s, in the auction's first period. The load's motors count only where less than their energy is left."""
    s, available = a.stores, np.broadcast_to(a.available, (len(a.units), a.periods))[:, :1] & live[a.units.bus, None]
    running_mws, idle_mws = (mws[:, 0] for mws in _kinetic_mws(a, available))
    own_mws, lost_mw = np.where(running & available[:, 0], running_mws, idle_mws), unit_mw.clip(min=0) * running
    lost_mw *= 1 - a.units.passive[:, 0]
    left_mws = np.maximum(own_mws.sum() - own_mws, max(LOAD_INERTIA_S * float(a.load_mw[:, 0].sum()), 1e-9))
    synthetic_mws = _synthetic_mws(a)[:, 0] * live[s.bus]
    room_mw = (s.discharge_mw[:, 0] + store_mw).clip(min=0) @ (synthetic_mws > 0)
    per_mws = np.maximum(lost_mw / (left_mws + synthetic_mws.sum()), (lost_mw - room_mw) / left_mws)
    return float(a.rules.nominal_hz / 2 * per_mws.max())


def _kinetic_mws(a: Auction, available: Bools | bool) -> tuple[Floats, Floats]:
    """Of each unit while it runs, and while it is off."""
    u, usual_s = a.units, a.rules.unit_inertia_s
    running = u.once(("kinetic", usual_s), lambda: np.array([[unit.kinetic_mws(usual_s)] for unit in u]))
    return running, CONDENSER_INERTIA_S * u.max_mw.clip(min=0) * u.condenser * available


def _synthetic_mws(a: Auction) -> Floats:
    """It rests on a fleet's rating, and not on the power that it can offer in one interval."""
    s = a.stores
    return np.asarray(a.rules.store_inertia_s * s.supports_frequency * s.series.get("rated_mw", s.discharge_mw))
