"""Who acts, and the mathematics that each uses. The names here work without a simulation."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.agents.aggregator.split.request import split_request
    from gridflock.agents.household.home import Household
    from gridflock.agents.iso.regulation.scoring import performance_score
    from gridflock.agents.storage.ageing.millner import damage_along
    from gridflock.agents.storage.fleet import Fleet

__all__ = ["Fleet", "Household", "damage_along", "performance_score", "split_request"]

__getattr__, __dir__ = exported(
    __name__,
    {
        "split_request": "gridflock.agents.aggregator.split.request",
        "performance_score": "gridflock.agents.iso.regulation.scoring",
        "Household": "gridflock.agents.household.home",
        "damage_along": "gridflock.agents.storage.ageing.millner",
        "Fleet": "gridflock.agents.storage.fleet",
    },
)
