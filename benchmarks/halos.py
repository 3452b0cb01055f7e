"""The drawn halo that the benchmarks share: the paper's mass and shape, at any resolution."""

import numpy as np

from halolens.halo import Halo
from halolens.models.density import NFW
from halolens.models.drawn import draw_halo, maxwellian

MODEL = NFW(1.19e12, 35.0, 0.58, 0.51)


def benchmark_halo(count: int = 685_000, seed: int = 0) -> Halo:
    """At the default count, particles have 2.7e6 Msun and a tube holds about 1500."""
    return draw_halo(MODEL, count, 380.0, maxwellian(212.0), np.random.default_rng(seed))
