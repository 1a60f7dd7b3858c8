"""A day of New York and of Germany with every battery enrolled, against the default day of release 0.2.0.

The time includes reading the year's network. Germany needs `GRIDFLOCK_DATA`.
"""

import os
import resource
import tempfile
from pathlib import Path

from last_release import released, seconds, started
from recording import record

from gridflock.experiments.cases.regions import germany
from gridflock.experiments.cases.regions.germany_inputs import read_inputs

DAYS = [{"time.start": f"2019-{month:02}-16", "households.participation": 1} for month in (1, 4, 7, 10)]


def main() -> None:
    scenarios, results = {"new_york": "new-york"}, {}
    with tempfile.TemporaryDirectory() as folder:
        if data := os.environ.get("GRIDFLOCK_DATA"):
            scenario = germany.prepare(
                read_inputs(Path(data, "regions", "germany_2019")), germany.Fit(), Path(folder), {}
            )
            Path(folder, "scenario.toml").write_text(scenario.to_toml(), encoding="utf-8")
            scenarios["germany"] = folder
        with released() as theirs:
            seconds(theirs, {})
            with started() as ours:
                seconds(ours, {"time.step_minutes": 60, "households.contract": "stacked"})
                for name, source in scenarios.items():
                    pairs = [(seconds(ours, day, source), seconds(theirs, {})) for day in DAYS]
                    ratios = [first / second for first, second in pairs]
                    results |= {name: sum(ratios) / len(ratios), f"{name}_most": max(ratios)}
                    each = ", ".join(f"{first:.1f} against {second:.1f}" for first, second in pairs)
                    print(f"{name}: {results[name]:.1f} default days; the target is 8. CPU-s: {each}.", flush=True)
            results["gb"] = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss / 1e6
    print(f"At most {results['gb']:.2f} GB; the target is 2.")
    record(**results)


if __name__ == "__main__":
    main()
