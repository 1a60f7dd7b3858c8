"""A market that sees zones and the trade between them, and no branch. With one zone it sees a single bus."""

import dataclasses
from collections.abc import Callable

import numpy as np

from gridflock.agents.iso.clearing import methods
from gridflock.agents.iso.clearing.auction import Auction, Prices, Schedule
from gridflock.agents.iso.clearing.formulation import Formulation
from gridflock.agents.iso.clearing.pricing import marginal
from gridflock.agents.iso.clearing.stage import Stage
from gridflock.agents.iso.clearing.tables import DcLines, ZoneReserves
from gridflock.agents.iso.security.calibration import Calibration
from gridflock.common.arrays import Floats, Ints, ratio, sum_by
from gridflock.grids.network import DcLine
from gridflock.grids.sensitivities import DcModel

Method = Callable[[Stage, Auction, Calibration | None], Schedule]
_UNLIMITED = 10.0  # times the auction's size: the trade over a branch with no rating


def balance_in_zones(f: Formulation) -> None:
    """The buses of this auction are zones, which trade only over its DC lines. The whole balance covers the first."""
    a = f.auction
    if a.buses > 1:
        zone, period = np.indices(a.net_mw.shape)[:, 1:].reshape(2, -1)
        rows = f.rows(zone.shape, lower=a.net_mw[zone, period], upper=a.net_mw[zone, period], priced=True)
        f.on_buses(rows, np.eye(a.buses)[:, zone], period)


def in_zones(method: Method, zone_of: Ints, stage: Stage, auction: Auction, network: Calibration | None) -> Schedule:
    """Solve a stage on the zones. The ISO buys the losses that it expects, as if they were load."""
    assert network is not None
    grid = network.grid

    def solve(method: Method, stage: Stage, loss_mw: Floats) -> Schedule:
        return _by_bus(method(stage, _by_zone(auction, zone_of, grid, loss_mw), None), auction, zone_of, grid)

    if auction.guess is None:
        plain = dataclasses.replace(stage, pricing=marginal)
        guess = solve(methods.relax, plain, np.zeros_like(auction.load_mw)).guess
        return solve(method, stage, methods.linearised(stage, auction, network, guess).expansion.bus_loss_mw)
    return solve(method, stage, np.outer(grid.load_weights, auction.guess.injection_mw.sum(axis=0)))


def _by_zone(a: Auction, zone_of: Ints, grid: DcModel, loss_mw: Floats) -> Auction:
    def summed(mw: Floats | float) -> Floats:
        return sum_by(zone_of, mw + np.zeros_like(a.load_mw), int(zone_of.max()) + 1)

    return dataclasses.replace(
        a,
        units=a.units.at(zone_of[a.units.bus]),
        stores=a.stores.at(zone_of[a.stores.bus]),
        load_mw=summed(a.load_mw),
        load_mvar=None,
        solar_mw=summed(a.solar_mw),
        fixed_mw=summed(a.fixed_mw + loss_mw),
        demand_bids=dataclasses.replace(a.demand_bids, bus=zone_of[a.demand_bids.bus]),
        dc_lines=_borders(a, zone_of, grid),
        zone_reserves=ZoneReserves(
            each._replace(within=np.sign(np.bincount(zone_of, each.within))) for each in a.zone_reserves
        ).changed(**a.zone_reserves.series),
        constraints=tuple(each for each in a.constraints if each.bus_factors is None),
    )


def _borders(a: Auction, zone_of: Ints, grid: DcModel) -> DcLines:
    """Two zones may trade what the branches between them could carry together, and over the DC lines between them."""
    b, most_mw, links = grid.network.branches, dict[tuple[int, int], float](), a.dc_lines
    crossing = (zone_of[b.from_bus] != zone_of[b.to_bus]) & (b.susceptance_pu != 0)
    crossing[len(b) - len(grid.network.ties) :] = False
    for *ends, mw in zip(b.from_bus[crossing], b.to_bus[crossing], b.limit_mva[crossing], strict=True):
        first, second = sorted(zone_of[ends].tolist())
        most_mw[first, second] = min(most_mw.get((first, second), 0.0) + mw, _UNLIMITED * a.size_mw)
    borders = DcLines(DcLine("border", *zones, -mw, mw) for zones, mw in most_mw.items())
    rows = np.flatnonzero([zone_of[line.from_bus] != zone_of[line.to_bus] for line in links])
    between = (
        dataclasses.replace(links[row], from_bus=zone_of[links[row].from_bus], to_bus=zone_of[links[row].to_bus])
        for row in rows.tolist()
    )
    periods = np.zeros(a.periods)
    return DcLines([*borders, *between]).changed(
        **{
            name: np.vstack([getattr(borders, name) + periods, each[rows] + periods])
            for name, each in links.series.items()
        }
    )


def _by_bus(zonal: Schedule, a: Auction, zone_of: Ints, grid: DcModel) -> Schedule:
    """What a zone sheds, spills or dumps is shared among its buses by their load, solar or production."""

    def shared(mw: Floats, by: Floats | float) -> Floats:
        weights = by + np.full_like(a.load_mw, 1e-12) * grid.live[:, None]
        return mw[zone_of] * ratio(weights, sum_by(zone_of, weights, len(mw))[zone_of])

    def at_buses(prices: Prices) -> Prices:
        nodal = prices.nodal[zone_of]
        energy = grid.load_weights @ nodal
        return dataclasses.replace(prices, nodal=nodal, energy=energy, congestion=nodal - energy, loss=0 * nodal)

    made_mw, bids = a.at_buses(a.units.bus, zonal.p_mw), a.demand_bids
    unserved_mw = shared(zonal.unserved_mw, (a.load_mw - a.at_buses(bids.bus, bids.mw)).clip(min=0))
    spilled_mw = shared(zonal.spilled_mw, a.solar_mw)
    surplus_mw = shared(zonal.surplus_mw, made_mw.clip(min=0) + (-a.net_mw).clip(min=0))
    given_mw = made_mw - a.at_buses(a.stores.bus, zonal.store_mw) + a.at_buses(bids.bus, zonal.dropped_mw)
    return dataclasses.replace(
        zonal,
        unserved_mw=unserved_mw,
        spilled_mw=spilled_mw,
        surplus_mw=surplus_mw,
        dc_flow_mw=np.zeros((len(a.dc_lines), a.periods)),
        injection_mw=given_mw + unserved_mw - spilled_mw - surplus_mw - a.net_mw,
        prices=at_buses(zonal.prices),
        marginal_prices=zonal.marginal_prices and at_buses(zonal.marginal_prices),
    )
