"""Who acts in each phase of the timeline, and in what order."""

import math
import os
import traceback
from pathlib import Path
from typing import Any

import mesa

from gridflock.agents.base.agent import PHASES, Agent, is_built_in
from gridflock.agents.base.context import Context
from gridflock.agents.base.resource import AtBus
from gridflock.common.errors import AgentError

STEP = "step"  # Mesa's own method, which any agent may have
_OURS = tuple(str(Path(__file__).parents[1] / package) + os.sep for package in ("abm", "agents", "common", "grids"))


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
        except AgentError:
            raise
        except Exception as error:
            if is_built_in(type(agent)) and not getattr(agent, "_runs_users_code", False):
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


def failure(error: Exception) -> str:
    """What a user's code raised, and the last line of theirs that it passed."""
    frames = [
        frame
        for frame in traceback.extract_tb(error.__traceback__)
        if not frame.filename.startswith(_OURS) and "site-packages" not in frame.filename
    ]
    where = f" ({Path(frames[-1].filename).name}, line {frames[-1].lineno})" if frames else ""
    return f"it raised {type(error).__name__}: {error}{where}"


def _name(agent: mesa.Agent) -> str:
    return agent.name if isinstance(agent, Agent) else f"{type(agent).__name__} {agent.unique_id}"


def _acts_in(agent: mesa.Agent, phase: str) -> bool:
    if phase == STEP:
        return type(agent).step is not mesa.Agent.step
    return isinstance(agent, Agent) and getattr(type(agent), phase) is not getattr(Agent, phase)


def _order(agent: mesa.Agent, phase: str) -> float:
    return agent.phase_order.get(phase, 0) if isinstance(agent, Agent) else 0
