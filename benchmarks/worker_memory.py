"""One worker's memory over fifty runs: python benchmarks/worker_memory.py [KEY=VALUE]..."""

import statistics
import sys
import tempfile

import psutil
from recording import record

from gridflock.abm import Scenario
from gridflock.abm.scenario.files import parse_assignments
from gridflock.experiments.sweeps import Progress, run_sweep


def main(changes: list[str]) -> None:
    megabytes, workers = [], set()

    def measure(progress: Progress) -> None:
        if progress.run:
            worker = max(psutil.Process().children(), key=lambda child: child.memory_info().rss)
            megabytes.append(worker.memory_info().rss / 2**20)
            workers.add(worker.pid)

    scenario = Scenario.load("ieee14", parse_assignments(changes))
    with tempfile.TemporaryDirectory() as out:
        vary = {"households.participation": [0, 0.1, 0.2, 0.5, 1]}
        sweep = run_sweep(scenario, vary, out, seeds=10, workers=1, on_progress=measure)
    tens = [statistics.median(megabytes[first : first + 10]) for first in range(0, 50, 10)]
    print(f"worker processes: {len(workers)}; failed runs: {len(sweep.failed)}")
    print(f"resident MB, median of each ten runs: {', '.join(f'{each:.0f}' for each in tens)}")
    print(f"the last ten runs hold {tens[-1] / tens[0]:.3f} times the memory of the first ten (target about 1)")
    record(growth=tens[-1] / tens[0])


if __name__ == "__main__":
    main(sys.argv[1:])
