"""Who acts in each phase of the timeline, and in what order."""

import math
from collections.abc import Iterator
from typing import Any

import mesa

from gridflock.agents.base.agent import PHASES, Agent
from gridflock.agents.base.asset import Asset
from gridflock.agents.base.context import Context
from gridflock.agents.base.resource import AtBus, Resource
from gridflock.common.errors import AgentError, GridflockError
from gridflock.common.user_code import defined_at, failure, idle_methods, is_built_in, users_line

STEP = "step"  # Mesa's own method, which any agent may have
_OF_RESOURCES = ("power_mw", "schedule_mw", "demand_curve", "regulation_offer", "reserve_offer")
_CALLED = (*_OF_RESOURCES, "offer", "decide", "power_kw", "limits", "advance", "learn")
_GIVE_POWER = (*_OF_RESOURCES, "act", "bid")


class Phases:
    """An `AgentSet` for each phase, of the agents that do something in it.

    Agents join and leave between two steps, so that each sees every phase of an interval or none.
    """

    def __init__(self, model: mesa.Model, context: Context) -> None:
        self._model, self._context = model, context
        self._members: dict[mesa.Agent, None] = {}  # an `AgentSet` would not keep a removed agent alive
        self._sets: dict[str, Any] = {}
        self._made: list[mesa.Agent] = []  # since the last step
        self._removed: list[mesa.Agent] = []
        self._from_python = False  # whether the scenario's own agents have all been made

    def add(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Agent) or type(agent).step is not mesa.Agent.step:
            self._made.append(agent)

    def discard(self, agent: mesa.Agent) -> None:
        if agent in self._made:
            self._made.remove(agent)
        elif agent in self._members:
            self._removed.append(agent)

    def update(self) -> bool:
        """Let agents join and leave. Returns whether any did."""
        made, removed = self._made, self._removed
        if not made and not removed:
            return False
        self._made, self._removed = [], []
        for agent in removed:
            del self._members[agent]
        self._members |= dict.fromkeys(made)
        for agent in made:
            self._record(agent)
            for sentence in _mistakes(agent):
                self._context.journal.warn(sentence)
        self._from_python = True
        everyone = mesa.agent.AgentSet(self._members, self._model.random)
        for phase in (STEP, *PHASES):
            acting = everyone.select(lambda agent, phase=phase: _acts_in(agent, phase))
            self._sets[phase] = acting.sort(lambda agent, phase=phase: _order(agent, phase), ascending=True)
        self._context.listeners = {}
        for agent in self._members:
            for kind in agent._hears if isinstance(agent, Agent) else ():
                self._context.listeners.setdefault(kind, []).append(agent.name)
        return True

    def do(self, phase: str, *arguments: Any) -> None:
        self._context.phase = phase
        self._sets[phase].do(self._call, phase, arguments)
        self._context.phase = "setup"

    def _call(self, agent: mesa.Agent, phase: str, arguments: tuple[Any, ...]) -> None:
        if phase == STEP and agent in self._removed:
            return
        try:
            getattr(agent, phase)(*arguments)
        except AgentError as error:
            if phase == "bid" and isinstance(agent, Asset):  # the terms that its `offer` returned were refused
                error.args = (f"{error}{defined_at(getattr(agent, 'offer', None))}",)
            raise
        except Exception as error:
            ours = is_built_in(type(agent)) and not getattr(agent, "_runs_users_code", False)
            if ours and (isinstance(error, GridflockError) or not users_line(error)):  # else in a policy, or the like
                raise
            raise self._context.error(f"'{_name(agent)}'", failure(error)) from error

    def _record(self, agent: mesa.Agent) -> None:
        if isinstance(agent, Agent) or self._from_python:
            self._context.journal.add_untimed(
                "agents",
                name=_name(agent),
                kind=type(agent).__name__,
                role=agent._role if isinstance(agent, Agent) else "other",
                bus=float(agent.bus) if isinstance(agent, AtBus) else math.nan,
                from_python=self._from_python,
            )


def _mistakes(agent: mesa.Agent) -> Iterator[str]:
    """In the user's classes of the agent, its policy and its strategy. Such a program runs, but not as was meant."""
    for kind in map(type, (agent, vars(agent).get("policy"), vars(agent).get("strategy"))):
        base = next((base for base in kind.__mro__ if is_built_in(base)), kind)
        if base is kind or not base.__module__.startswith("gridflock."):
            continue
        chained = tuple(p for p in PHASES if issubclass(base, Agent) and getattr(base, p) is not getattr(Agent, p))
        yield from (found := list(idle_methods(kind, () if base is Agent else _CALLED, chained)))
        inherited = (getattr(kind, name, None) is getattr(Resource, name, None) for name in _GIVE_POWER)
        if base is Resource and not found and all(inherited) and not vars(agent).keys() & _GIVE_POWER:
            own = ", ".join(name for name, value in vars(kind).items() if callable(value)) or "no methods"
            yield f"{kind.__name__} has neither power_mw nor schedule_mw, so its power is 0 MW. It has {own}."


def _name(agent: mesa.Agent) -> str:
    return agent.name if isinstance(agent, Agent) else f"{type(agent).__name__} {agent.unique_id}"


def _acts_in(agent: mesa.Agent, phase: str) -> bool:
    if phase == STEP:
        return type(agent).step is not mesa.Agent.step
    return isinstance(agent, Agent) and getattr(type(agent), phase) is not getattr(Agent, phase)


def _order(agent: mesa.Agent, phase: str) -> float:
    return agent.phase_order.get(phase, 0) if isinstance(agent, Agent) else 0
