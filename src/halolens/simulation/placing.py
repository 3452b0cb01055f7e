"""Finding the main halo in a run, and where in it a galaxy is born."""

import numpy as np

from halolens.numerics.centring import find_bulk_velocity, find_centre
from halolens.simulation.state import GalaxyState, State
from halolens.units import Array

_INNER_RADIUS = 25.0  # kpc; the disc's axis is the short axis of the mass inside it
_FEWEST_INSIDE = 300  # particles; in a coarse run the radius widens to hold them
_RIVAL_RADIUS = 200.0  # kpc; density peaks are weighed by the mass this near
# kpc. All particles this near the centre of the peak's own are used to find their halo's centre.
_PEAK_NEIGHBOURHOOD = 100.0


def is_fine(state: State) -> Array:
    """Which particles have the full resolution."""
    return state.mass < 2 * state.mass.min()


def followed_centre(state: State, radius: float, among: Array | slice = slice(None)) -> Array:
    """The centre of the halo that the run follows, found from the particles `among`.

    That is the halo which holds the peak's particles, if they are marked. Otherwise it is the one
    with the most mass within `radius` kpc.
    """
    position = state.position[among]
    mass = state.mass[among]
    if state.in_peak is None:
        return find_centre(position, mass, radius)
    in_peak = state.in_peak[among]
    rough = find_centre(position[in_peak], mass[in_peak], radius)
    near = np.linalg.norm(position - rough, axis=1) < _PEAK_NEIGHBOURHOOD
    return find_centre(position[near], mass[near], radius)


def main_halo(state: State, radius: float) -> tuple[Array, Array]:
    """The centre and the velocity of the followed halo, from the particles of full resolution."""
    fine = is_fine(state)
    centre = followed_centre(state, radius, fine)
    offset = state.position[fine] - centre
    return centre, find_bulk_velocity(offset, state.velocity[fine], state.mass[fine])


def place_galaxy(state: State) -> GalaxyState:
    """At the main halo's centre, moving with it, and turning the same way about its short axis."""
    centre, bulk = main_halo(state, _RIVAL_RADIUS)
    offset = state.position - centre
    distance = np.linalg.norm(offset, axis=1)
    radius = max(_INNER_RADIUS, np.sort(distance)[:_FEWEST_INSIDE][-1])
    inner = distance <= radius
    offset = offset[inner]
    mass = state.mass[inner]
    short = np.linalg.eigh((offset.T * mass) @ offset)[1][:, 0]
    spin = mass @ np.cross(offset, state.velocity[inner] - bulk)
    return GalaxyState(centre, bulk, short if spin @ short >= 0 else -short)
