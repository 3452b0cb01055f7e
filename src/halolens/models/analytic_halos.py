"""The halos that searches assume, for the Galaxy and for their targets."""

from dataclasses import dataclass

import numpy as np

from halolens.geometry import Target
from halolens.numerics.quadrature import gauss
from halolens.settings.searches import AnalyticHaloSettings
from halolens.units import Array, G

_SLOPES = {"nfw": (1.0, 3.0), "hernquist": (1.0, 4.0)}
_SLOWEST = 5.0  # km/s; a polynomial that was fitted near the Sun may fall below zero far out


@dataclass(frozen=True)
class AnalyticHalo:
    settings: AnalyticHaloSettings

    def density(self, radius: Array, height: Array | float = 0.0) -> Array:
        """Msun/kpc³, at distances in kpc from the centre and from the Galactic plane."""
        given = self.settings
        if given.profile == "power_law":
            return self._power_law_density(radius, height)
        # A Hernquist halo of mass M has the constant M / (2π a³).
        scale = given.density or (given.mass or 0) / (2 * np.pi * given.scale_radius**3)
        density = scale * self._shape(radius)
        if given.at:
            return density / self._shape(np.array(given.at))
        return density

    def density_along(self, line: Target, z: Array) -> Array:
        """At distances z along the sight line."""
        return self.density(line.centre_distance(z), z * np.sin(np.radians(line.latitude)))

    def v_infinity(self, radius: Array) -> Array:
        """√2 times the dispersion of the isotropic Maxwellian at these radii, km/s."""
        speed = self.settings.speed
        if isinstance(speed, list):
            log_radius = np.log(radius / (self.settings.at or 1))
            return np.polynomial.polynomial.polyval(log_radius, speed).clip(_SLOWEST)
        if speed and self.settings.profile == "power_law":  # its circular speed in the plane
            x = radius / self.settings.scale_radius
            return (speed * x / (1 + x * x) ** (0.5 + self.settings.beta / 4)).clip(_SLOWEST)
        if speed:
            return np.full(radius.shape, speed)
        # Its own circular speed: GM(r)/r = 4πG ∫ s² ρ(s) d(s/r), from the centre to r.
        share, weight = gauss(48)
        inner = radius[..., None] * share
        return np.sqrt(4 * np.pi * G * (inner**2 * self.density(inner)) @ weight).clip(_SLOWEST)

    def _power_law_density(self, radius: Array, height: Array | float) -> Array:
        """∇²Φ / 4πG, for Φ = −(v_a²/β) (1 + R² + z²/q²)^(−β/2) with R and z in core radii."""
        given = self.settings
        assert isinstance(given.speed, float)
        beta, q2, core = given.beta, given.flattening**2, given.scale_radius
        z2 = (height / core) ** 2
        r2 = (radius / core) ** 2 - z2
        numerator = 1 + 2 * q2 + r2 * (1 - beta * q2) + z2 * (2 - (1 + beta) / q2)
        scale = given.speed**2 / (4 * np.pi * G * q2 * core**2)
        return scale * numerator / (1 + r2 + z2 / q2) ** (2 + beta / 2)

    def _shape(self, radius: Array) -> Array:
        x = radius / self.settings.scale_radius
        profile = self.settings.profile
        if profile == "isothermal":
            return 1 / (1 + x * x)
        inner, outer = _SLOPES[profile] if isinstance(profile, str) else profile
        return x**-inner * (1 + x) ** (inner - outer)
