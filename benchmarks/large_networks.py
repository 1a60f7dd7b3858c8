"""A day on larger networks: its time against the default day's, and its memory against the number of buses."""

import multiprocessing
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

from recording import record

from gridflock.abm import Scenario, Simulation

MOST_DAYS, MOST_GROWTH = 5, 15
SMALL = {"households.count": 50, "time.step_minutes": 60, "time.tick_seconds": 10}


def seconds(changes: dict[str, object]) -> float:
    start = time.process_time()
    Simulation(Scenario.load("ieee30", changes)).run()
    return time.process_time() - start


def radial_case(folder: str, buses: int) -> str:
    """A binary tree with one unit at its root, in MATPOWER's format."""
    rows = "".join(
        f"{n} {3 if n == 1 else 1} {4 / buses} {1 / buses} 0 0 1 1 0 20 1 1.1 0.9;" for n in range(1, buses + 1)
    )
    lines = "".join(f"{n // 2} {n} 0.002 0.002 0 0 0 0 0 0 1 -360 360;" for n in range(2, buses + 1))
    path = Path(folder, f"tree{buses}.m")
    path.write_text(
        f"function mpc = tree\nmpc.baseMVA = 10;\nmpc.bus = [{rows}];\nmpc.gen = [1 0 0 30 -30 1 10 1 30 0];\n"
        f"mpc.branch = [{lines}];\nmpc.gencost = [2 0 0 3 0 70 0];\n"
    )
    return str(path)


def memory_mb(buses: int) -> tuple[float, float]:
    """The peak after a day on four buses, which stands for start-up, and after one on so many."""
    peaks = []
    with tempfile.TemporaryDirectory() as folder:
        for count in (4, buses):
            seconds(SMALL | {"grid.case": radial_case(folder, count)})
            peaks.append(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024)
    return peaks[0], peaks[1]


def main() -> None:
    above, peaks_gb, lengths = {}, {}, {}
    for buses in (120, 1200, 5000):
        with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
            start_mb, peak_mb = pool.submit(memory_mb, buses).result()
        above[buses] = peak_mb - start_mb
        peaks_gb[f"gb_at_{buses}"] = peak_mb / 1000
        print(f"{buses} buses: {peak_mb:.0f} MB, of which {above[buses]:.0f} above start-up.", flush=True)
    print(f"1,200 buses take {above[1200] / max(above[120], 1):.1f} times as much as 120; the target is {MOST_GROWTH}.")
    seconds(SMALL | {"grid.case": "case9"})
    for case in ("case24_ieee_rts", "case118"):
        days = lengths[case] = seconds({"grid.case": case}) / seconds({})
        print(f"{case}: {days:.1f} default days; the target is at most {MOST_DAYS}.", flush=True)
    record(growth=above[1200] / max(above[120], 1), **peaks_gb, **lengths)


if __name__ == "__main__":
    main()
