"""From an opened snapshot to one halo: centred, at rest, cut, and checked."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from halolens.centring import find_bulk_velocity, find_centre, is_as_central
from halolens.errors import InputError, warn
from halolens.halo import FEWEST_TO_FIT, Halo
from halolens.snapshots import sanity
from halolens.snapshots.formats import StoredHalo, choose_dark_matter, open_snapshot, settle_units
from halolens.snapshots.scales import BASE_UNITS
from halolens.snapshots.snapshot import ReadOptions, Snapshot
from halolens.snapshots.stream import Particles, Reader
from halolens.units import Array

SAMPLE_SIZE = 50_000
_SMALL_SAMPLE = 8000  # enough once the halo has been roughly found
_SEARCH_RADIUS = 100.0  # kpc about a rough centre
_MARGIN = 200.0  # kpc; how far refining may move the centre
_DISC_RADIUS = 10.0  # kpc
_FEWEST_STARS = 20


def read_files(sources: Sequence[str | Path], options: ReadOptions) -> Halo:
    snapshot = open_snapshot(sources, options)
    with snapshot.files:
        return cut_halo(snapshot, options)


def make_reader(snapshot: Snapshot, options: ReadOptions) -> Reader:
    """Refuses a snapshot whose dark matter lacks velocities, masses or units."""
    blocks = choose_dark_matter(snapshot, options)
    massless = any(block.mass is None for block in blocks)
    unknown = [k for k in settle_units(snapshot, options) if k != "mass" or not massless]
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
    length, speed, mass = (
        snapshot.scales[kind].value(snapshot.epoch, snapshot.name)
        if kind in snapshot.scales
        else np.nan
        for kind in BASE_UNITS
    )
    return Reader(snapshot, length, speed, mass, options.particle_mass)


def cut_halo(snapshot: Snapshot, options: ReadOptions) -> Halo:
    reader = make_reader(snapshot, options)
    sample = reader.sample(snapshot.dark, SAMPLE_SIZE if options.centre is None else _SMALL_SAMPLE)
    if snapshot.box is not None:
        box = snapshot.box * reader.length
        # Isolated runs often carry a box size that means nothing.
        reader.box = box if (np.ptp(sample.position, axis=0) <= 1.001 * box).all() else None
    known = (snapshot.known or {}) if isinstance(snapshot, StoredHalo) else {}
    stays_put = bool(known) and options.centre is None
    centre, particles = _centred_particles(reader, sample, options, stays_put)

    if hubble_rate := _hubble_rate(snapshot):
        for axis in range(3):
            particles.velocity[:, axis] += hubble_rate / 1000 * particles.position[:, axis]
    bulk = np.zeros(3) if stays_put else find_bulk_velocity(*particles)
    bulk = bulk if options.bulk_velocity is None else np.array(options.bulk_velocity, dtype=float)
    edge = known["complete_radius"] if stays_put else sanity.complete_radius(particles.position)
    radius = min(edge, options.keep_radius, np.inf if reader.box is None else reader.box.min() / 2)
    squared = np.einsum("ij,ij->i", particles.position, particles.position)
    position, velocity, mass = particles.where(squared <= options.keep_radius**2)
    velocity -= bulk

    disc_axis: Sequence[float] | Array | None = options.disc_axis
    disc_origin = "given"
    if disc_axis is None:
        disc_axis, disc_origin = known.get("disc_axis"), "stored"
    if disc_axis is None:
        disc_axis, disc_origin = _stellar_spin(reader, centre), "from the stars"
    coarse = reader.sphere(snapshot.coarse, centre, options.keep_radius)
    notes = {
        "origin": known.get("origin") or Path(snapshot.name).name,
        "format": snapshot.format,
        "types": ", ".join(name for name in snapshot.dark if name in snapshot.types),
        **{f"{kind}_unit": scale.describe(kind) for kind, scale in snapshot.scales.items()},
        "centre": _vector(centre, "kpc"),
        "bulk_velocity": _vector(bulk, "km/s"),
        "hubble_flow": f"added, at {hubble_rate:.1f} km/s/Mpc" if hubble_rate else "not added",
        "disc_axis": "none" if disc_axis is None else disc_origin,
    }
    return Halo(
        position,
        velocity,
        mass,
        complete_radius=radius,
        disc_axis=None if disc_axis is None else np.array(disc_axis),
        hubble_rate=hubble_rate or known.get("hubble_rate"),
        coarse_position=coarse.position,
        coarse_mass=coarse.mass,
        notes=notes,
    )


def _centred_particles(
    reader: Reader, sample: Particles, options: ReadOptions, stays_put: bool
) -> tuple[Array, Particles]:
    """The centre in the file's frame, and the dark matter about it, to beyond the kept radius."""
    snapshot, radius = reader.snapshot, options.keep_radius + _MARGIN
    if options.centre is not None:
        centre = np.array(options.centre, dtype=float)
    else:
        centre = np.zeros(3) if stays_put else _rough_centre(reader, sample, options.keep_radius)
    if reader.box is not None:  # the image of the centre that lies among the particles
        middle = (sample.position.max(axis=0) + sample.position.min(axis=0)) / 2
        centre = middle + reader.wrap(centre - middle)
    sample = sample._replace(position=reader.wrap(sample.position - centre))
    distance = np.linalg.norm(sample.position, axis=1)
    total = sum(map(len, snapshot.blocks(snapshot.dark)))
    reader.check_count(np.mean(distance < radius) * total, radius)
    particles = reader.sphere(snapshot.dark, centre, radius)
    if len(particles.mass) < FEWEST_TO_FIT:
        if options.centre is None and total >= FEWEST_TO_FIT:
            sanity.check_units(sample.where(np.argsort(distance)[:FEWEST_TO_FIT]), snapshot.name)
        each = particles.mass.mean() if len(particles.mass) else sample.mass.sum() / total
        raise InputError(
            f"Only {len(particles.mass)} particles of {snapshot.name}, of {each:.3g} Msun each, "
            f"lie within {radius:.0f} kpc of {_vector(centre, 'kpc')}: too few to fit "
            f"({FEWEST_TO_FIT} are needed). The simulation is too coarse, or `centre` or `units` "
            "is wrong."
        )
    if not stays_put and (options.refine_centre or options.centre is None):
        shift = _refine(particles, snapshot.name, given=options.centre is not None)
        np.subtract(particles.position, shift, out=particles.position)
        centre = centre + shift
    sanity.check_units(particles, snapshot.name)
    if options.centre is None and reader.box is not None and np.mean(distance < radius) < 0.2:
        warn(
            f"{snapshot.name} may hold many halos; the one at {_vector(centre, 'kpc')} was taken. "
            "Give a rough `centre` to choose another."
        )
    return centre, particles


def _rough_centre(reader: Reader, sample: Particles, reach: float) -> Array:
    origin = np.zeros(3)
    if reader.box is not None:  # unwrap about the circular mean, in case the halo is on an edge
        turns = np.exp(2j * np.pi * sample.position / reader.box).mean(axis=0)
        origin = np.angle(turns) / (2 * np.pi) * reader.box
    return origin + find_centre(reader.wrap(sample.position - origin), sample.mass, reach)


def _refine(particles: Particles, source: str, given: bool) -> Array:
    """The shift to the main peak near the origin. A given centre that is as good stays as it is."""
    shift = np.zeros(3)
    for _ in range(5):
        squared = np.asarray(sum((particles.position[:, i] - shift[i]) ** 2 for i in range(3)))
        enough = np.partition(squared, FEWEST_TO_FIT - 1)[FEWEST_TO_FIT - 1]
        radius = max(_SEARCH_RADIUS, np.sqrt(enough))
        near = particles.where(squared <= radius**2)
        previous, shift = shift, find_centre(near.position, near.mass, radius, _SMALL_SAMPLE)
        if np.linalg.norm(shift - previous) < radius / 2:
            break
    moved = np.linalg.norm(shift)
    if given and moved > _MARGIN:
        raise InputError(
            f"No halo in {source} lies within {_MARGIN:.0f} kpc of `centre`. Give it in physical "
            "kpc, or leave it out."
        )
    if given and is_as_central(near.position, near.mass, np.zeros(3), shift):
        return np.zeros(3)
    if given and moved > _SEARCH_RADIUS / 2:
        warn(f"`centre` was moved by {moved:.0f} kpc; `refine_centre: false` keeps it as given.")
    return shift


def _hubble_rate(snapshot: Snapshot) -> float | None:
    if snapshot.epoch.scale_factor is not None and snapshot.epoch.hubble_rate is None:
        warn(
            f"{snapshot.name} is comoving but lacks h or Ω_m, so the Hubble flow is left out. "
            "Add `h` and `omega_matter` to `units`."
        )
    return snapshot.epoch.hubble_rate


def _stellar_spin(reader: Reader, centre: Array) -> Array | None:
    if any(block.mass is None for block in reader.snapshot.blocks(reader.snapshot.stars)):
        return None
    position, velocity, mass = reader.sphere(reader.snapshot.stars, centre, _DISC_RADIUS)
    if len(mass) < _FEWEST_STARS or not velocity.any():
        return None
    spins = np.cross(position, velocity - np.average(velocity, axis=0, weights=mass))
    total = mass @ spins
    order = np.linalg.norm(total) / (mass @ np.linalg.norm(spins, axis=1))
    if order < 0.3:
        warn(f"The stars barely rotate (|ΣL|/Σ|L| = {order:.2f}), so the disc's axis means little.")
    return total


def _vector(values: Array, unit: str) -> str:
    return f"[{', '.join(f'{value:.2f}' for value in values + 0.0)}] {unit}"
