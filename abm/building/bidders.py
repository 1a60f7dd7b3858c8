"""The bidders that a scenario's `[[bidders]]` tables name."""

import inspect
from collections.abc import Sequence
from pathlib import Path

import mesa

from gridflock.abm.building.users import running_users_code
from gridflock.agents.strategies.base import Strategy
from gridflock.agents.strategies.bidder import Bidder
from gridflock.agents.strategies.settings import BidderEntry
from gridflock.common.errors import InputError, suggestion
from gridflock.common.user_file import run_file


def build_bidders(simulation: mesa.Model, entries: Sequence[BidderEntry]) -> None:
    for index, entry in enumerate(entries):
        key, name = f"bidders[{index}]", entry.name or f"bidder {index + 1}"
        strategy = (
            entry.strategy if entry.strategy_file is None else _class_in(entry.strategy_file, entry.strategy, key)
        )
        with running_users_code(simulation, key, name):
            Bidder(simulation, name, entry.owns, strategy, **entry.arguments())


def _class_in(file: str, name: str, key: str) -> type[Strategy]:
    members = inspect.getmembers(run_file(Path(file), f"{key}.strategy_file"), inspect.isclass)
    found = {each: kind for each, kind in members if issubclass(kind, Strategy) and not inspect.isabstract(kind)}
    if name not in found:
        hint = suggestion(name, found) if found else "It needs a subclass of Strategy with a method `offer`."
        raise InputError(f"{key}.strategy: {file} defines no strategy '{name}'. {hint}")
    return found[name]
