"""Constants in the library's units (kpc, km/s, Msun), and the way in from astropy.

The values are CODATA 2018 and IAU 2015, written out so that most jobs need not import astropy.
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from halolens.errors import InputError

Array = NDArray[Any]

G = 4.300917270036279e-6  # kpc (km/s)² / Msun
SPEED_OF_LIGHT = 299_792.458  # km/s
KM_PER_KPC = 3.0856775814913674e16
SECONDS_PER_DAY = 86_400.0
DAYS_PER_YEAR = 365.25
DAYS_PER_TIME_UNIT = KM_PER_KPC / SECONDS_PER_DAY  # the time unit is kpc / (km/s)
YEARS_PER_TIME_UNIT = DAYS_PER_TIME_UNIT / DAYS_PER_YEAR
GEV_PER_CM3 = 26_339_935.866  # 1 GeV/c² per cm³, in Msun/kpc³
SOLAR_RADIUS = 695_700.0 / KM_PER_KPC  # kpc


def critical_density(hubble_rate: float) -> float:
    """3H²/8πG in Msun/kpc³, for H in km/s/Mpc."""
    return 3 * (hubble_rate / 1000) ** 2 / (8 * np.pi * G)


def strip(value: Any, unit: str, name: str) -> Array:
    """`value` as a float64 array in `unit`. Bare numbers are taken to be in `unit` already."""
    if getattr(value, "unit", None) is not None:
        import astropy.units

        try:
            value = astropy.units.Quantity(value).to_value(unit)
        except astropy.units.UnitsError:
            raise InputError(
                f"{name} is in '{value.unit}', which cannot be converted to {unit}. "
                f"Give it a unit like {unit}."
            ) from None
    return np.asarray(value, dtype=np.float64)
