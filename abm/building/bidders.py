"""The bidders that a scenario's `[[bidders]]` tables name."""

import inspect
from collections.abc import Sequence
from pathlib import Path

import mesa

from gridflock.abm.building.users import running_users_code
from gridflock.agents.strategies.base import Strategy
from gridflock.agents.strategies.bidder import Bidder
from gridflock.agents.strategies.settings import BidderEntry
from gridflock.common.user_file import class_in, run_file


def build_bidders(simulation: mesa.Model, entries: Sequence[BidderEntry]) -> None:
    for index, entry in enumerate(entries):
        key, name = f"bidders[{index}]", entry.name or f"bidder {index + 1}"
        strategy = (
            entry.strategy if entry.strategy_file is None else _class_in(entry.strategy_file, entry.strategy, key)
        )
        with running_users_code(simulation, key, name):
            Bidder(simulation, name, entry.owns, strategy, **entry.arguments())


def _class_in(file: str, name: str, key: str) -> type[Strategy]:
    def fits(kind: type) -> bool:
        return issubclass(kind, Strategy) and not inspect.isabstract(kind)

    module = run_file(Path(file), f"{key}.strategy_file")
    return class_in(module, name, f"{key}.strategy", "strategy", fits, "Strategy with a method `offer`")
