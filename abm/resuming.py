"""Takes up a run that stopped."""

from collections.abc import Callable
from pathlib import Path

from gridflock.abm.checkpoints import NoCheckpointError, load_checkpoint
from gridflock.abm.inputs.provenance import digest, input_paths
from gridflock.abm.results.folder import load_results
from gridflock.abm.scenario.files import about_programs
from gridflock.abm.simulation import Simulation
from gridflock.common.errors import InputError


def resumed(folder: Path, before_programs: Callable[[str], None]) -> tuple[Simulation, str]:
    """The run of an unfinished folder, ready to step, and a sentence on where it goes on from.

    Each table's part for a day is replaced when that day has been simulated again. If Python files must be run for
    that, `before_programs` is first given a warning that names them.
    """
    try:
        simulation: Simulation = load_checkpoint(folder)
        _check_inputs(simulation)
        words = f"Going on after day {simulation._recorder.days} of {simulation.settings.time.days}."
    except NoCheckpointError as lack:
        written = load_results(folder, unfinished=True)
        if written.agents.from_python.any():
            raise InputError(
                f"{folder}: there is no usable checkpoint: {lack}. A Python program added agents to this run, so its"
                " scenario alone cannot repeat it. Run that program again."
            ) from None
        if warning := about_programs(written.scenario):
            before_programs(warning)
        simulation = Simulation(written.scenario)
        words = f"There is no usable checkpoint: {lack}. Running again from the start."
    simulation._recorder.go_on_in(folder)
    return simulation, words


def _check_inputs(simulation: Simulation) -> None:
    """A checkpoint holds the code and the data as they were when the run began. It needs no file that has gone."""
    for key, path in input_paths(simulation.settings).items():
        try:
            now = digest(path)
        except InputError:
            continue
        if now != simulation._inputs.account["inputs"][key.removesuffix(".file")]["sha256"]:
            raise NoCheckpointError(f"{path} has changed since the run began")
