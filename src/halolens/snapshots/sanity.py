"""Checks on a halo that has just been read: do its units make sense, and where does it end?"""

from itertools import product
from typing import NamedTuple

import numpy as np

from halolens.errors import InputError, warn
from halolens.halo import FEWEST_TO_FIT
from halolens.numerics.quadrature import sphere_points
from halolens.numerics.sampling import sample_of
from halolens.snapshots.stream import Particles
from halolens.units import Array, G

# ⟨v²⟩ over GM/r is 1 to 3 for dark matter alone, and higher where baryons add to the mass.
_USUAL = (0.3, 10.0)
_POSSIBLE = (0.03, 100.0)
_SPEEDS = (0.5, 5000.0)  # km/s
_MISTAKES = {
    "length": {1.0: "", 1e3: "Mpc, not kpc", 1e-3: "pc, not kpc (or kpc, not Mpc)"},
    "mass": {1.0: "", 1e10: "1e10 Msun, not Msun", 1e-10: "Msun, not 1e10 Msun"},
    "velocity": {1.0: "", 1e-3: "m/s, not km/s", 1e-5: "cm/s, not km/s", 1e3: "km/s, not m/s"},
}
_INNER_HALO = 50.0  # kpc
_SAMPLE = 60_000  # particles


class InnerHalo(NamedTuple):
    """In kpc, Msun and km/s, if the units are right."""

    radius: float
    mass: float
    speed: float  # rms


def inner_halo(particles: Particles) -> InnerHalo:
    """Out to 50 kpc, or to half the particles if that is less."""
    part = particles.where(sample_of(len(particles.mass), _SAMPLE))
    distance = np.linalg.norm(part.position, axis=1)
    enough = np.sort(distance)[:FEWEST_TO_FIT][-1]
    radius = float(min(np.median(distance), max(enough, _INNER_HALO)))
    radius = max(radius, 1e-30)  # all may lie at one point
    inner = part.where(distance <= radius)
    mass = inner.mass.sum() * len(particles.mass) / len(part.mass)
    return InnerHalo(radius, mass, speed=float(np.sqrt(inner.velocity.var(axis=0).sum())))


def likely_corrections(radius: float, mass: float, speed: float) -> dict[str, float] | None:
    """The fewest usual slips of unit whose undoing gives a galaxy that could exist."""
    options = [dict(zip(_MISTAKES, f, strict=True)) for f in product(*_MISTAKES.values())]
    for factors in sorted(options, key=lambda f: sum(value != 1 for value in f.values())):
        r = radius * factors["length"]
        m = mass * factors["mass"]
        v = speed * factors["velocity"]
        is_halo_sized = 0.3 < r < 3000 and 5 < v < 3000  # from a dwarf's to a cluster's
        if is_halo_sized and _USUAL[0] < v**2 * r / (G * m) < 2 * _USUAL[1]:
            return factors
    return None


def check_units(particles: Particles, source: str) -> None:
    """Compare the speeds with √(GM/r). `particles` are centred."""
    radius, mass, speed = inner_halo(particles)
    ratio = speed**2 * radius / (G * mass)
    facts = (
        f"within {radius:.3g} kpc it has {mass:.3g} Msun, so √(GM/r) is "
        f"{np.sqrt(G * mass / radius):.3g} km/s, but its particles move at {speed:.3g} km/s"
    )
    if not (_POSSIBLE[0] < ratio < _POSSIBLE[1] and _SPEEDS[0] < speed < _SPEEDS[1]):
        factors = likely_corrections(radius, mass, speed) or {}
        slips = [f"the {kind} is in {_MISTAKES[kind][f]}" for kind, f in factors.items() if f != 1]
        hint = f"Most likely {' and '.join(slips)}. " if slips else "It may be a thinned sample. "
        raise InputError(
            f"The units make the halo in {source} absurd: {facts}. {hint}"
            "Correct the halo's `units` or `particle_mass`."
        )
    if not _USUAL[0] < ratio < _USUAL[1]:
        warn(
            f"The halo in {source} is far from virial balance: {facts}. Check the units; if the "
            "file is a thinned sample, its masses must be scaled up."
        )


def complete_radius(position: Array) -> float:
    """The radius of the largest sphere about the origin that the particles surround."""
    points = position[sample_of(len(position), _SAMPLE)]
    farthest = float(np.sqrt(np.einsum("ij,ij->i", position, position).max()))
    # A cut is likeliest to be thinnest along a coordinate axis, or one of its own.
    axes = np.vstack([np.eye(3), np.linalg.eigh(points.T @ points).eigenvectors.T])
    directions = np.vstack([sphere_points(150), axes, -axes]).astype(np.float32)
    parts = np.array_split(points.astype(np.float32), 16)  # which keeps the products small
    extent = np.max([(part @ directions.T).max(axis=0) for part in parts], axis=0)
    nearest_edge = max(float(extent.min()), 0.0)
    # In a spherical cut, chance leaves the thinnest side a little short of the farthest particle.
    slack = min(10 / np.sqrt(len(points)), 0.1)
    return farthest if nearest_edge > (1 - slack) * farthest else nearest_edge
