"""What all agents of one run share."""

import math
from dataclasses import dataclass, field
from typing import Any, TypeVar

import numpy as np

from gridflock.agents.base.journal import Journal
from gridflock.agents.base.ledger import Ledger
from gridflock.agents.base.messages import Message
from gridflock.agents.base.timeline import Day, Interval
from gridflock.common.errors import AgentError
from gridflock.common.streams import stream
from gridflock.grids.network import Network

Thing = TypeVar("Thing")


@dataclass(eq=False, kw_only=True)
class Context:
    network: Network
    journal: Journal
    ledger: Ledger
    seed: int
    ticks: int  # in each interval
    most_mw: float  # no agent's power can be meant to be larger
    day: Day  # the one that is being planned or carried out
    carbon_price: float = 0.0  # per tonne
    now: Interval | None = None
    phase: str = "setup"
    offer_cap: float = math.inf  # per MWh
    keeps_messages: bool = True  # in the table `messages`
    inboxes: dict[str, dict[type[Message], dict[str, Message]]] = field(default_factory=dict)  # by name
    listeners: dict[type[Message], list[str]] = field(default_factory=dict)
    board: dict[type[Message], Message] = field(default_factory=dict)  # the last that was published of each kind
    connections: dict[type, dict[str, Any]] = field(default_factory=dict)  # for this interval's ticks

    def stream(self, purpose: str) -> np.random.Generator:
        return stream(self.seed, purpose)

    def connected(self, kind: type[Thing]) -> dict[str, Thing]:
        """What the agents have connected for this interval's ticks, by their names."""
        return self.connections.get(kind, {})

    def error(self, agent: str, cause: str) -> AgentError:
        when = f"{self.journal.now:%Y-%m-%d %H:%M}" + " (rehearsing the day before)" * (self.day.index < 0)
        return AgentError(f"Agent {agent}, in the phase '{self.phase}' at {when}: {cause}")
