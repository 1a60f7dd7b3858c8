"""The first-order filter behind every series that remembers its past: noise, weather and lags."""

import numpy as np

from gridflock.common.arrays import Floats
from gridflock.common.compiled import kernel


@kernel
def lingering(shocks: Floats, keep: float, last: float = 0.0) -> Floats:
    """Each shock, plus so much of the value before. SciPy's filter does the same, and takes a second to import."""
    values = np.empty(len(shocks))
    for step in range(len(shocks)):
        last = values[step] = keep * last + shocks[step]
    return values
