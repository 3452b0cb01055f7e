"""How near a lens must pass to brighten a star of finite size past the usual threshold."""

from functools import cache

import numpy as np

from halolens.numerics.quadrature import gauss
from halolens.units import Array

THRESHOLD_MAGNIFICATION = 3 / np.sqrt(5)  # of a point source at one Einstein radius
_LARGEST_SOURCE = 2 / np.sqrt(THRESHOLD_MAGNIFICATION**2 - 1)  # a larger one never reaches it


def magnification(impact: Array | float, source: Array | float) -> Array:
    """Of a uniform disc of radius `source`, `impact` from the lens; both in Einstein radii.

    It is the mean over the disc of a point's A(r) = (r² + 2) / (r √(r² + 4)). That is summed in
    rings about the lens: those inside the disc count whole, and the rest by their arc inside it.
    """
    whole = np.maximum(np.subtract(source, impact), 0.0)
    angle, weight = gauss(48, 0, np.pi)
    near = np.abs(np.subtract(source, impact))
    far = np.add(source, impact)
    r = near + np.multiply.outer(1 - np.cos(angle), far - near) / 2
    arc = 2 * np.arccos(np.clip((r**2 + impact**2 - source**2) / (2 * r * impact), -1, 1))
    rings = (weight * np.sin(angle)) @ (arc * (r**2 + 2) / np.sqrt(r**2 + 4)) * (far - near) / 2
    return (np.pi * whole * np.sqrt(whole**2 + 4) + rings) / (np.pi * source**2)


def threshold_impact(source: Array) -> Array:
    """u_T for sources of these radii, in Einstein radii: 1 for a point, 0 for a large star."""
    return np.interp(source, *_table(), right=0.0)


@cache
def _table() -> tuple[Array, Array]:
    """By bisection, for all sources at once."""
    sources = _LARGEST_SOURCE * np.sin(np.linspace(0.004, 0.995, 120) * np.pi / 2)
    low = np.full(len(sources), 1e-6)
    high = np.full(len(sources), 5.0)
    for _ in range(40):
        middle = (low + high) / 2
        is_bright = magnification(middle, sources) > THRESHOLD_MAGNIFICATION
        low = np.where(is_bright, middle, low)
        high = np.where(is_bright, high, middle)
    return np.append(sources, _LARGEST_SOURCE), np.append(low, 0.0)
