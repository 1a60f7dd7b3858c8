"""The tables of flows: on branches and DC lines, and over interfaces."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Auction, Schedule
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.common.arrays import Complexes, ratio
from gridflock.grids.physical import Flows
from gridflock.grids.powerflow import AcSolution
from gridflock.grids.topology import Topology

_OVERLOADED = 1.005


def solution_of(flows: Flows, grid: Topology) -> AcSolution:
    """All NaN, if the power flow diverged."""
    if flows.solved:
        return flows.solved.ac
    return AcSolution(grid.network, np.full(grid.network.size, np.nan, dtype=complex), grid.live)


def branches(
    journal: Journal, now: Interval, grid: Topology, book: DayAhead, auction: Auction, dispatch: Schedule, flows: Flows
) -> int:
    """Returns how many are overloaded."""
    ac, b, bus_ids = solution_of(flows, grid), grid.network.branches, grid.network.bus_ids
    (at_from, at_to), own = ac.end_flows_mva, slice(len(b) - len(grid.network.ties))
    journal.add(
        "branches",
        branch=b.name_array[own],
        from_bus=bus_ids[b.from_bus[own]],
        to_bus=bus_ids[b.to_bus[own]],
        in_service=~grid.out[own],
        p_from_mw=at_from.real[own],
        q_from_mvar=at_from.imag[own],
        p_to_mw=at_to.real[own],
        loss_mw=ac.branch_loss_mw[own],
        loading_percent=100 * ac.loading[own],
        congestion_price=dispatch.prices.branch[own, 0],
    )
    overloads = int((ac.current_mva > _OVERLOADED * b.limit_mva).sum())
    if auction.dc_lines:
        overloads += _dc_lines(journal, grid, auction, dispatch, at_from[own.stop :], at_to[own.stop :])
    if each := auction.interfaces:
        prices = (
            values[:, column] if len(values := schedule.marginal.interface) else 0.0
            for schedule, column in ((book.schedule, now.hour), (dispatch, 0))
        )
        journal.add(
            "interfaces",
            interface=np.array([one.name for one in each], dtype=object),
            flow_mw=np.array([one.branches @ at_from.real + one.dc_lines @ dispatch.dc_flow_mw[:, 0] for one in each]),
            min_mw=each.min_mw[:, 0],
            max_mw=each.max_mw[:, 0],
            **dict(zip(("price_day_ahead", "price_real_time"), prices, strict=True)),
        )
    return overloads


def _dc_lines(
    journal: Journal, grid: Topology, auction: Auction, dispatch: Schedule, tie_from: Complexes, tie_to: Complexes
) -> int:
    """As further rows of `branches`, each with what its tie carries."""
    lines, price, tied = auction.dc_lines, dispatch.prices.nodal[:, 0], list(grid.network.ties)
    first, second = np.array([(line.from_bus, line.to_bus) for line in lines]).T
    from_mva = dispatch.dc_flow_mw[:, 0].astype(complex)
    to_mw = -lines.efficiency[:, 0] * from_mva.real
    from_mva[tied] += tie_from
    to_mw[tied] += tie_to.real
    rating_mw = np.maximum(np.abs(lines.min_mw), np.abs(lines.max_mw))[:, 0]
    journal.add(
        "branches",
        branch=np.array([line.name for line in lines], dtype=object),
        from_bus=grid.network.bus_ids[first],
        to_bus=grid.network.bus_ids[second],
        in_service=grid.live[first] & grid.live[second],
        p_from_mw=from_mva.real,
        q_from_mvar=from_mva.imag,
        p_to_mw=to_mw,
        loss_mw=from_mva.real + to_mw,
        loading_percent=100 * ratio(np.abs(from_mva.real), rating_mw),
        congestion_price=np.abs(lines.efficiency[:, 0] * price[second] - price[first] - lines.cost_per_mwh[:, 0]),
    )
    return int((np.abs(from_mva.real) > _OVERLOADED * rating_mw + 1e-3).sum())
