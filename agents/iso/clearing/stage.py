"""A stage of a market, and the function that clears it."""

import dataclasses
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal

from gridflock.agents.iso.clearing.auction import Auction, Rules, Schedule
from gridflock.agents.iso.clearing.formulation import Family
from gridflock.agents.iso.clearing.pricing import marginal
from gridflock.agents.iso.clearing.problem import Problem
from gridflock.agents.iso.clearing.self_scheduled import around_self_scheduled
from gridflock.agents.iso.clearing.tables import Stores
from gridflock.agents.iso.security.calibration import Calibration, Learnt
from gridflock.grids.topology import Topology

NetworkModel = Literal["dc", "dc with losses", "ac"]


@dataclass(frozen=True, kw_only=True)
class Template:
    """The constraints that a stage has. Each family adds to those before it."""

    network: NetworkModel  # `ac` is DC flows with the losses and the limits of AC power flows
    units: tuple[Family, ...]
    stores: tuple[Family, ...]
    system: tuple[Family, ...]
    marginal_losses: bool = True  # otherwise the losses are covered, but nobody is moved to lower them

    def families(self, auction: Auction) -> tuple[Family, ...]:
        return self.units + self.stores * bool(auction.stores) + self.system


@dataclass(frozen=True, kw_only=True)
class Stage:
    template: Template
    method: Callable[["Stage", Auction, Calibration | None], Schedule]  # one of `methods`
    pricing: Callable[[Problem, slice], Schedule] = marginal
    ahead_h: float | None = None  # it looks so far beyond the one period that is carried out; by default all are
    takes_over: tuple[Callable[[Auction, Any], Auction], ...] = ()  # from the stages before it
    search_rules: Callable[[Rules], Rules] = dataclasses.replace  # under which the commitment is chosen
    loss_margin: float = 0.0  # of the load: reserve that the search keeps for the error of its linearised losses

    def on(self, network: NetworkModel) -> "Stage":
        return self.having(network=network)

    def having(self, **changes: Any) -> "Stage":
        """With these parts of its template."""
        return dataclasses.replace(self, template=dataclasses.replace(self.template, **changes))

    @property
    def paid(self) -> slice:
        return slice(None if self.ahead_h is None else 1)


def clear(stage: Stage, auction: Auction, grid: Topology | None = None, learnt: Learnt | None = None) -> Schedule:
    """On a network, or on a single bus. The same arguments give the same schedule, and none of them is changed."""
    if auction.rules.storage_mode == "none":
        auction = dataclasses.replace(auction, stores=Stores())
    network = None if grid is None else Calibration(grid, learnt or Learnt())
    schedule = around_self_scheduled(auction, lambda rest: stage.method(stage, rest, network))
    return schedule if network is None else dataclasses.replace(schedule, learnt=network.learnt)
