"""The ISO's result tables: on its markets, on the network, and on transfers between stores."""

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.messages.market import Demand
from gridflock.agents.base.messages.systems import DemandCurve
from gridflock.agents.base.timeline import Interval
from gridflock.agents.iso.clearing.auction import Prices, Schedule
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.designs.changes import Changes
from gridflock.agents.iso.flow_records import solution_of
from gridflock.agents.iso.real_time.cover import Cover
from gridflock.agents.iso.settlement import reserve_of
from gridflock.agents.iso.transfers import LineFlows, trace_transfers
from gridflock.common.arrays import Floats, sum_by
from gridflock.grids.dc_flow import DcSolution
from gridflock.grids.network import Network
from gridflock.grids.physical import Flows
from gridflock.grids.topology import Topology

_VOLTAGE_TOLERANCE_PU = 1e-4


def day_ahead(journal: Journal, book: DayAhead) -> None:
    schedule, hours = book.schedule, slice(book.day.hours)
    regulation_mw, reserve_mw = schedule.resource_services_mw.sum(axis=1)
    regulation_mw += schedule.unit_regulation_mw.sum(axis=0) + schedule.store_regulation_mw.sum(axis=0)
    reserve_mw += schedule.reserve_mw.sum(axis=0) + schedule.store_reserve_mw.sum(axis=0)
    journal.add("commitments", cost=schedule.cost, bound=schedule.bound, gap=schedule.gap, proven=schedule.proven)
    journal.add_at(
        "day_ahead",
        book.day.start.value + np.arange(book.day.hours) * 3_600_000_000_000,
        load_mw=book.auction.load_mw.sum(axis=0)[hours],
        generation_mw=schedule.p_mw.sum(axis=0)[hours],
        storage_mw=schedule.store_mw.sum(axis=0)[hours],
        loss_mw=(schedule.loss_mw + (1 - book.auction.dc_lines.efficiency[:, 0]) @ schedule.dc_flow_mw)[hours],
        unserved_mw=schedule.unserved_mw.sum(axis=0)[hours],
        reserve_mw=reserve_mw[hours],
        regulation_mw=regulation_mw[hours],
        shortage_mw=schedule.short_mw[hours].round(3),
        energy_price=schedule.prices.energy[hours],
        reserve_price=schedule.prices.reserve[hours],
        regulation_price=schedule.prices.regulation[hours],
    )


def interval(
    journal: Journal,
    now: Interval,
    topology: Topology,
    book: DayAhead,
    dispatch: Schedule,
    demand: Demand,
    flows: Flows,
    cover: Cover,
    rocof_hz_per_s: float,
    changes: Changes | None,
    overloads: int,
) -> None:
    day_ahead, real_time, network, solved = book.schedule.prices, dispatch.prices, topology.network, flows.solved
    ac = solution_of(flows, topology)
    vm_pu, ac_loss_mw = ac.vm_pu, ac.loss_mw if solved else float(flows.injection_mva.real.sum())
    produced_mw = demand.produced_mw * flows.solar_used
    by_bus = {
        "load_mw": demand.load_mw - flows.unserved_mw + flows.surplus_mw,
        "solar_mw": demand.free_mw - flows.spilled_mw - produced_mw,
        "generation_mw": flows.generation_mw + produced_mw,
        "storage_mw": flows.meters.store_mw + demand.battery_mw,
        "unserved_mw": flows.unserved_mw,
    }
    outside = np.maximum(network.min_vm_pu - vm_pu, vm_pu - network.max_vm_pu) > _VOLTAGE_TOLERANCE_PU
    journal.add(
        "system",
        **{name: float(mw.sum()) for name, mw in by_bus.items()},
        loss_mw=ac_loss_mw + float(flows.dc_mw.sum()),
        spilled_mw=float(flows.spilled_mw.sum()),
        dumped_mw=float(flows.surplus_mw.sum()),
        feeder_loss_mw=float(np.sum(demand.feeder_loss_mw * flows.served)),
        cut_off_mw=float(np.sum(demand.cut_off_mw)),
        price_day_ahead=float(day_ahead.energy[now.hour]),
        price_real_time=float(real_time.energy[0]),
        **_surplus(now, book, real_time, flows, changes),
        converged=solved is not None,
        overloads=overloads,
        voltage_violations=int(outside[topology.live].sum()),
        dead_buses=int((~topology.live).sum()),
        reactive_violations=0 if solved is None else int(solved.beyond_limits.sum()),
        largest_loss_mw=cover.lost_mw,
        reserve_held_mw=cover.reserve_mw + float(dispatch.resource_services_mw[1, :, 0].sum()),
        rocof_hz_per_s=rocof_hz_per_s,
    )
    journal.add(
        "buses",
        bus=network.bus_ids,
        p_mw=-flows.traded_mw,
        q_mvar=-ac.injection_mva.imag,
        vm_pu=vm_pu,
        va_degree=np.rad2deg(np.angle(ac.voltage_pu)),
        price_day_ahead=day_ahead.nodal[:, now.hour],
        price_real_time=real_time.nodal[:, 0],
        congestion_price_day_ahead=day_ahead.congestion[:, now.hour],
        congestion_price_real_time=real_time.congestion[:, 0],
        loss_price_day_ahead=day_ahead.loss[:, now.hour],
        loss_price_real_time=real_time.loss[:, 0],
        energised=topology.live,
        **by_bus,
        shunt_mw=ac.shunt_loss_mw,
        retail_day_ahead_mw=book.retail_mw[:, now.hour],
    )
    _positions(journal, now, network, book, dispatch)


def calls(journal: Journal, network: Network, book: DayAhead, calls: list[tuple[int, float]]) -> None:
    for row, wait_h in calls:
        unit = book.auction.units[row]
        text = f"Unit {unit.name} is called to start {f'in {wait_h:g} h' if wait_h else 'now'}."
        journal.add("events", kind="unit_call", target=unit.name, bus=network.bus_ids[unit.bus], text=text)


def dropped(journal: Journal, network: Network, bids: DemandCurve, dropped_mw: Floats, first: int) -> None:
    """Of the blocks from `first` on. The retailer records its own."""
    if len(rows := first + np.flatnonzero(dropped_mw[first:])):
        bus = network.bus_ids[bids.bus[rows]]
        journal.add("demand_bids", bus=bus, price_per_mwh=bids.price[rows], dropped_mw=dropped_mw[rows])


def _positions(journal: Journal, now: Interval, network: Network, book: DayAhead, dispatch: Schedule) -> None:
    """Each holder in both markets: its reserve, and the prices at which its schedule is its own best choice."""
    columns, (party, bus), any_price = {}, book.holders, np.full(len(book.auction.services.names), np.inf)
    for market, schedule, period in (("day_ahead", book.schedule, now.hour), ("real_time", dispatch, 0)):
        columns[f"reserve_{market}_mw"], columns[f"reserve_price_{market}"] = reserve_of(schedule, period)
        columns[f"floor_price_{market}"] = np.append(schedule.floor_price[:, period], -any_price)
        columns[f"ceiling_price_{market}"] = np.append(schedule.ceiling_price[:, period], any_price)
    journal.add("positions", party=party, bus=network.bus_ids[bus], **columns)


def transfers(
    journal: Journal,
    now: Interval,
    topology: Topology,
    book: DayAhead,
    dispatch: Schedule,
    metered_mw: Floats,
    flows: Flows,
) -> None:
    """Of what each scheduled store delivered of its set point. Following the AGC is not a transfer."""
    asked_mw, solution = dispatch.store_mw[:, 0], flows.solved.ac if flows.solved else None
    power_mw = np.clip(metered_mw, asked_mw.clip(max=0), asked_mw.clip(min=0))
    if power_mw.min(initial=0.0) == 0 or power_mw.max(initial=0.0) == 0:
        return
    network, bus, demand = topology.network, book.auction.stores.bus, flows.meters
    lines, factors = None, np.zeros(network.size)
    if solution is not None:
        ends_mw = (mva.real for mva in solution.end_flows_mva)
        lines = LineFlows(network.branches.from_bus, network.branches.to_bus, *ends_mw)
        factors = factors if isinstance(solution, DcSolution) else topology.linearised(solution).loss_factors
    unscheduled_mw = demand.battery_mw + demand.store_mw - sum_by(bus, power_mw, network.size)
    other_mw = flows.generation_mw + demand.free_mw - flows.spilled_mw
    other_mw += (-unscheduled_mw).clip(min=0) + (-demand.load_mw).clip(min=0)
    moved = trace_transfers(book.auction.stores.each, power_mw, lines, other_mw)
    if not len(moved.mw):
        return
    owners = np.array([owner for owner, rows in book.store_rows.items() for _ in bus[rows]], dtype=object)
    journal.add(
        "transfers",
        giver=owners[moved.giver],
        giver_bus=network.bus_ids[bus[moved.giver]],
        taker=owners[moved.taker],
        taker_bus=network.bus_ids[bus[moved.taker]],
        energy_mwh=moved.mw * now.dt_h,
        traced_mwh=moved.traced_mw * now.dt_h,
        conversion_loss_mwh=moved.conversion_loss_mw * now.dt_h,
        network_loss_mwh=moved.mw * (factors[bus[moved.giver]] - factors[bus[moved.taker]]) * now.dt_h,
    )


def _surplus(
    now: Interval, book: DayAhead, real_time: Prices, flows: Flows, changes: Changes | None
) -> dict[str, float]:
    """What the ISO keeps of the money for energy, from the buses' injections and the parts of their prices."""
    day_ahead, sold_mw = book.schedule.prices, book.injection_mw[:, now.hour]

    def kept(first: Floats, second: Floats) -> float:
        return -float(sold_mw @ first[:, now.hour] + (flows.traded_mw - sold_mw) @ second[:, 0]) * now.dt_h

    untraded = 0.0 if changes is None else float(changes.moved_mw @ real_time.congestion[changes.bus, 0]) * now.dt_h
    return {
        "congestion_surplus": kept(day_ahead.congestion, real_time.congestion) + untraded,
        "loss_surplus": kept(day_ahead.energy + day_ahead.loss, real_time.energy + real_time.loss),
    }
