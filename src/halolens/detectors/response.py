"""A laboratory search's signal, in the standard halo and in spheres of particles.

For recoils, for a user's own rate and for a haloscope alike, it is the density times the mean of
one function of a particle's speed in the laboratory. That function is tabulated once.
"""

from typing import NamedTuple

import numpy as np

from halolens.bands.jackknife import GROUPS, wave_modes
from halolens.bands.response import HaloSignal, Sample, StandardSignal, ratio
from halolens.detectors.earth import lab_velocity
from halolens.detectors.observers import Observers, warn_of_unsuitable_sun
from halolens.detectors.own_rate import tabulate_rate
from halolens.detectors.recoil import CROSS_SECTION, Scattering
from halolens.detectors.standard import StandardHalo
from halolens.errors import InputError, warn
from halolens.halo import Halo
from halolens.models.shape import rough_shape
from halolens.numerics.sampling import sample_of
from halolens.settings.detectors import SphereSettings
from halolens.settings.lensing import ObserverSettings
from halolens.settings.searches import SearchSettings
from halolens.tables.efficiency import recoil_efficiency
from halolens.targets import sun_velocity
from halolens.units import DAYS_PER_YEAR, GEV_PER_CM3, Array

SPEED_STEP = 2.0  # km/s
SPEEDS = SPEED_STEP * (np.arange(1500) + 0.5)  # the cells' centres
# km/s in the laboratory. From here up an LMC, which the halos lack, raises η by 20% or more.
FAST_TAIL = 600.0
YEAR = DAYS_PER_YEAR * np.arange(12) / 12  # the days over which the year's mean is taken
_MOST_PARTICLES = 100_000  # a finer halo is thinned to this
_SHAPE_RADIUS = 50.0  # kpc; observers on a sphere are placed about the axes found inside it


class Laboratories(NamedTuple):
    """The spheres of one halo. The sample's weights are densities, in GeV/cm³."""

    sample: Sample
    density: Array  # (group, observer), GeV/cm³
    modes: Array
    rows: int  # particles near the spheres; each epoch of one counts
    resolution: float


def laboratories_in(
    halo: Halo, sun: ObserverSettings, count: int, placement: str, days: Array | None = YEAR
) -> Laboratories:
    """Speeds are relative to the Earth on each of `days`; or with none, to the Sun."""
    axes = rough_shape(halo, _SHAPE_RADIUS).axes if placement == "sphere" else np.eye(3)
    settings = SphereSettings.model_validate({"count": count, "observers": placement})
    spheres = Observers.place(halo, axes, settings, sun)
    warn_of_unsuitable_sun(halo, spheres.pool(halo), sun.circular_speed)
    local = spheres.particles_of(halo)
    pool = spheres.pool(local.rows)
    local = local.thinned(pool[sample_of(len(pool), _MOST_PARTICLES)], len(pool))

    members = spheres.members(local.rows)
    row = np.concatenate(members)
    observer = np.repeat(np.arange(count), [len(inside) for inside in members])
    density = local.rows.mass[row] / (spheres.volume * GEV_PER_CM3)
    moving = sun_velocity(sun.circular_speed)[None]
    if days is not None:
        moving = lab_velocity(days, sun.circular_speed)
    cells = [
        _speed_cells(local.rows.velocity.take(inside, axis=0), moving @ frame)
        for inside, frame in zip(members, spheres.frames_at(spheres.position), strict=True)
    ]

    def each_day(indices: Array) -> Array:
        """As 32 bits, like the cells: there are millions, and mixed widths would be converted."""
        return indices.astype(np.int32).repeat(len(moving))

    sample = Sample(
        observers=count,
        observer=each_day(observer),
        particle=each_day(local.particle[row]),
        group=each_day(local.group[row]),
        cell=np.concatenate(cells).ravel(),
        weight=(density / len(moving)).repeat(len(moving)),
    )
    by_group = np.bincount(local.group[row] * count + observer, density, GROUPS * count)
    return Laboratories(
        sample=sample,
        density=by_group.reshape(GROUPS, count),
        modes=wave_modes(spheres.position),
        rows=len(local.rows),
        resolution=local.resolution,
    )


def _speed_cells(velocity: Array, laboratory: Array) -> Array:
    """(particle, day): the cell of |v − u|, from v² − 2 v·u + u²."""
    squared = velocity @ (-2 * laboratory.T)
    squared += np.einsum("ij,ij->i", velocity, velocity)[:, None]
    squared += np.einsum("ij,ij->i", laboratory, laboratory)
    squared.clip(0, SPEEDS[-1] ** 2, out=squared)
    return (np.sqrt(squared) / SPEED_STEP).astype(np.int32)


def standard_chances(standard: StandardHalo, days: Array | None = YEAR) -> Array:
    """The share of the standard halo's particles in each cell of speed."""
    lab_speeds = standard.lab_speeds(days)
    return SPEED_STEP * standard.speed_density(SPEEDS, lab_speeds[:, None]).mean(axis=0)


class LaboratoryResponse:
    """A `Response`. Its cells are speeds, and its table is the signal of 1 GeV/cm³ at each."""

    def __init__(self, search: SearchSettings, masses: Array) -> None:
        self._sun = search.observer
        self._halo = StandardHalo(**search.standard.model_dump())
        self._days = None if search.kind == "haloscope" else YEAR
        self._chances = standard_chances(self._halo, self._days)
        if search.kind == "haloscope":
            # Its filter is the standard line: the chance for each unit of frequency, which is v²/2.
            self._table = np.outer(self._chances / SPEEDS, np.ones(len(masses)))
        elif search.rate is not None:
            self._table = tabulate_rate(search.rate, masses, SPEEDS, self._chances)
        else:
            self._table = recoils_by_speed(search, masses)
        self._signal = self._halo.density * self._chances @ self._table
        self.standard = self._standard_signal(search)

    def observe(self, halo: Halo, observers: int, placement: str) -> HaloSignal:
        found = laboratories_in(halo, self._sun, observers, placement, self._days)
        # Particles that are absent show no noise, so the standard halo's count caps the measured.
        share_that_counts = ratio(
            (self._chances @ self._table) ** 2, self._chances @ self._table**2, 0
        )
        counted = found.sample.effective_particles(self._table)
        density_by_speed = np.bincount(found.sample.cell, found.sample.weight, len(SPEEDS))
        fast_signal = (density_by_speed * (SPEEDS > FAST_TAIL)) @ self._table / observers
        return HaloSignal(
            signal=ratio(found.sample.signal(self._table), self._signal),
            density=found.density / self._halo.density,
            modes=found.modes,
            effective_particles=np.minimum(counted, found.rows * share_that_counts),
            resolution=found.resolution,
            fast_signal=ratio(fast_signal, self._signal),
        )

    def _standard_signal(self, search: SearchSettings) -> StandardSignal:
        whole = np.ones(len(self._signal))
        has_signal = self._signal > 0
        if search.kind == "haloscope":  # its signal goes as the coupling squared
            return StandardSignal(whole, has_signal, whole, power=0.5)
        if search.rate is not None:
            words = "the given rate in the standard halo, times its density in GeV/cm³"
            variables = {"rate_standard": (self._signal, "1", words)}
            return StandardSignal(np.nan * whole, has_signal, whole, variables=variables)
        words = "events in a tonne-year, for 1e-45 cm²"
        limit = ratio(np.array(CROSS_SECTION * _highest_rate(search)), self._signal, np.inf)
        variables = {"rate_standard": (self._signal, "1/(t yr)", words)}
        return StandardSignal(limit, has_signal, whole, variables=variables)


def _highest_rate(search: SearchSettings) -> float:
    """The most events in a tonne-year that the search allows."""
    if search.calibration is None:
        assert search.exposure, "the settings' own check requires one of the two"
        return search.limit_on_events / search.exposure
    if search.exposure:
        warn("The search's `exposure` is not used, since it has a `calibration`. Give only one.")
    mass, published = search.calibration
    calibrated = SearchSettings(**search.calibrated_on) if search.calibrated_on else search
    halo = StandardHalo(**calibrated.standard.model_dump())
    table = recoils_by_speed(calibrated, np.array([mass]))
    rate = (halo.density * standard_chances(halo) @ table).item()
    if rate == 0:
        raise InputError(
            f"The search's `calibration` is at {mass:g} GeV, where it can see no WIMP. Give a mass "
            "at which it has a limit."
        )
    return rate * published / CROSS_SECTION


def recoils_by_speed(search: SearchSettings, masses: Array) -> Array:
    """(speed, mass): events seen in a tonne-year, for 1 GeV/cm³ of WIMPs of one speed."""
    assert search.efficiency, "the settings' own check requires it"
    scattering = Scattering(search.material or search.nucleus, search.splitting, search.q_power)
    energies, efficiency = recoil_efficiency(search.efficiency)
    return search.efficiency.factor * scattering.events_by_speed(
        masses, energies, efficiency, SPEEDS
    )
