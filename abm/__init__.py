"""The simulation: scenario, clock, inputs, the Mesa model, results, audit and plots."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.abm.results.figures_fleet import owner_returns
    from gridflock.abm.results.folder import Results, load_results
    from gridflock.abm.scenario.schema import Scenario
    from gridflock.abm.simulation import Simulation
    from gridflock.common.errors import GridflockError, InputError

__all__ = ["GridflockError", "InputError", "Results", "Scenario", "Simulation", "load_results", "owner_returns"]

__getattr__, __dir__ = exported(
    __name__,
    {
        "Results": "gridflock.abm.results.folder",
        "load_results": "gridflock.abm.results.folder",
        "owner_returns": "gridflock.abm.results.figures_fleet",
        "Scenario": "gridflock.abm.scenario.schema",
        "Simulation": "gridflock.abm.simulation",
        "GridflockError": "gridflock.common.errors",
        "InputError": "gridflock.common.errors",
    },
)
