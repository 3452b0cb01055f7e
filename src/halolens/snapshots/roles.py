"""The one place that decides which particles are dark matter, coarse boundary, or stars.

A type's number is only a hint. Types 2 and 3 are a zoom's boundary in one code, and a disc and a
bulge in another; type 5 is black holes or boundary; and some readers merge them all. So particles
are sorted into *populations* of one type and one mass, and each is judged by its mass, its extent
and its rotation.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from halolens.errors import InputError
from halolens.settings.halos import ReadSettings
from halolens.snapshots.snapshot import Block, Snapshot
from halolens.snapshots.stream import Particles
from halolens.units import Array

_DARK = ("1", "dm", "dark", "darkmatter", "halo", "all")
CERTAIN_STARS = ("4", "stars")
_IN_DOUBT = ("2", "3", "5", "star", "bh", "disk", "disc", "bulge", "coarse", "bndry", "boundary")
_KEEP_HEAVY = "_coarse"  # `particle_types: [dm, dm_coarse]` keeps the heavy particles of `dm` too
_HALO_REACH = 160.0  # kpc; about as far as any sight line goes
_GALAXY_SIZE = 15.0  # kpc; a disc or a bulge has half of its mass inside this
_ROTATING = 0.6  # |ΣL|/Σ|L|; a dark halo has under 0.3
_BOUNDARY_MASS = 3.0  # a zoom's next level is at least this many times heavier
_STRAY_SHARE = 0.05  # by number; more heavy particles than this are the halo's own


class Roles(NamedTuple):
    dark: Particles
    coarse: Particles
    stars: Particles


def choose_dark_types(snapshot: Snapshot, options: ReadSettings) -> list[Block]:
    """Set `snapshot.dark` by `particle_types`, and refuse a choice that cannot be analysed."""
    counts = snapshot.counts()
    present = ", ".join(f"{name} ({count:,})" for name, count in counts.items()) or "none"
    snapshot.dark = [name for name in _DARK if name in counts]
    if options.particle_types is not None:
        names = (str(name).lower().removeprefix("parttype") for name in options.particle_types)
        snapshot.dark = list(dict.fromkeys(name.removesuffix(_KEEP_HEAVY) for name in names))
        if absent := [name for name in snapshot.dark if name not in counts]:
            raise InputError(
                f"{snapshot.name} has no particles of type {absent[0]}. Its types are: {present}. "
                "Set `particle_types` to some of those."
            )
    blocks = snapshot.blocks(snapshot.dark)
    if not sum(map(len, blocks)):
        raise InputError(
            f"{snapshot.name} has no dark matter. Its types are: {present}. "
            "If one of those is the dark matter, name it in `particle_types`."
        )
    if any(block.velocity is None for block in blocks):
        raise InputError(
            f"{snapshot.name} has no velocities for its dark matter. Fetch it again with them "
            "(for a TNG cutout: dm=Coordinates,Velocities), or name them in `columns`."
        )
    return blocks


def types_in_doubt(snapshot: Snapshot) -> list[str]:
    """The other types, which have to be looked at before their role is known."""
    return [name for name in _IN_DOUBT if name in snapshot.types and name not in snapshot.dark]


def finest_part(sample: Particles) -> Particles:
    """The lightest population that is numerous: in a zoom, the halo is to be sought among it."""
    levels = list(_mass_levels(sample.mass))
    return sample.where(next((m for m in levels if m.mean() >= 0.5 / len(levels)), levels[0]))


def assign_roles(
    named_dark: Particles, others: Mapping[str, Particles], is_whole: bool = False
) -> Roles:
    """Positions are from the halo's centre. `is_whole` takes all of `named_dark` at its word."""
    roles = Roles(named_dark, Particles.joined([]), Particles.joined([]))
    if not is_whole and np.ptp(named_dark.mass) > 0:
        roles = _split(named_dark)
    coarse, stars = [roles.coarse], [roles.stars]
    dark_mass = np.median(roles.dark.mass) if others else np.nan
    for name, particles in others.items():
        if not len(particles.mass):
            continue
        ratio, is_compact = np.median(particles.mass) / dark_mass, _is_compact(particles)
        if name in ("5", "bh"):  # black holes are few, or each has a mass of its own
            repeats = len(np.unique(particles.mass)) <= len(particles.mass) / 2
            if ratio > 1.5 and repeats and not is_compact:
                coarse.append(particles)
        elif name == "coarse" or (not is_compact and ratio > (3 if name == "star" else 0.99)):
            coarse.append(particles)
        else:
            stars.append(particles)
    return Roles(roles.dark, Particles.joined(coarse), Particles.joined(stars))


def rotation_of(particles: Particles) -> tuple[Array, float]:
    """The angular momentum ΣL, and |ΣL|/Σ|L|: 1 for a cold disc, and near 0 for a halo."""
    position, velocity, mass = particles
    spins = np.cross(position, velocity - np.average(velocity, axis=0, weights=mass))
    total = mass @ spins
    return total, float(np.linalg.norm(total) / (mass @ np.linalg.norm(spins, axis=1) or np.inf))


def _split(particles: Particles) -> Roles:
    """One type that holds several masses. Where nothing speaks against it, all is dark matter."""
    levels = list(_mass_levels(particles.mass))
    near = np.einsum("ij,ij->i", particles.position, particles.position) < _HALO_REACH**2
    is_star, is_coarse = np.zeros((2, len(near)), dtype=bool)
    compact = [m for m in levels if len(levels) > 1 and _is_compact(particles.where(m))]
    is_disc = (m.sum() >= 100 and rotation_of(particles.where(m))[1] > _ROTATING for m in compact)
    if len(compact) < len(levels) and any(is_disc):  # then the other compact ones are its bulge
        is_star = np.logical_or.reduce(compact)
    dark = [m for m in levels if not is_star[m].any()]
    main = max(dark, key=lambda m: particles.mass[m & near].sum())
    heavy = ~is_star & (particles.mass >= _BOUNDARY_MASS * particles.mass[main].max())
    if (heavy & near).sum() < _STRAY_SHARE * (~is_star & near).sum():
        is_coarse = heavy
    return Roles(*(particles.where(m) for m in (~is_star & ~is_coarse, is_coarse, is_star)))


def _mass_levels(mass: Array) -> Iterator[Array]:
    """A mask for each group of like masses, lightest first."""
    values = np.unique(mass) if np.ptp(mass) else mass[:1]
    gap = 1.01 if len(values) <= 16 else 1.5  # a few exact masses, or a spread of them
    tops = np.append(values[:-1][values[1:] > gap * values[:-1]], values[-1])
    for low, high in zip([0, *tops], tops, strict=False):
        yield (mass > low) & (mass <= high)


def _is_compact(particles: Particles) -> bool:
    return bool(np.median(np.linalg.norm(particles.position, axis=1)) < _GALAXY_SIZE)
