"""Samples that are the same in every run."""

import numpy as np

from halolens.units import Array


def sample_of(size: int, most: int) -> Array:
    """All numbers below `size`, or a fixed random sample: a stride would beat with a grid."""
    if size <= most:
        return np.arange(size)
    return np.sort(np.random.default_rng(0).choice(size, most, replace=False))
