"""The bidders that a scenario's `[[bidders]]` tables name."""

import inspect
from collections.abc import Sequence
from pathlib import Path

import mesa

from gridflock.abm.building.agents import named_by
from gridflock.abm.phases import failure
from gridflock.agents.base.agent import context_of
from gridflock.agents.strategies.base import Strategy
from gridflock.agents.strategies.bidder import Bidder
from gridflock.agents.strategies.settings import BidderEntry
from gridflock.common.errors import AgentError, InputError, suggestion
from gridflock.common.user_file import run_file


def build_bidders(simulation: mesa.Model, entries: Sequence[BidderEntry]) -> None:
    for index, entry in enumerate(entries):
        key, name = f"bidders[{index}]", entry.name or f"bidder {index + 1}"
        strategy = (
            entry.strategy if entry.strategy_file is None else _class_in(entry.strategy_file, entry.strategy, key)
        )
        with named_by(key):
            try:
                Bidder(simulation, name, entry.owns, strategy, **entry.arguments())
            except AgentError:
                raise
            except Exception as error:
                raise context_of(simulation).error(f"'{name}'", failure(error)) from error


def _class_in(file: str, name: str, key: str) -> type[Strategy]:
    members = inspect.getmembers(run_file(Path(file), f"{key}.strategy_file"), inspect.isclass)
    found = {each: kind for each, kind in members if issubclass(kind, Strategy) and not inspect.isabstract(kind)}
    if name not in found:
        hint = suggestion(name, found) if found else "It needs a subclass of Strategy with a method `offer`."
        raise InputError(f"{key}.strategy: {file} defines no strategy '{name}'. {hint}")
    return found[name]
