"""A microlensing search's events, in analytic halos and among particles.

    N = E ∫ dz ρ/M ∫ dv f(v) · 2 u_T R_E v · ε

All that depends on the lens's mass, the source and the efficiency is tabulated once, over cells of
distance and transverse speed. Analytic halos and particles are summed over the same cells.
"""

import numpy as np
from scipy.special import expit, gammaincinv, logit

from halolens.geometry import SightLines, Target, axes_about, euler_grid, galactic_frames
from halolens.halo import Halo
from halolens.lensing.lenses import Lenses
from halolens.lensing.velocities import Crossing
from halolens.lensing.volumes import tube_mean
from halolens.limits.analytic_halos import AnalyticHalo
from halolens.limits.efficiency import efficiency_of
from halolens.limits.mass_functions import Mixture
from halolens.limits.sensitivity import Seen, rough_shape, sum_by_cell, thinned
from halolens.limits.tubes import particles_in_tubes
from halolens.limits.wave_optics import threshold_impact_in_waves, wave_number
from halolens.models.density import NFW
from halolens.models.local_density import local_density_by_group
from halolens.numerics.noise import deal_groups, smooth_basis
from halolens.numerics.quadrature import gauss
from halolens.settings.searches import SearchSettings
from halolens.targets import make_target
from halolens.units import DAYS_PER_TIME_UNIT, SOLAR_RADIUS, YEARS_PER_TIME_UNIT, Array

# The cells' centres: in ln(z/(L − z)), which resolves both ends of the line, and in ln(km/s).
_PLACE_STEP, _SPEED_STEP = 0.125, 0.05
_PLACES, _LOG_SPEEDS = _PLACE_STEP * np.arange(-112, 113), _SPEED_STEP * np.arange(-10, 146)
_FINE = 4  # steps of the efficiency's table in each cell of speed
_LOG_DAYS = _SPEED_STEP / _FINE * np.arange(-1600, 1601)
_SOURCE_RADII = 20
_MOST_PARTICLES = 1_000_000
_SEPARATE_TUBES = 24  # about this many, round the Sun's orbit, share few particles


class LensEvents:
    """See `Sensitivity`."""

    power, too_few = 1.0, "near enough, or slow enough,"

    def __init__(self, search: SearchSettings, mixture: Mixture) -> None:
        assert search.target and search.galaxy, "the settings' own check requires them"
        self.target = target = make_target(search.target, search.observer)
        self.galaxy = AnalyticHalo(search.galaxy)
        self._z = z = target.distance * expit(_PLACES)
        self._dz = z * expit(-_PLACES) * _PLACE_STEP
        efficiency = _efficiency_table(search)
        table = np.array([_response(search, efficiency, target, z, mass) for mass in mixture.nodes])
        self._table = table.reshape(len(table), -1).T @ mixture.weights  # (cell, mass)

        radius, drift = target.centre_distance(z), target.drift(z)
        on_axis, speeds = self.galaxy.density(radius), self.galaxy.v_infinity(radius)
        edge = logit(min(target.cutoff / target.distance, 1 - 1e-9))
        within = np.clip((edge - _PLACES) / _PLACE_STEP + 0.5, 0, 1)  # each cell's share
        in_tube = within * tube_mean(self.galaxy.density, target, z)
        self._in_tube = self._events(in_tube, speeds, drift)
        # With the particles' mass, Σ(terms²): for the number of them that effectively count.
        area = np.pi * target.tube_radius(z) ** 2
        self._squares = self._events(in_tube / area, speeds, drift, power=2)
        of_target = np.zeros(len(mixture.masses))
        if search.target_halo:
            own = AnalyticHalo(search.target_halo)
            radius = np.hypot(target.distance - z, search.target_halo.offset)
            drift = drift - target.drift(np.array([target.distance]))  # its lenses move with it
            of_target = self._events(own.density(radius), own.v_infinity(radius), drift)
        total = self._events(on_axis, speeds, target.drift(z)) + of_target
        simulated = self._events(within * on_axis, speeds, target.drift(z))
        with np.errstate(divide="ignore", invalid="ignore"):  # no events, no limit
            self.limit = gammaincinv(search.events_seen + 1, search.confidence) / total
            self.fixed_share = 1 - simulated / total
        self.extras = {
            "expected_events_standard": (total, "events in the standard halos, if all is lenses"),
            "expected_events_target": (of_target, "those of them from the target's own halo"),
        }

    def look(self, halo: Halo, observers: int, placement: str) -> Seen:
        target = self.target
        halo.require_radius(target.reach, "The search's sight lines")
        halo.check_coarse_share(target.reach, "the sight lines")
        lines = SightLines(target, _frames(halo, observers, placement))
        near = thinned(halo, np.flatnonzero(halo.radius < target.reach), _MOST_PARTICLES)
        group = deal_groups(len(near))
        particle, observer, z, speed = particles_in_tubes(near, lines)
        place = np.rint((logit(z / target.distance) - _PLACES[0]) / _PLACE_STEP)
        pace = np.rint((np.log(speed.clip(1e-9)) - _LOG_SPEEDS[0]) / _SPEED_STEP)
        cell = place.clip(0, len(_PLACES) - 1) * len(_LOG_SPEEDS) + pace.clip(
            0, len(_LOG_SPEEDS) - 1
        )
        weight = near.mass[particle] * speed * Lenses().einstein_radius(z, target)
        weight /= np.pi * target.tube_radius(z) ** 2
        row = group[particle] * observers + observer
        events = sum_by_cell(row, cell.astype(int), weight, self._table, observers)

        # Any cuspy profile of the right shape will do, since the particles correct it.
        shape = rough_shape(near, 2 * target.observer_radius)
        model = NFW(1e12, 1.5 * target.observer_radius, shape.q1, shape.q2, shape.axes)
        density = local_density_by_group(near, model, lines.observer, group)
        grain = np.average(near.mass, weights=near.mass)
        with np.errstate(divide="ignore", invalid="ignore"):
            return Seen(
                events / self._in_tube,
                density / self.galaxy.density(np.array(target.observer_radius)),
                smooth_basis(lines.observer, lines.bases[:, 2]),
                _SEPARATE_TUBES * self._in_tube**2 / (grain * self._squares),
            )

    def _events(self, density: Array, v_infinity: Array, drift: Array, power: int = 1) -> Array:
        """Over masses, for Maxwellian lenses with this density, v∞ and drift at each distance."""
        variance, speed = v_infinity[None] ** 2 / 2, np.exp(_LOG_SPEEDS)[:, None]
        crossing = Crossing(variance, variance, np.hypot(*drift.T)[None], np.zeros((1, 1)))
        chance = crossing.speed_density(speed) * speed * _SPEED_STEP
        term = speed * Lenses().einstein_radius(self._z, self.target)
        return (density * self._dz * chance * term**power).T.ravel() @ self._table**power


def _response(
    search: SearchSettings, efficiency: Array, target: Target, z: Array, mass: float
) -> Array:
    """(distance, speed): events for each unit of column density × speed × the R_E of 1 Msun."""
    assert search.efficiency and search.exposure, "the settings' own check requires them"
    einstein = Lenses(mass).einstein_radius(z, target)
    radii, shares = _source_radii(search)
    reach = np.ones((1, len(z)))
    if radii.any():
        w = wave_number(mass, search.wavelength) if search.wavelength else np.inf
        sources = np.outer(radii * SOLAR_RADIUS, z / target.distance / einstein)
        reach = threshold_impact_in_waves(sources, w)
    elif search.wavelength:
        reach *= threshold_impact_in_waves(np.zeros(1), wave_number(mass, search.wavelength))
    response = np.zeros((len(z), len(_LOG_SPEEDS)))
    for share, impact in zip(shares, reach, strict=True):
        seen = np.flatnonzero(impact)
        chord = (
            2
            * einstein[seen]
            * (impact[seen] if search.efficiency.time == "above_threshold" else 1)
        )
        slowest = (np.log(chord * DAYS_PER_TIME_UNIT) - _LOG_SPEEDS[0] - _LOG_DAYS[0]) / _SPEED_STEP
        steps = np.rint(_FINE * slowest).astype(int)[:, None] - _FINE * np.arange(len(_LOG_SPEEDS))
        response[seen] += share * impact[seen, None] * efficiency.take(steps, mode="clip")
    return (
        response
        * 2
        * search.exposure
        * search.efficiency.factor
        / (np.sqrt(mass) * YEARS_PER_TIME_UNIT)
    )


def _efficiency_table(search: SearchSettings) -> Array:
    """At `_LOG_DAYS`, averaged over one cell of speed so that a sharp edge falls smoothly."""
    assert search.efficiency, "the settings' own check requires it"
    across = _SPEED_STEP * (np.arange(16) - 7.5) / 16
    return efficiency_of(search.efficiency)(np.exp(_LOG_DAYS[:, None] + across)).mean(axis=1)


def _source_radii(search: SearchSettings) -> tuple[Array, Array]:
    """Solar radii, crowded at the small ones that count most, and their shares of the stars."""
    if not isinstance(search.source_radii, list):
        return np.array([search.source_radii]), np.ones(1)
    radius, density = np.array(sorted(search.source_radii)).T
    root, weight = gauss(_SOURCE_RADII)
    radii = radius[0] + (radius[-1] - radius[0]) * root**2
    shares = weight * root * np.interp(radii, radius, density)
    return radii, shares / shares.sum()


def _frames(halo: Halo, count: int, placement: str) -> Array:
    """Round the disc and moving with it; or else a grid of all orientations."""
    if placement == "solar_circle":
        angles = np.column_stack(
            [2 * np.pi * np.arange(count) / count, np.full((count, 2), np.pi / 2)]
        )
        return galactic_frames(angles, axes_about(halo.require_disc_axis()))
    return galactic_frames(euler_grid(round(np.cbrt(count))), rough_shape(halo, 50).axes)
