"""From a simulation's state to a halo, and the packing that makes it small enough to ship."""

import numpy as np
import xarray as xr

from halolens.centring import find_bulk_velocity, find_centre
from halolens.halo import Halo
from halolens.simulation.cosmology import GYR, Cosmology
from halolens.simulation.gravity import morton_order
from halolens.simulation.state import State
from halolens.storage import halo_to_dataset

# In kpc and km/s. τ needs fine positions, since a particle near the observer weighs much.
_STEPS = {"position": 0.002, "coarse_position": 0.01, "velocity": 0.25}


def extract_halo(state: State, cosmology: Cosmology, radius: float) -> Halo:
    """The main halo out to `radius`. The heavier boundary particles are set aside as coarse."""
    fine = state.mass < 2 * state.mass.min()
    offset = state.position - find_centre(state.position[fine], state.mass[fine], radius)
    bulk = find_bulk_velocity(offset[fine], state.velocity[fine], state.mass[fine])
    inside = np.flatnonzero(np.linalg.norm(offset, axis=1) <= radius)
    inside = inside[morton_order(offset[inside])]  # neighbours compress well
    kept, coarse = inside[fine[inside]], inside[~fine[inside]]
    a = cosmology.scale_factor(state.time)
    return Halo(
        position=offset[kept],
        velocity=state.velocity[kept] - bulk,
        mass=state.mass[kept],
        complete_radius=radius,
        hubble_rate=1000 * cosmology.hubble_rate(a),
        coarse_position=offset[coarse],
        coarse_mass=state.mass[coarse],
        notes={"origin": f"N-body collapse at {state.time / GYR:.1f} Gyr (a = {a:.3f})"},
    )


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
