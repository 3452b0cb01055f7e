"""Shot noise by the grouped jackknife.

The particles are dealt at random into groups, and each quantity is worked out again with each
group left out. Those are its *replicas*.
"""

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
    return (sums.sum(axis=0) - sums) * groups / (groups - 1)


def jackknife_variance(replicas: Array) -> Array:
    """(G − 1)/G Σ (replica − mean)², over the G replicas along the first axis."""
    return (len(replicas) - 1) * replicas.var(axis=0)


def noise_realisations(replicas: Array) -> Array:
    """G − 1 independent draws of the shot noise alone, from G replicas along the first axis.

    They are orthogonal contrasts of the replicas, so the true value cancels in each. They vary
    from observer to observer as the noise does, shared particles and all.
    """
    groups = len(replicas)
    contrasts = np.tensordot(helmert(groups), replicas, axes=1)
    return contrasts * (groups - 1) / np.sqrt(groups)


def degrees_of_freedom(realisations: Array) -> Array:
    """How many independent values a noise realisation has. They are (..., realisation, value).

    Two independent realisations with ν such values have a mean squared correlation of 1/ν.
    """
    count, values = realisations.shape[-2:]
    products = realisations @ np.swapaxes(realisations, -1, -2)
    squares = np.diagonal(products, axis1=-2, axis2=-1)
    cross_products = (products**2).sum(axis=(-2, -1)) - (squares**2).sum(axis=-1)
    mean_cross_product = cross_products / (count * (count - 1))
    with np.errstate(divide="ignore", invalid="ignore"):
        freedom = squares.mean(axis=-1) ** 2 / mean_cross_product
    return np.nan_to_num(freedom, nan=1.0, posinf=1.0).clip(1, values)


def fill_empty(values: Array, replicas: Array) -> tuple[Array, Array]:
    """Put an observer with no value at the others' mean. `values` is (observer, ...).

    An empty sphere has none of anything that is normalised.
    """
    is_known = np.isfinite(values)
    with np.errstate(divide="ignore", invalid="ignore"):
        mean = np.where(is_known, values, 0).sum(axis=0) / is_known.sum(axis=0)
    values = np.where(is_known, values, mean)
    return values, np.where(np.isfinite(replicas), replicas, values)


def wave_modes(*vectors: Array, with_dipoles: bool = False) -> Array:
    """Orthonormal columns (observer, mode): the quadrupoles in these vectors (observer, 3).

    For observers on a circle they are cos 2φ and sin 2φ. A triaxial halo gives mostly these.
    """
    units = [vector / np.linalg.norm(vector, axis=1, keepdims=True) for vector in vectors]
    components = list(np.hstack(units).T)
    terms = [first * second for first, second in combinations_with_replacement(components, 2)]
    columns = np.transpose(components + terms if with_dipoles else terms)
    modes, strength, _ = np.linalg.svd(columns - columns.mean(axis=0), full_matrices=False)
    return modes[:, strength > 1e-6 * np.sqrt(len(columns))]
