"""Takes up a run that stopped."""

from pathlib import Path

from gridflock.abm.checkpoints import NoCheckpointError, load_checkpoint
from gridflock.abm.results.folder import load_results
from gridflock.abm.simulation import Simulation
from gridflock.common.errors import InputError


def resumed(folder: Path) -> tuple[Simulation, str]:
    """The run of an unfinished folder, ready to step, and a sentence on where it goes on from.

    Nothing is deleted. Each table's part for a day is replaced when that day has been simulated again.
    """
    try:
        simulation: Simulation = load_checkpoint(folder)
        words = f"Going on after day {simulation._recorder.days} of {simulation.settings.time.days}."
    except NoCheckpointError as lack:
        written = load_results(folder, unfinished=True)
        if written.agents.from_python.any():
            raise InputError(
                f"{folder}: there is no usable checkpoint: {lack}. A Python program added agents to this run, so its"
                " scenario alone cannot repeat it. Run that program again."
            ) from None
        simulation = Simulation(written.scenario)
        words = f"There is no usable checkpoint: {lack}. Running again from the start."
    simulation._recorder.go_on_in(folder)
    return simulation, words
