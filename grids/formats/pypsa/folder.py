"""A PyPSA network's CSV files: its snapshots, and its components' attributes as constants or series."""

import contextlib
import functools
import importlib.util
import logging
import re
import shutil
import tempfile
import warnings
import weakref
from collections.abc import Iterator, Mapping
from pathlib import Path

import numpy as np
import pandas as pd

from gridflock.common.arrays import Bools, Floats, Ints
from gridflock.common.errors import InputError, suggestion
from gridflock.grids.formats.rts_gmlc.tables import Table, find

_YES, _NO = ("true", "1", "1.0", "yes", "wahr"), ("false", "0", "0.0", "no", "falsch")
_RESULTS = r"[pq]\d*|p_dispatch|p_store|e|state_of_charge|spill|status|start_up|shut_down|mu_.*|loss"
_UNBOUNDED = r"[pse]_nom(_opt)?|e_sum_m..|v_mag_pu_max|v_ang_m.."
_ENDINGS = r"\.csv(\.gz|\.xz)?$"


def is_pypsa(path: Path) -> bool:
    return path.suffix.lower() == ".nc" or (path.is_dir() and find(path, "buses.csv") is not None)


def files_in(folder: Path) -> list[Path]:
    return sorted(file for file in folder.iterdir() if re.search(_ENDINGS, file.name, re.I) and file.is_file())


class Folder:
    """Series go with the snapshots row by row, as they do in PyPSA."""

    def __init__(self, path: Path) -> None:
        self.source = self.path = path
        if path.suffix.lower() == ".nc":
            scratch = Path(tempfile.mkdtemp(prefix="gridflock-"))
            weakref.finalize(self, shutil.rmtree, scratch, ignore_errors=True)
            self.path = _exported(path, scratch / path.name)
        self._components: dict[str, Components] = {}
        self.snapshots = self.table("snapshots", ("snapshot", "name", "objective", "weightings", "timestep"))
        self.count = 1 if self.snapshots is None else len(self.snapshots)
        if not self.count:
            raise InputError(f"{self.source / 'snapshots.csv'}: it has no rows. List the snapshots, or remove it.")
        for name, what in (("investment_periods", "investment periods"), ("scenarios", "scenarios")):
            if table := self.table(name, ("period", "name", "scenario")):
                raise InputError(f"{table.where(0)}: several {what} are not followed. Export the network of one.")
        if table := self.table("processes"):
            raise InputError(f"{table.where(0)}: processes are not followed. State them as links or generators.")

    def __getitem__(self, kind: str) -> "Components":
        if kind not in self._components:
            self._components[kind] = Components(self, kind)
        return self._components[kind]

    def table(self, name: str, known: tuple[str, ...] = ("name",), as_text: bool = True) -> Table | None:
        if (file := find(self.path, f"{name}.csv")) is None:
            return None
        table = Table(file, as_text, known)
        table.path = self.source / file.name
        return table

    def weights(self, kind: str) -> Floats:
        """The hours for which each snapshot counts in the `objective`, for `stores` or for `generators`."""
        if self.snapshots is None:
            return np.ones(1)
        return self.snapshots.numbers(kind if kind in self.snapshots else "weightings", 1.0, 1e-9)

    @functools.cached_property
    def times(self) -> pd.DatetimeIndex | None:
        """None, if the snapshots are not dates. They are in UTC if they state a zone."""
        if (table := self.snapshots) is None:
            return None
        texts = table.texts(next((name for name in ("snapshot", "name") if name in table), table.rows.columns[0]))
        if not re.search(r"\d[-./]\d+[-./]\d|\d:\d\d|[A-Za-z]{3}.*\d{4}", texts[0]):
            return None
        zoned = bool(re.search(r":\d\d\s*(Z|UTC|[+-]\d\d:?\d\d)$", texts[0]))
        orders = [False] if re.match(r"\d{4}", texts[0]) else [True] if "." in texts[0][:3] else [False, True]
        read = [pd.to_datetime(texts, format="mixed", dayfirst=first, utc=zoned, errors="coerce") for first in orders]
        table.refuse(np.asarray(read[0].isna()), "this snapshot is not a time. Write it as 2023-03-06 14:00")
        spans = [each[-1] - each[0] if each.is_monotonic_increasing else pd.Timedelta.max for each in read]
        times = read[int(np.argmin(spans))]
        table.refuse(np.diff(times.asi8, prepend=times.asi8[0]) < 0, "it is earlier than the row before. Sort the rows")
        if spans.count(min(spans)) > 1 and not read[0].equals(read[1]):
            raise InputError(f"{table.where(0)}: '{texts[0]}' could have its day or its month first. Write 2023-03-06.")
        return times

    @functools.cached_property
    def step_h(self) -> float:
        """The usual time from one snapshot to the next."""
        if self.times is None or len(self.times) < 2:
            return float(np.median(self.weights("stores")))
        return float(np.median(np.diff(self.times.asi8))) / 3.6e12 or 1.0


class Components:
    """Those of one kind that are active. It notes which attributes were asked for, so as to name the others."""

    def __init__(self, folder: Folder, kind: str) -> None:
        self._folder, self.kind, self._asked = folder, kind, {"active"}
        self.table = folder.table(kind, ("name", "bus", "bus0", "v_nom"))
        self._all = (
            [] if self.table is None else self.table.names("name" if "name" in self else self.table.rows.columns[0])
        )
        self.names, self._series = self._all, dict[str, Floats]()
        if self.table is not None:
            self.table = self.table.only(active := self.flags("active", True))
            self.names = [name for name, kept in zip(self._all, active, strict=True) if kept]

    def __len__(self) -> int:
        return len(self.names)

    def __contains__(self, attribute: str) -> bool:
        return self.table is not None and attribute in self.table

    def refuse(self, bad: Bools, cause: str) -> None:
        if self.table is not None:
            self.table.refuse(bad if bad.ndim == 1 else np.asarray(bad.any(axis=1)), cause)

    def row(self, row: int) -> str:
        assert self.table is not None
        return self.table.where(row)

    def where(self, which: Bools) -> list[str]:
        return [self.names[row] for row in np.flatnonzero(which if which.ndim == 1 else which.any(axis=1))]

    def texts(self, attribute: str) -> list[str]:
        self._asked.add(attribute)
        return [] if self.table is None else self.table.texts(attribute, "")

    def flags(self, attribute: str, otherwise: Bools | bool = False) -> Bools:
        texts = np.char.lower(np.array(self.texts(attribute), dtype=str))
        self.refuse(~np.isin(texts, ("", *_YES, *_NO)), f"its '{attribute}' must be True or False. Correct it")
        return np.where(texts == "", otherwise, np.isin(texts, _YES))

    def numbers(self, attribute: str, otherwise: float, low: float = -np.inf) -> Floats:
        self._asked.add(attribute)
        return np.zeros(0) if self.table is None else _numbers(self.table, attribute, otherwise, low)

    def series(self, attribute: str, otherwise: float) -> Floats:
        """With one column if it is constant, and else one for each snapshot."""
        if attribute not in self._series:
            self._series[attribute] = self._read(attribute, self.numbers(attribute, otherwise)[:, None])
        return self._series[attribute]

    def size(self, attribute: str) -> Floats:
        """The solved size of a component that is extendable, or else the given one."""
        given, solved = self.numbers(attribute, 0.0, 0), self.numbers(f"{attribute}_opt", np.nan)
        return np.where(self.flags(f"{attribute}_extendable") & ~np.isnan(solved), solved.clip(min=0), given)

    def buses(self, attribute: str, names: list[str]) -> Ints:
        if self.table is not None and len(self):
            self.table.require(attribute)
        texts, known = self.texts(attribute), {name.casefold(): at for at, name in enumerate(names)}
        known |= {name: at for at, name in enumerate(names)}
        at = np.array([known.get(text, known.get(text.casefold(), -1)) for text in texts], dtype=np.int64)
        for row in np.flatnonzero(at < 0)[:1]:
            near = suggestion(texts[row], names, f"Correct '{attribute}', or add that bus.")
            raise InputError(f"{self.row(row)}: buses.csv has no bus '{texts[row]}'. {near}")
        return at

    def left_out(self, defaults: Mapping[str, float]) -> list[str]:
        """Of these attributes, those that are set and were not asked for. Also any other series but a result."""
        found = set()
        for name in (name for name in defaults if name not in self._asked and name in self):
            values = self.flags(name) if isinstance(defaults[name], bool) else self.numbers(name, defaults[name])
            self._asked.discard(name)
            found |= {name} if not np.allclose(values, defaults[name], equal_nan=True) else set()
        for file in files_in(self._folder.path) if len(self) else ():
            kind, _, name = re.sub(_ENDINGS, "", file.name.lower()).partition("-")
            if kind == self.kind and name and name not in self._series and not re.fullmatch(_RESULTS, name):
                found.add(f"{name} by snapshot")
        return [f"{self.kind}: {name}" for name in sorted(found)]

    def _read(self, attribute: str, constant: Floats) -> Floats:
        count, known = self._folder.count, ("snapshot", *self._all)
        if (table := self._folder.table(f"{self.kind}-{attribute}", known, as_text=False)) is None:
            return constant
        if len(table) != count:
            raise InputError(
                f"{table.path}: it has {len(table):,} rows, and there are {count:,} snapshots. Give it a row for each."
            )
        values, rows = constant.repeat(count, axis=1), {name.lower(): row for row, name in enumerate(self.names)}
        every = {name.lower() for name in self._all}
        for position, name in enumerate(table.rows.columns):
            if name.lower() in rows:
                given = _numbers(table, name, np.nan)
                table.refuse(np.isnan(given) & ~np.isnan(values[rows[name.lower()]]), f"'{name}' is empty. Fill it in")
                values[rows[name.lower()]] = given
            elif name.lower() not in every and not (position == 0 and name.lower() in ("snapshot", "name", "time")):
                remedy = suggestion(name, self._all, "Add it there, or remove the column.")
                raise InputError(f"{table.path}, row 1: {self.kind}.csv has no '{name}'. {remedy}")
        return values


def _numbers(table: Table, column: str, otherwise: float, low: float = -np.inf) -> Floats:
    """PyPSA writes `inf` for no limit."""
    if column not in table:
        return np.full(len(table), otherwise)
    cells = table.cells(column)
    if cells.dtype.kind not in "iuf":
        cells = cells.astype(str).str.strip().str.lower().map({"inf": np.inf, "-inf": -np.inf})
    values = cells.to_numpy(float, copy=True)
    finite = ~np.isinf(values)
    table.refuse(~finite & (not re.fullmatch(_UNBOUNDED, column)), f"its '{column}' is infinite. Give a number")
    values[finite] = (table if finite.all() else table.only(finite)).numbers(column, np.nan, low)
    return np.where(np.isnan(values), otherwise, values)


def _exported(file: Path, folder: Path) -> Path:
    if not file.is_file():
        raise InputError(f"{file}: there is no such file. Check the path.")
    if importlib.util.find_spec("pypsa") is None:
        raise InputError(
            f"{file}: a .nc file needs PyPSA. Install gridflock's extra `pypsa`, or name the network's CSV folder."
        )
    with quiet_pypsa():
        import pypsa

        try:
            pypsa.Network(file).export_to_csv_folder(folder)
        except Exception as error:  # PyPSA and netCDF raise many kinds
            raise InputError(
                f"{file}: PyPSA cannot read it ({type(error).__name__}: {error}). Export it again."
            ) from None
    return folder


@contextlib.contextmanager
def quiet_pypsa() -> Iterator[None]:
    """PyPSA sets up everyone's logging, logs each import, and would ask the internet for its newest version."""
    root = logging.root
    handlers, level, disabled = root.handlers[:], root.level, root.manager.disable
    logging.disable(logging.WARNING)
    try:
        with warnings.catch_warnings(action="ignore"):
            import pypsa

            with pypsa.option_context("general.allow_network_requests", False):
                yield
    finally:
        root.handlers[:] = handlers
        root.setLevel(level)
        logging.disable(disabled)
