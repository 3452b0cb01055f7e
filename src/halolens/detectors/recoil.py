"""Spin-independent nuclear recoils, with Helm's form factor as Lewin & Smith (1996) give it.

    dR/dE = ρ σ A² F²(E) η(v_min) / (2 m μ²)

for WIMPs of mass m, with μ their reduced mass with a nucleon of 1 u. That is ρ C(E) η(v_min(E)), so
C and v_min are worked out once for all halos. A test holds both to wimprates, which takes seconds
to import.
"""

import numpy as np
import xarray as xr

from halolens.settings.detectors import DetectorSettings
from halolens.storage import variable
from halolens.units import DAYS_PER_YEAR, SECONDS_PER_DAY, SPEED_OF_LIGHT, Array

CROSS_SECTION = 1e-45  # cm², for one nucleon
_ENERGIES = np.union1d(np.geomspace(0.01, 1000, 401), [1, 3, 10, 30, 100])  # keV
_ATOMIC_WEIGHTS = {"Xe": 131.293, "Ar": 39.948, "Ge": 72.64, "Si": 28.0855}
_NUCLEON = 0.93149410242  # GeV
_GEV_IN_A_TONNE = 5.609588603e29
_GEV_IN_A_KEV = 1e-6
_HBAR_C = 0.1973269804  # GeV fm
_SKIN, _DIFFUSENESS = 0.9, 0.52  # fm


def recoil_terms(nucleus: str, wimp_masses: Array, energies: Array) -> tuple[Array, Array]:
    """C in cm³ km/(GeV s t yr keV) and v_min in km/s, each (mass in GeV, energy in keV)."""
    weight, wimp = _ATOMIC_WEIGHTS[nucleus], np.asarray(wimp_masses, float)[:, None]
    momentum = np.sqrt(2 * weight * _NUCLEON * _GEV_IN_A_KEV * energies)  # GeV
    v_min = SPEED_OF_LIGHT * momentum / 2 * (1 / wimp + 1 / (weight * _NUCLEON))
    per_gev_second = (
        CROSS_SECTION * weight**2 * _form_factor(momentum / _HBAR_C, weight) ** 2
        * (1 / wimp + 1 / _NUCLEON) ** 2 / (2 * wimp) * 1e5 * SPEED_OF_LIGHT**2
    )  # fmt: skip
    exposure = _GEV_IN_A_TONNE * _GEV_IN_A_KEV * DAYS_PER_YEAR * SECONDS_PER_DAY
    return per_gev_second * exposure, v_min


def _form_factor(wave_number: Array, weight: float) -> Array:
    half_density = 1.23 * np.cbrt(weight) - 0.6  # fm
    x = wave_number * np.sqrt(half_density**2 + 7 / 3 * (np.pi * _DIFFUSENESS) ** 2 - 5 * _SKIN**2)
    return 3 * (np.sin(x) - x * np.cos(x)) / x**3 * np.exp(-((wave_number * _SKIN) ** 2) / 2)


def recoil_response(settings: DetectorSettings) -> xr.Dataset:
    """C and v_min over (nucleus, WIMP mass in GeV, recoil energy in keV)."""
    masses, thresholds = (np.array(v, float) for v in (settings.wimp_masses, settings.thresholds))
    energies = np.union1d(_ENERGIES.round(6), thresholds)
    terms = np.array([recoil_terms(nucleus, masses, energies) for nucleus in settings.nuclei])
    dims = ("nucleus", "wimp_mass", "recoil_energy")
    return xr.Dataset(
        {
            "coefficient": variable(dims, terms[:, 0], "cm3 km/(GeV s t yr keV)", "dR/dE over ρ η"),
            "v_min": variable(dims, terms[:, 1], "km/s", "slowest WIMP that can give E"),
        },
        coords={
            "nucleus": variable("nucleus", list(settings.nuclei), "1", "target nucleus"),
            "wimp_mass": variable("wimp_mass", masses, "GeV", "WIMP mass"),
            "recoil_energy": variable("recoil_energy", energies, "keV", "recoil energy"),
            "threshold": variable("threshold", thresholds, "keV", "threshold"),
        },
    )
