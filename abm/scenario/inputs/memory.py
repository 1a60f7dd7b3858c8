"""Networks and tables that a user holds in memory.

Each is saved as a file in the cache folder, under a name made from its content, and the scenario names that file. So
it is read and checked as any file is, travels with a sweep's jobs, and does not follow later changes to the object.
"""

import hashlib
import io
import sys
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from gridflock.common.cache import cache_folder
from gridflock.common.errors import InputError
from gridflock.common.writing import write_atomically
from gridflock.grids.formats.pypsa.folder import quiet_pypsa

_FOLDER = "from-memory"


def with_files(value: Any) -> Any:
    """The value, or the section, with a path in place of each pandapower or PyPSA network and pandas object."""
    if _is(value, "pandapower", "pandapowerNet"):  # it is a mapping too
        return _saved("network.json", sys.modules["pandapower"].to_json(value).encode())
    if _is(value, "pypsa", "Network"):
        with tempfile.TemporaryDirectory() as folder, quiet_pypsa():
            value.export_to_netcdf(file := Path(folder, "network.nc"))
            return _saved(file.name, file.read_bytes())
    if _is(value, "pandas", "Series") or _is(value, "pandas", "DataFrame"):
        return _saved("table.parquet", _as_parquet(value))
    if isinstance(value, Mapping):
        return {key: with_files(each) for key, each in value.items()}
    return value


def is_from_memory(path: str) -> bool:
    return Path(path).parent.parent.name == _FOLDER


def place_of_copy(path: str) -> Path:
    """Within the folder of a run or a sweep."""
    return Path(*Path(path).parts[-3:])


def _is(value: Any, package: str, kind: str) -> bool:
    """A package that nobody has imported made no object, and is slow to import."""
    return isinstance(value, getattr(sys.modules.get(package), kind, ()))


def _as_parquet(data: Any) -> bytes:
    """An index of times, or one with a name, becomes a column."""
    import pandas as pd
    from pandas.api.types import infer_dtype

    table = data.to_frame("value" if data.name is None else data.name) if data.ndim == 1 else data
    if isinstance(table.index, pd.PeriodIndex):
        table = table.to_timestamp()
    if table.index.name is None and (isinstance(table.index, pd.DatetimeIndex) or table.index.dtype.kind == "O"):
        table = table.rename_axis("time" if isinstance(table.index, pd.DatetimeIndex) else "name")
    content = io.BytesIO()
    try:
        table = table.reset_index(drop=not any(table.index.names)).rename(columns=str)
        # Parquet would give all the stamps of a column the first one's offset.
        mixed = [name for name, cells in table.select_dtypes(object).items() if infer_dtype(cells) == "datetime"]
        table.astype(dict.fromkeys(mixed, str)).to_parquet(content, index=False)
    except (ValueError, TypeError, NotImplementedError) as error:
        raise InputError(f"A pandas {type(data).__name__} cannot be used as an input: {error}") from None
    return content.getvalue()


def _saved(name: str, content: bytes) -> str:
    place = Path(_FOLDER, hashlib.sha256(content).hexdigest()[:16], name)
    try:
        return _written(cache_folder() / place, content)
    except OSError:
        return _written(Path(tempfile.mkdtemp(prefix="gridflock-")) / place, content)


def _written(path: Path, content: bytes) -> str:
    if not path.is_file() or path.read_bytes() != content:
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, content)
    return str(path.absolute())
