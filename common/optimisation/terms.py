"""From a programme's terms to the entries of its matrix.

Real time builds nearly the same programme in every interval, and broadcasting its hundred small terms takes about as
long as solving it. So where each entry lies, and which factor it takes, is worked out once for each layout.
"""

import functools
import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from gridflock.common.arrays import Floats, Ints

NOTHING = 0  # a variable that is always zero, and a row that binds nothing
_Numbers = tuple[tuple[int, ...], bytes]  # an array's shape and content
_Layout = tuple[tuple[_Numbers, tuple[int, ...], _Numbers], ...]
_MOST_REMEMBERED_BYTES = 200_000


def entries(terms: Sequence[tuple[Ints, Any, Ints]]) -> tuple[Ints, Ints, Floats]:
    """Row, column and value, sorted by column. A term is rows, factors and variables, which broadcast together."""
    factors = [np.asarray(factor) for _, factor, _ in terms]
    layout = tuple(
        ((rows.shape, rows.tobytes()), factor.shape, (variables.shape, variables.tobytes()))
        for (rows, _, variables), factor in zip(terms, factors, strict=True)
    )
    small = sum(len(variables[1]) for _, _, variables in layout) <= _MOST_REMEMBERED_BYTES
    row, column, source = (_remembered if small else _places)(layout)
    return row, column, np.concatenate(factors, axis=None, dtype=float)[source]


def _places(layout: _Layout) -> tuple[Ints, Ints, Ints]:
    parts, first = [], 0
    for rows, shape, variables in layout:
        row, column = (np.frombuffer(content, np.int64).reshape(size) for size, content in (rows, variables))
        source = np.arange(first, first := first + math.prod(shape)).reshape(shape)
        part = np.empty((3, *np.broadcast(row, column, source).shape), np.int64)
        part[0], part[1], part[2] = row, column, source
        parts.append(part.reshape(3, -1))
    places = np.concatenate(parts, axis=1)
    places = places[:, np.lexsort(places[:2])[np.count_nonzero(places[1] == NOTHING) :]]
    places.flags.writeable = False
    return places[0], places[1], places[2]


_remembered = functools.lru_cache(maxsize=32)(_places)
