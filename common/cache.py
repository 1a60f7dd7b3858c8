"""The user's cache folder, and built-in networks kept in it.

Importing pandapower and converting one of its cases take seconds, which every run and worker would pay.
"""

import contextlib
import functools
import hashlib
import os
import pickle
import sys
from collections.abc import Callable
from importlib import metadata
from pathlib import Path
from typing import TypeVar

import platformdirs

Built = TypeVar("Built")


def cache_folder() -> Path:
    return Path(os.environ.get("NUMBA_CACHE_DIR") or platformdirs.user_cache_dir("gridflock"))


def kept_on_disk(build: Callable[[str], Built]) -> Callable[[str], Built]:
    """Keep what `build(name)` returns, for as long as the `grids` package and the libraries under it stay the same.

    It must depend on nothing else. A cache that is damaged, or cannot be written, costs only time.
    """

    @functools.wraps(build)
    def kept(name: str) -> Built:
        key = hashlib.sha256(f"{_installation()} {build.__qualname__} {name}".encode()).hexdigest()[:24]
        path = cache_folder() / "networks" / f"{key}.pickle"
        with contextlib.suppress(OSError):
            stored = path.read_bytes()
            if hashlib.sha256(stored[32:]).digest() == stored[:32]:  # else it is damaged, or still being written
                built: Built = pickle.loads(stored[32:])
                return built
        content = pickle.dumps(built := build(name))
        with contextlib.suppress(OSError):
            path.parent.mkdir(parents=True, exist_ok=True)
            path.write_bytes(hashlib.sha256(content).digest() + content)
        return built

    return kept


@functools.cache
def _installation() -> str:
    package = Path(__file__).parents[1] / "grids"
    sources = b"".join(path.read_bytes() for path in sorted([*package.rglob("*.py"), *package.glob("data/*.*")]))
    versions = [metadata.version(name) for name in ("pandapower", "numpy", "scipy", "pandas")]
    return f"{sys.version} {versions} {hashlib.sha256(sources).hexdigest()}"
