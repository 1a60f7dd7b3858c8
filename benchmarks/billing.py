"""A day of `vpp` against the default day, and a year's bills for 10,000 homes against a plain sum at two prices."""

import json
import tempfile
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import pandas as pd
from recording import record

from gridflock.abm import Simulation
from gridflock.agents import read_tariff

EVENINGS = [[0] * 16 + [1] * 5 + [0] * 3] * 12
RATE = {
    **{f"{kind}{day}schedule": EVENINGS for kind in ("energy", "demand") for day in ("weekday", "weekend")},
    "energyratestructure": [[{"rate": price, "max": 300}, {"rate": price + 0.08}] for price in (0.25, 0.35)],
    "demandratestructure": [[{"rate": 0}], [{"rate": 3}]],
    "fixedchargefirstmeter": 10,
}


def least_s(work: Callable[[], object]) -> float:
    def once() -> float:
        start = time.process_time()
        work()
        return time.process_time() - start

    return min(once() for _ in range(3))


def main() -> None:
    default_s, vpp_s = (least_s(lambda name=name: Simulation(name).run()) for name in ("ieee30", "vpp"))
    print(
        f"A day of vpp takes {vpp_s / default_s:.2f} default days of {default_s:.1f} CPU-s; the target is at most 1.5."
    )
    with tempfile.TemporaryDirectory() as folder:
        (file := Path(folder, "rate.json")).write_text(json.dumps(RATE))
        tariff = read_tariff(file, "net-metering", 0.04)
    kw = np.random.default_rng(0).normal(0.3, 1, (8760, 10_000))
    homes = pd.DataFrame(kw, pd.date_range("2018-01-01", periods=len(kw), freq="h"), copy=False)
    bills_s, plain_s = (
        least_s(lambda: tariff.bill(homes)),
        least_s(lambda: (np.where(kw > 0, 0.3, 0.04) * kw).sum(axis=0)),
    )
    print(f"The bills take {bills_s:.1f} CPU-s, or {bills_s / plain_s:.1f} times as long as the plain sum.")
    record(vpp_days=vpp_s / default_s, bills_s=bills_s, bills_over_sum=bills_s / plain_s)


if __name__ == "__main__":
    main()
