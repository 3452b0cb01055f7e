"""How near a lens must pass to brighten a star, when the lens is not much larger than a wave.

A point source is magnified by πw / (1 − exp(−πw)) |₁F₁(iw/2; 1; iwu²/2)|², at u Einstein radii
from a lens of mass M, with w = 8πGM/(c²λ).
"""

import numpy as np

from halolens.lensing.finite_source import THRESHOLD_MAGNIFICATION, threshold_impact
from halolens.numerics.quadrature import disc_rule
from halolens.units import KM_PER_KPC, SPEED_OF_LIGHT, Array, G

_GEOMETRIC_FROM = 5.9  # w; about 1e-10 Msun in red light, where the two differ by 2% in events
_SOURCES = np.linspace(0, 2.6, 53)  # Einstein radii
_IMPACTS = np.linspace(0, 3, 121)


def wave_number(lens_mass: float, wavelength: float) -> float:
    """w, for a mass in Msun and a wavelength in nm."""
    return 8 * np.pi * G * lens_mass / SPEED_OF_LIGHT**2 * KM_PER_KPC / (1e-12 * wavelength)


def point_magnification(w: float, impact: Array) -> Array:
    """At rising impact parameters. SciPy's ₁F₁ takes no complex a, so its equation is solved."""
    from scipy.integrate import solve_ivp

    a = 0.5j * w
    y = w * impact**2 / 2
    start = 1e-8

    def slope(y: float, state: Array) -> list[complex]:  # Kummer's equation, along z = iy
        return [state[1], (1j * a * state[0] - (1 - 1j * y) * state[1]) / y]

    solved = solve_ivp(
        slope, (start, y[-1]), [1 + 0j, 1j * a], "DOP853", y.clip(start), rtol=1e-7, atol=1e-9
    )
    return np.pi * w / -np.expm1(-np.pi * w) * np.abs(solved.y[0]) ** 2


def threshold_impact_in_waves(source: Array, w: float) -> Array:
    """u_T for uniform discs of these radii, in Einstein radii: the fringes that count, added up."""
    if w >= _GEOMETRIC_FROM:
        return threshold_impact(source)
    grid = np.linspace(0, _SOURCES[-1] + _IMPACTS[-1], 1200)
    points, weights = disc_rule(12, 16)
    across = _SOURCES[:, None, None, None] * points
    distance = np.hypot(across[..., 0] + _IMPACTS[:, None], across[..., 1])
    by_distance = point_magnification(w, grid)[np.rint(distance / grid[1]).astype(int)]
    excess = by_distance @ weights - THRESHOLD_MAGNIFICATION
    # The share of each step in impact that lies above the threshold.
    high = np.maximum(excess[:, 1:], excess[:, :-1])
    low = np.minimum(excess[:, 1:], excess[:, :-1])
    threshold = _IMPACTS[1] * (high / (high - low + 1e-12)).clip(0, 1).sum(axis=1)
    return np.interp(source, _SOURCES, threshold, right=0.0)
