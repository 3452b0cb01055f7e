"""Halos with known answers, and sums written straight from the paper's formulas."""

from pathlib import Path

import numpy as np
from astropy import constants, units
from scipy.spatial.transform import Rotation
from scipy.special import erf
from scipy.stats import t

from halolens.detectors.volumes import Spheres
from halolens.geometry import SightLines, Target, euler_grid, galactic_frames
from halolens.halo import Halo
from halolens.lensing.experiments import run_experiments
from halolens.lensing.lenses import Lenses
from halolens.lensing.predict import Velocities, predict
from halolens.models.density import NFW
from halolens.models.drawn import draw_halo, maxwellian
from halolens.settings.detectors import SphereSettings
from halolens.settings.lensing import ObserverSettings
from halolens.units import GEV_PER_CM3

ROOT = Path(__file__).parents[2]
TURN = Rotation.from_rotvec([0.4, -0.9, 0.7]).as_matrix()
MODEL = NFW(5.2e11, 21.4, 0.55, 0.44, TURN)
SCHWARZSCHILD = (4 * constants.G * units.Msun / constants.c**2).to_value("kpc")
YEARS = (units.kpc / (units.km / units.s)).to("yr")


def smooth_halo(seed=0, count=60_000, tensor=None, model=MODEL, outer=135.0):
    tensor = maxwellian(190.0) if tensor is None else tensor
    return draw_halo(model, count, outer, tensor, np.random.default_rng(seed))


def with_particles(halo, position, velocity, mass):
    return Halo(
        np.vstack([halo.position, position]),
        np.vstack([halo.velocity, velocity]),
        np.append(halo.mass, np.broadcast_to(mass, len(position))),
        halo.complete_radius,
    )


def grid_lines(steps, target=None, axes=TURN):
    return SightLines(target or Target(), galactic_frames(euler_grid(steps), axes))


def measure_and_predict(halo, target=None, tensor=None, steps=6, durations=False, model=MODEL):
    """Against the model that the halo was drawn from."""
    experiments = run_experiments(halo, model.axes, target or Target(), Lenses(), steps, threads=1)
    velocities = Velocities(190.0, maxwellian(190.0) if tensor is None else tensor)
    predictions = predict(experiments, {"true": model}, velocities, 1, durations)
    return experiments, predictions


def plain_sums(halo, lines, i, lens_mass=1.0, threshold=1.0):
    """One experiment by a pass over every particle, with each tube term and its duration."""
    target, frame = lines.target, lines.frames[i]
    lon, lat = np.radians([target.longitude, target.latitude])
    direction = (
        np.array([np.cos(lat) * np.cos(lon), np.cos(lat) * np.sin(lon), np.sin(lat)]) @ frame
    )
    length, radius = target.distance, target.radius
    offset = halo.position + target.observer_radius * frame[0]
    z = offset @ direction
    between = (z > 0) & (z < target.cutoff)
    z, mass, velocity = z[between], halo.mass[between], halo.velocity[between]
    off_axis = np.linalg.norm(np.cross(offset[between], direction), axis=1)
    drift = np.outer(1 - z / length, target.observer_velocity) + np.outer(
        z / length, target.velocity
    )
    speed = np.linalg.norm(np.cross(velocity - drift @ frame, direction), axis=1)
    einstein = np.sqrt(SCHWARZSCHILD * lens_mass * z * (length - z) / length)
    cone_radius, tube_radius = radius * z / length, 2 * radius * np.sqrt(z * (length - z)) / length
    cone, tube = off_axis < cone_radius, off_axis < tube_radius
    terms = (2 / np.pi * threshold * mass / lens_mass * einstein * speed / tube_radius**2 / YEARS)[
        tube
    ]
    resting = np.linalg.norm(np.cross(velocity[tube], direction), axis=1)
    return {
        "tau": (threshold**2 * mass / lens_mass * einstein**2 / cone_radius**2)[cone].sum(),
        "event_rate": terms.sum(),
        "n_cone": cone.sum(),
        "n_tube": tube.sum(),
        "v_infinity": np.sqrt(mass[tube] @ resting**2 / mass[tube].sum()) if tube.any() else np.nan,
        "terms": terms,
        "z": z[tube],
        "days": (2 * einstein / speed * YEARS * 365.25)[tube],
    }


def assert_near_zero(values, false_alarms=1e-3):
    """The mean of independent values is zero, by Student's t over all columns together."""
    values = np.asarray(values)
    error = values.std(axis=0, ddof=1) / np.sqrt(len(values))
    sigmas = t.isf(false_alarms / 2 / values[0].size, len(values) - 1)
    assert (np.abs(values.mean(axis=0)) < sigmas * error).all(), (values.mean(axis=0), error)


def standard_particles(seed, per_sphere, v0=238):
    """The standard halo, uniform in a cube about the observers."""
    random, side = np.random.default_rng(seed), 22
    count = random.poisson(per_sphere * side**3 / (32 / 3 * np.pi))
    velocity = random.normal(0, v0 / np.sqrt(2), (2 * count, 3))
    velocity = velocity[np.linalg.norm(velocity, axis=1) < 544][:count]
    mass = 0.3 * GEV_PER_CM3 * 32 / 3 * np.pi / per_sphere
    return Halo(random.uniform(-side / 2, side / 2, (count, 3)), velocity, mass)


def place_spheres(halo, axes, count=100, radius=8.5):
    return Spheres.place(halo, axes, SphereSettings(count=count), ObserverSettings(radius=radius))


def maxwellian_speeds(speed, lab_speed, v0=238):
    """f(v) in a frame that moves through a Maxwellian cut at 544 km/s, by its angular integral."""
    lowest_cosine = np.clip((speed**2 + lab_speed**2 - 544**2) / (2 * speed * lab_speed), -1, 1)
    at_cut = speed**2 + lab_speed**2 - 2 * speed * lab_speed * lowest_cosine
    shell = np.exp(-((speed - lab_speed) ** 2) / v0**2) - np.exp(-at_cut / v0**2)
    x = 544 / v0
    bound = erf(x) - 2 * x * np.exp(-(x**2)) / np.sqrt(np.pi)
    return speed * shell / (np.sqrt(np.pi) * v0 * lab_speed * bound)


def streaming_halo(seed, per_sphere, stream=(0, 0, 0), stretch=(1, 1, 1), v0=238):
    """`standard_particles` about a tilted disc. Velocities are stretched and shifted along the
    local axes: inwards, with the disc, and north."""
    halo, pole = standard_particles(seed, per_sphere, v0), TURN[2]
    with_disc = np.cross(pole, halo.position)
    with_disc /= np.linalg.norm(with_disc, axis=1, keepdims=True)
    inwards = np.cross(pole, with_disc)
    x, y, z = (halo.velocity * stretch + stream).T[..., None]
    velocity = x * inwards + y * with_disc - z * pole
    return Halo(halo.position, velocity, halo.mass, disc_axis=pole, circular_speed=238)
