"""The spatial index: particles sorted into a grid, and spheroids that cover the volumes."""

from typing import NamedTuple

import numpy as np

from halolens.geometry import Target
from halolens.halo import Halo
from halolens.units import Array

STAGED = 8  # rows of `ParticleIndex.rough`
CELLS_PER_WIDTH = 3  # cells are this much shorter along x, where resolution costs nothing
_MOST_ROWS = 200  # along y and along z
_CONE_OVERTAKES = 0.8  # beyond this share of the distance, the cone is wider than the tube


class ParticleIndex(NamedTuple):
    """Particles in grid order, x fastest, so that a run of cells along x is one slice."""

    corner: float  # the grid spans ±corner on each axis
    width: float  # of a cell along y and z
    rows: int  # cells along y and along z
    starts: Array  # first particle of each cell, then the total
    rough: Array  # position, velocity and mass in single precision, and a number: rows, end to end
    # The halo's own arrays, in which those numbers are places.
    position: Array
    velocity: Array
    mass: Array


def build_index(halo: Halo, target: Target) -> ParticleIndex:
    """An index of the particles within the target's reach."""
    corner = target.reach * 1.001
    kept = np.flatnonzero(halo.radius < corner)
    # Narrow rows screen fewer particles in vain, but each has a fixed cost.
    spacing = corner / max(len(kept), 1) ** (1 / 3)
    widest = float(target.widest_radius(np.linspace(0, target.cutoff, 101)).max())
    rows = int(np.clip(2 * corner / (0.92 * np.sqrt(spacing * widest)), 1, _MOST_ROWS))
    width = 2 * corner / rows
    cell = np.zeros(len(kept), dtype=np.int64)
    for axis, split in ((2, 1), (1, 1), (0, CELLS_PER_WIDTH)):
        cell *= rows * split
        cell += ((halo.position[kept, axis] + corner) * (split / width)).astype(np.int64)
    starts = np.zeros(rows**3 * CELLS_PER_WIDTH + 1, dtype=np.uint32)
    np.cumsum(np.bincount(cell, minlength=len(starts) - 1), out=starts[1:], dtype=np.uint32)
    kept = kept[np.sort(cell << 32 | np.arange(len(kept))) & 0xFFFFFFFF]

    # The kernel reads in whole vectors, and so a little past the end.
    rough = np.zeros((STAGED, len(kept) + 8), dtype=np.float32)
    arrays = [
        np.require(a, requirements=["C", "W"]) for a in (halo.position, halo.velocity, halo.mass)
    ]
    for place, values in zip((slice(0, 3), slice(3, 6), slice(6, 7)), arrays, strict=True):
        rough[place, : len(kept)] = values.take(kept, axis=0).T
    rough[-1].view(np.uint32)[: len(kept)] = kept
    return ParticleIndex(corner, width, rows, starts, rough.ravel(), *arrays)


def covers(target: Target, near: float, far: float) -> Array:
    """Rows (near, far, centre, semi-length, radius): spheroids that hold cone and tube."""
    split = _CONE_OVERTAKES * target.distance
    ends = [near, split, far] if near < split < far else [near, far]
    slack = 1e-4 * target.reach  # keeps the covers clear of the ends
    ends[0], ends[-1] = near - slack, far + slack
    return np.array([_cover(target, *ends[i : i + 2]) for i in range(len(ends) - 1)])


def _cover(target: Target, near: float, far: float) -> tuple[float, ...]:
    """The smallest of a family of spheroids that hold the volumes between two distances."""
    z = np.linspace(near, far, 201)
    needed = target.widest_radius(np.clip(z, 0, target.distance))
    overhang = (far - near) * np.geomspace(0.01, 1, 12)
    low, high = (ends.ravel() for ends in np.meshgrid(near - overhang, far + overhang))
    centre, length = (high + low) / 2, (high - low) / 2
    taper = np.sqrt(1 - ((z - centre[:, None]) / length[:, None]) ** 2)
    radius = 1.01 * (needed / taper).max(axis=1)
    best = np.argmin(radius**2 * length)
    return near, far, centre[best], length[best], radius[best]
