"""From a simulation's state to a halo, and the packing that makes it small enough to ship."""

from dataclasses import replace

import numpy as np
import xarray as xr

from halolens.geometry import axes_about
from halolens.halo import Halo
from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.galaxy import Galaxy
from halolens.simulation.placing import is_fine, main_halo
from halolens.simulation.state import State
from halolens.simulation.tree import morton_order
from halolens.storage import halo_to_dataset
from halolens.units import Array, G

SUN_RADIUS = 8.2  # kpc; where the circular speed is given
_RING_SOFTENING = 0.3  # kpc; keeps one close particle from setting the circular speed
# In kpc and km/s. τ needs fine positions, since a particle near the observer weighs much.
_STEPS = {"position": 0.002, "coarse_position": 0.01, "velocity": 0.25}


def extract_halo(
    state: State, cosmology: Cosmology, radius: float, galaxy: Galaxy | None = None
) -> Halo:
    """The main halo out to `radius`. The heavier boundary particles are set aside as coarse.

    With the `galaxy` that the run grew, the halo has that one's axis and a circular speed.
    """
    fine, (centre, bulk) = is_fine(state), main_halo(state, radius)
    offset = state.position - centre
    inside = np.flatnonzero(np.linalg.norm(offset, axis=1) <= radius)
    inside = inside[morton_order(offset[inside])]  # neighbours compress well
    kept, coarse = inside[fine[inside]], inside[~fine[inside]]
    a = cosmology.scale_factor(state.time)
    halo = Halo(
        position=offset[kept],
        velocity=state.velocity[kept] - bulk,
        mass=state.mass[kept],
        complete_radius=radius,
        hubble_rate=1000 * cosmology.hubble_rate(a),
        coarse_position=offset[coarse],
        coarse_mass=state.mass[coarse],
        notes={"origin": f"N-body collapse at {state.time / GYR:.1f} Gyr (a = {a:.3f})"},
    )
    if galaxy is None or state.galaxy is None:
        return halo
    galaxy = replace(galaxy, mass=galaxy.mass_at(state.time))  # it may still be growing
    speed = np.hypot(
        galaxy.circular_speed(SUN_RADIUS), _dark_circular_speed(halo, state.galaxy.axis)
    )
    return replace(halo, disc_axis=state.galaxy.axis, circular_speed=float(speed))


def _dark_circular_speed(halo: Halo, axis: Array) -> float:
    """From the particles' inward pull in the disc's plane, averaged round the solar circle."""
    _, first, second = axes_about(axis)
    angles = np.linspace(0, 2 * np.pi, 48, endpoint=False)
    inward_pulls = []
    for outwards in np.outer(np.cos(angles), first) + np.outer(np.sin(angles), second):
        offset = SUN_RADIUS * outwards - halo.position
        squared = np.einsum("ij,ij->i", offset, offset) + _RING_SOFTENING**2
        inward_pulls.append(G * (halo.mass / (squared * np.sqrt(squared))) @ (offset @ outwards))
    return float(np.sqrt(SUN_RADIUS * max(np.mean(inward_pulls), 0)))


def pack(halo: Halo) -> xr.Dataset:
    """The layout of `particles.nc`, set to be stored as compressed integers."""
    dataset = halo_to_dataset(halo)
    compressed = {"zlib": True, "complevel": 6, "shuffle": True}
    for name in ("mass", "coarse_mass"):
        dataset[name].encoding = dict(compressed)
    for name, step in _STEPS.items():
        if dataset[name].size:
            kind = np.int16 if np.abs(dataset[name]).max() < 32_000 * step else np.int32
            chunks = (min(len(dataset[name]), 1 << 20), 1)
            dataset[name].encoding = compressed | {
                "dtype": kind,
                "scale_factor": step,
                "_FillValue": np.iinfo(kind).min,
                "chunksizes": chunks,
            }
    return dataset
