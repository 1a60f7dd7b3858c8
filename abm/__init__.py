"""The simulation: scenario, clock, inputs, the Mesa model, results, audit and plots."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.abm.comparison.runs import Comparison, compare_runs
    from gridflock.abm.results.figures_fleet import owner_returns
    from gridflock.abm.results.folder import Results, load_results
    from gridflock.abm.scenario.schema import Scenario
    from gridflock.abm.simulation import Simulation
    from gridflock.common.errors import GridflockError, InputError

__all__ = [
    "Comparison",
    "GridflockError",
    "InputError",
    "Results",
    "Scenario",
    "Simulation",
    "compare_runs",
    "load_results",
    "owner_returns",
]

__getattr__, __dir__ = exported(
    __name__,
    {
        "Comparison": "gridflock.abm.comparison.runs",
        "compare_runs": "gridflock.abm.comparison.runs",
        "Results": "gridflock.abm.results.folder",
        "load_results": "gridflock.abm.results.folder",
        "owner_returns": "gridflock.abm.results.figures_fleet",
        "Scenario": "gridflock.abm.scenario.schema",
        "Simulation": "gridflock.abm.simulation",
        "GridflockError": "gridflock.common.errors",
        "InputError": "gridflock.common.errors",
    },
)
