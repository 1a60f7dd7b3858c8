"""Mixed-integer rounding (Marchand and Wolsey 2001) of the rows that a programme marks as knapsacks."""

from typing import Any

import numpy as np
import scipy.sparse as sparse

from gridflock.common.arrays import Floats, Ints
from gridflock.common.optimisation.programme import Matrices

_WHOLE, _LEAST_DEPTH = 1e-6, 1e-3
_FLIPPED_ABOVE = (0.0, 0.5, 0.999)  # of its range: beyond this, a variable is measured from its upper bound


def rounding_cuts(m: Matrices, x: Floats) -> tuple[Any, Floats] | None:
    """Rows A·x ≥ b that every integer solution meets and `x` does not: the deepest that each knapsack gives."""
    entries = np.flatnonzero(np.isin(m.row, m.knapsacks))
    matrix = sparse.csr_matrix((m.value[entries], (m.row[entries], m.column[entries])), (len(m.row_lower), len(x)))
    cuts = []
    for row in m.knapsacks:
        own = slice(*matrix.indptr[row : row + 2])
        if cut := _deepest(m, x, matrix.indices[own], matrix.data[own], m.row_lower[row]):
            cuts.append(cut)
    if not cuts:
        return None
    columns, values, lower = zip(*cuts, strict=True)
    starts = np.cumsum([0, *map(len, columns)])
    return sparse.csr_matrix((np.concatenate(values), np.concatenate(columns), starts), (len(cuts), len(x))), np.array(
        lower
    )


def _deepest(m: Matrices, x: Floats, columns: Ints, a: Floats, b: float) -> tuple[Ints, Floats, float] | None:
    """Σ a·y + s ≥ b, for integers y ≥ 0 and s ≥ 0, implies Σ (r·⌊a/δ⌋ + min(a mod δ, r))·y + s ≥ r·⌈b/δ⌉.

    There r = b mod δ, for any divisor δ, and each y is a variable's distance from one of its bounds.
    """
    integer, lower, upper, at = m.integer[columns], m.lower[columns], m.upper[columns], x[columns]
    fractional = integer & (np.abs(at - at.round()) > _WHOLE)
    if not fractional.any() or not np.isfinite(lower).all():
        return None
    share = (at - lower) / (upper - lower)
    flipped = np.where(integer, share > np.array(_FLIPPED_ABOVE)[:, None, None] + 1e-9, share > 0.5)
    origin, way = np.where(flipped, upper, lower), np.where(flipped, -1.0, 1.0)
    factor, wanted = a * way, b - (a * origin).sum(axis=-1, keepdims=True)
    divisor = np.unique(np.abs(np.append(a[fractional], np.abs(a[integer]).max())))[:, None]
    divisor = np.concatenate([divisor, divisor / 2])
    rest = wanted % divisor
    rounded = rest * np.floor(factor / divisor) + np.minimum(factor % divisor, rest)
    cut = np.where(integer, rounded, factor.clip(min=0)) * way
    side = (rest * np.ceil(wanted / divisor))[..., 0] + (cut * origin).sum(axis=-1)
    usable = (np.minimum(rest, divisor - rest) > _LEAST_DEPTH * divisor)[..., 0]
    depth = np.where(usable, (side - cut @ at) / np.maximum(np.abs(cut * integer).max(axis=-1), 1e-9), 0.0)
    best = np.unravel_index(depth.argmax(), depth.shape)
    return (columns, cut[best], float(side[best])) if depth[best] > _LEAST_DEPTH else None
