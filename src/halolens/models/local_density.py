"""The density at each observer, with far less shot noise than a small sphere has."""

from collections.abc import Callable

import numpy as np
from scipy.special import eval_legendre

from halolens.bands.jackknife import GROUPS
from halolens.halo import Halo
from halolens.units import Array

_HALF_THICKNESS = 0.2  # of the observers' radius

Density = Callable[[Array], Array]  # Msun/kpc³ at positions (point, 3)


def local_density_by_group(
    halo: Halo,
    model: Density,
    observers: Array,
    group: Array,
    groups: int = GROUPS,
    degree: int = 2,
) -> Array:
    """(group, observer): each group's part of the density in Msun/kpc³. Observers share one radius.

    The model is corrected by the monopole and quadrupole of particles over model in the shell that
    holds the observers. A higher `degree` of multipoles follows any shape, and adds noise.
    """
    radius = np.linalg.norm(observers[0])
    inner = radius * (1 - _HALF_THICKNESS)
    outer = radius * (1 + _HALF_THICKNESS)
    shell = (halo.radius > inner) & (halo.radius < outer)
    volumes = halo.mass[shell] / model(halo.position[shell])
    weight = volumes / (4 / 3 * np.pi * (outer**3 - inner**3))
    direction = halo.position[shell] / halo.radius[shell, None]
    corrections = np.empty((groups, len(observers)))
    for number in range(groups):
        own = weight * (group[shell] == number)
        moments = (direction.T * own) @ direction
        along = np.einsum("ij,ij->i", observers @ moments, observers) / radius**2
        corrections[number] = own.sum() + 2.5 * (3 * along - own.sum())  # Σ w (1 + 5 P₂)
        for order in range(4, degree + 1, 2):
            cosine = direction[own > 0] @ observers.T / radius
            corrections[number] += (2 * order + 1) * own[own > 0] @ eval_legendre(order, cosine)
    corrections += (0.1 - corrections.sum(axis=0)).clip(0) / groups  # a sparse shell can undershoot
    return model(observers) * corrections
