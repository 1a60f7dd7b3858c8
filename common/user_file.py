"""Runs a Python file that a scenario names, and finds a function or a class in it."""

import importlib.util
import inspect
import re
import sys
from collections.abc import Callable
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from gridflock.common.errors import InputError, suggestion
from gridflock.common.text import read_text
from gridflock.common.user_code import users_line

_LARGEST_BYTES = 100_000_000


def run_file(path: Path, key: str) -> ModuleType:
    """`key` is the scenario key that names it."""
    name = "gridflock_user_" + re.sub(r"\W", "_", key)
    spec = importlib.util.spec_from_loader(name, None, origin=str(path))
    assert spec is not None
    module = sys.modules[name] = importlib.util.module_from_spec(spec)
    module.__file__ = str(path)
    cloudpickle.register_pickle_by_value(module)  # no other process could import it
    try:
        source = read_text(path, _LARGEST_BYTES)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    try:  # compiled here, since an import would leave a cache beside the file and could run a stale one
        exec(compile(source, path, "exec"), vars(module))
    except Exception as error:
        raise InputError(
            f"{key}: {path} fails when it is run: {type(error).__name__}: {error}{users_line(error)}"
        ) from error
    return module


def function_in(file: str, name: str, key: str) -> Callable[..., Any]:
    """The scenario key `key` names the function, and `key` with `_file` its file."""
    function: Callable[..., Any] | None = getattr(run_file(Path(file), f"{key}_file"), name, None)
    if not callable(function):
        raise InputError(f"{key}: {file} has no function '{name}'.")
    return function


def class_in(module: ModuleType, name: str, key: str, noun: str, fits: Callable[[type], bool], needs: str) -> type:
    """`needs` says in words what `fits` asks of a class."""
    found = {each: kind for each, kind in inspect.getmembers(module, inspect.isclass) if fits(kind)}
    if name not in found:
        hint = suggestion(name, found) if found else f"It needs a subclass of {needs}."
        raise InputError(f"{key}: {module.__file__} defines no {noun} '{name}'. {hint}")
    return found[name]
