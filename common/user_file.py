"""Runs a Python file that a scenario names."""

import importlib.util
import re
import sys
from pathlib import Path
from types import ModuleType

import cloudpickle

from gridflock.common.errors import InputError


def run_file(path: Path, key: str) -> ModuleType:
    """`key` is the scenario key that names it."""
    name = "gridflock_user_" + re.sub(r"\W", "_", key)
    spec = importlib.util.spec_from_loader(name, None, origin=str(path))
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    module.__file__ = str(path)
    cloudpickle.register_pickle_by_value(module)  # no other process could import it
    try:
        source = path.read_bytes()
    except OSError as error:
        raise InputError(f"{key}: {path} cannot be read: {error.strerror}.") from None
    utf16 = source.startswith((b"\xff\xfe", b"\xfe\xff"))
    try:  # compiled here, since an import would leave a cache beside the file and could run a stale one
        exec(compile(source.decode("utf-16") if utf16 else source, path, "exec"), vars(module))
    except Exception as error:
        raise InputError(f"{key}: {path} fails when it is run: {type(error).__name__}: {error}") from error
    return module
