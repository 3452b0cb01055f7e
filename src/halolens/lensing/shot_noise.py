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
_SINGLE_PRECISION_ABOVE = 1e-2
_TABLE_SIZE = 1 << 16  # levels at which the law of one density is tabulated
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
        order = 0.5 + np.arange(exponent.shape[1])
        self._frequencies = step * order
        self._decay = exponent.real.copy()
        self._phase = exponent.imag - np.outer(self._mean, self._frequencies)  # about the mean
        self._tables: dict[bytes, Array] = {}
        self._weights = 1 / (np.pi * order)
        if left >= _NEGLIGIBLE:  # a handful of particles: the law has edges, and would ring
            self._weights *= np.exp(-8 * (order / len(order)) ** 2)

    def p_value(self, density: Array, measured: Array) -> Array:
        """The chance of `measured` (..., experiment) or more."""
        excess = measured - density @ self._mean
        chance = (self._invert if len(density) > 1 else self._look_up)(density, excess)
        lost = (excess > self._span) | (chance < 1e-8)  # the inversion's own error is near 1e-9
        heavier = self._heavier[np.searchsorted(self._values, excess[lost])]
        there = np.broadcast_to(density, (*excess.shape, density.shape[-1]))[lost]
        chance[lost] = np.einsum("nk,nk->n", heavier, there)  # that of one such particle
        chance[excess < -self._span] = 1.0
        return np.where(measured > 0, np.clip(chance, SMALLEST_P_VALUE, 1), 1.0)

    def _invert(self, density: Array, excess: Array) -> Array:
        """Gil-Pelaez's sum: in single precision, which is far quicker, unless it is small."""
        density = np.broadcast_to(density, (*excess.shape, density.shape[-1]))
        chance = self._sum(density, excess, np.float32, 1e-7)
        small = (chance < _SINGLE_PRECISION_ABOVE) & (np.abs(excess) <= self._span)
        if small.any():
            chance[small] = self._sum(density[small], excess[small], np.float64, 1e-13)
        return chance

    def _sum(self, density: Array, excess: Array, kind: type, least: float) -> Array:
        """Frequencies whose terms all lie below `least` are left out."""
        # The experiment with the least noise has the law that is sharpest, and so reaches highest.
        flat = density.reshape(-1, density.shape[-1])
        slowest = flat[np.argmin(flat @ self._variance)] @ self._decay
        matters = np.exp(0.8 * slowest) * self._weights > least
        used = slice(np.flatnonzero(matters).max(initial=0) + 1)
        rows: Array = np.concatenate([density, excess[..., None]], axis=-1, dtype=kind)
        terms = rows @ np.vstack([self._phase[:, used], -self._frequencies[used]]).astype(kind)
        decay = rows[..., :-1] @ self._decay[:, used].astype(kind)
        np.sin(terms, out=terms)
        terms *= np.exp(np.maximum(decay, -60, out=decay), out=decay)  # subnormal numbers are slow
        return 0.5 + (terms @ self._weights[used].astype(kind)).astype(float)

    def _look_up(self, density: Array, excess: Array) -> Array:
        """The same sum for one density, which a spherical model has: a table of it, by FFT."""
        if (key := density.tobytes()) not in self._tables:
            terms = self._weights * np.exp(density[0] @ (self._decay + 1j * self._phase))
            turns = np.fft.fftfreq(_TABLE_SIZE)  # of the period; the frequencies are half-integers
            sums = np.fft.fft(terms, _TABLE_SIZE) * np.exp(-1j * np.pi * turns)
            self._tables[key] = 0.5 + np.fft.fftshift(sums.imag)
        place = (excess * self._frequencies[0] / np.pi + 0.5) * _TABLE_SIZE
        index = place.clip(0, _TABLE_SIZE - 2).astype(int)
        below, above = self._tables[key][index], self._tables[key][index + 1]
        return below + (above - below) * (place - index)

    def tail(self, density: Array, epsilon: Array) -> Array:
        """The chance of a normalised error above each `epsilon`, averaged over the experiments."""
        level = density @ self._mean + epsilon[:, None] * np.sqrt(density @ self._variance)
        return self.p_value(density, level).mean(axis=1)
