"""Smooth halos drawn at random from a model. They hold shot noise and nothing else."""

import numpy as np
from scipy.integrate import cumulative_trapezoid

from halolens.halo import Halo
from halolens.models.density import DensityModel
from halolens.units import Array


def draw_halo(
    model: DensityModel,
    count: int,
    outer: float,
    dispersion: Array,
    random: np.random.Generator,
) -> Halo:
    """`count` equal particles inside the ellipsoidal radius `outer`.

    Velocities are Gaussian, with the tensor `dispersion` in (km/s)² everywhere.
    """
    grid = outer * np.linspace(0, 1, 4001) ** 2
    enclosed = cumulative_trapezoid(
        grid**2 * model.profile(np.maximum(grid, 1e-9)), grid, initial=0
    )
    m = np.interp(np.sort(random.random(count)), enclosed / enclosed[-1], grid)
    direction = random.standard_normal((count, 3))
    direction *= (m / np.sqrt(np.einsum("ij,ij->i", direction, direction)))[:, None]
    return Halo(
        position=direction @ (np.diag([1, model.q1, model.q2]) @ model.axes),
        velocity=random.standard_normal((count, 3)) @ np.linalg.cholesky(dispersion).T,
        mass=np.full(count, model.mass_between(0, outer) / count),
        complete_radius=outer * model.q2,
        notes={"origin": "drawn from a smooth model"},
    )


def maxwellian(v_infinity: float) -> Array:
    """The dispersion tensor of the isotropic Maxwellian exp(−v²/v∞²)."""
    return np.eye(3) * v_infinity**2 / 2
