"""Shot noise by the grouped jackknife.

The particles are dealt at random into groups, and each quantity is worked out again with each
group left out. Those are its *replicas*.
"""

from functools import cache
from itertools import combinations_with_replacement

import numpy as np
from scipy.linalg import helmert

from halolens.units import Array

GROUPS = 16
_SEED = 7  # any fixed one, so that a result is the same in every run


def deal_groups(count: int) -> Array:
    """A group for each particle. Their sizes are random, so that counts have their noise too."""
    return np.random.default_rng(_SEED).integers(GROUPS, size=count)


def leave_each_out(sums: Array) -> Array:
    """From sums over each group (group, ...), those over all the others, scaled to the whole."""
    groups = len(sums)
    return (sums.sum(axis=0) - sums) * (groups / (groups - 1))


def jackknife_variance(replicas: Array) -> Array:
    """(G − 1)/G Σ (replica − mean)², over the G replicas along the first axis."""
    return (len(replicas) - 1) * replicas.var(axis=0)


def noise_realisations(replicas: Array) -> Array:
    """G − 1 independent draws of the shot noise alone, from G replicas along the first axis.

    They are orthogonal contrasts of the replicas, so the true value cancels in each. They vary
    from observer to observer as the noise does, shared particles and all.
    """
    groups = len(replicas)
    contrasts = _contrasts(groups) @ replicas.reshape(groups, -1)
    return contrasts.reshape(groups - 1, *replicas.shape[1:])


@cache
def _contrasts(groups: int) -> Array:
    return helmert(groups) * (groups - 1) / np.sqrt(groups)


def degrees_of_freedom(realisations: Array) -> float:
    """How many independent values a noise realisation has. They are (realisation, value).

    Two independent realisations with ν such values have a mean squared correlation of 1/ν.
    """
    count, values = realisations.shape
    products = realisations @ realisations.T
    squares = np.diagonal(products)
    mean_cross_product = ((products**2).sum() - (squares**2).sum()) / (count * (count - 1))
    if not mean_cross_product > 0:
        return 1.0
    return float(np.clip(squares.mean() ** 2 / mean_cross_product, 1, values))


def fill_empty(values: Array, replicas: Array) -> tuple[Array, Array]:
    """Put an observer with no value at the others' mean. `values` is (halo, observer).

    An empty sphere has none of anything that is normalised.
    """
    if np.isfinite(values).all() and np.isfinite(replicas).all():
        return values, replicas
    is_known = np.isfinite(values)
    mean = np.where(is_known, values, 0).sum(axis=1) / is_known.sum(axis=1)
    values = np.where(is_known, values, mean[:, None])
    return values, np.where(np.isfinite(replicas), replicas, values)


def quadrupole_modes(*vectors: Array) -> Array:
    """Orthonormal columns (observer, mode): the quadrupoles in these vectors (observer, 3).

    For observers on a circle they are cos 2φ and sin 2φ. A triaxial halo gives mostly these.
    """
    units = [vector / np.linalg.norm(vector, axis=1, keepdims=True) for vector in vectors]
    pairs = combinations_with_replacement(np.hstack(units).T, 2)
    columns = np.transpose([first * second for first, second in pairs])
    modes, strength, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return modes[:, strength > 1e-6 * np.sqrt(len(columns))]
