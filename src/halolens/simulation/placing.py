"""Finding the main halo in a run, and where in it a galaxy is born."""

import numpy as np

from halolens.numerics.centring import find_bulk_velocity, find_centre
from halolens.simulation.state import GalaxyState, State
from halolens.units import Array

_INNER_RADIUS = 25.0  # kpc; the disc's axis is the short axis of the mass inside it
_FEWEST_INSIDE = 300  # particles; in a coarse run the radius widens to hold them
_RIVAL_REACH = 200.0  # kpc; density peaks are weighed by the mass this near


def is_fine(state: State) -> Array:
    """Which particles have the full resolution."""
    return state.mass < 2 * state.mass.min()


def main_halo(state: State, reach: float) -> tuple[Array, Array]:
    """The centre and the velocity of the halo that has the most mass within `reach` kpc."""
    fine = is_fine(state)
    position, mass = state.position[fine], state.mass[fine]
    centre = find_centre(position, mass, reach)
    return centre, find_bulk_velocity(position - centre, state.velocity[fine], mass)


def place_galaxy(state: State) -> GalaxyState:
    """At the main halo's centre, moving with it, and turning the same way about its short axis."""
    centre, bulk = main_halo(state, _RIVAL_REACH)
    offset = state.position - centre
    distance = np.linalg.norm(offset, axis=1)
    radius = max(_INNER_RADIUS, np.sort(distance)[:_FEWEST_INSIDE][-1])
    inner = distance <= radius
    offset, mass = offset[inner], state.mass[inner]
    short = np.linalg.eigh((offset.T * mass) @ offset)[1][:, 0]
    spin = mass @ np.cross(offset, state.velocity[inner] - bulk)
    return GalaxyState(centre, bulk, short if spin @ short >= 0 else -short)
