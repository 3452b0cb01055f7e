"""The rotation curve that a halo gives in its disc's plane, and the model fitted to it."""

import numpy as np
from scipy.optimize import minimize_scalar
from scipy.special import ellipe, ellipk

from halolens.halo import Halo
from halolens.models.density import NFW, SCALE_RADIUS_BOUNDS
from halolens.units import Array, G

MEASURED_RADII = (5.0, 25.0)  # kpc; the span of the Galaxy's curve in Eilers et al. (2019)
# kpc; these keep one close particle from setting a speed. The first lowers an NFW halo's by 0.1% at
# the Sun and 0.8% at 5 kpc, so a curve that reaches so far in has the second.
_SUN_SOFTENING = 0.3
_CURVE_SOFTENING = 0.1


def squared_speed_terms(
    position: Array,
    mass: Array,
    disc_axis: Array,
    radii: Array,
    softening: float = _CURVE_SOFTENING,
) -> Array:
    """(radius, particle): each one's part in v² = R ⟨g_R⟩, with g_R the inward acceleration.

    On average a particle at cylindrical radius a and height z attracts as a ring does:

        R ⟨g_R⟩ = G m [K(k²) + E(k²) (R² − a² − z²) / ((R − a)² + z²)] / (π s)

    with s² = (R + a)² + z², k² = 4 a R / s², and the complete elliptic integrals K and E.
    """
    height = position @ disc_axis
    ring_radius = np.linalg.norm(position - np.outer(height, disc_axis), axis=1)
    height_squared = height**2 + softening**2
    terms = np.empty((len(radii), len(mass)))
    for row, radius in zip(terms, radii, strict=True):
        farthest_squared = (radius + ring_radius) ** 2 + height_squared
        nearest_squared = (radius - ring_radius) ** 2 + height_squared
        k_squared = 1 - nearest_squared / farthest_squared
        inside = (radius**2 - ring_radius**2 - height_squared) / nearest_squared
        bracket = ellipk(k_squared) + ellipe(k_squared) * inside
        row[:] = G * mass * bracket / (np.pi * np.sqrt(farthest_squared))
    return terms


def dark_circular_speed(halo: Halo, disc_axis: Array, radius: float) -> float:
    """km/s in the disc's plane, from the particles alone."""
    terms = squared_speed_terms(
        halo.position, halo.mass, disc_axis, np.array([radius]), _SUN_SOFTENING
    )
    return float(np.sqrt(max(terms.sum(), 0)))


def fit_rotation_curve(radii: Array, squared_speed: Array) -> NFW:
    """The best spherical NFW halo: v² = G M_s [ln(1 + x) − x/(1 + x)] / r, with x = r/a_s.

    `squared_speed` is the dark matter's part: the galaxy's own is known, and has been taken off.
    The whole curve is nearly flat, so equal errors in its speed are equal errors in v².
    """

    def for_unit_mass(scale_radius: float) -> Array:
        x = radii / scale_radius
        return G * (np.log1p(x) - x / (1 + x)) / radii

    def best_mass(scale_radius: float) -> float:
        curve = for_unit_mass(scale_radius)
        return float(curve @ squared_speed / (curve @ curve))

    def misfit(log_radius: float) -> float:
        scale_radius = np.exp(log_radius)
        residual = best_mass(scale_radius) * for_unit_mass(scale_radius) - squared_speed
        return float(residual @ residual)

    best = minimize_scalar(misfit, bounds=np.log(SCALE_RADIUS_BOUNDS), options={"xatol": 1e-4})
    scale_radius = float(np.exp(best.x))
    return NFW(best_mass(scale_radius), scale_radius)
