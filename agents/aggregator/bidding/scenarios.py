"""Price scenarios, and their reduction. A scenario is an array of any shape, such as prices by kind and hour."""

import numpy as np
from scipy.spatial.distance import cdist

from gridflock.common.arrays import Floats, Ints, ratio, sum_by


def draw_scenarios(history: Floats, count: int, rng: np.random.Generator) -> Floats:
    """Each price on its own, by the inverse of its empirical distribution over the days of `history`."""
    days = (rng.random((count, *history.shape[1:])) * len(history)).astype(int)
    return np.take_along_axis(np.sort(history, axis=0), days, axis=0)


def reduce_scenarios(scenarios: Floats, keep: int) -> tuple[Ints, Floats]:
    """Forward selection on standardised prices. Returns the rows kept, and the probability that falls to each."""
    flat = scenarios.reshape(len(scenarios), -1)
    weight = np.full(len(flat), 1 / len(flat))
    standard = ratio(flat - flat.mean(axis=0), flat.std(axis=0))
    distance = cdist(standard, standard)
    nearest, kept = np.full(len(flat), np.inf), np.zeros(min(keep, len(flat)), dtype=np.int64)
    for place in range(len(kept)):
        left = weight @ np.minimum(nearest[:, None], distance)
        left[kept[:place]] = np.inf
        kept[place] = np.argmin(left)
        nearest = np.minimum(nearest, distance[:, kept[place]])
    return kept, sum_by(np.argmin(distance[:, kept], axis=1), weight, len(kept))


def expected_prices(history: Floats, count: int, keep: int, rng: np.random.Generator) -> Floats:
    """The probability-weighted mean of `keep` scenarios, reduced from `count`."""
    scenarios = draw_scenarios(history, count, rng)
    kept, probability = reduce_scenarios(scenarios, keep)
    return np.tensordot(probability, scenarios[kept], 1)
