"""Names for the array types used throughout."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]
Complexes = NDArray[np.complex128]
Ints = NDArray[np.int64]
Bools = NDArray[np.bool_]


def sum_by(group: Ints, values: Floats, groups: int) -> Floats:
    """Add up the rows of `values` (one or two dimensions) that belong to each of `groups` groups."""
    if values.ndim == 1:
        return np.bincount(group, weights=values, minlength=groups).astype(float, copy=False)
    total = np.zeros((groups, values.shape[1]))
    np.add.at(total, group, values)
    return total


def one_for_each(values: ArrayLike, count: int) -> Floats:
    """A new array, from one number or `count` of them. Anything else raises a ValueError or a TypeError."""
    array = np.array(values, dtype=float)
    return array if array.shape == (count,) else np.array(np.broadcast_to(array, count))


def ratio(top: Floats | float, bottom: Floats | float, otherwise: float = 0.0) -> Floats:
    """`top / bottom`, and `otherwise` where `bottom` is zero."""
    if isinstance(bottom, float) and bottom:
        return np.asarray(top / bottom)
    out = np.full(np.broadcast(top, bottom).shape, otherwise, dtype=float)
    return np.divide(top, bottom, out=out, where=np.asarray(bottom) != 0)


def split_smoothly(means: Floats, parts: int) -> Floats:
    """Straight lines between the periods' middles, scaled so that each period keeps its mean. No mean is negative."""
    middles = (np.arange(len(means) * parts) + 0.5) / parts - 0.5
    lines = np.interp(middles, np.arange(len(means)), means).reshape(-1, parts)
    return np.asarray(lines * (means / np.maximum(lines.mean(axis=1), 1e-300))[:, None]).ravel()
