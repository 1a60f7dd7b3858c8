"""The design that a scenario's `market` keys describe."""

import dataclasses
from collections.abc import Callable
from functools import partial

from gridflock.agents.iso.clearing import methods, pricing, system
from gridflock.agents.iso.clearing.formulation import Family
from gridflock.agents.iso.clearing.stage import Stage
from gridflock.agents.iso.design import Design, nodal_market
from gridflock.agents.iso.designs import inertia, opportunity, records, redispatch, scarcity, zones
from gridflock.agents.iso.settings import MarketSettings
from gridflock.common.arrays import Ints

_PRICING = {
    "marginal": (pricing.marginal, ()),
    "convex-hull": (pricing.convex_hull, (opportunity.record_lost_opportunity,)),
    "pay-as-bid": (pricing.pay_as_bid, (records.accepted_offers,)),
}


def design_for(market: MarketSettings, with_ticks: bool, zone_of: Ints, in_ac: bool = True) -> Design:
    """`zone_of` has the zone of each bus."""
    design = nodal_market(market.start_notice_h, with_ticks, in_ac)
    if market.reserve_demand_curve:
        on_a_curve: dict[Family, Family] = {system.reserve: scarcity.reserve_on_a_curve}
        design = _in_every_stage(design, lambda families: tuple(on_a_curve.get(each, each) for each in families))
    if market.max_rocof_hz_per_s is not None:
        design = _in_every_stage(design, lambda families: (*families, inertia.rocof_limit))
    if market.network != "nodal":
        design = _in_zones(design, zone_of * (market.network == "zonal"), market.redispatch_stores)
    rule, reports = _PRICING[market.pricing]
    day_ahead = dataclasses.replace(design.day_ahead, pricing=rule)
    return dataclasses.replace(design, day_ahead=day_ahead, reports=reports)


def _in_every_stage(design: Design, change: Callable[[tuple[Family, ...]], tuple[Family, ...]]) -> Design:
    """The merit order knows nothing of further constraints, so it cannot stand in for the dispatch."""
    stages = {name: each for name, each in vars(design).items() if isinstance(each, Stage)}
    changed = {name: stage.having(system=change(stage.template.system)) for name, stage in stages.items()}
    return dataclasses.replace(design, **changed, shortcut=None)  # type: ignore[arg-type]


def _in_zones(nodal: Design, zone_of: Ints, with_stores: bool) -> Design:
    """The rehearsal stays nodal, so that every design begins from the same states."""

    def market(stage: Stage) -> Stage:
        stage = stage.having(system=(*stage.template.system, zones.balance_in_zones))
        return dataclasses.replace(stage, method=partial(zones.in_zones, stage.method, zone_of))

    def following(stage: Stage, method: zones.Method) -> Stage:
        stores = (*stage.template.stores, partial(redispatch.keep_stores, taking_part=with_stores))
        stage = stage.having(system=(*stage.template.system, redispatch.keep_schedule), stores=stores)
        return dataclasses.replace(stage.having(marginal_losses=False), method=method)

    return dataclasses.replace(
        nodal,
        day_ahead=market(nodal.day_ahead),
        real_time=market(nodal.real_time),
        redispatch=(following(nodal.day_ahead, redispatch.recommit), following(nodal.real_time, methods.dispatch)),
        calls=following(nodal.calls, nodal.calls.method),
        shortcut=None,
    )
