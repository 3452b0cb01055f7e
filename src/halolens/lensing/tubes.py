"""The particles in a few hundred tubes, each with its distance and its transverse speed.

The compiled kernel bins events by duration alone, and takes a second to load. A finite source
needs each lens's distance as well, and with so few observers plain NumPy is quick enough.
"""

from typing import NamedTuple

import numpy as np

from halolens.geometry import SightLines
from halolens.halo import Halo
from halolens.units import Array

_PAIRS_AT_ONCE = 1 << 18  # few enough to stay in the processor's cache
_ROWS, _COLUMNS = np.triu_indices(4)  # the ten distinct entries of a symmetric 4 × 4 matrix
_ROUNDING = 1e-5  # of the largest squared length; a hundred times single precision's


class InTubes(NamedTuple):
    """One entry for each particle in each tube."""

    particle: Array
    tube: Array
    distance: Array  # z along the sight line, kpc
    speed: Array  # across it and relative to the tube, km/s


def particles_in_tubes(halo: Halo, lines: SightLines) -> InTubes:
    """A tube's inside is x² + y² < (2R/L)² z (L − z), with z along the line from the observer."""
    target = lines.target
    opening = 4 * (target.radius / target.distance) ** 2
    particle, tube = _candidates(halo, lines, opening)

    basis = lines.bases.take(tube, axis=0)
    position = np.einsum("nij,nj->ni", basis, halo.position.take(particle, axis=0))
    x, y, z = (position - target.observer).T
    is_inside = x * x + y * y < opening * z * (target.distance - z)
    inside = np.flatnonzero(is_inside & (z < target.cutoff))

    across = np.einsum("nij,nj->ni", basis[:, :2], halo.velocity.take(particle, axis=0))
    relative = across[inside] - target.drift(z[inside])
    return InTubes(particle[inside], tube[inside], z[inside], np.hypot(*relative.T))


def _candidates(halo: Halo, lines: SightLines, opening: float) -> tuple[Array, Array]:
    """The particle and the tube of each pair that may be inside, found in single precision.

    With p = (position, 1), a tube's inside is pᵀQp < 0. That is linear in the ten products pᵢpⱼ, so
    one product of matrices tests all pairs.
    """
    target = lines.target
    shift = np.broadcast_to(-target.observer[:, None], (len(lines), 3, 1))
    to_tube = np.concatenate([lines.bases, shift], axis=2)  # takes p to (x, y, z)
    forms = to_tube.transpose(0, 2, 1) @ np.diag([1, 1, opening]) @ to_tube
    forms[:, 3] -= opening * target.distance * to_tube[:, 2]  # the term that is linear in z
    off_diagonal = forms.transpose(0, 2, 1) * (1 - np.eye(4))
    coefficients = (forms + off_diagonal)[:, _ROWS, _COLUMNS].T.astype(np.float32)

    points = np.column_stack([halo.position, np.ones(len(halo))]).astype(np.float32)
    margin = _ROUNDING * target.reach**2
    particles_at_once = _PAIRS_AT_ONCE // len(lines)
    pairs = []
    for first in range(0, len(halo), particles_at_once):
        part = points[first : first + particles_at_once]
        products = part[:, _ROWS] * part[:, _COLUMNS]
        pairs.append(first * len(lines) + np.flatnonzero(products @ coefficients < margin))
    particle, tube = np.divmod(np.concatenate(pairs), len(lines))
    return particle, tube
