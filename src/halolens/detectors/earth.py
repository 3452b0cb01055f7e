"""The Earth's orbit, along Galactic X, Y and Z (Baxter et al. 2021), in km/s."""

import numpy as np

from halolens.targets import CIRCULAR_SPEED, sun_velocity
from halolens.units import DAYS_PER_YEAR, Array

_ORBITAL_SPEED = 29.8
_ORBIT_PLANE = np.array([[0.9941, 0.1088, 0.0042], [-0.0504, 0.4946, -0.8677]])
_EQUINOX = 79.4  # day of the year, from 1 at the start of 1 January, of the first vector


def lab_velocity(day: Array, circular_speed: float = CIRCULAR_SPEED) -> Array:
    """The Earth's galactocentric velocity (day, 3) on these days of the year."""
    phase = 2 * np.pi * (day - _EQUINOX) / DAYS_PER_YEAR
    orbit = np.column_stack([np.cos(phase), np.sin(phase)]) @ _ORBIT_PLANE
    return sun_velocity(circular_speed) + _ORBITAL_SPEED * orbit
