"""What a year like a given run would write at each `output.detail`.

Run: python benchmarks/output_size.py RUN_DIR

The run must have full detail, and may be unfinished.
"""

import sys
from pathlib import Path

from recording import record

from gridflock.abm.results.tables import TABLES, is_daily
from gridflock.abm.scenario.output import LEFT_OUT

YEAR, TARGET_MB = 366, 50


def main(folder: Path) -> None:
    days = len(list(folder.glob("ticks.parquet/part-*")))
    if not days:
        sys.exit(f"{folder} has no day at full detail.")
    sizes = {path: path.stat().st_size for path in folder.rglob("*") if path.is_file()}
    years_mb = {}
    for detail, left_out in LEFT_OUT.items():
        year_mb = years_mb[detail] = sum(
            size / 1e6 * (YEAR / days if is_daily(TABLES.get(path.parent.stem, {})) else 1)
            for path, size in sizes.items()
            if path.parent.stem not in left_out
        )
        print(f"{detail}: {year_mb:,.0f} MB, from {days} days")
    print(f"The target for the last is {TARGET_MB} MB.")
    record(**years_mb)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
