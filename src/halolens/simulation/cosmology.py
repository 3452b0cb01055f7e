"""A flat universe of cold dark matter and Λ. Times are in kpc/(km/s), about 0.978 Gyr.

The formulas solve Friedmann's equation with H₀ = 0.1 h km/s/kpc. In them, u = a³ Ω_Λ/Ω_m.
"""

from dataclasses import dataclass

import numpy as np
from scipy.integrate import simpson
from scipy.special import hyp2f1, spherical_jn

from halolens.units import YEARS_PER_TIME_UNIT, Array, critical_density

GYR = 1e9 / YEARS_PER_TIME_UNIT


def top_hat_window(x: Array) -> Array:
    """The Fourier transform of a unit sphere, 3 j₁(x)/x, at x = kR."""
    x = np.maximum(x, 1e-4)
    return 3 * spherical_jn(1, x) / x


@dataclass(frozen=True)
class Cosmology:
    omega_matter: float = 1.0
    h: float = 0.5
    sigma_8: float = 0.7
    spectral_index: float = 1.0

    @property
    def mean_density(self) -> float:
        """Comoving matter density, Msun/kpc³."""
        return self.omega_matter * critical_density(100 * self.h)

    @property
    def vacuum_repulsion(self) -> float:
        """Ω_Λ H₀²: the outward acceleration for each kpc from the origin."""
        return (1 - self.omega_matter) * (0.1 * self.h) ** 2

    def hubble_rate(self, a: float) -> float:
        """H = H₀ √(Ω_m/a³ + Ω_Λ), in km/s/kpc."""
        return 0.1 * self.h * np.sqrt(self.omega_matter / a**3 + 1 - self.omega_matter)

    def age(self, a: float) -> float:
        """t = 2 a^(3/2) / (3 H₀ √Ω_m) × ₂F₁(1/2, 1/2; 3/2; −u), which holds with no Λ too."""
        matter_only = 2 * a**1.5 / (0.3 * self.h * np.sqrt(self.omega_matter))
        return matter_only * hyp2f1(0.5, 0.5, 1.5, -self._vacuum_ratio(a))

    def scale_factor(self, age: float) -> float:
        """a = (3/2 H₀ √Ω_m t × sinh(y)/y)^(2/3), with y = 3/2 H₀ √Ω_Λ t."""
        phase = 1.5 * np.sqrt(self.vacuum_repulsion) * age
        stretch = np.sinh(phase) / phase if phase else 1.0
        return float(0.15 * self.h * np.sqrt(self.omega_matter) * age * stretch) ** (2 / 3)

    def growth(self, a: float) -> float:
        """The linear growing mode, D ∝ a ₂F₁(1/3, 1; 11/6; −u). It is 1 at a = 1."""
        early = hyp2f1(1 / 3, 1, 11 / 6, -self._vacuum_ratio(a))
        today = hyp2f1(1 / 3, 1, 11 / 6, -self._vacuum_ratio(1.0))
        return a * early / today

    def growth_rate(self, a: float) -> float:
        """d ln(growth) / d ln a."""
        return np.log(self.growth(a * 1.0001) / self.growth(a / 1.0001)) / np.log(1.0001**2)

    def power(self, k: Array) -> Array:
        """The linear power spectrum at a = 1, in kpc³, for comoving k in 1/kpc.

        It is normalised by σ₈² = ∫ k³ P W²(kR) dln k / 2π², with R = 8 Mpc/h.
        """
        grid = np.geomspace(1e-8, 1e-1, 4001)
        window = top_hat_window(grid * 8000 / self.h)
        variance = simpson(grid**3 * self._shape(grid) * window**2, x=np.log(grid)) / 2 / np.pi**2
        return self.sigma_8**2 / variance * self._shape(k)

    def _shape(self, k: Array) -> Array:
        """kⁿ T², with the transfer function of Bardeen, Bond, Kaiser & Szalay (1986)."""
        q = np.maximum(k, 1e-12) * 1000 / (self.omega_matter * self.h**2)
        series = 1 + 3.89 * q + (16.1 * q) ** 2 + (5.46 * q) ** 3 + (6.71 * q) ** 4
        return k**self.spectral_index * (np.log1p(2.34 * q) / (2.34 * q)) ** 2 / np.sqrt(series)

    def _vacuum_ratio(self, a: float) -> float:
        return (1 / self.omega_matter - 1) * a**3
