"""The one decorator for compiled loops, and their cache."""

import contextlib
import functools
import hashlib
import pickle
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast, overload

import numba
from llvmlite import ir
from numba.core.caching import FunctionCache
from numba.core.sigutils import normalize_signature

from gridflock.common.cache import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])
_REGROUPED = {"reassoc", "nsz", "nnan"}
_OWN_SOURCE = Path(__file__).read_bytes()  # the options set here shape the machine code too


@overload
def kernel(function: Function) -> Function: ...
@overload
def kernel(**options: Any) -> Callable[[Function], Function]: ...
def kernel(function: Any = None, **options: Any) -> Any:
    """Compile `function` with numba, and keep the machine code in the user's cache folder.

    numba notices a change in a function's own file only, so a loop would go on using the old code of a
    kernel that it imports. The cache folder is therefore named after the source of the function's file and
    of every kernel imported into it. Import kernels by name, not through their module, so that this sees them.
    """
    if function is None:
        return functools.partial(kernel, **options)
    imported = {getattr(value, "source_key", "") for value in function.__globals__.values() if _is_kernel(value)}
    source = Path(function.__code__.co_filename).read_bytes()
    key = hashlib.sha256(_OWN_SOURCE + source + "".join(sorted(imported)).encode()).hexdigest()[:16]
    options = {"error_model": "numpy", "nogil": True, "no_cfunc_wrapper": True, **options}
    compiled = numba.njit(**options)(function)
    if cache := _cache_in(cache_folder() / "kernels" / key, function):
        compiled._cache = cache
    compiled.source_key = key
    return cast(Callable[..., Any], compiled)


def hot_loop(function: Function) -> Function:
    """A kernel that cannot allocate, and whose sums may be regrouped for vector instructions.

    It must meet no NaN. Like every kernel with `_nrt=False` it counts no references, so it must return no array.
    """
    return kernel(_nrt=False, fastmath=_REGROUPED)(function)


def inner_loop(function: Function) -> Function:
    """A `hot_loop` that is copied into each caller, so that the caller's constants simplify it."""
    return kernel(_nrt=False, fastmath=_REGROUPED, forceinline=True)(function)


class _ForgivingCache(FunctionCache):
    """A cache that is damaged, or cannot be written, costs only time."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            found = super().load_overload(sig, target_context)
        except Exception:  # a damaged pickle raises many kinds
            with contextlib.suppress(OSError):
                self.flush()
            return None
        # After a write that failed, the index can point to an older file, with the code of another signature.
        return found if found and found.signature.args == tuple(normalize_signature(sig)[0]) else None

    def save_overload(self, sig: Any, data: Any) -> None:
        with contextlib.suppress(OSError, EOFError, pickle.UnpicklingError):
            super().save_overload(sig, data)


def _cache_in(folder: Path, function: Callable[..., Any]) -> _ForgivingCache | None:
    """None if the folder cannot be written. numba would fall back on one that can hold stale code."""
    previous = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(folder)
    try:
        cache = _ForgivingCache(function)
    except RuntimeError:
        return None
    finally:
        numba.config.CACHE_DIR = previous
    return cache if Path(cache.cache_path).is_relative_to(folder) else None


def _is_kernel(value: object) -> bool:
    return isinstance(value, numba.core.dispatcher.Dispatcher)


@numba.extending.intrinsic
def least(context: Any, a: Any, b: Any) -> Any:
    """`min` of two floats, as the one instruction that the compiler can spread over a vector in a running minimum."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        double = ir.DoubleType()
        minimum = builder.module.declare_intrinsic("llvm.minnum", [double], ir.FunctionType(double, [double, double]))
        return builder.call(minimum, arguments, fastmath=("nnan", "nsz"))

    return numba.float64(numba.float64, numba.float64), emit
