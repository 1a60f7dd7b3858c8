"""30 days against 3, in time and peak memory: python benchmarks/long_run.py [KEY=VALUE]...

Each run has a new process and writes its folder and report. Imports and compilation are left out of the time.
`time.days` sets the shorter run, and the longer is ten times that.
"""

import resource
import sys
import tempfile
import time

import loky
from recording import record

from gridflock.abm import Scenario, Simulation
from gridflock.abm.scenario.files import parse_assignments


def seconds_and_megabytes(scenario: Scenario) -> tuple[float, float]:
    with tempfile.TemporaryDirectory() as warm_up, tempfile.TemporaryDirectory() as out:
        Simulation(scenario.with_values({"time.days": 1}), warm_up).run()
        began = time.process_time()
        Simulation(scenario, out).run()
        seconds = time.process_time() - began
    return seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)


def measured(scenario: Scenario) -> tuple[float, float]:
    with loky.ProcessPoolExecutor(1) as pool:
        seconds, megabytes = pool.submit(seconds_and_megabytes, scenario).result()
    print(f"{scenario.time.days} days: {seconds:.1f} CPU-seconds, {megabytes:.0f} MB at the peak")
    return seconds, megabytes


def main(changes: list[str]) -> None:
    scenario = Scenario.load("ieee30", {"time.days": 3} | parse_assignments(changes))
    short, long = measured(scenario), measured(scenario.with_values({"time.days": 10 * scenario.time.days}))
    print(f"ten times the days: {long[0] / short[0]:.1f} times the time (target at most 11)")
    print(f"ten times the days: {long[1] / short[1]:.2f} times the memory (target about 1)")
    record(time=long[0] / short[0], memory=long[1] / short[1])


if __name__ == "__main__":
    main(sys.argv[1:])
