"""Softened gravity by an octree, with one walk for each group of neighbouring particles.

A pair's squared Plummer softening is the mean of the two particles' own, so forces stay mutual.
All compiled code is in this file, since numba's cache does not notice edits to another.
"""

import numpy as np
from numba import njit

from halolens.parallel import map_chunks
from halolens.units import Array, G

_LEVELS = 20
_LEAF_SIZE = 12
_GROUP_ACTIVE, _GROUP_SIZE = 96, 768
_GROUPS_PER_TASK = 256
# Columns of a source, which is a particle or a cell. Only cells have a reach.
_MASS, _SOFTENING, _REACH = 3, 4, 5
# Columns of a cell's links. Cells are stored depth first, so `_NEXT` skips a cell's descendants.
_FIRST, _END, _NEXT, _PARENT = 0, 1, 2, 3


def gravity(
    position: Array,
    mass: Array,
    softening: Array,
    opening_angle: float,
    active: Array | None = None,
    threads: int | None = None,
) -> tuple[Array, Array]:
    """Acceleration (particle, 3) and potential (particle,); zero where `active` is False.

    A cell acts as one mass where its farthest corner subtends less than `opening_angle`.
    It is quickest on particles that are roughly in `morton_order` already.
    """
    keys = _morton_keys(position)
    order = np.argsort(keys)
    sources = _gather(position, mass, softening, order)
    links = _link_cells(keys[order])
    cells = _summarise_cells(sources, links, opening_angle)
    awake = np.ones(len(mass), dtype=np.bool_) if active is None else active[order]
    groups = _form_groups(links, awake)
    result = np.zeros((len(mass), 4))
    map_chunks(
        lambda part: _pull(groups[part], sources, awake, cells, links, order, result),
        len(groups),
        _GROUPS_PER_TASK,
        threads,
        label=None,
    )
    return result[:, :3], result[:, 3]


def morton_order(position: Array) -> Array:
    """The order that puts particles near in space near in memory."""
    return np.argsort(_morton_keys(position), kind="stable")


@njit(cache=True, inline="always")
def _spread_bits(n: int) -> int:
    """Put two zeros between the bits of a 21-bit number."""
    n = (n | n << 32) & 0x1F00000000FFFF
    n = (n | n << 16) & 0x1F0000FF0000FF
    n = (n | n << 8) & 0x100F00F00F00F00F
    n = (n | n << 4) & 0x10C30C30C30C30C3
    return (n | n << 2) & 0x1249249249249249


@njit(cache=True, fastmath=True)
def _morton_keys(position: Array) -> Array:
    extent = 1e-30
    for i in range(len(position)):
        extent = max(extent, abs(position[i, 0]), abs(position[i, 1]), abs(position[i, 2]))
    scale = (2**_LEVELS - 1) / (2 * extent)
    keys = np.zeros(len(position), dtype=np.int64)
    for i in range(len(position)):
        for axis in range(3):
            keys[i] |= _spread_bits(int((position[i, axis] + extent) * scale)) << axis
    return keys


@njit(cache=True)
def _gather(position: Array, mass: Array, softening: Array, order: Array) -> Array:
    sources = np.empty((len(order), 5))
    for row, i in enumerate(order):
        for axis in range(3):
            sources[row, axis] = position[i, axis]
        sources[row, _MASS] = G * mass[i]
        sources[row, _SOFTENING] = 0.5 * softening[i] ** 2
    return sources


@njit(cache=True)
def _link_cells(keys: Array) -> Array:
    links = np.empty((2 * len(keys), 4), dtype=np.int32)
    waiting = [(0, len(keys), -1)]
    count = 0
    while waiting:
        first, end, parent = waiting.pop()
        links[count] = first, end, count + 1, parent
        differing = keys[first] ^ keys[end - 1]
        if end - first > _LEAF_SIZE and differing:
            shift = 0
            while differing >> (shift + 3):
                shift += 3
            while end > first:
                octant = keys[end - 1] >> shift << shift
                start = first + np.searchsorted(keys[first:end], octant)
                waiting.append((start, end, count))
                end = start
        count += 1
    for cell in range(count - 1, 0, -1):
        parent = links[cell, _PARENT]
        links[parent, _NEXT] = max(links[parent, _NEXT], links[cell, _NEXT])
    return links[:count]


@njit(cache=True, fastmath=True)
def _summarise_cells(sources: Array, links: Array, opening_angle: float) -> Array:
    """Each cell as one source, with the squared distance inside which it must be opened."""
    cells = np.zeros((len(links), 6))
    low, high = np.full((len(links), 3), 1e30), np.full((len(links), 3), -1e30)
    for cell in range(len(links) - 1, -1, -1):
        if links[cell, _NEXT] == cell + 1:
            for i in range(links[cell, _FIRST], links[cell, _END]):
                weight = sources[i, _MASS]
                cells[cell, _MASS] += weight
                cells[cell, _SOFTENING] += weight * sources[i, _SOFTENING]
                for axis in range(3):
                    cells[cell, axis] += weight * sources[i, axis]
                    low[cell, axis] = min(low[cell, axis], sources[i, axis])
                    high[cell, axis] = max(high[cell, axis], sources[i, axis])
        parent = links[cell, _PARENT]
        if parent >= 0:
            for column in range(5):
                cells[parent, column] += cells[cell, column]
            for axis in range(3):
                low[parent, axis] = min(low[parent, axis], low[cell, axis])
                high[parent, axis] = max(high[parent, axis], high[cell, axis])
        cells[cell, _SOFTENING] /= cells[cell, _MASS]
        for axis in range(3):
            centre = cells[cell, axis] = cells[cell, axis] / cells[cell, _MASS]
            corner = max(centre - low[cell, axis], high[cell, axis] - centre)
            cells[cell, _REACH] += (corner / opening_angle) ** 2
        cells[cell, _REACH] += 1e-18  # a particle's own cell is always opened
    return cells


@njit(cache=True)
def _form_groups(links: Array, awake: Array) -> Array:
    """Ranges of particles that share a walk: runs of sibling cells with few active particles."""
    before = np.zeros(len(awake) + 1, dtype=np.int32)
    for i in range(len(awake)):
        before[i + 1] = before[i] + awake[i]

    def fits(first: int, end: int) -> bool:
        return before[end] - before[first] <= _GROUP_ACTIVE and end - first <= _GROUP_SIZE

    groups = np.empty((len(links), 2), dtype=np.int64)
    cell, count, last_parent = 0, 0, -2
    while cell < len(links):
        first, end, following, parent = links[cell]
        if before[end] == before[first]:
            cell = following
        elif following == cell + 1 or fits(first, end):
            if parent == last_parent and fits(groups[count - 1, 0], end):
                groups[count - 1, 1] = end
            else:
                groups[count] = first, end
                count += 1
            cell, last_parent = following, parent
        else:
            cell += 1
    return groups[:count]


@njit(cache=True, nogil=True, fastmath=True, error_model="numpy")
def _pull(
    groups: Array,
    sources: Array,
    awake: Array,
    cells: Array,
    links: Array,
    order: Array,
    result: Array,
) -> None:
    listed = np.empty((5, len(sources) + 16), dtype=np.float32)
    centre, half = np.empty(3), np.empty(3)
    for first, end in groups:
        for axis in range(3):
            low, high = 1e30, -1e30
            for i in range(first, end):
                if awake[i]:
                    low, high = min(low, sources[i, axis]), max(high, sources[i, axis])
            centre[axis], half[axis] = (high + low) / 2, (high - low) / 2
        count = _walk(centre, half, sources, cells, links, listed)
        for i in range(first, end):
            if awake[i]:
                _sum_list(listed, count, sources[i], centre, result[order[i]])


@njit(cache=True, fastmath=True, error_model="numpy")
def _walk(
    centre: Array, half: Array, sources: Array, cells: Array, links: Array, listed: Array
) -> int:
    """List the sources that act on a box. Single precision is enough about the box's centre."""
    x, y, z = centre

    def add(table: Array, row: int, slot: int) -> None:
        listed[0, slot] = table[row, 0] - x
        listed[1, slot] = table[row, 1] - y
        listed[2, slot] = table[row, 2] - z
        listed[_MASS, slot] = table[row, _MASS]
        listed[_SOFTENING, slot] = table[row, _SOFTENING]

    cell, count = 0, 0
    while cell < len(links):
        gap = (
            max(abs(cells[cell, 0] - x) - half[0], 0.0) ** 2
            + max(abs(cells[cell, 1] - y) - half[1], 0.0) ** 2
            + max(abs(cells[cell, 2] - z) - half[2], 0.0) ** 2
        )
        if gap > cells[cell, _REACH]:
            add(cells, cell, count)
            count += 1
            cell = links[cell, _NEXT]
        else:
            if links[cell, _NEXT] == cell + 1:
                for i in range(links[cell, _FIRST], links[cell, _END]):
                    add(sources, i, count)
                    count += 1
            cell += 1
    while count % 16:  # massless padding spares the vector loop its remainder
        add(sources, 0, count)
        listed[_MASS, count] = 0
        count += 1
    return count


@njit(cache=True, fastmath=True, error_model="numpy")
def _sum_list(listed: Array, count: int, particle: Array, centre: Array, result: Array) -> None:
    x = np.float32(particle[0] - centre[0])
    y = np.float32(particle[1] - centre[1])
    z = np.float32(particle[2] - centre[2])
    softening = np.float32(particle[_SOFTENING])
    ax = ay = az = depth = np.float32(0)
    for j in range(count):
        dx, dy, dz = listed[0, j] - x, listed[1, j] - y, listed[2, j] - z
        squared = dx * dx + dy * dy + dz * dz + (listed[_SOFTENING, j] + softening)
        inverse = np.float32(1) / np.sqrt(squared)
        potential = listed[_MASS, j] * inverse
        pull = potential * (inverse * inverse)
        ax, ay, az, depth = ax + pull * dx, ay + pull * dy, az + pull * dz, depth + potential
    own_depth = particle[_MASS] / np.sqrt(2 * particle[_SOFTENING])
    result[0], result[1], result[2], result[3] = ax, ay, az, own_depth - depth
