"""The spatial index: particles sorted into a grid, and spheroids that cover the volumes."""

from typing import NamedTuple

import numpy as np

from halolens.geometry import Target
from halolens.halo import Halo
from halolens.numerics.lanes import LANES
from halolens.units import Array

CELLS_PER_WIDTH = 3  # cells are this much shorter along x, where resolution costs nothing
_CACHE_LINE = 64  # bytes
_ROW_WIDTH = 0.92  # times √(spacing × the volumes' radius): found by timing
_MOST_ROWS = 200  # along y and along z
_CONE_OVERTAKES = 0.8  # beyond this share of the distance, the cone is wider than the tube


class ParticleIndex(NamedTuple):
    """Particles in grid order, x fastest, so that a run of cells along x is one slice."""

    corner: float  # the grid spans ±corner on each axis
    width: float  # of a cell along y and z
    rows: int  # cells along y and along z
    starts: Array  # first particle of each cell, then the total
    places: Array  # x, y and z in blocks of eight particles
    motions: Array  # likewise the velocity and the mass
    numbers: Array  # where each particle is in the halo's own arrays, which follow
    position: Array
    velocity: Array
    mass: Array


class Cover(NamedTuple):
    """A spheroid about the sight line that holds cone and tube from `near` to `far`; all in kpc."""

    near: float
    far: float
    centre: float  # its middle's distance from the observer
    semi_length: float
    radius: float


def build_index(halo: Halo, target: Target) -> ParticleIndex:
    """An index of the particles within the target's reach."""
    corner = target.reach * 1.001
    kept = np.flatnonzero(halo.radius < corner)
    # Narrow rows screen fewer particles in vain, but each has a fixed cost.
    spacing = corner / max(len(kept), 1) ** (1 / 3)
    widest = float(target.widest_radius(np.linspace(0, target.cutoff, 101)).max())
    rows = int(np.clip(2 * corner / (_ROW_WIDTH * np.sqrt(spacing * widest)), 1, _MOST_ROWS))
    width = 2 * corner / rows
    cell = np.zeros(len(kept), dtype=np.int64)
    for axis, split in ((2, 1), (1, 1), (0, CELLS_PER_WIDTH)):
        cell *= rows * split
        cell += ((halo.position[kept, axis] + corner) * (split / width)).astype(np.int64)
    starts = np.zeros(rows**3 * CELLS_PER_WIDTH + 1, dtype=np.uint32)
    np.cumsum(np.bincount(cell, minlength=len(starts) - 1), out=starts[1:], dtype=np.uint32)
    # A stable argsort, but quicker: each particle's number rides in the low bits of its cell's.
    by_cell = np.sort(cell << 32 | np.arange(len(kept))) & 0xFFFFFFFF
    kept = kept[by_cell]

    # The last block is filled up with a particle that lies beyond every volume.
    numbers = np.append(kept, np.zeros(LANES - len(kept) % LANES, dtype=int))
    arrays = [
        np.require(a, requirements=["C", "W"]) for a in (halo.position, halo.velocity, halo.mass)
    ]
    position, velocity, mass = (values.take(numbers, axis=0) for values in arrays)
    position[len(kept) :] = 2 * corner
    places = _in_blocks(*position.T)
    motions = _in_blocks(*velocity.T, mass)
    return ParticleIndex(corner, width, rows, starts, places, motions, numbers, *arrays)


def _in_blocks(*columns: Array) -> Array:
    """Single precision, from the start of a cache line: eight of each column, then the next."""
    size = len(columns) * len(columns[0])
    memory = np.empty(size + _CACHE_LINE // 4, dtype=np.float32)
    bytes_to_next_line = -memory.ctypes.data % _CACHE_LINE
    blocks = memory[bytes_to_next_line // 4 :][:size]
    for place, column in enumerate(columns):
        blocks.reshape(-1, len(columns), LANES)[:, place] = column.reshape(-1, LANES)
    return blocks


def covers(target: Target, near: float, far: float) -> tuple[Cover, Cover]:
    """One spheroid for where the tube is the wider and one for the cone; the last may be empty."""
    split = _CONE_OVERTAKES * target.distance
    ends = [near, split, far] if near < split < far else [near, far]
    slack = 1e-4 * target.reach  # keeps the covers clear of the ends
    ends[0] = near - slack
    ends[-1] = far + slack
    last = _cover(target, *ends[1:]) if len(ends) == 3 else Cover(0.0, 0.0, 0.0, 0.0, 0.0)
    return _cover(target, *ends[:2]), last


def _cover(target: Target, near: float, far: float) -> Cover:
    """The smallest of a family of spheroids that hold the volumes between two distances."""
    z = np.linspace(near, far, 201)
    needed = target.widest_radius(np.clip(z, 0, target.distance))
    overhang = (far - near) * np.geomspace(0.01, 1, 12)
    low, high = (ends.ravel() for ends in np.meshgrid(near - overhang, far + overhang))
    centre = (high + low) / 2
    length = (high - low) / 2
    taper = np.sqrt(1 - ((z - centre[:, None]) / length[:, None]) ** 2)
    radius = 1.01 * (needed / taper).max(axis=1)
    best = np.argmin(radius**2 * length)
    return Cover(*map(float, (near, far, centre[best], length[best], radius[best])))
