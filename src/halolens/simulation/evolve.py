"""Kick-drift-kick leapfrog with block time steps.

A step of the whole run is cut into *ticks*, and each particle takes steps of a power of two in
ticks, its *stride*. Particles of one stride share a tree, which is built once for each of their
steps. So a tick on which only the halo's centre is kicked costs little.
"""

import time
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from halolens.numerics.compiling import compiled
from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.galaxy import Galaxy
from halolens.simulation.gravity import gravity, pull_on
from halolens.simulation.placing import place_galaxy
from halolens.simulation.state import State
from halolens.simulation.tree import Opening, Tree, build_tree
from halolens.units import Array, G

_AGE_FRACTION = 0.03  # no step is longer than this share of the age
_GALAXY_REACH = 4.0  # disc lengths; nearer particles cross the thin disc, on the shortest steps
_ENERGY_INTERVAL = 1.0 * GYR
_ENERGY_OPENING = Opening(0.3)


@dataclass(frozen=True)
class Integrator:
    """How a run is advanced.

    Attributes:
        softening: Plummer length of the lightest particles, kpc; it grows as mass^(1/3).
        comoving_until: the scale factor before which the softening expands with the universe.
        longest_step, shortest_step: Myr.
        opening_angle, widest_angle: radians; see `Opening`.
        step_accuracy: a particle's step is at most this times √(softening/acceleration).
        galaxy: a rigid galaxy to grow at the halo's centre.
    """

    cosmology: Cosmology
    softening: float = 0.7
    comoving_until: float = 0.25
    longest_step: float = 62.5
    shortest_step: float = 3.9
    opening_angle: float = 0.7
    threads: int | None = None
    widest_angle: float = 0.0
    step_accuracy: float = 0.4
    galaxy: Galaxy | None = None

    def steps(self, state: State, until: float) -> Iterator[State]:
        """Advance `state` in place, yielding it whenever all particles are in step.

        Each step depends on the yielded state alone, so a stored one resumes exactly.
        """
        while state.time < until:
            started = time.perf_counter()
            end = state.time + min(_AGE_FRACTION * state.time, self.longest_step * GYR / 1000)
            if self.galaxy and state.time < self.galaxy.born:
                end = min(end, self.galaxy.born)
            elif self.galaxy and state.galaxy is None:
                state.galaxy = place_galaxy(state)
            self._step(state, min(end, until))
            last_check = state.energies[-1, 0] if len(state.energies) else -np.inf
            due = state.time == until or state.time - last_check >= _ENERGY_INTERVAL
            if due and self._holds_energy(state.time):
                state.energies = np.vstack([state.energies, (state.time, *self.energy(state))])
            state.wall_seconds += time.perf_counter() - started
            yield state

    def energy(self, state: State) -> tuple[float, float]:
        """Kinetic and potential energy in Msun (km/s)², the galaxy's included."""
        _, potential = self._gravity(state, _ENERGY_OPENING)
        repulsion = self.cosmology.vacuum_repulsion
        potential -= repulsion * (state.position**2).sum(axis=1)
        kinetic, binding = (
            state.mass @ (state.velocity**2).sum(axis=1) / 2,
            state.mass @ potential / 2,
        )
        if self.galaxy and (body := state.galaxy):
            mass = self.galaxy.mass_at(state.time)
            well = state.mass @ self.galaxy.potential(state.position - body.position, body.axis)
            kinetic += mass * body.velocity @ body.velocity / 2
            binding += mass * (well - repulsion * body.position @ body.position / 2)
        return float(kinetic), float(binding)

    def force_error(self, state: State, probes: int = 300) -> float:
        """The rms relative error of the tree's force on random particles, by direct summation."""
        softening = self._softenings(state) * self._expansion(state.time)
        found = self._pull(state)
        errors = []
        for i in np.random.default_rng(0).integers(len(state.mass), size=probes):
            offset = state.position - state.position[i]
            squared = np.einsum("ij,ij->i", offset, offset) + (softening**2 + softening[i] ** 2) / 2
            exact = G * (state.mass / (squared * np.sqrt(squared))) @ offset
            errors.append(np.linalg.norm(found[i] - exact) / np.linalg.norm(exact))
        return float(np.sqrt(np.mean(np.square(errors))))

    def _holds_energy(self, age: float) -> bool:
        """A softening that changes does work, and so does a galaxy that grows."""
        return self._expansion(age) == 1 and (not self.galaxy or age >= self.galaxy.grown)

    def _softenings(self, state: State) -> Array:
        return self.softening * np.cbrt(state.mass / state.mass.min())

    def _expansion(self, age: float) -> float:
        return min(self.cosmology.scale_factor(age) / self.comoving_until, 1.0)

    def _opening(self, state: State) -> Opening:
        return Opening(self.opening_angle, self.widest_angle, state.mass.min())

    def _gravity(self, state: State, opening: Opening) -> tuple[Array, Array]:
        softening = self._softenings(state) * self._expansion(state.time)
        return gravity(state.position, state.mass, softening, opening, self.threads)

    def _pull(self, state: State) -> Array:
        """The particles' gravity on each other: as the last step left it, if there was one."""
        return self._gravity(state, self._opening(state))[0] if state.pull is None else state.pull

    def _step(self, state: State, end: float) -> None:
        ticks = 2 ** max(round(np.log2((end - state.time) / (self.shortest_step * GYR / 1000))), 0)
        tick_length, repulsion = (end - state.time) / ticks, self.cosmology.vacuum_repulsion
        pull, potential = self._pull(state), np.empty(len(state.mass))
        softening, opening = self._softenings(state), self._opening(state)
        particles = state.position, state.velocity, state.mass, softening
        stride = np.zeros(len(state.mass), dtype=np.int64)
        trees: dict[int, Tree] = {}  # by stride
        tick, jump, active = 0, 0, np.arange(len(state.mass))
        while True:
            now = state.time + tick * tick_length
            total, hurried, reaction = self._with_galaxy(state, now, pull, active)
            arrays = state.position, state.velocity, total, hurried, softening, active, stride
            accuracy = self.step_accuracy * np.sqrt(self._expansion(now))
            _kick(*arrays, accuracy, repulsion, tick, ticks, tick_length)
            last_jump, jump = jump, 0
            if tick < ticks:
                strides = stride.take(active)
                for length in np.flatnonzero(np.bincount(strides)).tolist():
                    members = active[strides == length]
                    trees[length] = build_tree(members, *particles, opening, length * tick_length)
                jump = min(trees)
            if body := state.galaxy:
                acceleration = reaction + repulsion * body.position
                body.velocity = body.velocity + acceleration * (last_jump + jump) * tick_length / 2
                body.position = body.position + body.velocity * jump * tick_length
            if tick == ticks:
                break
            tick += jump
            _drift(state.position, state.velocity, jump * tick_length)
            sources = list(trees.values())
            lags = [-tick % length * tick_length for length in trees]
            due = [trees.pop(length) for length in list(trees) if tick % length == 0]
            expansion = self._expansion(state.time + tick * tick_length)
            for tree in due:
                pull_on(
                    tree, sources, lags, expansion, opening.angle, pull, potential, self.threads
                )
            active = np.concatenate([tree.members for tree in due])
        state.time, state.pull = end, pull
        state.reorder(active)  # neighbours in space become neighbours in memory

    def _with_galaxy(
        self, state: State, now: float, pull: Array, active: Array
    ) -> tuple[Array, Array, Array]:
        """The whole gravity on the `active` particles, which are near the galaxy, and its own."""
        total = pull.take(active, axis=0)
        if not (self.galaxy and (body := state.galaxy)):
            return total, np.zeros(len(active), dtype=np.bool_), np.zeros(3)
        offset = state.position.take(active, axis=0) - body.position
        total += self.galaxy.mass_at(now) * self.galaxy.field(offset, body.axis)
        near = (
            np.einsum("ij,ij->i", offset, offset) < (_GALAXY_REACH * self.galaxy.disc_length) ** 2
        )
        return (
            total,
            near,
            self.galaxy.reaction(body.position, body.axis, state.position, state.mass),
        )


@compiled()
def _kick(
    position: Array,
    velocity: Array,
    pull: Array,
    hurried: Array,
    softening: Array,
    active: Array,
    stride: Array,
    accuracy: float,
    repulsion: float,
    tick: int,
    ticks: int,
    tick_length: float,
) -> None:
    """Close each active particle's step and open its next, a power of two in ticks."""
    for row, i in enumerate(active):
        strength = max(np.sqrt(pull[row, 0] ** 2 + pull[row, 1] ** 2 + pull[row, 2] ** 2), 1e-30)
        allowed = accuracy * np.sqrt(softening[i] / strength) / tick_length
        following = ticks if tick < ticks else 0
        while following > 1 and (hurried[row] or following > allowed or tick & (following - 1)):
            following //= 2
        duration = 0.5 * (stride[i] + following) * tick_length
        for axis in range(3):
            velocity[i, axis] += duration * (pull[row, axis] + repulsion * position[i, axis])
        stride[i] = following


@compiled()
def _drift(position: Array, velocity: Array, duration: float) -> None:
    for i in range(len(position)):
        for axis in range(3):
            position[i, axis] += duration * velocity[i, axis]
