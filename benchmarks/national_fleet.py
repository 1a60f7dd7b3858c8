"""One simulated hour of the whole co-simulation, with every home lending a battery of its own.

python benchmarks/national_fleet.py [BATTERIES]. Each size runs in a new process, so that its peak memory is its own.
"""

import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

from recording import record

from gridflock.abm import Scenario, Simulation


def hour(batteries: int) -> tuple[float, float, float]:
    """Wall-clock seconds to build and to run the hour, day-ahead market included, and the peak memory in GB."""
    homes = {"count": batteries, "participation": 1, "ces_share": 0, "ups": {"share": 0.92}}
    start = time.perf_counter()
    simulation = Simulation(Scenario.load("ieee30", {"households": homes}))
    built = time.perf_counter()
    for _ in range(simulation._clock.per_hour):
        simulation.step()
    assert len(simulation.agent("aggregator").fleet) == batteries
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e9 if sys.platform == "darwin" else 1e6)
    return built - start, time.perf_counter() - built, peak


def main(size: int) -> None:
    measured = []
    for batteries in (1000, size // 10, size):
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            pool.submit(hour, min(batteries, 400_000)).result()  # compiles, which takes time and memory too
        with ProcessPoolExecutor(1, get_context("spawn")) as pool:
            measured.append(figures := pool.submit(hour, batteries).result())
        print("{:,} batteries: built in {:.1f} s, an hour in {:.1f} s, {:.2f} GB".format(batteries, *figures))
    (_, _, base_gb), (_, tenth_s, tenth_gb), (build_s, run_s, gb) = measured
    print(f"{3600 / (build_s + run_s):.0f} times as fast as real time (target 1), in {gb:.2f} GB (target 4)")
    print(
        f"ten times the batteries: {run_s / tenth_s:.1f} times the time, and"
        f" {(gb - base_gb) / (tenth_gb - base_gb):.1f} times the memory beyond the smallest run's (target about 10)"
    )
    record(gb=gb, speed=3600 / (build_s + run_s), time=run_s / tenth_s, memory=(gb - base_gb) / (tenth_gb - base_gb))


if __name__ == "__main__":
    main(int(sys.argv[1]) if len(sys.argv) > 1 else 2_800_000)
