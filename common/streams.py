"""All randomness: one named stream for each purpose, so that a change to one leaves the others as they were."""

import zlib

import numpy as np


def stream(seed: int, purpose: str) -> np.random.Generator:
    return np.random.default_rng([seed, zlib.crc32(purpose.encode())])
