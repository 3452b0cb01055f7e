"""The one place that decides which particles are dark matter, coarse boundary, or stars.

A type's number is only a hint. Types 2 and 3 are a zoom's boundary in one code, and a disc and a
bulge in another; type 5 is black holes or boundary; and some readers merge them all. So particles
are sorted into *populations* of one type and one mass, and each is judged by its mass, its extent
and its rotation.
"""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

from halolens.errors import InputError, warn
from halolens.settings.halos import ReadSettings
from halolens.snapshots import type_names
from halolens.snapshots.snapshot import Snapshot
from halolens.snapshots.stream import Particles
from halolens.units import Array

_KEEP_HEAVY = "_coarse"  # `particle_types: [dm, dm_coarse]` keeps the heavy particles of `dm` too
_HALO_REACH = 160.0  # kpc; about as far as any sight line goes
_GALAXY_SIZE = 15.0  # kpc; a disc or a bulge has half of its mass inside this
_ROTATING = 0.6  # |ΣL|/Σ|L|; a dark halo has under 0.3
_BOUNDARY_MASS = 3.0  # a zoom's next level is at least this many times heavier
_AS_HEAVY = 0.99  # a mass ratio of one, but for rounding
_CLEARLY_HEAVIER = 1.5  # a mass ratio above any spread within one population
_BLACK_HOLE_TYPES = ("5", "bh")
_FEWEST_IN_GALAXY = 50  # particles; fewer may seem to rotate by chance
_NOTABLE_SHARE = 0.01  # of the dark mass; less moves no result by as much as its own error
_STRAY_SHARE = 0.05  # by number; more heavy particles than this are the halo's own


class Roles(NamedTuple):
    dark: Particles
    coarse: Particles
    stars: Particles


def choose_dark_types(snapshot: Snapshot, options: ReadSettings) -> None:
    """Set `snapshot.dark` by `particle_types`, and refuse a choice that cannot be analysed."""
    counts = snapshot.counts()
    present = ", ".join(f"{name} ({count:,})" for name, count in counts.items()) or "none"
    snapshot.dark = [name for name in type_names.DARK if name in counts]
    if options.particle_types is not None:
        names = (str(name).lower().removesuffix(_KEEP_HEAVY) for name in options.particle_types)
        snapshot.dark = list(dict.fromkeys(map(type_names.type_name, names)))
        if absent := [name for name in snapshot.dark if name not in counts]:
            raise InputError(
                f"{snapshot.name} has no particles of type {absent[0]}. Its types are: {present}. "
                "Set `particle_types` to some of those."
            )
    if snapshot.dark_count() == 0:
        raise InputError(
            f"{snapshot.name} has no dark matter. Its types are: {present}. "
            "If one of those is the dark matter, name it in `particle_types`."
        )
    if options.particle_types is None:
        _warn_of_dark_names(snapshot)
    if any(block.velocity is None for block in snapshot.blocks(snapshot.dark)):
        raise InputError(
            f"{snapshot.name} has no velocities for its dark matter. Fetch it again with them "
            "(for a TNG cutout: dm=Coordinates,Velocities), or name them in `columns`."
        )


def _warn_of_dark_names(snapshot: Snapshot) -> None:
    """Of types that are left out, although their names suggest dark matter."""
    for name in snapshot.counts().keys() - snapshot.dark:
        if "dm" in name or "dark" in name:
            warn(
                f"The particles of type {name} in {snapshot.name} are left out. If they are dark "
                f"matter of the halo, set `particle_types` to [{snapshot.dark[0]}, {name}]."
            )


def types_in_doubt(snapshot: Snapshot) -> list[str]:
    """The other types, which have to be looked at before their role is known."""
    others = [name for name in type_names.IN_DOUBT if name in snapshot.types]
    return [name for name in others if name not in snapshot.dark and not snapshot.are_tracers(name)]


def finest_part(sample: Particles) -> Particles:
    """The lightest population that is numerous: in a zoom, the halo is to be sought among it."""
    levels = list(_mass_levels(sample.mass))
    even_share = 1 / len(levels)  # at least one level has this much
    numerous = [level for level in levels if level.mean() >= even_share / 2]
    return sample.where(numerous[0])


def assign_roles(
    named_dark: Particles, others: Mapping[str, Particles], is_whole: bool = False
) -> Roles:
    """Positions are from the halo's centre. `is_whole` takes all of `named_dark` at its word."""
    roles = Roles(named_dark, Particles.joined([]), Particles.joined([]))
    if not is_whole and np.ptp(named_dark.mass) > 0:
        roles = _split(named_dark)
    coarse = [roles.coarse]
    stars = [roles.stars]
    dark_mass = np.median(roles.dark.mass) if others else np.nan
    for name, particles in others.items():
        if not len(particles.mass):
            continue
        if _is_boundary(name, particles, dark_mass):
            coarse.append(particles)
        elif name not in _BLACK_HOLE_TYPES:
            stars.append(particles)
    return Roles(roles.dark, Particles.joined(coarse), Particles.joined(stars))


def _is_boundary(name: str, particles: Particles, dark_mass: float) -> bool:
    """A zoom's boundary is extended and heavy. How heavy depends on what else its type may be."""
    if name == "coarse":
        return True
    if _is_galaxy(particles):
        return False
    mass_ratio = float(np.median(particles.mass) / dark_mass)
    if name in _BLACK_HOLE_TYPES:
        return mass_ratio > _CLEARLY_HEAVIER and not _are_black_holes(particles)
    if name == "star":
        return mass_ratio > _BOUNDARY_MASS
    return mass_ratio > _AS_HEAVY


def warn_of_other_species(
    snapshot: Snapshot, dark: Particles, others: Mapping[str, Particles]
) -> None:
    """A type that is as wide as the halo and no boundary may be a stellar halo, or dark matter."""
    for name, particles in others.items():
        if not name.isdigit() or len(particles.mass) == 0:
            continue
        if _is_galaxy(particles):
            continue
        if name == "5" and _are_black_holes(particles):
            continue
        share = particles.mass[_is_near(particles)].sum() / dark.mass[_is_near(dark)].sum()
        is_fine = np.median(particles.mass) < _BOUNDARY_MASS * np.median(dark.mass)
        if is_fine and share > _NOTABLE_SHARE:
            warn(
                f"The particles of type {name} in {snapshot.name} are left out. They are spread "
                f"like a halo, and have {share:.0%} of the dark matter's mass. If they are dark "
                f"matter too, set `particle_types` to [{snapshot.dark[0]}, {name}]."
            )


def rotation_of(particles: Particles) -> tuple[Array, float]:
    """The angular momentum ΣL, and |ΣL|/Σ|L|: 1 for a cold disc, and near 0 for a halo."""
    position, velocity, mass = particles
    spins = np.cross(position, velocity - np.average(velocity, axis=0, weights=mass))
    total = mass @ spins
    return total, float(np.linalg.norm(total) / (mass @ np.linalg.norm(spins, axis=1) or np.inf))


def _split(particles: Particles) -> Roles:
    """One type that holds several masses. Where nothing speaks against it, all is dark matter."""
    levels = list(_mass_levels(particles.mass))
    is_near = _is_near(particles)
    is_star = np.zeros(len(is_near), dtype=bool)
    of_galaxy = []
    if len(levels) > 1:
        of_galaxy = [level for level in levels if _is_galaxy(particles.where(level))]
    has_disc = any(_is_disc(particles.where(level)) for level in of_galaxy)
    if has_disc and len(of_galaxy) < len(levels):  # then the other compact ones are its bulge
        is_star = np.logical_or.reduce(of_galaxy)

    dark_levels = [level for level in levels if not is_star[level].any()]
    main_level = max(dark_levels, key=lambda level: particles.mass[level & is_near].sum())
    is_heavy = ~is_star & (particles.mass >= _BOUNDARY_MASS * particles.mass[main_level].max())
    are_strays = (is_heavy & is_near).sum() < _STRAY_SHARE * (~is_star & is_near).sum()
    is_coarse = is_heavy & are_strays
    return Roles(
        dark=particles.where(~is_star & ~is_coarse),
        coarse=particles.where(is_coarse),
        stars=particles.where(is_star),
    )


def _mass_levels(mass: Array) -> Iterator[Array]:
    """A mask for each group of like masses, lightest first."""
    values = np.unique(mass) if np.ptp(mass) else mass[:1]
    gap = 1.01 if len(values) <= 16 else _CLEARLY_HEAVIER  # a few exact masses, or a spread
    is_below_a_gap = values[1:] > gap * values[:-1]
    tops = np.append(values[:-1][is_below_a_gap], values[-1])
    for low, high in zip([0, *tops], tops, strict=False):
        yield (mass > low) & (mass <= high)


def _is_near(particles: Particles) -> Array:
    return np.einsum("ij,ij->i", particles.position, particles.position) < _HALO_REACH**2


def _is_galaxy(particles: Particles) -> bool:
    """Whether it is compact, or a disc. A second galaxy of the same type does not count."""
    radius = np.linalg.norm(particles.position, axis=1)
    if (radius < _GALAXY_SIZE).sum() >= _FEWEST_IN_GALAXY:
        radius = radius[radius < _HALO_REACH]
    return bool(np.median(radius) < _GALAXY_SIZE) or _is_disc(particles)


def _is_disc(particles: Particles) -> bool:
    inner = particles.where(np.linalg.norm(particles.position, axis=1) < _GALAXY_SIZE)
    return len(inner.mass) >= _FEWEST_IN_GALAXY and rotation_of(inner)[1] > _ROTATING


def _are_black_holes(particles: Particles) -> bool:
    """They are few, or each has a mass of its own."""
    return len(np.unique(particles.mass)) > len(particles.mass) / 2
