"""The state of a run as its last day closed, from which `gridflock resume` goes on.

A checkpoint is a pickle, so it is kept in the user's own cache folder and never in the run's, which may be mailed.
It is used only by the installation that wrote it, and only while the run's folder is as it was left.
"""

import contextlib
import errno
import functools
import hashlib
import logging
import os
import pickle
import sys
from importlib import metadata
from pathlib import Path
from typing import Any

from gridflock.abm.recorder import Recorder
from gridflock.abm.results.folder import SCENARIO_FILE, part_path
from gridflock.abm.results.tables import TABLES, is_daily
from gridflock.common.cache import cache_folder
from gridflock.common.copying import dump

_DAILY = [table for table, columns in TABLES.items() if is_daily(columns)]
_log = logging.getLogger("gridflock")


class NoCheckpointError(Exception):
    """The message completes the words "There is no usable checkpoint:"."""


def checkpoint_path(folder: Path) -> Path:
    return cache_folder() / "checkpoints" / f"{hashlib.sha256(os.fsencode(folder.resolve())).hexdigest()[:24]}.pickle"


def save_checkpoint(simulation: object, recorder: Recorder, folder: Path) -> bool:
    """Returns whether it was saved. That failure stops the run only if the run's own disk is full."""
    path = checkpoint_path(folder)
    draft = path.with_suffix(".draft")
    try:
        path.parent.mkdir(parents=True, exist_ok=True, mode=0o700)
        with draft.open("wb") as file:
            pickle.dump((_installation(), recorder.days, _fingerprint(folder, recorder.days)), file)
            dump(simulation, file, {id(recorder): vars(recorder)})
            file.flush()
            os.fsync(file.fileno())
        draft.replace(path)
    except Exception as error:  # a user's agent may hold anything
        with contextlib.suppress(OSError):
            draft.unlink()
        full = isinstance(error, OSError) and error.errno == errno.ENOSPC
        if full and path.parent.is_dir() and path.parent.stat().st_dev == folder.stat().st_dev:
            raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC), str(path)) from None
        _log.warning("The run goes on without further checkpoints, as one could not be saved: %s", error)
        return False
    return True


def load_checkpoint(folder: Path) -> Any:
    try:
        with checkpoint_path(folder).open("rb") as file:
            installation, days, fingerprint = pickle.load(file)
            if installation != _installation():
                raise NoCheckpointError("it was written by another version of gridflock or of its libraries")
            if fingerprint != _fingerprint(folder, days):
                raise NoCheckpointError("the run's folder has changed since it was written")
            return pickle.load(file)
    except NoCheckpointError:
        raise
    except FileNotFoundError:
        raise NoCheckpointError("no day was finished, or the folder has moved, or the cache was emptied") from None
    except Exception as error:  # unpickling raises many kinds
        raise NoCheckpointError(f"it cannot be read ({type(error).__name__}: {error})") from None


def forget_checkpoint(folder: Path) -> None:
    with contextlib.suppress(OSError):
        checkpoint_path(folder).unlink()


def _fingerprint(folder: Path, days: int) -> str:
    """The scenario, the last day's `system` table, and the size of every table on that day and the first."""
    parts = [part_path(folder, table, day) for table in _DAILY for day in (0, days - 1)]
    files = folder / SCENARIO_FILE, part_path(folder, "system", days - 1)
    found = [path.is_file() and path.stat().st_size for path in parts], [f.is_file() and f.read_bytes() for f in files]
    return hashlib.sha256(repr(found).encode()).hexdigest()


@functools.cache
def _installation() -> str:
    packages = (Path(__file__).parents[1] / name for name in ("abm", "agents", "common", "grids"))
    sources = b"".join(path.read_bytes() for package in packages for path in sorted(package.rglob("*.py")))
    versions = [metadata.version(name) for name in ("numpy", "pandas", "scipy", "mesa", "highspy")]
    return f"{sys.version} {versions} {hashlib.sha256(sources).hexdigest()}"
