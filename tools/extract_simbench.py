"""Make `abm/data/simbench-2016.parquet` and `simbench-2016-plants.parquet` from the simbench wheel.

    pip download --no-deps simbench==1.6.3
    python tools/extract_simbench.py simbench-1.6.3-py3-none-any.whl

Values are kept to 1e-4 of each profile's rating, as 16-bit integers.
"""

import sys
import zipfile
from pathlib import Path

import numpy as np
import pandas as pd

FOLDER = "simbench/networks/1-complete_data-mixed-all-0-sw"
TARGET = Path(__file__).resolve().parents[1] / "abm" / "data" / "simbench-2016.parquet"

HOMES = ["H0-A", "H0-B", "H0-C", "H0-G", "H0-L"]  # H0-H is a high-voltage aggregate, not one home
SOLAR = [f"PV{number}" for number in range(1, 9)]
WIND = ["WP4", "WP7", "WP10", "WP1"]  # three at about 30 % of their rating over the year, and one at 55 %
HYDRO = ["Hydro1", "Hydro2", "Hydro3"]
# The transmission-level profiles that follow a daily rhythm (correlation with the day before above 0.85).
GRID = [f"HS{number}" for number in (1, 2, 17, 18, 20, 21, 23, 24)]


def read(wheel: zipfile.ZipFile, name: str) -> pd.DataFrame:
    with wheel.open(f"{FOLDER}/{name}.csv") as file:
        table = pd.read_csv(file, sep=";")
    # The stamps are German clock time: one hour is missing in March and one is repeated in October.
    stamps = pd.DatetimeIndex(pd.to_datetime(table.pop("time"), format="%d.%m.%Y %H:%M"))
    return table.set_index(stamps.tz_localize("Europe/Berlin", ambiguous="infer").tz_convert("UTC"))


def main(wheel_path: str) -> None:
    with zipfile.ZipFile(wheel_path) as wheel:
        load, renewables = read(wheel, "LoadProfile"), read(wheel, "RESProfile")
    grid = load[[f"{name}_pload" for name in GRID]].mean(axis=1)
    extract = pd.DataFrame(
        {f"home_{name}": load[f"{name}_pload"] for name in HOMES}
        | {f"solar_{name}": renewables[name] for name in SOLAR}
        | {"grid": grid / grid.max()}
    )
    plants = pd.DataFrame(
        {f"wind_{name}": renewables[name] for name in WIND} | {f"hydro_{name}": renewables[name] for name in HYDRO}
    )
    for table, path in ((extract, TARGET), (plants.clip(lower=0), TARGET.with_stem(f"{TARGET.stem}-plants"))):
        (table * 1e4).round().astype(np.uint16).to_parquet(path, compression="zstd", compression_level=19)
        print(f"{path}: {len(table)} rows, {path.stat().st_size / 1e6:.2f} MB")


if __name__ == "__main__":
    main(sys.argv[1])
