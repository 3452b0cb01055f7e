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
GRAMS_PER_MSUN = 1.988409870698051e33
SOLAR_RADIUS = 695_700.0 / KM_PER_KPC  # kpc
SUN_RADIUS = 8.2  # kpc from the Galaxy's centre (GRAVITY Collaboration 2019)


def critical_density(hubble_rate: float) -> float:
    """3H²/8πG in Msun/kpc³, for H in km/s/Mpc."""
    return 3 * (hubble_rate / 1000) ** 2 / (8 * np.pi * G)


def strip(value: Any, unit: str, name: str) -> Array:
    """`value` as a float64 array in `unit`. Bare numbers are taken to be in `unit` already.

    Units are read from astropy, pynbody, unyt, pint and xarray objects, and from lists of them.
    """
    if isinstance(value, list | tuple) and len(value) and _unit_of(_first(value)) is not None:
        value = [strip(item, unit, name) for item in value]
    elif (own := _unit_of(value)) is not None:
        try:
            value = _converted(value, own, unit)
        except Exception:  # each library has exceptions of its own
            raise InputError(
                f"{name} is in '{own}', a unit which cannot be converted to {unit}. "
                f"Give it a physical unit like {unit}."
            ) from None
    if np.ma.is_masked(value):
        raise InputError(f"{name} has masked values. Remove them.")
    try:
        if value is not None:
            return np.asarray(value, dtype=np.float64)
    except (TypeError, ValueError):
        pass
    raise InputError(f"{name} is {str(value)[:40]!r}, not numbers. Give numbers in {unit}.")


def _first(value: Any) -> Any:
    return _first(value[0]) if isinstance(value, list | tuple) and len(value) else value


def _unit_of(value: Any) -> Any:
    unit = getattr(value, "unit", None)
    unit = getattr(value, "units", None) if unit is None else unit
    return None if type(unit).__name__ == "NoUnit" else unit  # pynbody's mark of a bare array


def _converted(value: Any, own: Any, unit: str) -> Any:
    if np.ma.is_masked(value):
        return value
    library = type(own).__module__.partition(".")[0]
    if library == "pynbody":
        wanted = unit.replace("Msun", "Msol").replace("/s", " s^-1")
        return np.asarray(value, np.float64) * own.ratio(wanted, **value.conversion_context())
    if library == "unyt":  # swiftsimio's arrays may be comoving
        return (value.to_physical() if hasattr(value, "to_physical") else value).to_value(unit)
    if library == "pint":
        return value.to(unit.replace("Msun", "solar_mass")).magnitude

    import astropy.units

    return astropy.units.Quantity(np.asarray(value, np.float64), own).to_value(unit)
