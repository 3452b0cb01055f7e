"""A laboratory search's signal, in the standard halo and in spheres of particles.

For recoils and for a haloscope alike, it is the density times the mean of one function of a
particle's speed in the laboratory. That function is tabulated once.
"""

import numpy as np
from scipy.special import gammaincinv

from halolens.detectors.earth import lab_velocity
from halolens.detectors.observers import Observers, warn_of_unsuitable_sun
from halolens.detectors.recoil import CROSS_SECTION, recoil_terms
from halolens.detectors.standard import StandardHalo
from halolens.halo import Halo
from halolens.limits.efficiency import recoil_efficiency
from halolens.limits.sensitivity import Seen, rough_shape, sum_by_cell, thinned
from halolens.numerics.noise import GROUPS, deal_groups, smooth_basis
from halolens.settings.detectors import SphereSettings
from halolens.settings.searches import SearchSettings
from halolens.targets import sun_velocity
from halolens.units import DAYS_PER_YEAR, GEV_PER_CM3, Array

_SPEED_STEP = 2.0  # km/s
SPEEDS = _SPEED_STEP * (np.arange(1500) + 0.5)
_DAYS = DAYS_PER_YEAR * np.arange(12) / 12
_ENERGIES = np.geomspace(0.01, 1000, 3001)  # keV
_MOST_PARTICLES = 100_000


class LaboratoryEvents:
    """See `Sensitivity`."""

    too_few = "fast enough"

    def __init__(self, search: SearchSettings, masses: Array) -> None:
        self._search, self._standard = search, StandardHalo(**search.standard.model_dump())
        self.fixed_share = np.zeros(len(masses))
        self.extras: dict[str, tuple[Array, str]] = {}
        own_speeds = np.linalg.norm(self._laboratories(self._standard.sun_speed), axis=1)
        self._chance = _SPEED_STEP * self._standard.speed_density(SPEEDS, own_speeds[:, None]).mean(
            axis=0
        )
        if search.kind == "haloscope":  # the signal goes as the coupling squared
            self.power, self.limit = 0.5, np.ones(len(masses))
            self._table = np.outer(self._chance / SPEEDS, self.limit)  # the standard line
            return
        self.power, self._table = 1.0, recoils_by_speed(search, masses)
        rate = self._standard.density * self._chance @ self._table
        self.extras = {"rate_standard": (rate, "events in a tonne-year, for 1e-45 cm²")}
        if search.calibration:
            mass, published = search.calibration
            there = (
                self._standard.density * self._chance @ recoils_by_speed(search, np.array([mass]))
            )
            scale = published * there
        else:
            most = gammaincinv(search.events_seen + 1, search.confidence)
            scale = CROSS_SECTION * most / (search.exposure or 1)
        with np.errstate(divide="ignore"):  # no events, no limit
            self.limit = scale / rate

    def look(self, halo: Halo, observers: int, placement: str) -> Seen:
        sun, spheres = (
            self._search.observer,
            SphereSettings.model_validate({"count": observers, "observers": placement}),
        )
        axes = rough_shape(halo, 50).axes if placement == "sphere" else np.eye(3)
        placed = Observers.place(halo, axes, spheres, sun)
        pool = placed.pool(halo)
        warn_of_unsuitable_sun(halo, pool, sun.circular_speed)
        near = thinned(halo, pool, _MOST_PARTICLES)
        members = placed.members(near)
        particle = np.concatenate(members)
        observer = np.arange(observers).repeat(list(map(len, members)))
        frames = placed.frames_at(placed.position)[observer]
        velocity = np.einsum("nij,nj->ni", frames, near.velocity[particle])
        speed = np.linalg.norm(velocity - self._laboratories(sun.circular_speed)[:, None], axis=2)
        cell = np.minimum(speed / _SPEED_STEP, len(SPEEDS) - 1).astype(int)
        row = deal_groups(len(near))[particle] * observers + observer
        boost = near.mass[particle] / (placed.volume * GEV_PER_CM3 * self._standard.density)
        rows, weights = (np.tile(values, len(cell)) for values in (row, boost / len(cell)))
        signal = sum_by_cell(rows, cell.ravel(), weights, self._table, observers)
        mean = self._chance @ self._table
        with np.errstate(divide="ignore", invalid="ignore"):
            return Seen(
                signal / mean,
                np.bincount(row, boost, GROUPS * observers).reshape(GROUPS, observers),
                smooth_basis(placed.position),
                len(near) * mean**2 / (self._chance @ self._table**2),
            )

    def _laboratories(self, circular_speed: float) -> Array:
        """The laboratory's velocities (day, 3): through the year, or the Sun's for a haloscope."""
        if self._search.kind == "haloscope":
            return sun_velocity(circular_speed)[None]
        return lab_velocity(_DAYS, circular_speed)


def recoils_by_speed(search: SearchSettings, masses: Array) -> Array:
    """(speed, mass): events seen in a tonne-year, for 1 GeV/cm³ of WIMPs of one speed."""
    assert search.efficiency, "the settings' own check requires it"
    coefficient, v_min = recoil_terms(search.nucleus, masses, _ENERGIES)
    seen = coefficient * search.efficiency.factor * recoil_efficiency(search.efficiency)(_ENERGIES)
    below = np.cumsum((seen[:, 1:] + seen[:, :-1]) / 2 * np.diff(_ENERGIES), axis=1)
    reached = [
        np.interp(SPEEDS, v[1:], events, left=0) for v, events in zip(v_min, below, strict=True)
    ]
    return np.transpose(reached) / SPEEDS[:, None]
