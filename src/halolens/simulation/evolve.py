"""Kick-drift-kick leapfrog with block time steps."""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit

from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.gravity import gravity, morton_order
from halolens.simulation.state import State
from halolens.units import Array, G

_AGE_FRACTION = 0.03  # no step is longer than this share of the age
_STEP_ACCURACY = 0.4  # a particle's step is at most this times √(softening/acceleration)
_ENERGY_INTERVAL = 1.0 * GYR
_ENERGY_OPENING_ANGLE = 0.3


@dataclass(frozen=True)
class Integrator:
    """
    Attributes:
        softening: Plummer length of the lightest particles, kpc; it grows as mass^(1/3).
        comoving_until: the scale factor before which the softening expands with the universe.
        longest_step, shortest_step: Myr.
    """

    cosmology: Cosmology
    softening: float = 0.7
    comoving_until: float = 0.25
    longest_step: float = 62.5
    shortest_step: float = 3.9
    opening_angle: float = 0.7
    threads: int | None = None

    def steps(self, state: State, until: float) -> Iterator[State]:
        """Advance `state` in place, yielding it whenever all particles are in step.

        Each step depends on the yielded state alone, so a stored one resumes exactly.
        """
        while state.time < until:
            started = time.perf_counter()
            end = state.time + min(_AGE_FRACTION * state.time, self.longest_step * GYR / 1000)
            self._step(state, min(end, until))
            last_check = state.energies[-1, 0] if len(state.energies) else -np.inf
            due = state.time == until or state.time - last_check >= _ENERGY_INTERVAL
            # A softening that changes does work, so energy is checked only once it is fixed.
            if due and self._expansion(state.time) == 1:
                state.energies = np.vstack([state.energies, (state.time, *self.energy(state))])
            state.wall_seconds += time.perf_counter() - started
            yield state

    def energy(self, state: State) -> tuple[float, float]:
        """Kinetic and potential energy."""
        softening = self._softenings(state) * self._expansion(state.time)
        _, potential = gravity(
            state.position, state.mass, softening, _ENERGY_OPENING_ANGLE, None, self.threads
        )
        potential -= self.cosmology.vacuum_repulsion * (state.position**2).sum(axis=1)
        kinetic = (state.velocity**2).sum(axis=1)
        return float((state.mass * kinetic).sum() / 2), float((state.mass * potential).sum() / 2)

    def force_error(self, state: State, probes: int = 300) -> float:
        """The rms relative error of the tree's force on random particles, by direct summation."""
        softening = self._softenings(state) * self._expansion(state.time)
        found, _ = gravity(
            state.position, state.mass, softening, self.opening_angle, None, self.threads
        )
        errors = []
        for i in np.random.default_rng(0).integers(len(state.mass), size=probes):
            offset = state.position - state.position[i]
            squared = np.einsum("ij,ij->i", offset, offset) + (softening**2 + softening[i] ** 2) / 2
            exact = G * (state.mass / (squared * np.sqrt(squared))) @ offset
            errors.append(np.linalg.norm(found[i] - exact) / np.linalg.norm(exact))
        return float(np.sqrt(np.mean(np.square(errors))))

    def _softenings(self, state: State) -> Array:
        return self.softening * np.cbrt(state.mass / state.mass.min())

    def _expansion(self, age: float) -> float:
        return min(self.cosmology.scale_factor(age) / self.comoving_until, 1.0)

    def _step(self, state: State, end: float) -> None:
        order = morton_order(state.position)
        for name in ("position", "velocity", "mass", "block"):
            setattr(state, name, getattr(state, name)[order])
        span = end - state.time
        ticks = 2 ** max(round(np.log2(span / (self.shortest_step * GYR / 1000))), 0)
        stride = np.zeros(len(state.mass), dtype=np.int64)
        softenings = self._softenings(state)
        tick, active = 0, np.ones(len(state.mass), dtype=np.bool_)
        while True:
            softening = softenings * self._expansion(state.time + span * tick / ticks)
            pull, _ = gravity(
                state.position, state.mass, softening, self.opening_angle, active, self.threads
            )
            repulsion = self.cosmology.vacuum_repulsion
            arrays = state.position, state.velocity, pull, softening, active, stride
            _kick(*arrays, repulsion, tick, ticks, span / ticks)
            if tick == ticks:
                break
            jump = int(stride.min())
            tick += jump
            _drift(state.position, state.velocity, jump * span / ticks)
            active = tick & (stride - 1) == 0
        state.time = end


@njit(cache=True)
def _kick(
    position: Array,
    velocity: Array,
    pull: Array,
    softening: Array,
    active: Array,
    stride: Array,
    repulsion: float,
    tick: int,
    ticks: int,
    tick_length: float,
) -> None:
    """Close each active particle's step and open its next, a power of two in ticks."""
    for i in np.flatnonzero(active):
        strength = np.sqrt(pull[i, 0] ** 2 + pull[i, 1] ** 2 + pull[i, 2] ** 2)
        allowed = _STEP_ACCURACY * np.sqrt(softening[i] / max(strength, 1e-30)) / tick_length
        following = ticks if tick < ticks else 0
        while following > 1 and (following > allowed or tick % following):
            following //= 2
        duration = 0.5 * (stride[i] + following) * tick_length
        for axis in range(3):
            velocity[i, axis] += duration * (pull[i, axis] + repulsion * position[i, axis])
        stride[i] = following


@njit(cache=True)
def _drift(position: Array, velocity: Array, duration: float) -> None:
    for i in range(len(position)):
        for axis in range(3):
            position[i, axis] += duration * velocity[i, axis]
