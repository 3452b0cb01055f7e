"""The exact law of shot noise: a compound-Poisson sum, from its characteristic function.

ln φ(s) = ∫ n (exp(i s w) − 1) dV is linear in the density at the quadrature's nodes, so one
matrix serves every experiment. Gil-Pelaez's formula turns φ into a tail probability.
"""

from dataclasses import dataclass

import numpy as np

from halolens.lensing.integrals import Integrals
from halolens.lensing.velocities import Crossing
from halolens.numerics.quadrature import gauss
from halolens.units import Array

SMALLEST_P_VALUE = 1e-12
_ONE_PARTICLE_BEYOND = 24  # σ; so far out, the excess is one near particle's
_SINGLE_PRECISION_ABOVE = 1e-3
_MOST_FREQUENCIES = 1024
_NEGLIGIBLE = np.log(1e-9)


@dataclass(frozen=True, eq=False)
class Terms:
    """The values w that one particle can add to a sum, and how many such particles to expect.

    Attributes:
        values: (term,).
        counts: (node, term); densities (experiment, node) times this are expected numbers.
    """

    values: Array
    counts: Array

    @classmethod
    def of_tau(cls, integrals: Integrals) -> "Terms":
        target = integrals.volumes.target
        z, dz, spread = integrals.volumes.refine(2048)
        term = integrals.lenses.tau_per_mass(z, target)
        volume = np.pi * target.cone_radius(z) ** 2 * dz
        return cls._for_each_mass(integrals, z, term[:, None], volume[:, None], spread)

    @classmethod
    def of_event_rate(cls, integrals: Integrals, v_infinity: float) -> "Terms":
        """For isotropic velocities."""
        target = integrals.volumes.target
        z, dz, spread = integrals.volumes.refine(max(96, integrals.volumes.nodes))
        drift = target.drift(z)
        speed, step = gauss(32, 0, np.hypot(*drift.T).max() + 4.5 * v_infinity)
        chance = Crossing.isotropic(v_infinity, drift).speed_density(speed[:, None]).T * step
        term = integrals.lenses.rate_per_momentum(z, target)[:, None] * speed
        volume = np.pi * target.tube_radius(z) ** 2 * dz
        return cls._for_each_mass(integrals, z, term, volume[:, None] * chance, spread)

    @classmethod
    def _for_each_mass(
        cls, integrals: Integrals, z: Array, term: Array, volume: Array, spread: Array
    ) -> "Terms":
        mass = integrals.graininess.mass
        per_density = volume[..., None] * (integrals.graininess.share_at(z) / mass)[:, None]
        values = (term[..., None] * mass).ravel()
        counts = (spread[..., None, None] * per_density).reshape(len(spread), -1)
        order = np.argsort(values)
        return cls(values[order], counts[:, order])


class ShotNoise:
    """The law of one sum, for densities like the `typical` ones, (experiment, node)."""

    def __init__(self, terms: Terms, typical: Array) -> None:
        self._values = terms.values
        self._mean = terms.counts @ terms.values
        self._variance = terms.counts @ terms.values**2
        self._heavier = np.cumsum(np.pad(terms.counts, ((0, 0), (0, 1)))[:, ::-1], axis=1).T[::-1]
        sigma = np.sqrt(typical @ self._variance)
        self._span = _ONE_PARTICLE_BEYOND * sigma.max()
        # Capping the terms keeps the sum within one period of the inversion. It changes no
        # probability inside the span, since a capped term alone carries the sum past it.
        capped = np.minimum(terms.values, 1.3 * self._span)
        step = 2 * np.pi / (2.8 * self._span)
        exponents = []
        for first in range(0, _MOST_FREQUENCIES, 32):
            phase = np.outer(capped, step * (first + 0.5 + np.arange(32)))
            exponents.append(
                terms.counts @ (np.cos(phase) - 1) + 1j * (terms.counts @ np.sin(phase))
            )
            left = (typical @ exponents[-1].real).max()
            if left < _NEGLIGIBLE:
                break
        exponent = np.concatenate(exponents, axis=1)
        self._decay, self._phase = exponent.real.copy(), exponent.imag.copy()
        order = 0.5 + np.arange(exponent.shape[1])
        self._frequencies = step * order
        self._weights = 1 / (np.pi * order)
        if left >= _NEGLIGIBLE:  # a handful of particles: the law has edges, and would ring
            self._weights *= np.exp(-8 * (order / len(order)) ** 2)

    def p_value(self, density: Array, measured: Array) -> Array:
        """The chance of `measured` (..., experiment) or more."""
        excess = measured - density @ self._mean
        chance = self._invert(density, measured)
        heavier = self._heavier[np.searchsorted(self._values, excess)]
        one_particle = np.einsum("...k,...k->...", heavier, density)
        lost = (excess > self._span) | (chance < 1e-8)  # the inversion's own error is near 1e-9
        chance = np.where(excess < -self._span, 1.0, np.where(lost, one_particle, chance))
        return np.where(measured > 0, np.clip(chance, SMALLEST_P_VALUE, 1), 1.0)

    def _invert(self, density: Array, measured: Array) -> Array:
        """Gil-Pelaez's sum: in single precision, whose sines are quicker, unless it is small."""
        amplitude = np.exp(density @ self._decay) * self._weights
        angle = density @ self._phase - measured[..., None] * self._frequencies
        sines = np.sin(angle.astype(np.float32))
        chance = 0.5 + np.einsum("...k,...k->...", sines, amplitude.astype(np.float32)).astype(
            float
        )
        small = chance < _SINGLE_PRECISION_ABOVE
        exact = np.sin(angle[small]) * np.broadcast_to(amplitude, angle.shape)[small]
        chance[small] = 0.5 + exact.sum(axis=-1)
        return chance

    def tail(self, density: Array, epsilon: Array) -> Array:
        """The chance of a normalised error above each `epsilon`, averaged over the experiments."""
        level = density @ self._mean + epsilon[:, None] * np.sqrt(density @ self._variance)
        return self.p_value(density, level).mean(axis=1)
