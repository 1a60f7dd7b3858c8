"""Public names that are imported when first used, so that a quick command does not load the solvers."""

import gc
import importlib
import sys
from collections.abc import Callable, Mapping
from types import ModuleType
from typing import Any


def imported(module: str) -> ModuleType:
    """With the garbage collector off: it finds little in the libraries, and takes a quarter of their import time."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        return importlib.import_module(module)
    finally:
        if collecting:
            gc.enable()


def exported(package: str, modules: Mapping[str, str]) -> tuple[Callable[[str], Any], Callable[[], list[str]]]:
    """A package's `__getattr__` and `__dir__`, given the module that defines each name."""

    def attribute(name: str) -> Any:
        if name not in modules:
            raise AttributeError(f"module '{package}' has no attribute '{name}'")
        return getattr(imported(modules[name]), name)

    return attribute, lambda: sorted({*vars(sys.modules[package]), *modules})
