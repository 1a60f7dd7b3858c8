"""Copies and pickles a whole graph of objects, so that arrays which shared their memory still share it.

Python's own `deepcopy` and `pickle` give each numpy view memory of its own. An aggregator's fleet, which is a slice of
the homes' batteries, would then no longer be those batteries.
"""

import io
import pickle
import sys
import types
from collections.abc import Callable, Mapping
from typing import IO, Any

import cloudpickle
import numpy as np

_SHARED = (type, types.FunctionType, types.ModuleType, bytes)  # a copy in the same process needs none of its own


class _Pickler(cloudpickle.Pickler):
    """`root` is pickled as an ordinary object, whatever its own `__reduce_ex__` does."""

    def __init__(self, file: IO[bytes], root: object, own_states: Mapping[int, Any], whole_program: bool) -> None:
        super().__init__(file, pickle.HIGHEST_PROTOCOL)
        self._root, self._own_states, self._whole_program = root, own_states, whole_program

    def reducer_override(self, thing: Any) -> Any:
        if type(thing) is np.ndarray:
            return _as_view(thing)
        if thing is self._root:
            return object.__reduce_ex__(thing, pickle.HIGHEST_PROTOCOL)
        if id(thing) in self._own_states:
            return object.__new__, (type(thing),), self._own_states[id(thing)]
        if not self._whole_program and _in_main(thing):
            return NotImplemented
        return super().reducer_override(thing)


def dump(root: object, file: IO[bytes], own_states: Mapping[int, Any] | None = None) -> None:
    """For another program: the main script's classes go into the file. `own_states` replaces states, by `id`."""
    _Pickler(file, root, own_states or {}, whole_program=True).dump(root)


def dumps(root: object) -> bytes:
    """As `pickle.dumps` does, this names the main script's classes."""
    content = io.BytesIO()
    _Pickler(content, root, {}, whole_program=False).dump(root)
    return content.getvalue()


def copied(root: Any) -> Any:
    shared: dict[int, Any] = {}

    class Sharing(_Pickler):
        def persistent_id(self, thing: Any) -> int | None:
            if not isinstance(thing, _SHARED):
                return None
            shared[id(thing)] = thing
            return id(thing)

    class Finding(pickle.Unpickler):
        def persistent_load(self, key: int) -> Any:
            return shared[key]

    content = io.BytesIO()
    Sharing(content, root, {}, whole_program=False).dump(root)
    content.seek(0)
    twin = Finding(content).load()
    shared.clear()
    return twin


def _in_main(thing: Any) -> bool:
    named = isinstance(thing, type | types.FunctionType) and thing.__module__ == "__main__"
    return named and getattr(sys.modules["__main__"], thing.__qualname__, None) is thing


def _as_view(array: np.ndarray) -> tuple[Callable[..., Any], tuple[Any, ...]] | Any:
    whole = array
    while isinstance(whole.base, np.ndarray):
        whole = whole.base
    if whole is array or not array.size or array.dtype.hasobject or not whole.flags.forc:
        return NotImplemented
    offset = array.__array_interface__["data"][0] - whole.__array_interface__["data"][0]
    return _view, (whole, array.shape, array.dtype, offset, array.strides, array.flags.writeable)


def _view(whole: Any, shape: Any, dtype: Any, offset: int, strides: Any, writeable: bool) -> np.ndarray:
    view = np.ndarray(shape, dtype, whole, offset, strides)
    view.flags.writeable &= writeable
    return view
