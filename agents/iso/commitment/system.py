"""The constraints that tie everyone together: balance, losses, the network's limits, reserve and regulation."""

import numpy as np

from gridflock.agents.iso.commitment.auction import Auction
from gridflock.agents.iso.commitment.formulation import Formulation, Port
from gridflock.common.arrays import Floats

_ABOVE_GOVERNORS = 1.05  # their room counts as reserve, so a smaller requirement would forbid them to keep it
_SEGMENT_ENDS = np.array([0.0, 0.005, 0.015, 0.035, 0.07, 0.14, 0.28])  # shares of the auction's size
TIE_BREAK_SHARE = 1e-5  # of the auction's size
LAST_RESORT = 10.0  # times the value of lost load, for what shedding every load would not cure
STEEP_OVERLOAD = 5.0  # times the overload price, beyond the first part of an overload


def trades(f: Formulation) -> None:
    """Load that drops out at its bid, flows on DC lines, and an external grid's prices."""
    a, bids = f.auction, f.auction.demand_bids
    if len(bids.bus):
        f.dropped = f.hourly(len(bids.bus), upper=bids.mw, rate=bids.price[:, None])
        f.ports.append(Port(f.dropped, 1.0, bids.bus))
    if a.dc_lines:
        most_mw = np.array([[line.max_mw] for line in a.dc_lines])
        f.dc_flow = f.hourly(len(most_mw), -most_mw, most_mw)
        f.ports.append(Port(f.dc_flow, -1.0, np.array([line.from_bus for line in a.dc_lines])))
        f.ports.append(Port(f.dc_flow, 1.0, np.array([line.to_bus for line in a.dc_lines])))
    if a.unit_prices:
        f.pay(a.extra_per_mwh * a.hours, f.p)


def slacks(f: Formulation) -> None:
    """They let any day clear. Slacks at every bus make the problem several times slower, so most go without."""
    a, expansion, allowed = f.auction, f.setup.expansion, float(f.auction.rules.slacks)
    everywhere = np.ones_like(a.load_mw)
    generating = a.at_buses(a.unit_bus, np.ones((len(a.units), 1))) + (a.net_mw < 0) > 0
    firm_mw = (a.load_mw - a.at_buses(a.demand_bids.bus, a.demand_bids.mw)).clip(min=0)
    kinds = {
        "unserved": (1.0, (firm_mw + np.maximum(a.fixed_mw, 0)) * allowed, a.rules.unserved_price),
        "spilled": (-1.0, a.solar_mw * everywhere, 0.0),
        "surplus": (-1.0, np.where(generating * allowed, np.inf, 0.0), a.rules.surplus_price),
    }
    weights = (np.full(a.buses, 1 / a.buses) if expansion is None else expansion.load_weights)[:, None]
    for name, (sign, most_mw, price) in kinds.items():
        buses = np.flatnonzero(most_mw.any(axis=1))
        most_mw = most_mw[buses] if f.setup.local_slacks else most_mw.sum(axis=0, keepdims=True)
        variables = f.hourly(len(most_mw), upper=most_mw, rate=price)
        f.slacks[name] = Port(variables, sign, buses if f.setup.local_slacks else weights)
    f.ports += f.slacks.values()
    if f.setup.tie_break_price is not None:
        most = TIE_BREAK_SHARE * a.size_mw
        f.ports.append(Port(f.hourly(1, -most, most, f.setup.tie_break_price), 1.0, weights))


def balance(f: Formulation) -> None:
    """Injections add up to the losses, taken as their tangent at the expansion point.

    An equality cannot invent losses, as `loss ≥ r·f²` does whenever a price is negative.
    """
    a, e = f.auction, f.setup.expansion
    delivered, needed_mw = delivery(f)
    f.priced["energy"] = rows = f.rows((a.periods,), lower=needed_mw, upper=needed_mw, priced=True)
    f.on_injections(rows, delivered)
    if e is not None and f.setup.local_slacks and a.rules.slacks:  # reactive flows lose power even if no unit runs
        f.last_resort = f.hourly(1, rate=LAST_RESORT * a.rules.unserved_price)
        f.add(rows, 1.0, f.last_resort)


def delivery(f: Formulation) -> tuple[Floats, Floats]:
    """The share of each bus's injection that is not lost, and what must be delivered so."""
    a, e = f.auction, f.setup.expansion
    if e is None:
        return np.ones_like(a.load_mw), a.net_mw.sum(axis=0)
    delivered = 1 - e.loss_factor
    return delivered, (delivered * a.net_mw).sum(axis=0) + (e.loss_mw - (e.loss_factor * e.injection_mw).sum(axis=0))


def loss_curvature(f: Formulation) -> None:
    """What the tangent leaves out is paid for at the price of energy, as in sequential quadratic programming."""
    a, e = f.auction, f.setup.expansion
    if e is None or not (f.stage.has_squares or f.setup.segments) or not len(e.directions):
        return
    directions, periods = e.unit_directions, np.arange(e.curved_periods)
    square = (e.directions**2).sum(axis=1)[:, None] * (e.loss_price * a.hours)[periods]
    if f.stage.has_squares:
        f.penalties.append(moved := f.variables(square.shape, -np.inf, square=square))
        terms = [(-1, moved)]
    else:
        ends_mw = a.size_mw * _SEGMENT_ENDS[:, None, None]
        widths_mw, slopes = np.diff(ends_mw, axis=0), square * (ends_mw[:-1] + ends_mw[1:])
        widths_mw[-1] = np.inf
        terms = [(way, f.variables(slopes.shape, upper=widths_mw, cost=slopes)) for way in (-1, 1)]
    centre = directions @ (e.injection_mw + a.net_mw)[:, periods]
    f.priced["curvature"] = rows = f.rows(square.shape, *terms, lower=centre, upper=centre, priced=True)
    f.on_injections(rows.ravel(), np.repeat(directions.T, len(periods), axis=1), np.tile(periods, len(directions)))


def network_limits(f: Formulation) -> None:
    """Active flow keeps within a rating. Beyond any other limit, each MVA is paid for, the first ones less."""
    a, e = f.auction, f.setup.expansion
    if e is None or not len(limits := e.limits):
        return
    most = limits.most + (limits.factors * a.net_mw[:, limits.period]).sum(axis=0)
    last_resort = np.inf if f.setup.local_slacks and a.rules.slacks else 0.0
    price, hours = a.rules.overload_price, a.hours[limits.period]
    mild = f.variables(most.shape, upper=np.where(limits.firm, 0.0, limits.mild), cost=price * hours)
    steep_price = np.where(limits.firm, LAST_RESORT * a.rules.unserved_price, STEEP_OVERLOAD * price)
    steep = f.variables(most.shape, upper=np.where(limits.firm, last_resort, np.inf), cost=steep_price * hours)
    f.priced["limits"] = rows = f.rows(most.shape, (-1, mild), (-1, steep), upper=most, priced=True)
    f.on_injections(rows, limits.factors, limits.period)


def regulation(f: Formulation) -> None:
    a, wanted_mw = f.auction, f.auction.regulation_mw
    terms = (1, f.regulation), (1, f.store_regulation), (1, f.shortage(a.rules.regulation_shortage_price))
    f.priced["regulation"] = f.rows((a.periods,), *terms, lower=wanted_mw, upper=wanted_mw)


def reserve(f: Formulation) -> None:
    """It covers the errors of the forecast and, under a contingency rule, the largest loss on top of them.

    Units that one event takes out together lose their reserve with their output.
    """
    a, shape = f.auction, (f.auction.periods,)
    terms = (1, f.reserve), (1, f.store_reserve), (1, f.shortage(a.rules.reserve_shortage_price))
    wanted_mw = reserve_wanted_mw(a)
    f.priced["reserve"] = rows = f.rows(shape, *terms, lower=wanted_mw, upper=wanted_mw)
    if a.rules.contingency == "none":
        return
    f.add(rows, -1.0, largest := f.hourly(1)[0])
    f.priced["unit loss"] = f.rows(f.p.shape, (1, largest), (-1, f.p), (-1, f.reserve), lower=0.0)
    for units in () if f.setup.expansion is None else f.setup.expansion.lost_together:
        f.rows(shape, (1, largest), (-1, f.p[units]), (-1, f.reserve[units]), lower=0.0)


def reserve_wanted_mw(a: Auction) -> Floats:
    return np.asarray(np.maximum(a.reserve_mw, _ABOVE_GOVERNORS * a.governor_mw))


def governors(f: Formulation) -> None:
    """Between two AGC signals only the running units hold the frequency, and they need room to do so."""
    a, shape = f.auction, (f.auction.periods,)
    if not a.governor_mw:
        return
    room: Floats = np.full(shape, a.governor_mw)
    above, below = (f.shortage(a.rules.regulation_shortage_price) for _ in range(2))
    up = [(1, f.room_up)] if a.standing else [(1, f.regulation), (1, f.reserve)]
    down = [(1, f.room_down)] if a.standing else [(1, f.p), (-a.of_units("min_mw"), f.on)]
    f.priced["governors"] = f.rows(shape, *up, (1, above), lower=room)
    f.rows(shape, *down, (1, below), lower=room)
