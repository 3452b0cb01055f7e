"""Kick-drift-kick leapfrog with block time steps, as in GADGET-2 (Springel 2005).

A *whole step* advances every particle. It is cut into *ticks*, each as long as the shortest step,
and a particle's own step is a power of two in ticks. Particles with equal steps share a tree, which
is built once for each of their steps. So a tick that kicks only the halo's centre costs little.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from halolens.numerics.compiling import compiled
from halolens.simulation.accuracy import fixed_opening, growing_opening
from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.galaxy import Galaxy
from halolens.simulation.gravity import gravity, gravity_on
from halolens.simulation.placing import place_galaxy
from halolens.simulation.recording import record_ring
from halolens.simulation.state import State
from halolens.simulation.tree import Opening, Tree, build_tree
from halolens.units import Array, G

_AGE_FRACTION = 0.03  # no step is longer than this share of the age
_NEAR_DISC = 4.0  # disc lengths; nearer particles cross the thin disc, on the shortest steps
_ENERGY_INTERVAL = 1.0 * GYR
_ENERGY_OPENING = Opening(0.3)
_SAME_TIME = 1e-9 * GYR  # ages that differ by less are one, but for rounding


class _Forces(NamedTuple):
    """What acts at one tick."""

    acceleration: Array  # (active particle, 3), from the other particles and the galaxy
    near_disc: Array  # (active particle,) whether it must take the shortest step
    on_galaxy: Array  # the galaxy's own acceleration


@dataclass(frozen=True)
class Integrator:
    """How a run is advanced.

    Attributes:
        softening: Plummer length of the lightest particles, kpc; it grows as mass^(1/3).
            A state that has softenings of its own keeps them.
        comoving_until: the scale factor before which the softening expands with the universe.
        longest_step, shortest_step: Myr.
        opening_angle, widest_angle, angle_factor: as in `SimulationSettings`.
        step_accuracy: a particle's step is at most this times √(softening/acceleration).
        galaxy: a rigid galaxy to grow at the halo's centre.
        ring_epochs: ages, in rising order, at which the galaxy's solar ring is recorded.
    """

    cosmology: Cosmology
    softening: float = 0.7
    comoving_until: float = 0.25
    longest_step: float = 62.5
    shortest_step: float = 1.95
    opening_angle: float | None = None
    threads: int | None = None
    widest_angle: float | None = None
    step_accuracy: float = 0.3
    galaxy: Galaxy | None = None
    angle_factor: float = 1.0
    ring_epochs: tuple[float, ...] = ()

    def steps(self, state: State, until: float) -> Iterator[State]:
        """Advance `state` in place, yielding it after each whole step.

        Each step depends on the yielded state alone, so a stored one resumes exactly.
        """
        while state.time < until:
            started = time.perf_counter()
            if self.galaxy and state.galaxy is None and state.time >= self.galaxy.born:
                state.galaxy = place_galaxy(state)
            self._whole_step(state, min(self._end_of_step(state.time), until))
            if state.time in self.ring_epochs:
                record_ring(state)
            self._check_energy(state, is_last=state.time == until)
            state.wall_seconds += time.perf_counter() - started
            yield state

    def energy(self, state: State) -> tuple[float, float]:
        """Kinetic and potential energy in Msun (km/s)², the galaxy's included."""
        _, potential = self._gravity(state, _ENERGY_OPENING)
        repulsion = self.cosmology.vacuum_repulsion
        potential -= repulsion * (state.position**2).sum(axis=1)
        kinetic = state.mass @ (state.velocity**2).sum(axis=1) / 2
        binding = state.mass @ potential / 2
        body = state.galaxy
        if self.galaxy and body:
            mass = self.galaxy.mass_at(state.time)
            well = state.mass @ self.galaxy.potential(state.position - body.position, body.axis)
            kinetic += mass * body.velocity @ body.velocity / 2
            binding += mass * (well - repulsion * body.position @ body.position / 2)
        return float(kinetic), float(binding)

    def force_error(self, state: State, probes: int = 300) -> float:
        """The rms relative error of the tree's force on random particles, by direct summation."""
        softening = self._softenings(state) * self._expansion(state.time)
        found = self.mutual_acceleration(state)
        errors = []
        for i in np.random.default_rng(0).integers(len(state.mass), size=probes):
            offset = state.position - state.position[i]
            squared = np.einsum("ij,ij->i", offset, offset) + (softening**2 + softening[i] ** 2) / 2
            exact = G * (state.mass / (squared * np.sqrt(squared))) @ offset
            errors.append(np.linalg.norm(found[i] - exact) / np.linalg.norm(exact))
        return float(np.sqrt(np.mean(np.square(errors))))

    def mutual_acceleration(self, state: State) -> Array:
        """The particles' gravity on each other: as the last step left it, if there was one."""
        if state.acceleration is not None:
            return state.acceleration
        acceleration, _ = self._gravity(state, self._opening(state))
        return acceleration

    def _end_of_step(self, now: float) -> float:
        """A whole step stops short at the galaxy's birth, and at an epoch of the ring record."""
        end = now + min(_AGE_FRACTION * now, self.longest_step * GYR / 1000)
        if self.galaxy and now < self.galaxy.born:
            end = min(end, self.galaxy.born)
        next_epoch = next((epoch for epoch in self.ring_epochs if epoch > now), np.inf)
        return next_epoch if next_epoch < end + _SAME_TIME else end

    def _check_energy(self, state: State, is_last: bool) -> None:
        """Add the energy to the state's checks, if one is due and energy should be conserved."""
        last_check = state.energies[-1, 0] if len(state.energies) else -np.inf
        is_due = is_last or state.time - last_check >= _ENERGY_INTERVAL
        # A softening that changes does work, and so does a galaxy that grows.
        softening_is_fixed = self._expansion(state.time) == 1
        galaxy_is_fixed = not self.galaxy or state.time >= self.galaxy.grown
        if is_due and softening_is_fixed and galaxy_is_fixed:
            state.energies = np.vstack([state.energies, (state.time, *self.energy(state))])

    def _softenings(self, state: State) -> Array:
        if state.softening is not None:
            return state.softening
        return self.softening * np.cbrt(state.mass / state.mass.min())

    def _expansion(self, age: float) -> float:
        """The softening at this age, over its final value."""
        return min(self.cosmology.scale_factor(age) / self.comoving_until, 1.0)

    def _opening(self, state: State) -> Opening:
        if self.opening_angle is None:
            scale_factor = self.cosmology.scale_factor(state.time)
            return growing_opening(scale_factor, self.widest_angle, self.angle_factor)
        lightest = state.mass.min()
        return fixed_opening(self.opening_angle, self.widest_angle, self.angle_factor, lightest)

    def _gravity(self, state: State, opening: Opening) -> tuple[Array, Array]:
        softening = self._softenings(state) * self._expansion(state.time)
        return gravity(state.position, state.mass, softening, opening, self.threads)

    def _whole_step(self, state: State, end: float) -> None:
        duration = end - state.time
        ticks = 2 ** max(round(np.log2(duration / (self.shortest_step * GYR / 1000))), 0)
        tick_length = duration / ticks
        repulsion = self.cosmology.vacuum_repulsion
        softening = self._softenings(state)
        opening = self._opening(state)
        acceleration = self.mutual_acceleration(state)
        potential = np.empty(len(state.mass))  # `gravity_on` fills it too; it is not used here

        step_ticks = np.zeros(len(state.mass), dtype=np.int64)  # each particle's present step
        trees: dict[int, Tree] = {}  # by the step, in ticks, of the particles that they hold
        active = np.arange(len(state.mass))  # the particles whose step ends at this tick
        tick = 0
        ticks_drifted = 0
        while True:
            now = state.time + tick * tick_length
            forces = self._forces(state, now, acceleration, active)
            _kick(
                state.position,
                state.velocity,
                forces.acceleration,
                forces.near_disc,
                softening,
                active,
                step_ticks,
                self.step_accuracy * np.sqrt(self._expansion(now)),
                repulsion,
                tick,
                ticks,
                tick_length,
            )
            ticks_to_drift = 0
            if tick < ticks:
                trees |= _trees_by_step(state, active, step_ticks, softening, opening, tick_length)
                ticks_to_drift = min(trees)
            body = state.galaxy
            if body:
                of_galaxy = forces.on_galaxy + repulsion * body.position
                kicked_ticks = ticks_drifted + ticks_to_drift
                body.velocity = body.velocity + of_galaxy * kicked_ticks * tick_length / 2
                body.position = body.position + body.velocity * ticks_to_drift * tick_length
            if tick == ticks:
                break

            _drift(state.position, state.velocity, ticks_to_drift * tick_length)
            tick += ticks_to_drift
            ticks_drifted = ticks_to_drift

            # A tree stands where its particles' step will end, and is taken back to this tick.
            sources = list(trees.values())
            lags = [(-tick % step) * tick_length for step in trees]
            due = [trees.pop(step) for step in list(trees) if tick % step == 0]
            expansion = self._expansion(state.time + tick * tick_length)
            for tree in due:
                gravity_on(
                    tree, sources, lags, expansion, opening, acceleration, potential, self.threads
                )
            active = np.concatenate([tree.members for tree in due])
        state.time = end
        state.acceleration = acceleration
        state.reorder(active)  # neighbours in space become neighbours in memory

    def _forces(
        self, state: State, now: float, mutual_acceleration: Array, active: Array
    ) -> _Forces:
        acceleration = mutual_acceleration.take(active, axis=0)
        body = state.galaxy
        if not (self.galaxy and body):
            return _Forces(acceleration, np.zeros(len(active), dtype=np.bool_), np.zeros(3))
        offset = state.position.take(active, axis=0) - body.position
        acceleration += self.galaxy.mass_at(now) * self.galaxy.field(offset, body.axis)
        squared_distance = np.einsum("ij,ij->i", offset, offset)
        near_disc = squared_distance < (_NEAR_DISC * self.galaxy.disc_length) ** 2
        on_galaxy = self.galaxy.reaction(body.position, body.axis, state.position, state.mass)
        return _Forces(acceleration, near_disc, on_galaxy)


def _trees_by_step(
    state: State,
    active: Array,
    step_ticks: Array,
    softening: Array,
    opening: Opening,
    tick_length: float,
) -> dict[int, Tree]:
    """A tree for each length of step that the active particles have just begun."""
    steps = step_ticks.take(active)
    trees = {}
    for step in np.flatnonzero(np.bincount(steps)).tolist():
        members = active[steps == step]
        ahead = step * tick_length
        trees[step] = build_tree(
            members, state.position, state.velocity, state.mass, softening, opening, ahead
        )
    return trees


@compiled()
def _kick(
    position: Array,
    velocity: Array,
    acceleration: Array,
    near_disc: Array,
    softening: Array,
    active: Array,
    step_ticks: Array,
    accuracy: float,
    repulsion: float,
    tick: int,
    ticks: int,
    tick_length: float,
) -> None:
    """Close each active particle's step with a half kick, and open its next with another.

    The next step is the longest power of two in ticks that is at most
    accuracy × √(softening/acceleration), and that begins on a multiple of itself.
    """
    for row, i in enumerate(active):
        ax, ay, az = acceleration[row]
        strength = max(np.sqrt(ax**2 + ay**2 + az**2), 1e-30)
        allowed = accuracy * np.sqrt(softening[i] / strength) / tick_length
        next_step = ticks if tick < ticks else 0
        while next_step > 1 and (near_disc[row] or next_step > allowed or tick & (next_step - 1)):
            next_step //= 2
        duration = 0.5 * (step_ticks[i] + next_step) * tick_length
        for axis in range(3):
            total = acceleration[row, axis] + repulsion * position[i, axis]
            velocity[i, axis] += duration * total
        step_ticks[i] = next_step


@compiled()
def _drift(position: Array, velocity: Array, duration: float) -> None:
    for i in range(len(position)):
        for axis in range(3):
            position[i, axis] += duration * velocity[i, axis]
