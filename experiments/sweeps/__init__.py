"""Run a scenario at many settings and seeds, and measure the paired effects."""

from typing import TYPE_CHECKING

from gridflock.common.lazy import exported

if TYPE_CHECKING:
    from gridflock.experiments.sweeps.progress import Progress
    from gridflock.experiments.sweeps.results import Sweep, load_sweep
    from gridflock.experiments.sweeps.runner import run_sweep

__all__ = ["Progress", "Sweep", "load_sweep", "run_sweep"]
__getattr__, __dir__ = exported(
    __name__,
    {
        "Progress": "gridflock.experiments.sweeps.progress",
        "Sweep": "gridflock.experiments.sweeps.results",
        "load_sweep": "gridflock.experiments.sweeps.results",
        "run_sweep": "gridflock.experiments.sweeps.runner",
    },
)
