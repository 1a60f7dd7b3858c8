"""The market's design: its stages, and the templates that they are built from."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass

from gridflock.agents.base.journal import Journal
from gridflock.agents.iso.clearing import methods, places, stores, system, units
from gridflock.agents.iso.clearing.auction import Auction, Rules, Schedule
from gridflock.agents.iso.clearing.stage import NetworkModel, Stage, Template, clear
from gridflock.agents.iso.day_ahead import DayAhead
from gridflock.agents.iso.real_time import calls, horizon, merit_order
from gridflock.agents.iso.real_time.calls import most_to_gain
from gridflock.agents.iso.real_time.horizon import Outlook
from gridflock.grids.network import Network
from gridflock.grids.topology import Topology

_LOOKAHEAD_H, _CALL_LOOKAHEAD_H = 2.0, 2.0  # of a dispatch, and the further hours that are weighed for a call
_CAUTION, _LOSS_MARGIN = 10.0, 0.002
_SHED_CAUTION = 100.0  # so that a start is cheaper than shedding even a few kW for one interval
_CALL_WORK = 0.05  # of that of a day's commitment

_SYSTEM = (system.trades, system.slacks, system.balance, system.regulation, system.reserve, system.resource_services)
_NETWORK = (
    places.zone_reserves,
    system.loss_curvature,
    system.network_limits,
    places.interfaces,
    system.side_constraints,
)
SCUC = Template(
    network="ac",
    units=(units.commitment, units.output, units.services, units.limits_when_switching, units.ramps_with_reserve),
    stores=(stores.power, stores.stored_energy, stores.backed_from_the_start, stores.cycle_caps, stores.end_level),
    system=(*_SYSTEM, system.governors, system.enough_capacity, system.enough_reserve, *_NETWORK),
)
SCED = Template(
    network="ac",
    units=(units.commitment, units.output, units.services, units.limits, units.ramps_with_governors),
    stores=(stores.power, stores.stored_energy, stores.end_value),
    system=(*_SYSTEM, system.governors_and_ramps, *_NETWORK),
)


def _rather_start_than_be_short(rules: Rules) -> Rules:
    """As in an operator's scheduling run, the penalties are higher than those that set prices."""
    return dataclasses.replace(
        rules,
        reserve_shortage_price=_CAUTION * rules.reserve_shortage_price,
        regulation_shortage_price=_CAUTION * rules.regulation_shortage_price,
    )


def _rather_start_than_shed(rules: Rules) -> Rules:
    return dataclasses.replace(
        rules,
        unserved_price=_SHED_CAUTION * rules.unserved_price,
        gap=max(rules.gap, calls.LEAST_GAIN),
        max_nodes=max(round(_CALL_WORK * rules.max_nodes), 1),
    )


COMMITMENT = Stage(template=SCUC, method=methods.commit)


def commit(auction: Auction, network: Network | None = None, model: NetworkModel = "ac") -> Schedule:
    """One auction alone, just as it is stated."""
    return clear(COMMITMENT.on(model), auction, Topology(network) if network else None)


@dataclass(frozen=True, kw_only=True)
class Design:
    rehearsal: Stage
    day_ahead: Stage
    real_time: Stage
    calls: Stage
    gain_from_calls: Callable[[Outlook, Auction, Schedule], float] = most_to_gain  # 0 if none is worth weighing
    shortcut: Callable[[Outlook], tuple[Auction, Schedule] | None] | None = None  # tried in place of `real_time`
    redispatch: tuple[Stage, Stage] | None = None  # they follow the day-ahead and the real-time market
    reports: tuple[Callable[[Journal, DayAhead], None], ...] = ()  # on each day-ahead market


def nodal_market(start_notice_h: float, with_ticks: bool, in_ac: bool = True) -> Design:
    """Without ticks the stages see DC flows with their losses, and real time is a merit order while that will do."""
    day_ahead = dataclasses.replace(COMMITMENT, search_rules=_rather_start_than_be_short, loss_margin=_LOSS_MARGIN)
    awards = horizon.regulation_awards, horizon.stored_value, horizon.side_constraints
    real_time = Stage(
        template=SCED, method=methods.dispatch, ahead_h=max(_LOOKAHEAD_H, start_notice_h), takes_over=awards
    )
    called = Stage(
        template=SCED,
        method=methods.choose,
        ahead_h=max(_LOOKAHEAD_H, start_notice_h) + _CALL_LOOKAHEAD_H,
        takes_over=(*awards, calls.open_choices, calls.beyond_horizon),
        search_rules=_rather_start_than_shed,
    )
    plainer: NetworkModel = "dc with losses" if in_ac else "dc"
    network = SCUC.network if with_ticks and in_ac else plainer
    return Design(
        rehearsal=dataclasses.replace(day_ahead.on(plainer), method=methods.relax),
        day_ahead=day_ahead.on(network),
        real_time=real_time.on(network),
        calls=called.on(network),
        shortcut=None if with_ticks or not in_ac else merit_order.dispatch,
    )
