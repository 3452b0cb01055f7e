"""The density at each observer, with far less shot noise than a small sphere has."""

import numpy as np

from halolens.halo import Halo
from halolens.models.density import DensityModel
from halolens.units import Array

_HALF_THICKNESS = 0.2  # of the observers' radius


def local_density(halo: Halo, model: DensityModel, observers: Array) -> Array:
    """Msun/kpc³ at `observers`, which share one radius.

    The fitted model is corrected by the monopole and quadrupole of particles over model in the
    shell that holds the observers.
    """
    radius = np.linalg.norm(observers[0])
    inner, outer = radius * (1 - _HALF_THICKNESS), radius * (1 + _HALF_THICKNESS)
    shell = (halo.radius > inner) & (halo.radius < outer)
    volumes = halo.mass[shell] / model.density(halo.position[shell])
    weight = volumes / (4 / 3 * np.pi * (outer**3 - inner**3))
    direction = halo.position[shell] / halo.radius[shell, None]
    moments = (direction.T * weight) @ direction
    along = np.einsum("ij,ij->i", observers @ moments, observers) / radius**2
    correction = weight.sum() + 2.5 * (3 * along - weight.sum())  # Σ w (1 + 5 P₂)
    return model.density(observers) * np.maximum(correction, 0.1)  # a sparse shell can undershoot
