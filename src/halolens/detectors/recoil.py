"""Spin-independent nuclear recoils, with Helm's form factor as Lewin & Smith (1996) give it.

    dR/dE = ρ σ A² F²(E) η(v_min) / (2 m μ²) × (q / 100 MeV)ⁿ,        v_min = q / (2 μ_A) + δ / q

for WIMPs of mass m and momentum transfer q. μ is their reduced mass with a nucleon of 1 u, and μ_A
that with the nucleus. δ is the splitting of inelastic scattering (Smith & Weiner 2001).

That is ρ C(E) η(v_min(E)), so C and v_min are worked out once for all halos. A test holds both to
wimprates, which takes seconds to import.
"""

from typing import NamedTuple

import numpy as np
import xarray as xr

from halolens.settings.detectors import DetectorSettings
from halolens.settings.materials import elements_of
from halolens.storage import variable
from halolens.units import DAYS_PER_YEAR, SECONDS_PER_DAY, SPEED_OF_LIGHT, Array

CROSS_SECTION = 1e-45  # cm², for one nucleon
_REFERENCE_MOMENTUM = 0.1  # GeV; a convention, which sets the limit's scale and not its factor
_ENERGIES = np.union1d(np.geomspace(0.001, 1000, 481), [1, 3, 10, 30, 100])  # keV
# CODATA 2018.
_NUCLEON = 0.93149410242  # GeV
_GEV_IN_A_TONNE = 5.609588603e29
_HBAR_C = 0.1973269804  # GeV fm
_GEV_IN_A_KEV = 1e-6
_CM_IN_A_KM = 1e5
# Lewin & Smith's equations 4.10 and 4.11, in fm.
_SKIN = 0.9
_DIFFUSENESS = 0.52


class RecoilTerms(NamedTuple):
    """Each is (WIMP mass, recoil energy)."""

    coefficient: Array  # C, in cm³ km/(GeV s t yr keV)
    v_min: Array  # km/s


class Scattering(NamedTuple):
    """How WIMPs scatter in a material, which is given by its formula. `splitting` is δ in keV."""

    material: str
    splitting: float = 0.0
    q_power: float = 0.0

    def terms(self, atomic_mass: float, wimp_masses: Array, energies: Array) -> RecoilTerms:
        """For a tonne of nuclei of this mass in u, WIMP masses in GeV and energies in keV."""
        wimp = np.asarray(wimp_masses, float)[:, None]
        nucleus = atomic_mass * _NUCLEON
        momentum = np.sqrt(2 * nucleus * _GEV_IN_A_KEV * energies)  # GeV
        with_nucleus = wimp * nucleus / (wimp + nucleus)
        with_nucleon = wimp * _NUCLEON / (wimp + _NUCLEON)
        v_min = momentum / (2 * with_nucleus) + _GEV_IN_A_KEV * self.splitting / momentum

        cross_section = CROSS_SECTION * atomic_mass**2 * _form_factor(momentum, atomic_mass) ** 2
        cross_section *= (momentum / _REFERENCE_MOMENTUM) ** self.q_power
        per_gev_second = (
            cross_section / (2 * wimp * with_nucleon**2) * _CM_IN_A_KM * SPEED_OF_LIGHT**2
        )
        tonne_year_kev = _GEV_IN_A_TONNE * DAYS_PER_YEAR * SECONDS_PER_DAY * _GEV_IN_A_KEV
        return RecoilTerms(per_gev_second * tonne_year_kev, SPEED_OF_LIGHT * np.abs(v_min))

    def events_by_speed(
        self, wimp_masses: Array, energies: Array, efficiency: Array, speeds: Array
    ) -> Array:
        """(speed, mass): events in a tonne-year, for 1 GeV/cm³ of WIMPs of one speed."""
        events = np.zeros((len(speeds), len(wimp_masses)))
        for element in elements_of(self.material):
            terms = self.terms(element.atomic_mass, wimp_masses, energies)
            for column, (coefficient, v_min) in enumerate(zip(*terms, strict=True)):
                seen = events_at_speeds(efficiency * coefficient, v_min, energies, speeds)
                events[:, column] += element.mass_share * seen
        return events


def events_at_speeds(coefficient: Array, v_min: Array, energies: Array, speeds: Array) -> Array:
    """(1/v) ∫ C(E) dE over the energies at which v_min(E) < v: the rate from WIMPs of speed v.

    With a splitting, v_min falls and then rises with energy. Each branch is integrated on its own.
    """
    steps = np.diff(energies) * (coefficient[1:] + coefficient[:-1]) / 2
    lowest = int(np.argmin(v_min))
    rising = np.append(0, np.cumsum(steps[lowest:]))
    falling = np.append(0, np.cumsum(steps[:lowest][::-1]))
    events = np.interp(speeds, v_min[lowest:], rising) + np.interp(
        speeds, v_min[lowest::-1], falling
    )
    return events / speeds


def _form_factor(momentum: Array, atomic_mass: float) -> Array:
    """F = 3 j₁(q r)/(q r) × exp(−(q s)²/2)."""
    wave_number = momentum / _HBAR_C
    half_density_radius = 1.23 * np.cbrt(atomic_mass) - 0.6
    radius = np.sqrt(half_density_radius**2 + 7 / 3 * (np.pi * _DIFFUSENESS) ** 2 - 5 * _SKIN**2)
    x = wave_number * radius
    return 3 * (np.sin(x) - x * np.cos(x)) / x**3 * np.exp(-((wave_number * _SKIN) ** 2) / 2)


def recoil_response(settings: DetectorSettings) -> xr.Dataset:
    """C and v_min over (nucleus, WIMP mass in GeV, recoil energy in keV)."""
    masses = np.array(settings.wimp_masses, float)
    thresholds = np.array(settings.thresholds, float)
    energies = np.union1d(_ENERGIES.round(8), thresholds)
    terms = [
        Scattering(nucleus).terms(elements_of(nucleus)[0].atomic_mass, masses, energies)
        for nucleus in settings.nuclei
    ]
    coefficient = np.array([one.coefficient for one in terms])
    v_min = np.array([one.v_min for one in terms])
    dims = ("nucleus", "wimp_mass", "recoil_energy")
    return xr.Dataset(
        {
            "coefficient": variable(dims, coefficient, "cm3 km/(GeV s t yr keV)", "dR/dE over ρ η"),
            "v_min": variable(dims, v_min, "km/s", "slowest WIMP that can give E"),
        },
        coords={
            "nucleus": variable("nucleus", list(settings.nuclei), "1", "target nucleus"),
            "wimp_mass": variable("wimp_mass", masses, "GeV", "WIMP mass"),
            "recoil_energy": variable("recoil_energy", energies, "keV", "recoil energy"),
            "threshold": variable("threshold", thresholds, "keV", "threshold"),
        },
    )
