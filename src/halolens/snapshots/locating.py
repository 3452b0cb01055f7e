"""Finding the main halo in an opened snapshot, and reading the particles about it."""

import numpy as np

from halolens.errors import InputError, warn
from halolens.halo import FEWEST_TO_FIT
from halolens.numerics.centring import find_centre, is_as_central
from halolens.settings.halos import ReadSettings
from halolens.snapshots import roles, sanity
from halolens.snapshots.formats.stored import StoredHalo
from halolens.snapshots.repeats import check_rows
from halolens.snapshots.stream import Particles, Reader
from halolens.units import Array

ARRAYS = "arrays"  # the format of particles that come from no file
SAMPLE_SIZE = 50_000
SMALL_SAMPLE = 8000  # enough once the halo has been roughly found
_SEARCH_RADIUS = 100.0  # kpc about a rough centre
_MARGIN = 200.0  # kpc; how far refining may move the centre
_LONE_HALO_SHARE = 0.2  # of a box's particles; a halo with fewer about it may be one of many


def centred_particles(
    reader: Reader, sample: Particles, options: ReadSettings, stays_put: bool
) -> tuple[Array, roles.Roles]:
    """The centre in the file's frame, and the particles about it, to beyond the kept radius.

    `stays_put` is for a halo that halolens stored, and so is centred already.
    """
    snapshot = reader.snapshot
    radius = options.keep_radius + _MARGIN
    is_stored = isinstance(snapshot, StoredHalo)
    is_file = snapshot.format != ARRAYS
    is_given = options.centre is not None
    is_whole = is_stored or len(options.particle_types or []) > 1
    checks_repeats = not (is_stored or options.allow_repeats)
    if is_file and checks_repeats:
        check_rows(sample.position, sample.velocity, snapshot.name)

    if is_given:
        centre = np.array(options.centre, dtype=float)
    elif stays_put:
        centre = np.zeros(3)
    else:
        centre = _rough_centre(reader, sample, options, is_whole)
    if reader.box is not None:  # the image of the centre that lies among the particles
        middle = (sample.position.max(axis=0) + sample.position.min(axis=0)) / 2
        centre = middle + reader.wrap(centre - middle)
    sample = sample._replace(position=reader.wrap(sample.position - centre))
    share_inside = float(np.mean(np.linalg.norm(sample.position, axis=1) < radius))

    reader.check_count(share_inside * snapshot.dark_count(), radius)
    particles = reader.sphere(snapshot.dark, centre, radius)
    if len(particles.mass) < FEWEST_TO_FIT:
        _refuse_too_few(reader, sample, particles, centre, radius, is_given)
    if checks_repeats:
        check_rows(particles.position, particles.velocity, snapshot.name, refuse=is_file)
    others = {
        name: reader.sphere([name], centre, radius)
        for name in roles.types_in_doubt(snapshot)
        if options.particle_mass or snapshot.has_masses([name])
    }

    is_fixed = stays_put or (is_given and not options.refine_centre)
    if not is_fixed:
        shift = _refine(_tracers(particles, is_whole, is_given), snapshot.name, is_given)
        for group in (particles, *others.values()):
            np.subtract(group.position, shift, out=group.position)
        centre = centre + shift

    found = roles.assign_roles(particles, others, is_whole)
    _warn_of_left_out(reader, len(particles.mass) - len(found.dark.mass))
    if options.particle_types is None:
        roles.warn_of_other_species(snapshot, found.dark, others)
    sanity.check_units(found.dark, snapshot.name)
    if not is_given and reader.box is not None and share_inside < _LONE_HALO_SHARE:
        warn(
            f"{snapshot.name} may hold many halos; the one at {vector_words(centre, 'kpc')} was "
            "taken. Give a rough `centre` to choose another."
        )
    return centre, found


def _refuse_too_few(
    reader: Reader,
    sample: Particles,
    found: Particles,
    centre: Array,
    radius: float,
    is_given: bool,
) -> None:
    """Where the centre is our own, the likeliest cause is a wrong unit, so that is tried first."""
    source = reader.snapshot.name
    total = reader.snapshot.dark_count()
    if not is_given and total >= FEWEST_TO_FIT:
        nearest = np.argsort(np.linalg.norm(sample.position, axis=1))[:FEWEST_TO_FIT]
        sanity.check_units(sample.where(nearest), source)
    particle_mass = found.mass.mean() if len(found.mass) else sample.mass.sum() / total
    raise InputError(
        f"Only {len(found.mass)} particles of {source}, of {particle_mass:.3g} Msun each, "
        f"lie within {radius:.0f} kpc of {vector_words(centre, 'kpc')}: too few to fit "
        f"({FEWEST_TO_FIT} are needed). The simulation is too coarse, or `centre` or `units` "
        "is wrong."
    )


def _tracers(particles: Particles, is_whole: bool, is_given: bool) -> Particles:
    """Those on which the centre is refined: the dark matter, as far as that can yet be told."""
    if is_whole or np.ptp(particles.mass) == 0:
        return particles
    # Roles are judged from the centre, and a given one may be too rough for that.
    tracers = roles.finest_part(particles) if is_given else roles.assign_roles(particles, {}).dark
    return tracers if len(tracers.mass) >= FEWEST_TO_FIT else particles


def _warn_of_left_out(reader: Reader, count: int) -> None:
    if count > 0:
        name = reader.snapshot.dark[0]
        warn(
            f"{count:,} particles among the dark matter of {reader.snapshot.name} are left out: by "
            "their masses and motions they are a zoom's boundary, or a galaxy's stars. To keep "
            f"them, set `particle_types` to [{name}, {name}_coarse]."
        )


def _rough_centre(
    reader: Reader, sample: Particles, options: ReadSettings, is_whole: bool
) -> Array:
    """Of the dark matter alone, so that it is the same whatever else shares its type."""
    if not is_whole and np.ptp(sample.mass) > 0:
        first = _main_peak(reader, roles.finest_part(sample), options.keep_radius)
        centred = sample._replace(position=reader.wrap(sample.position - first))
        dark = roles.assign_roles(centred, {}).dark
        sample = dark._replace(position=dark.position + first)
    return _main_peak(reader, sample, options.keep_radius)


def _main_peak(reader: Reader, sample: Particles, radius: float) -> Array:
    origin = np.zeros(3)
    if reader.box is not None:  # unwrap about the circular mean, in case the halo is on an edge
        turns = np.exp(2j * np.pi * sample.position / reader.box).mean(axis=0)
        origin = np.angle(turns) / (2 * np.pi) * reader.box
    return origin + find_centre(reader.wrap(sample.position - origin), sample.mass, radius)


def _refine(particles: Particles, source: str, given: bool) -> Array:
    """The shift to the main peak near the origin. A given centre that is as good stays as it is."""
    shift = np.zeros(3)
    for _ in range(5):
        squared = np.asarray(sum((particles.position[:, i] - shift[i]) ** 2 for i in range(3)))
        enough = np.partition(squared, FEWEST_TO_FIT - 1)[FEWEST_TO_FIT - 1]
        radius = max(_SEARCH_RADIUS, np.sqrt(enough))
        near = particles.where(squared <= radius**2)
        previous = shift
        shift = find_centre(near.position, near.mass, radius, SMALL_SAMPLE)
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


def vector_words(values: Array, unit: str) -> str:
    return f"[{', '.join(f'{value:.2f}' for value in values + 0.0)}] {unit}"
