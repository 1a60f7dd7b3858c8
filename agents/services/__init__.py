"""What a battery can do for its owner and the grid, as plain functions (after Byrne and others 2017)."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.agents.retailer.billing import PeriodCharges
    from gridflock.agents.services.problem import Connection, Regulation, Reserves, StorageProblem
    from gridflock.agents.services.solver import solve

__all__ = ["Connection", "PeriodCharges", "Regulation", "Reserves", "StorageProblem", "solve"]
__getattr__, __dir__ = exported(
    __name__,
    {
        "PeriodCharges": "gridflock.agents.retailer.billing",
        "Connection": "gridflock.agents.services.problem",
        "Regulation": "gridflock.agents.services.problem",
        "Reserves": "gridflock.agents.services.problem",
        "StorageProblem": "gridflock.agents.services.problem",
        "solve": "gridflock.agents.services.solver",
    },
)
