"""Gauss–Legendre rules."""

from collections.abc import Callable
from functools import cache

import numpy as np

from halolens.units import Array

_unit_rule = cache(np.polynomial.legendre.leggauss)


def gauss(count: int, low: float = 0.0, high: float = 1.0) -> tuple[Array, Array]:
    """Nodes and weights for an integral from `low` to `high`."""
    nodes, weights = _unit_rule(count)
    return low + (high - low) * (nodes + 1) / 2, weights * (high - low) / 2


def sphere_points(count: int) -> Array:
    """Unit vectors spread evenly over the sphere, on a Fibonacci spiral about the first axis."""
    height = (2 * np.arange(count) + 1) / count - 1
    azimuth = np.pi * (3 - np.sqrt(5)) * np.arange(count)
    ring = np.sqrt(1 - height**2)
    return np.column_stack([height, ring * np.cos(azimuth), ring * np.sin(azimuth)])


def ball_mean(function: Callable[[Array], Array], centres: Array, radius: float) -> Array:
    """The mean of a smooth function of position over the spheres about `centres` (..., 3)."""
    share, weights = gauss(5)
    offsets = radius * share[:, None, None] * sphere_points(60)
    values = function(centres[..., None, None, :] + offsets)
    return values.mean(axis=-1) @ (3 * share**2 * weights)


def disc_rule(rings: int, spokes: int) -> tuple[Array, Array]:
    """Points (point, 2) and weights that average over the unit disc."""
    area, weight = gauss(rings)
    turn = np.arange(spokes) + 0.5 * np.arange(rings)[:, None]
    points = (np.sqrt(area)[:, None] * np.exp(2j * np.pi * turn / spokes)).ravel()
    return np.column_stack([points.real, points.imag]), weight.repeat(spokes) / spokes
