"""How models and numbers are written, the same in figures, tables and the report."""

from typing import SupportsFloat

import numpy as np

_MODELS = {
    "triaxial": "triaxial NFW",
    "spheroidal": "spheroidal NFW",
    "spherical": "spherical NFW",
    "isothermal": "cored isothermal",
    "triaxial_wide": "wide triaxial NFW",
    "standard": "standard halo",
}
VELOCITY_MODELS = {
    "halo": "the halo's v∞",
    "tube": "each tube's own v∞",
    "anisotropic": "the anisotropic Maxwellian",
}
NUCLEI = {"Xe": "xenon", "Ar": "argon", "Ge": "germanium", "Si": "silicon"}
_RAISED = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")


def model_name(key: object) -> str:
    return _MODELS.get(str(key), str(key))


def number(value: SupportsFloat, digits: int = 3) -> str:
    """To this many significant digits, with a power of ten where that is shorter."""
    value = float(value)
    if not np.isfinite(value):
        return "undefined" if np.isnan(value) else "∞"
    mantissa, exponent = f"{value:.{digits - 1}e}".split("e")
    if not -3 <= int(exponent) < 6:
        return f"{mantissa}×10{str(int(exponent)).translate(_RAISED)}"
    return f"{float(f'{mantissa}e{exponent}'):,.{max(digits - 1 - int(exponent), 0)}f}"


def percent(share: SupportsFloat) -> str:
    share = float(share)
    if not np.isfinite(share):
        return number(share)
    return f"{share:.1%}" if 0 < abs(share) < 0.095 else f"{share:.0%}"


def p_words(p_value: SupportsFloat) -> str:
    return "p < 10⁻¹²" if float(p_value) < 1e-12 else f"p = {number(p_value, 2)}"


def band_words(band: np.ndarray) -> str:
    """The five quantiles, as a median with its 68% and 95% ranges."""
    if not np.isfinite(band).any():
        return number(band[2])
    lowest, low, median, high, highest = (number(v, 3 if 1 <= v < 10 else 2) for v in band)
    return f"{median} (68%: {low}–{high}; 95%: {lowest}–{highest})"
