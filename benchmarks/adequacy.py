"""10,000 years of RTS-79 with a store, ELCC included, against the default day. It needs `GRIDFLOCK_DATA`."""

import os
import time
import tracemalloc
from pathlib import Path

import pandas as pd
from recording import record

from gridflock.abm import Simulation
from gridflock.experiments.adequacy import Assessment, assess

TARGET = 5.0  # default days
STORES = ((200, 1), (200, 2), (200, 4), (200, 8), (600, 4))  # MW and hours


def main() -> None:
    folder = Path(os.environ["GRIDFLOCK_DATA"], "adequacy")
    kinds, load_mw = pd.read_csv(folder / "rts79_units.csv"), pd.read_csv(folder / "rts79_load.csv.gz").load_mw
    units = kinds.loc[kinds.index.repeat(kinds["count"])].rename(columns={"mw": "max_mw", "mttr_h": "repair_h"})

    def with_store(mw: float, hours: float, years: int = 10_000) -> Assessment:
        store = {"power_mw": mw, "energy_mwh": mw * hours, "round_trip_efficiency": 0.85}
        return assess(units, load_mw, store, years=years)

    Simulation().run(), with_store(200, 4, 100)  # compiles the loops
    start = time.process_time()
    Simulation().run()
    day_s, figures, slowest_s = time.process_time() - start, {}, 0.0
    for mw, hours in STORES:
        start, result = time.process_time(), with_store(mw, hours)
        slowest_s = max(slowest_s, time.process_time() - start)
        figures |= {f"elcc_{mw}_{hours}": result.elcc_mw, f"se_{mw}_{hours}": result.elcc_mw_se}
        print(f"{mw} MW for {hours} h: {result}")
    peaks = []
    for years in (2000, 20_000):
        tracemalloc.start()
        with_store(200, 4, years)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    print(f"At most {slowest_s:.1f} s, or {slowest_s / day_s:.1f} default days (target {TARGET:g}).")
    print(f"Ten times the years take {peaks[1] / peaks[0]:.2f} times the memory.")
    exact = assess(units, load_mw)
    figures |= {"lole_h": exact.lole_h, "eue_mwh": exact.eue_mwh}
    record(default_days=slowest_s / day_s, memory=peaks[1] / peaks[0], **figures)


if __name__ == "__main__":
    main()
