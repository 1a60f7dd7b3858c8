"""The constraints that tie everyone together: balance, losses, the network's limits, reserve and regulation."""

from collections.abc import Callable

import numpy as np

from gridflock.agents.iso.clearing.auction import Auction
from gridflock.agents.iso.clearing.formulation import Formulation, Port
from gridflock.agents.iso.clearing.units import service_limits_mw, wants_reserve
from gridflock.common.arrays import Floats, Ints, sum_by
from gridflock.grids.network import dc_injections
from gridflock.grids.sensitivities import DcModel

_ABOVE_GOVERNORS = 1.05  # their room counts as reserve, so a smaller requirement would forbid them to keep it
_SEGMENT_ENDS = np.array([0.0, 0.008, 0.03, 0.07, 0.14, 0.28])  # shares of the auction's size
_TIE_BREAK_SHARE = 1e-5  # of the auction's size
_LAST_RESORT = 10.0  # times the value of lost load, for what shedding every load would not cure
_ANGLES_PAY = 20  # where PTDFs would have so many times more entries than there are buses, branches and injections
STEEP_OVERLOAD = 5.0  # times the overload price, beyond the first part of an overload

Term = tuple[Floats | float, Ints]  # factors, and variables


def trades(f: Formulation) -> None:
    """Load that drops out at its bid, and flows on DC lines."""
    a, bids = f.auction, f.auction.demand_bids
    if len(bids.bus):
        f.dropped = f.hourly(len(bids.bus), upper=bids.mw, rate=bids.price[:, None])
        f.ports.append(Port(f.dropped, 1.0, bids.bus))
    if lines := a.dc_lines:
        f.dc_flow = f.hourly(len(lines), lines.min_mw, lines.max_mw, lines.cost_per_mwh)
        f.ports.append(Port(f.dc_flow, 1.0, dc_injections(lines.each, a.buses)))


def slacks(f: Formulation) -> None:
    """They let any day clear."""
    a, expansion, allowed = f.auction, f.setup.expansion, float(f.auction.rules.slacks)
    generating = a.at_buses(a.units.bus, a.counts) + (a.net_mw < 0) > 0
    firm_mw = (a.load_mw - a.at_buses(a.demand_bids.bus, a.demand_bids.mw)).clip(min=0)
    kinds = {
        "unserved": (1.0, (firm_mw + np.maximum(a.fixed_mw, 0)) * allowed, a.rules.unserved_price),
        "spilled": (-1.0, a.solar_mw + np.zeros_like(a.load_mw), 0.0),
        "surplus": (-1.0, np.where(generating * allowed, np.inf, 0.0), a.rules.surplus_price),
    }
    weights = (np.full(a.buses, 1 / a.buses) if expansion is None else expansion.grid.load_weights)[:, None]
    for name, (sign, most_mw, price) in kinds.items():
        sites = np.flatnonzero(most_mw.any(axis=1)) if name in f.setup.local else weights
        most_mw = most_mw[sites] if name in f.setup.local else most_mw.sum(axis=0, keepdims=True)
        f.slacks[name] = Port(f.hourly(len(most_mw), upper=most_mw, rate=price), sign, sites)
    f.ports += f.slacks.values()
    if f.setup.tie_break_price is not None:
        most = _TIE_BREAK_SHARE * a.size_mw
        f.ports.append(Port(f.hourly(1, -most, most, f.setup.tie_break_price), 1.0, weights))


def balance(f: Formulation) -> None:
    """Injections add up to the losses, taken as their tangent at the expansion point.

    An equality cannot invent losses, as `loss ≥ r·f²` does whenever a price is negative.
    """
    a, (delivered, needed_mw) = f.auction, _delivery(f)
    f.priced["energy"] = rows = f.rows((a.periods,), lower=needed_mw, upper=needed_mw, priced=True)
    f.on_injections(rows, delivered)
    if _sheds_anywhere(f):  # reactive flows lose power even if no unit runs
        f.last_resort = f.hourly(1, rate=_LAST_RESORT * a.rules.unserved_price)
        f.add(rows, 1.0, f.last_resort)


def loss_curvature(f: Formulation) -> None:
    """What the tangent leaves out is paid for at the price of energy, as in sequential quadratic programming.

    A dispatch is linearised again until nothing is left out. A search is not, so there it also uses up reserve.
    """
    a, e = f.auction, f.setup.expansion
    if e is None or not len(e.directions):
        return
    directions, periods = e.unit_directions, np.arange(e.curved_periods)
    per_mw2, rate = (e.directions**2).sum(axis=1)[:, None], (e.loss_price * a.hours)[periods]
    if f.linear:
        ends_mw = a.size_mw * _SEGMENT_ENDS[:, None, None]
        widths_mw, slopes = np.diff(ends_mw, axis=0), per_mw2 * (ends_mw[:-1] + ends_mw[1:])
        widths_mw[-1] = np.inf
        terms = [(way, f.variables((slopes * rate).shape, upper=widths_mw, cost=slopes * rate)) for way in (-1, 1)]
        if "reserve" in f.priced:
            for _, segments in terms:
                f.add(f.priced["reserve"][periods], -slopes * wants_reserve(a)[periods], segments)
    else:
        f.moved = f.variables((per_mw2 * rate).shape, -np.inf, square=per_mw2 * rate)
        terms = [(-1, f.moved)]
    centre = directions @ (e.injection_mw + a.net_mw)[:, periods]
    f.priced["curvature"] = rows = f.rows(centre.shape, *terms, lower=centre, upper=centre, priced=True)
    f.on_injections(rows.ravel(), np.repeat(directions.T, len(periods), axis=1), np.tile(periods, len(directions)))


def network_limits(f: Formulation) -> None:
    """Active flow keeps within a rating. Beyond any other limit, each MVA is paid for, the first ones less."""
    a, e = f.auction, f.setup.expansion
    if e is None or not len(limits := e.limits):
        return
    most = limits.most + (limits.factors * a.net_mw[:, limits.period]).sum(axis=0)
    price, hours = a.rules.overload_price, a.hours[limits.period]
    mild = f.variables(most.shape, upper=np.where(limits.firm, 0.0, limits.mild), cost=price * hours)
    steep_price = np.where(limits.firm, _LAST_RESORT * a.rules.unserved_price, STEEP_OVERLOAD * price)
    most_steep = np.where(limits.firm & (not _sheds_anywhere(f)), 0.0, np.inf)
    steep = f.variables(most.shape, upper=most_steep, cost=steep_price * hours)
    f.priced["limits"] = rows = f.rows(most.shape, (-1, mild), (-1, steep), upper=most, priced=True)
    dense, movers = len(rows), sum(len(port.variables) for port in f.ports)
    enough = _ANGLES_PAY * (movers + a.buses + len(e.grid.network.branches)) / movers
    if not f.linear and e.watched is not None and e.watched.shape[1] > enough:
        dense -= e.watched.shape[1] * a.periods
        _through_angles(f, rows[dense:].reshape(-1, a.periods), e.grid, e.watched)
    f.on_injections(rows[:dense], limits.factors[:, :dense], limits.period[:dense])


def _through_angles(f: Formulation, rows: Ints, grid: DcModel, weights: Floats) -> None:
    """The same flows as the PTDFs give. Those are dense, which suits a simplex and stalls an interior point."""
    at_buses, in_rows = (each.tocoo() for each in grid.per_angle(weights))
    scale = 1 / np.abs(at_buses.tocsc()).max(axis=0).toarray().ravel()
    angles, surplus = f.hourly(len(scale), -np.inf), f.hourly(1, -np.inf)
    sides = np.where(grid.live, 0.0, np.inf)[:, None]
    buses = f.rows(
        f.auction.load_mw.shape, (-grid.load_weights[:, None], surplus), lower=-sides, upper=sides, priced=True
    )
    for into, way, each in ((buses, -1, at_buses), (rows, 1, in_rows)):
        f.add(into[each.row], (way * each.data * scale[each.col])[:, None], angles[each.col])
    for variables, sign, sites in f.ports:
        bus, row = (sites.astype(int), np.arange(len(sites))) if sites.ndim == 1 else sites.nonzero()
        f.add(buses[bus], sign * (1.0 if sites.ndim == 1 else sites[bus, row, None]), variables[row])


def regulation(f: Formulation) -> None:
    a, wanted_mw = f.auction, f.auction.regulation_mw
    terms = (1, f.regulation), (1, f.store_regulation), (1, f.shortage(a.rules.regulation_shortage_price))
    f.priced["regulation"] = f.rows((a.periods,), *terms, lower=wanted_mw, upper=wanted_mw)


def reserve(f: Formulation) -> None:
    reserve_with(f, (1, f.shortage(f.auction.rules.reserve_shortage_price)))


def reserve_with(f: Formulation, *missing: Term) -> None:
    """It covers the errors of the forecast and, under a contingency rule, the largest loss on top of them.

    Units that one event takes out together lose their reserve with their output.
    """
    a, shape, wanted_mw = f.auction, (f.auction.periods,), reserve_mw(f.auction)
    terms = (1, f.reserve), (1, f.store_reserve), *missing
    f.priced["reserve"] = rows = f.rows(shape, *terms, lower=wanted_mw, upper=wanted_mw)
    if a.rules.contingency == "none":
        return
    f.add(rows, -1.0, largest := f.hourly(1)[0])
    f.priced["unit loss"] = f.rows(f.p.shape, (1, largest), (a.units.passive - 1, f.p), (-1, f.reserve), lower=0.0)
    for units in () if f.setup.expansion is None else f.setup.expansion.lost_together:
        f.rows(shape, (1, largest), (-1, f.p[units]), (-1, f.reserve[units]), lower=0.0)


def resource_services(f: Formulation) -> None:
    """A resource with a demand curve can shed only steps that it takes, and add only steps that it dropped."""
    a, offers = f.auction, f.auction.services
    if not (count := len(offers.names)):
        return
    for service, price, mw in zip(("regulation", "reserve"), offers.price, offers.mw, strict=True):
        f.add(f.priced[service], 1.0, held := f.hourly(count, upper=mw, rate=price))
        setattr(f, f"resource_{service}", held)
    seller = offers.seller_of[offers.seller_of >= 0]
    blocks = len(f.dropped) - len(offers.seller_of) + np.flatnonzero(offers.seller_of >= 0)
    free = np.where(np.isin(np.arange(count), seller), 0.0, np.inf)[:, None]
    curve_mw = sum_by(seller, a.demand_bids.mw[blocks], count) if len(blocks) else 0.0
    up = f.rows(held.shape, (1, f.resource_regulation), (1, f.resource_reserve), upper=curve_mw + free)
    down = f.rows(held.shape, (1, f.resource_regulation), upper=free)
    for way, rows in ((1.0, up), (-1.0, down)):
        f.add(rows[seller], way, f.dropped[blocks])


def governors(f: Formulation) -> None:
    """Between two AGC signals only the running units hold the frequency, and they need room to do so."""
    if f.auction.governor_mw:
        f.priced["governors"] = _room(f, f.auction.governor_mw, (1, f.regulation), (1, f.reserve))
        governs = 1 - f.auction.units.passive
        _room(f, f.auction.governor_mw, (governs, f.p), (-governs * f.auction.units.min_mw, f.on))


def governors_and_ramps(f: Formulation) -> None:
    """The same within the units' ramps. Beyond it, they, the stores and solar follow the load through an interval."""
    a, spilled = f.auction, f.slacks["spilled"].variables
    if not a.governor_mw:
        return
    f.priced["governors"] = _room(f, a.governor_mw, (1, f.room_up))
    _room(f, a.governor_mw, (1, f.room_down))
    held = (1, f.store_regulation), (1, f.store_reserve), *_of_resources(f)
    _room(f, a.governor_mw + a.rise_mw, (1, f.room_up), *held, (1, spilled))
    can_take_mw = a.stores.charge_mw.sum(axis=0) + (a.solar_mw + np.zeros_like(a.load_mw)).sum(axis=0)
    taken = (-1, f.charge), (1, f.discharge), (-1, spilled)
    _room(f, a.governor_mw + a.fall_mw - can_take_mw, (1, f.room_down), *taken)


def side_constraints(f: Formulation) -> None:
    a, periods = f.auction, np.arange(f.auction.periods)
    for each in a.constraints:
        given = each.offset + np.zeros(a.periods)
        if each.bus_factors is not None:
            lost_mw = 0.0 if f.setup.expansion is None else f.setup.expansion.bus_loss_mw
            given -= each.bus_factors[:, 0] @ (a.net_mw + lost_mw)
        fixed, shape = sum_by(each.row_of, given * a.hours, len(each.most)), each.most.shape
        breach = [(way, f.variables(shape, cost=each.penalty)) for way in (-1, 1)]
        rows = f.rows(shape, *breach, lower=each.least - fixed, upper=each.most - fixed)
        f.add(rows[:1], -1.0, f.variables((1,), -each.traded[0], *each.traded))
        f.priced[each.series] = rows = rows[each.row_of]
        f.add(rows, a.units.series[each.series] * a.hours, f.p)
        for way, mw in ((1, f.charge), (-1, f.discharge)) * bool(a.stores):
            f.add(rows, way * a.stores.series[each.series] * a.hours, mw)
        if each.bus_factors is not None:
            f.on_buses(rows, each.bus_factors * a.hours, periods)


def enough_capacity(f: Formulation) -> None:
    """The balance, regulation and reserve added up, with each unit's three parts replaced by its capacity.

    Every commitment meets this anyway. The search rounds it into cuts, which keep the relaxation from running just the
    sliver of a unit that is needed.
    """
    cover_the_needs(f, lambda worth, wanted_mw: ([(f.auction.units.max_mw * worth, f.on)], wanted_mw))


def cover_the_needs(f: Formulation, of_units: Callable[[Floats, Floats], tuple[list[Term], Floats]]) -> None:
    """From the worth of each unit's MW and what is wanted, `of_units` gives the units' terms and the row's side."""
    a, (delivered, needed_mw) = f.auction, _delivery(f)
    if not f.linear or delivered.min() <= 0:
        return
    least = delivered[a.units.bus].min(axis=0)
    worth = delivered / least  # of a MW at each bus; no unit's counts for less than its MW of reserve
    wanted_mw = needed_mw / least + a.regulation_mw + reserve_mw(a) * ("reserve" in f.priced)
    gain = dc_injections(a.dc_lines.each, a.buses).T @ worth  # a DC line can spare losses
    wanted_mw = wanted_mw - np.maximum(gain * a.dc_lines.min_mw, gain * a.dc_lines.max_mw).sum(axis=0)
    terms = (1, np.array(f.shortages)), (1 / least, f.last_resort), *_of_resources(f)
    at_stores, others = a.seen_by_stores(worth), [Port(f.dropped, 1.0, a.demand_bids.bus), f.slacks["unserved"]]
    stores = (at_stores, f.discharge), (1, f.store_regulation), (1, f.store_reserve)
    most_mw = (a.stores.discharge_mw * at_stores.clip(min=1)).sum(axis=0)
    for given, side_mw in ((stores, wanted_mw), ((), wanted_mw - most_mw))[: 1 + bool(a.stores)]:  # or all they can
        own, lower = of_units(worth[a.units.bus], side_mw)
        rows = f.rows((a.periods,), *own, *terms, *given, lower=lower, knapsack=True)
        f.on_injections(rows, worth, ports=others)


def enough_reserve(f: Formulation) -> None:
    """The same for the reserve alone, with all that the stores could hold."""
    a = f.auction
    if f.linear and "reserve" in f.priced:
        terms = (service_limits_mw(a)[1], f.on), (1, np.array(f.shortages)), (1, f.resource_reserve)
        f.rows((a.periods,), *terms, lower=reserve_mw(a) - a.stores.discharge_mw.sum(axis=0), knapsack=True)


def _of_resources(f: Formulation) -> tuple[Term, ...]:
    return ((1, f.resource_regulation), (1, f.resource_reserve)) if len(f.resource_reserve) else ()


def _room(f: Formulation, wanted_mw: Floats | float, *terms: Term) -> np.ndarray:
    short = f.shortage(f.auction.rules.regulation_shortage_price)
    return f.rows(short.shape, *terms, (1, short), lower=wanted_mw)


def reserve_mw(a: Auction) -> Floats:
    return np.asarray(np.maximum(a.reserve_mw, _ABOVE_GOVERNORS * a.governor_mw))


def _sheds_anywhere(f: Formulation) -> bool:
    return f.setup.expansion is not None and "unserved" in f.setup.local and f.auction.rules.slacks


def _delivery(f: Formulation) -> tuple[Floats, Floats]:
    """The share of each bus's injection that is not lost, and what must be delivered so."""
    a, e = f.auction, f.setup.expansion
    if e is None:
        return np.ones_like(a.load_mw), a.net_mw.sum(axis=0)
    delivered = 1 - e.loss_factor
    return delivered, (delivered * a.net_mw).sum(axis=0) + (e.loss_mw - (e.loss_factor * e.injection_mw).sum(axis=0))
