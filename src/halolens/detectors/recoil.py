"""Spin-independent nuclear recoils, from wimprates' cross sections and form factors.

The rate factorises, dR/dE = ρ C(E) η(v_min(E)), so C and v_min are worked out once for all halos.
"""

import warnings

import numpy as np
import xarray as xr

from halolens.settings.detectors import DetectorSettings
from halolens.storage import variable

CROSS_SECTION = 1e-45  # cm², for one nucleon
_ENERGIES = np.union1d(np.geomspace(0.01, 1000, 401), [1, 3, 10, 30, 100])  # keV


def recoil_response(settings: DetectorSettings) -> xr.Dataset:
    """C and v_min over (nucleus, WIMP mass in GeV, recoil energy in keV)."""
    import numericalunits as nu

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # a notice about its default halo, which is not used
        import wimprates

    nuclei, wimp_masses, thresholds = settings.nuclei, settings.wimp_masses, settings.thresholds
    energies = np.union1d(_ENERGIES.round(6), thresholds)
    energy, speed = energies * nu.keV, nu.km / nu.s
    density, sigma = nu.GeV / nu.c0**2 / nu.cm**3, CROSS_SECTION * nu.cm**2
    wimp = np.array(wimp_masses)[:, None] * nu.GeV / nu.c0**2
    factors, speeds = [], []
    for nucleus in nuclei:
        # dσ/dE goes as 1/v², so its value at 1 km/s is the coefficient of η in s/km.
        differential = wimprates.sigma_erec(energy, speed, wimp, sigma, material=nucleus)
        rate = density / wimp / wimprates.mn(nucleus) * differential * speed
        factors.append(rate * 1000 * nu.kg * nu.year * nu.keV)
        speeds.append(wimprates.vmin_elastic(energy, wimp, nucleus) / speed)
    dims = ("nucleus", "wimp_mass", "recoil_energy")
    # numericalunits draws new base units at each start; single precision drops their rounding.
    return xr.Dataset(
        {
            "coefficient": variable(
                dims, np.array(factors, np.float32), "cm3 km/(GeV s t yr keV)", "dR/dE over ρ η"
            ),
            "v_min": variable(
                dims, np.array(speeds, np.float32), "km/s", "slowest WIMP that can give E"
            ),
        },
        coords={
            "nucleus": variable("nucleus", list(nuclei), "1", "target nucleus"),
            "wimp_mass": variable("wimp_mass", np.array(wimp_masses, float), "GeV", "WIMP mass"),
            "recoil_energy": variable("recoil_energy", energies, "keV", "recoil energy"),
            "threshold": variable("threshold", np.array(thresholds, float), "keV", "threshold"),
        },
    )
