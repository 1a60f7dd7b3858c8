"""The agents that a scenario's `[[agents]]` tables name."""

from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from types import ModuleType

import mesa

from gridflock.abm.building.agents import named_by
from gridflock.abm.scenario.agents import AgentEntry
from gridflock.agents.base.agent import Agent, context_of
from gridflock.agents.base.resource import AtBus
from gridflock.agents.generator.agent import Generator
from gridflock.agents.grid_battery.agent import GridBattery
from gridflock.agents.regulator.constraint import Constraint
from gridflock.common.errors import AgentError, InputError, suggestion
from gridflock.common.user_code import failure
from gridflock.common.user_file import class_in, run_file

_WITHOUT_A_FILE: dict[str, type[mesa.Agent]] = {each.__name__: each for each in (Generator, GridBattery, Constraint)}


def build_users_agents(simulation: mesa.Model, entries: tuple[AgentEntry, ...]) -> None:
    modules: dict[str, ModuleType] = {}
    for index, entry in enumerate(entries):
        key = f"agents[{index}]"
        if entry.file is not None and entry.file not in modules:
            modules[entry.file] = run_file(Path(entry.file), f"{key}.file")
        kind, arguments = _class_of(entry, modules.get(entry.file or ""), key), dict(entry.settings)
        if entry.bus is None and issubclass(kind, AtBus) and kind.__init__.__module__.startswith("gridflock."):
            raise InputError(f"{key}.bus: a {entry.type} stands at a bus. Give its index.")
        if entry.name is not None or issubclass(kind, Agent):
            arguments["name"] = entry.name or entry.type
        if entry.bus is not None:
            arguments["bus"] = entry.bus
        with running_users_code(simulation, key, entry.name or entry.type):
            kind(simulation, **arguments)


@contextmanager
def running_users_code(simulation: mesa.Model, key: str, name: str) -> Iterator[None]:
    """Any failure in making an agent names it, the scenario key behind it, and the user's line."""
    with named_by(key):
        try:
            yield
        except AgentError:
            raise
        except Exception as error:
            raise context_of(simulation).error(f"'{name}'", failure(error)) from error


def _class_of(entry: AgentEntry, module: ModuleType | None, key: str) -> type[mesa.Agent]:
    name, needs = entry.type, "Resource, or of another agent"
    if module is not None:
        return class_in(module, name, f"{key}.type", "agent", lambda kind: issubclass(kind, mesa.Agent), needs)
    if name not in _WITHOUT_A_FILE:
        hint = suggestion(name, _WITHOUT_A_FILE)
        raise InputError(f"{key}.type: without {key}.file there is no agent '{name}'. {hint}")
    return _WITHOUT_A_FILE[name]
