"""Initial particles: a sphere cut from the grid, fine where the halo will come from.

The grid is tiled by blocks of 8³ cells. A block's *merging* (1, 2, 4 or 8) is the number of cells
along each side of one of its particles; 0 marks a block outside the sphere.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.ndimage import binary_dilation

from halolens.simulation.cosmology import Cosmology
from halolens.simulation.field import Grid
from halolens.simulation.placing import followed_centre
from halolens.simulation.state import State
from halolens.units import Array

BLOCK = 8
SCOUT_MERGING = 4
_SPHERE_FILL = 0.9425  # of the box's width; periodic images distort the field at its faces


def grid_for(size: int, cell_mass: float, cosmology: Cosmology) -> Grid:
    return Grid(size, (cell_mass / cosmology.mean_density) ** (1 / 3))


def uniform_merging(grid: Grid, merging: int) -> Array:
    """One merging throughout the sphere."""
    blocks = grid.size // BLOCK
    centres = np.indices((blocks,) * 3) + 0.5 - blocks / 2
    return merging * (np.linalg.norm(centres, axis=0) < _SPHERE_FILL * blocks / 2)


def zoom_merging(
    grid: Grid, scouted: Iterable[State], radius: float, padding: Sequence[int]
) -> Array:
    """Full resolution for the blocks that a scout run brought within `radius` of the halo.

    `padding` has the blocks around those to which mergings of 1, 2 and 4 extend.
    """
    merging = uniform_merging(grid, BLOCK)
    traced = np.zeros(merging.shape, dtype=bool)
    for state in scouted:
        offset = state.position - followed_centre(state, 2 * radius)
        traced.flat[state.block[np.linalg.norm(offset, axis=1) < radius]] = True
    for level, blocks in zip((4, 2, 1), padding[::-1], strict=True):
        region = binary_dilation(traced, iterations=blocks) if blocks else traced
        merging[region & (merging > 0)] = level
    return merging


def zeldovich(
    grid: Grid,
    displacement: Array,
    merging: Array,
    cosmology: Cosmology,
    a: float,
    peak_radius: float | None = None,
) -> State:
    """Particles at scale factor `a`, each moved by the mean displacement Ψ of its cells.

    One that begins at q has r = a (q + DΨ) and v = aH (q + (1 + f) DΨ), for the growing mode D and
    its rate f. Those that begin within `peak_radius` comoving kpc of the origin are marked as the
    peak's.
    """
    origins = []
    shifts = []
    masses = []
    blocks = []
    for level in np.unique(merging[merging > 0]):
        count = grid.size // level
        per_block = BLOCK // level
        chosen = np.argwhere(np.kron(merging == level, np.ones((per_block,) * 3, dtype=bool)))
        cells = displacement.reshape(count, level, count, level, count, level, 3)
        i, j, k = chosen.T
        shifts.append(cells[i, :, j, :, k].mean(axis=(1, 2, 3), dtype=np.float64))
        origins.append(((chosen + 0.5) * level - grid.size / 2) * grid.cell)
        masses.append(np.full(len(chosen), cosmology.mean_density * (level * grid.cell) ** 3))
        blocks.append(np.ravel_multi_index(tuple(chosen.T // per_block), merging.shape))
    origin = np.concatenate(origins)
    shift = cosmology.growth(a) * np.concatenate(shifts)
    return State(
        time=cosmology.age(a),
        position=a * (origin + shift),
        velocity=a * cosmology.hubble_rate(a) * (origin + (1 + cosmology.growth_rate(a)) * shift),
        mass=np.concatenate(masses),
        block=np.concatenate(blocks).astype(np.int32),
        in_peak=None if peak_radius is None else np.linalg.norm(origin, axis=1) < peak_radius,
    )
