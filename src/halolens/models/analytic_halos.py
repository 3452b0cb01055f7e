"""The spherical halos that searches assume, for the Galaxy and for their targets."""

from dataclasses import dataclass

import numpy as np

from halolens.numerics.quadrature import gauss
from halolens.settings.searches import AnalyticHaloSettings
from halolens.units import Array, G

_SLOPES = {"nfw": (1.0, 3.0), "hernquist": (1.0, 4.0)}
_SLOWEST = 5.0  # km/s; a polynomial that was fitted near the Sun may fall below zero far out


@dataclass(frozen=True)
class AnalyticHalo:
    settings: AnalyticHaloSettings

    def density(self, radius: Array) -> Array:
        """Msun/kpc³ at radii in kpc. A Hernquist halo of mass M has the constant M / (2π a³)."""
        given = self.settings
        scale = given.density or (given.mass or 0) / (2 * np.pi * given.scale_radius**3)
        density = scale * self._shape(radius)
        if given.at:
            return density / self._shape(np.array(given.at))
        return density

    def v_infinity(self, radius: Array) -> Array:
        """√2 times the dispersion of the isotropic Maxwellian at these radii, km/s."""
        speed = self.settings.speed
        if isinstance(speed, list):
            log_radius = np.log(radius / (self.settings.at or 1))
            return np.polynomial.polynomial.polyval(log_radius, speed).clip(_SLOWEST)
        if speed:
            return np.full(radius.shape, speed)
        # Its own circular speed: GM(r)/r = 4πG ∫ s² ρ(s) d(s/r), from the centre to r.
        share, weight = gauss(48)
        inner = radius[..., None] * share
        return np.sqrt(4 * np.pi * G * (inner**2 * self.density(inner)) @ weight).clip(_SLOWEST)

    def _shape(self, radius: Array) -> Array:
        x = radius / self.settings.scale_radius
        profile = self.settings.profile
        if profile == "isothermal":
            return 1 / (1 + x * x)
        inner, outer = _SLOPES[profile] if isinstance(profile, str) else profile
        return x**-inner * (1 + x) ** (inner - outer)
