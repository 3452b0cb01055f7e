"""From an opened snapshot to one halo: centred, at rest, cut, and checked."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from halolens.errors import InputError, warn
from halolens.halo import Halo
from halolens.numerics.centring import find_bulk_velocity
from halolens.settings.halos import ReadSettings
from halolens.snapshots import roles, sanity, type_names
from halolens.snapshots.conventions import settle_units, unit_values
from halolens.snapshots.formats.stored import StoredHalo
from halolens.snapshots.formats.via_pynbody import from_pynbody, untouched_file
from halolens.snapshots.locating import (
    ARRAYS,
    SAMPLE_SIZE,
    SMALL_SAMPLE,
    centred_particles,
    vector_words,
)
from halolens.snapshots.opening import open_snapshot
from halolens.snapshots.scales import BASE_UNITS, Scale
from halolens.snapshots.snapshot import Block, Snapshot
from halolens.snapshots.stream import Particles, Reader
from halolens.units import Array

_DISC_RADIUS = 10.0  # kpc
_FEWEST_STARS = 20
_LEAST_ALIGNMENT = 0.3  # |ΣL|/Σ|L| of a disc; a dark halo has less


def read_files(sources: Sequence[str | Path], options: ReadSettings) -> Halo:
    """The main halo of a snapshot, from its path or those of its parts."""
    snapshot = open_snapshot(sources, options)
    with snapshot.files:
        return cut_halo(snapshot, options)


def read_loaded(loaded: Any, options: ReadSettings) -> Halo:
    """From a pynbody snapshot: by its file, if that gives units and nothing has been changed."""
    if path := untouched_file(loaded):
        snapshot = open_snapshot([path], options)
        with snapshot.files:
            if len(snapshot.scales) == len(BASE_UNITS) and options.particle_types is None:
                return cut_halo(snapshot, options)
    return cut_halo(from_pynbody(loaded, options.units), options)


def read_arrays(position: Any, velocity: Any, mass: Any, options: ReadSettings) -> Halo:
    """From arrays in kpc, km/s and Msun, or that carry their units."""
    checked = Halo(position, velocity, mass)
    types = {"all": [Block(checked.position, checked.velocity, checked.mass)]}
    scales = {kind: Scale(1.0, origin="the caller") for kind in BASE_UNITS}
    return cut_halo(Snapshot("the arrays", ARRAYS, types, scales=scales), options)


def make_reader(snapshot: Snapshot, options: ReadSettings) -> Reader:
    """Refuses a snapshot whose dark matter lacks velocities, masses or units."""
    roles.choose_dark_types(snapshot, options)
    massless = not snapshot.has_masses(snapshot.dark)
    unknown = settle_units(snapshot, options)
    needs = []
    if unknown:
        example = ", ".join(f"{kind}: {BASE_UNITS[kind]}" for kind in unknown)
        needs.append(f"its units of {' and '.join(unknown)}. Add `units`, such as {{{example}}}")
    if massless and options.particle_mass is None:
        needs.append("its particles' masses. Add `particle_mass`, in Msun")
    if needs:
        raise InputError(f"{snapshot.name} does not give {'. Nor does it give '.join(needs)}.")
    if options.particle_mass and not massless:
        warn(f"`particle_mass` replaces the masses in {snapshot.name}. Leave it out to use them.")
    length, speed, mass = unit_values(snapshot, otherwise=np.nan)
    return Reader(
        snapshot, length, speed, mass, options.particle_mass, checks_ids=not options.allow_repeats
    )


def cut_halo(snapshot: Snapshot, options: ReadSettings) -> Halo:
    """The main halo of an opened snapshot."""
    reader = make_reader(snapshot, options)
    sample = reader.sample(snapshot.dark, SAMPLE_SIZE if options.centre is None else SMALL_SAMPLE)
    if snapshot.box is not None:
        box = snapshot.box * reader.length
        # Isolated runs often carry a box size that means nothing.
        reader.box = box if (np.ptp(sample.position, axis=0) <= 1.001 * box).all() else None
    stored = snapshot.halo if isinstance(snapshot, StoredHalo) else None
    stays_put = stored is not None and options.centre is None
    centre, (particles, coarse, stars) = centred_particles(reader, sample, options, stays_put)

    if hubble_rate := _hubble_rate(snapshot):
        for axis in range(3):
            particles.velocity[:, axis] += hubble_rate / 1000 * particles.position[:, axis]
    if options.bulk_velocity is not None:
        bulk = np.array(options.bulk_velocity, dtype=float)
    elif stays_put:
        bulk = np.zeros(3)
    else:
        bulk = find_bulk_velocity(*particles)

    if stored and stays_put:
        edge = stored.complete_radius
    else:
        edge = sanity.complete_radius(particles.position)
    half_box = np.inf if reader.box is None else reader.box.min() / 2
    radius = min(edge, options.keep_radius, half_box)
    squared = np.einsum("ij,ij->i", particles.position, particles.position)
    position, velocity, mass = particles.where(squared <= options.keep_radius**2)
    velocity -= bulk

    disc_axis: Sequence[float] | Array | None = options.disc_axis
    disc_origin = "given"
    if disc_axis is None:
        disc_axis = getattr(stored, "disc_axis", None)
        disc_origin = "stored"
    if disc_axis is None:
        disc_axis = _stellar_spin(reader, centre, stars)
        disc_origin = "from the stars"
    coarse = coarse.where(np.linalg.norm(coarse.position, axis=1) <= options.keep_radius)
    ring = None
    is_as_stored = stays_put and not bulk.any() and not options.particle_mass
    if stored and stored.ring and is_as_stored:
        ring = replace(stored.ring, halo_checksum=None)
    notes = _origin_notes(snapshot, stored) | {
        "format": snapshot.format,
        "types": ", ".join(name for name in snapshot.dark if name in snapshot.types),
        **{f"{kind}_unit": scale.describe(kind) for kind, scale in snapshot.scales.items()},
        "centre": vector_words(centre, "kpc"),
        "bulk_velocity": vector_words(bulk, "km/s"),
        "hubble_flow": f"added, at {hubble_rate:.1f} km/s/Mpc" if hubble_rate else "not added",
        "disc_axis": "none" if disc_axis is None else disc_origin,
    }
    return Halo(
        position,
        velocity,
        mass,
        complete_radius=radius,
        disc_axis=None if disc_axis is None else np.array(disc_axis),
        hubble_rate=hubble_rate or getattr(stored, "hubble_rate", None),
        coarse_position=coarse.position,
        coarse_mass=coarse.mass,
        notes=notes,
        circular_speed=getattr(stored, "circular_speed", None),
        ring=ring,
    )


def _origin_notes(snapshot: Snapshot, stored: Halo | None) -> dict[str, str]:
    """A stored halo keeps the name of the file that it first came from, and its own."""
    earlier = stored.notes if stored else {}
    notes = {"origin": earlier.get("origin") or Path(snapshot.name).name}
    if "name" in earlier:
        notes["name"] = earlier["name"]
    return notes


def _hubble_rate(snapshot: Snapshot) -> float | None:
    if snapshot.epoch.scale_factor is not None and snapshot.epoch.hubble_rate is None:
        warn(
            f"{snapshot.name} is comoving but lacks h or Ω_m, so the Hubble flow is left out. "
            "Add `h` and `omega_matter` to `units`."
        )
    return snapshot.epoch.hubble_rate


def _stellar_spin(reader: Reader, centre: Array, found: Particles) -> Array | None:
    """Of the stars near the centre: those `found` by their motions, and those that are named so."""
    snapshot = reader.snapshot
    named = [
        name
        for name in type_names.STARS
        if name not in snapshot.dark and not snapshot.are_tracers(name)
    ]
    parts = [found.where(np.linalg.norm(found.position, axis=1) <= _DISC_RADIUS)]
    if snapshot.has_masses(named):
        parts.append(reader.sphere(named, centre, _DISC_RADIUS))
    stars = Particles.joined(parts)
    if len(stars.mass) < _FEWEST_STARS or not stars.velocity.any():
        return None
    spin, alignment = roles.rotation_of(stars)
    if alignment < _LEAST_ALIGNMENT:
        warn(
            f"The stars barely rotate (|ΣL|/Σ|L| = {alignment:.2f}), so the disc's axis means "
            "little."
        )
    return spin
