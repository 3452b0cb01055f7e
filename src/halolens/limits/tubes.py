"""The particles in a few hundred tubes, each with its distance and its transverse speed.

The compiled kernel bins events by duration alone, and takes a second to load. A finite source
needs each lens's distance as well, and with so few observers plain NumPy is quick enough.
"""

import numpy as np

from halolens.geometry import SightLines
from halolens.halo import Halo
from halolens.units import Array

_PAIRS_AT_ONCE = 1 << 18  # few enough to stay in the processor's cache
_UPPER = np.triu_indices(4)


def particles_in_tubes(halo: Halo, lines: SightLines) -> tuple[Array, Array, Array, Array]:
    """For each particle in each tube: its number, the tube's, z in kpc, and v⊥ in km/s."""
    target, bases = lines.target, lines.bases
    # With p = (x, y, z, 1), a tube's inside is pᵀQp < 0: one product of matrices tests all pairs.
    opening = 4 * (target.radius / target.distance) ** 2
    local = np.concatenate(
        [bases, np.broadcast_to(-target.observer[:, None], (len(lines), 3, 1))], axis=2
    )
    forms = local.transpose(0, 2, 1) @ np.diag([1, 1, opening]) @ local
    forms[:, 3] -= opening * target.distance * local[:, 2]
    forms = (forms + forms.transpose(0, 2, 1) * (1 - np.eye(4)))[:, *_UPPER].T.astype(np.float32)
    points = np.column_stack([halo.position, np.ones(len(halo))]).astype(np.float32)
    slack, step, found = 1e-5 * target.reach**2, _PAIRS_AT_ONCE // len(lines), []
    for first in range(0, len(halo), step):
        part = points[first : first + step]
        products = part[:, _UPPER[0]] * part[:, _UPPER[1]]
        found.append(first * len(lines) + np.flatnonzero(products @ forms < slack))
    particle, tube = np.divmod(np.concatenate(found), len(lines))

    # Single precision has only screened them.
    basis = bases.take(tube, axis=0)
    x, y, z = (
        np.einsum("nij,nj->ni", basis, halo.position.take(particle, axis=0)) - target.observer
    ).T
    inside = np.flatnonzero(
        (z < target.cutoff) & (x * x + y * y < opening * z * (target.distance - z))
    )
    across = np.einsum("nij,nj->ni", basis[:, :2], halo.velocity.take(particle, axis=0))[inside]
    speed = np.hypot(*(across - target.drift(z[inside])).T)
    return particle[inside], tube[inside], z[inside], speed
