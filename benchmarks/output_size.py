"""What a year of the default scenario would write at each `output.detail`, from a week in spring.

Run: python benchmarks/output_size.py
"""

import tempfile
from pathlib import Path

from gridflock.abm import Scenario, Simulation
from gridflock.abm.results.tables import TABLES, is_daily
from gridflock.abm.scenario.output import LEFT_OUT

DAYS, YEAR, TARGET_MB = 7, 366, 50


def main() -> None:
    with tempfile.TemporaryDirectory() as folder:
        Simulation(Scenario().with_values({"time.days": DAYS}), folder, checkpoints=False).run()
        sizes = {path: path.stat().st_size for path in Path(folder).rglob("*") if path.is_file()}
    for detail, left_out in LEFT_OUT.items():
        year_mb = sum(
            size / 1e6 * (YEAR / DAYS if is_daily(TABLES.get(path.parent.stem, {})) else 1)
            for path, size in sizes.items()
            if path.parent.stem not in left_out
        )
        print(f"{detail}: {year_mb:,.0f} MB")
    print(f"The target for the last is {TARGET_MB} MB.")


if __name__ == "__main__":
    main()
