"""The circular speed in a disc's plane that a halo's particles give."""

import numpy as np

from halolens.geometry import axes_about
from halolens.halo import Halo
from halolens.units import Array, G

_SOFTENING = 0.3  # kpc; keeps one close particle from setting the circular speed
_POINTS_ON_CIRCLE = 48


def dark_circular_speed(halo: Halo, disc_axis: Array, radius: float) -> float:
    """v = √(R ⟨g_R⟩) in km/s, with g_R the particles' inward pull on a circle of radius R."""
    _, first, second = axes_about(disc_axis)
    angles = np.linspace(0, 2 * np.pi, _POINTS_ON_CIRCLE, endpoint=False)
    inward_pulls = []
    for outwards in np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second):
        offset = radius * outwards - halo.position
        squared = np.einsum("ij,ij->i", offset, offset) + _SOFTENING**2
        inward_pulls.append(G * (halo.mass / (squared * np.sqrt(squared))) @ (offset @ outwards))
    return float(np.sqrt(radius * max(np.mean(inward_pulls), 0)))
