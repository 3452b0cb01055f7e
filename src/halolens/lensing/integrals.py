"""The expectations of τ, Γ and dΓ/dt̂, and their shot noise, as integrals along the sight line.

Each sum over particles is a Poisson sum: a term w has mean ∫ n w dV and variance ∫ n w² dV
(Widrow & Dubinski 1998, Appendix). Below, w_τ and w_Γ are the terms for 1 Msun that `Lenses` gives,
and M_P is the particle mass.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from halolens.lensing.lenses import Lenses
from halolens.lensing.particle_masses import ParticleMasses
from halolens.lensing.velocities import Crossing
from halolens.lensing.volumes import FinerNodes, Volumes
from halolens.units import DAYS_PER_TIME_UNIT, DAYS_PER_YEAR, Array

_DURATION_NODES = 64  # the fewest along the line, for dΓ/dt̂


def _summed(density: Array, moment: Array, weight: Array) -> Array:
    """(density × moment) @ weight, without the large product where an axis of `moment` is 1."""
    if np.ndim(moment) == 2 and moment.shape[1] == 1:
        return moment[:, 0] * (density @ weight)
    if np.ndim(moment) == 2 and len(moment) == 1:
        return density @ (moment[0] * weight)
    return (density * moment) @ weight


@dataclass(frozen=True, eq=False)
class Integrals:
    """Methods take densities (experiment, node) at the nodes of `volumes`."""

    volumes: Volumes
    lenses: Lenses
    particle_masses: ParticleMasses

    def tau(self, density: Array) -> Array:
        """⟨τ⟩ = ∫ ρ w_τ dV, over the cone."""
        return density @ (self._cone_volume * self._tau_term)

    def sigma_tau(self, density: Array) -> Array:
        """σ_τ² = ∫ ρ M_P w_τ² dV, over the cone."""
        return np.sqrt(density @ (self._cone_volume * self._tau_term**2 * self._particle_mass))

    def event_rate(self, density: Array, mean_speed: Array) -> Array:
        """⟨Γ⟩ = ∫ ρ ⟨v⊥⟩ w_Γ dV, over the tube."""
        return _summed(density, mean_speed, self._tube_volume * self._rate_term)

    def event_rate_variance(self, density: Array, mean_square: Array) -> Array:
        """σ_Γ² = ∫ ρ M_P ⟨v⊥²⟩ w_Γ² dV, over the tube."""
        weight = self._tube_volume * self._rate_term**2 * self._particle_mass
        return _summed(density, mean_square, weight)

    def variance_shared_with_v_infinity(self, density: Array, response: Array) -> Array:
        """The part of Γ's variance that a prediction with the tube's own v∞ has in it too.

        ln v∞² is measured as the mass-weighted mean of v⊥²/v∞² − 1, which has unit variance and
        is the score of the Maxwellian: its covariance with v⊥ is `response`, ∂⟨v⊥⟩/∂ln v∞².
        """
        mass = density @ self._tube_volume
        slope = self.event_rate(density, response)
        covariance = self.event_rate(density * self._particle_mass, response) / mass
        variance = density @ (self._tube_volume * self._particle_mass) / mass**2
        return 2 * slope * covariance - slope**2 * variance

    def mean_duration(self, density: Array, event_rate: Array) -> Array:
        """⟨t̂⟩ = Γ⟨t̂⟩ / Γ in days, where Γ⟨t̂⟩ is proportional to the tube's mass."""
        per_mass = self.lenses.rate_duration_per_mass(self.volumes.target)
        return DAYS_PER_YEAR * per_mass * (density @ self._tube_volume) / event_rate

    @property
    def duration_z(self) -> Array:
        """The finer distances at which `duration_kernel` needs its velocities."""
        return self._finer.z

    def duration_kernel(self, crossing: Crossing, durations: Array) -> Array:
        """(duration, experiment, node): summed with densities it gives dΓ/dt̂, per year and day.

        dΓ/dt̂ = ∫ ρ w_Γ f(v) v²/t̂ dV, where v = 2R_E/t̂ and f is the density of v⊥.
        """
        target = self.volumes.target
        z, dz, interpolation = self._finer
        days = durations[:, None, None]
        speed = 2 * self.lenses.einstein_radius(z, target) * DAYS_PER_TIME_UNIT / days
        term = np.pi * target.tube_radius(z) ** 2 * dz * self.lenses.rate_per_momentum(z, target)
        return (crossing.speed_density(speed) * (term * speed**2 / days)) @ interpolation.T

    @cached_property
    def _finer(self) -> FinerNodes:
        return self.volumes.refine(max(_DURATION_NODES, 2 * self.volumes.nodes))

    @cached_property
    def _cone_volume(self) -> Array:
        return np.pi * self.volumes.target.cone_radius(self.volumes.z) ** 2 * self.volumes.dz

    @cached_property
    def _tube_volume(self) -> Array:
        return np.pi * self.volumes.target.tube_radius(self.volumes.z) ** 2 * self.volumes.dz

    @cached_property
    def _tau_term(self) -> Array:
        return self.lenses.tau_per_mass(self.volumes.z, self.volumes.target)

    @cached_property
    def _rate_term(self) -> Array:
        return self.lenses.rate_per_momentum(self.volumes.z, self.volumes.target)

    @cached_property
    def _particle_mass(self) -> Array:
        return self.particle_masses.particle_mass(self.volumes.z)
