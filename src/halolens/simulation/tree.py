"""An octree of particles that move in straight lines, so that one tree serves a whole time step."""

from typing import NamedTuple

import numpy as np

from halolens.numerics.compiling import compiled
from halolens.numerics.lanes import LANES
from halolens.units import Array, G

_LEVELS = 20
# Rows of a tree's table: position, G × mass, half the squared softening, velocity, the squared
# distance inside which a cell must be opened, and its link to its children.
MASS = 3
SOFTENING = 4
VELOCITY = 5
OPENING_DISTANCE = 8
LINK = 9
# A link is an integer: the first child's column, times this, plus the number of children.
LINK_BASE = 16


class Tree(NamedTuple):
    """Some of a run's particles, and the cells that hold them.

    The table has a column for each particle, in Morton order, then for the root and the other
    cells. A cell's children, eight at most, stand side by side, so one vector holds them all.
    """

    members: Array  # (particle,) rows of the run's arrays
    keys: Array  # (particle,) Morton keys, rising
    table: Array  # (10, column), single precision


class Opening(NamedTuple):
    """A cell acts as one mass where its farthest corner subtends less than `angle`, in radians.

    Light cells exert little force, so for a cell of mass M the angle is
    clip(angle × (heavy_mass / M)^(1/root), angle, widest).
    """

    angle: float
    widest: float = 0.0
    heavy_mass: float = 0.0  # Msun
    root: int = 6
    typical: float | None = None  # of the cells that are in fact accepted; by default `angle`


def build_tree(
    members: Array,
    position: Array,
    velocity: Array,
    mass: Array,
    softening: Array,
    opening: Opening,
    ahead: float = 0.0,
) -> Tree:
    """The tree of the rows `members`, at the places that they will reach after the time `ahead`."""
    keys = _morton_keys(members, position, velocity, ahead)
    order = np.argsort(keys)
    keys = keys.take(order)
    members = members.take(order)
    links = _link_cells(keys)
    table = np.empty((10, row_length(len(keys) + len(links))), dtype=np.float32)
    cells = slice(len(keys), len(keys) + len(links))
    table[:, cells.stop :] = 0
    table[LINK, cells] = links.view(np.float32)
    _enter_particles(table, members, position, velocity, mass, softening, ahead)
    _summarise_cells(table, links, len(keys))
    angle: np.float32 | Array = np.float32(opening.angle)
    if opening.widest > opening.angle:
        lightness = np.float32(G * opening.heavy_mass) / table[MASS, cells]
        widened = angle * np.exp(np.log(lightness) / np.float32(opening.root))
        angle = np.clip(widened, angle, np.float32(opening.widest))
    table[OPENING_DISTANCE, cells] /= angle**2
    return Tree(members, keys, table)


def morton_order(position: Array) -> Array:
    """The order that puts particles near in space near in memory."""
    keys = _morton_keys(np.arange(len(position)), position, position, 0.0)
    return np.argsort(keys, kind="stable")


@compiled()
def row_length(columns: int) -> int:
    """Room for a last whole vector, and an offset that keeps rows apart in the CPU's cache."""
    return columns // 1024 * 1024 + 1024 + 208


@compiled(inline="always")
def _spread_bits(n: int) -> int:
    """Put two zeros between the bits of a 21-bit number."""
    n = (n | n << 32) & 0x1F00000000FFFF
    n = (n | n << 16) & 0x1F0000FF0000FF
    n = (n | n << 8) & 0x100F00F00F00F00F
    n = (n | n << 4) & 0x10C30C30C30C30C3
    return (n | n << 2) & 0x1249249249249249


@compiled(fastmath=True)
def _morton_keys(members: Array, position: Array, velocity: Array, ahead: float) -> Array:
    places = np.empty((3, len(members)))
    extent = 1e-30
    for column, i in enumerate(members):
        for axis in range(3):
            places[axis, column] = position[i, axis] + ahead * velocity[i, axis]
        x, y, z = places[0, column], places[1, column], places[2, column]
        extent = max(extent, max(abs(x), abs(y), abs(z)))
    scale = (2**_LEVELS - 1) / (2 * extent)
    keys = np.zeros(len(members), dtype=np.int64)
    for axis in range(3):
        for column in range(len(members)):
            cell = np.int32((places[axis, column] + extent) * scale)
            keys[column] |= _spread_bits(np.int64(cell)) << axis
    return keys


@compiled()
def _link_cells(keys: Array) -> Array:
    """Each cell's link. Cells are numbered breadth first, so children follow their parents."""
    spans = np.empty((2 * len(keys) + 1, 2), dtype=np.int32)
    links = np.empty(2 * len(keys), dtype=np.int32)
    spans[0, 0] = 0  # one at a time: numba takes seconds to compile the setting of a whole row
    spans[0, 1] = len(keys)
    cell = 0
    count = 1
    while cell < count:
        first = spans[cell, 0]
        end = spans[cell, 1]
        if end - first <= LANES:
            links[cell] = first * LINK_BASE + end - first
        else:
            differing = keys[first] ^ keys[end - 1]
            shift = 0
            eldest = count
            while differing >> (shift + 3):
                shift += 3
            spans[count, 0] = first
            for i in range(first + 1, end):
                spans[count, 1] = spans[count + 1, 0] = i
                # Particles at one point cannot be told apart by their keys, and are halved.
                count += (
                    (keys[i] ^ keys[i - 1]) >> shift != 0 if differing else i == (first + end) // 2
                )
            spans[count, 1] = end
            count += 1
            links[cell] = (len(keys) + eldest) * LINK_BASE + count - eldest
        cell += 1
    return links[:count]


@compiled()
def _enter_particles(
    table: Array,
    members: Array,
    position: Array,
    velocity: Array,
    mass: Array,
    softening: Array,
    ahead: float,
) -> None:
    for column, i in enumerate(members):
        for axis in range(3):
            table[axis, column] = position[i, axis] + ahead * velocity[i, axis]
            table[VELOCITY + axis, column] = velocity[i, axis]
        table[MASS, column] = G * mass[i]
        table[SOFTENING, column] = 0.5 * softening[i] ** 2
        table[OPENING_DISTANCE, column] = -1  # never opened
        table[LINK, column] = 0


@compiled(fastmath=True, error_model="numpy")
def _summarise_cells(table: Array, links: Array, root: int) -> None:
    """Enter each cell as one source, with the squared distance to its farthest corner."""
    bounds = np.empty((len(links), 6), dtype=np.float32)
    for cell in range(len(links) - 1, -1, -1):
        first = np.uint64(links[cell] // LINK_BASE)
        end = first + np.uint64(links[cell] % LINK_BASE)
        weight = x = y = z = vx = vy = vz = softening = 0.0
        low_x = low_y = low_z = np.float32(1e30)
        high_x = high_y = high_z = np.float32(-1e30)
        for i in range(first, end):
            mass = np.float64(table[MASS, i])
            weight = weight + mass
            softening = softening + mass * table[SOFTENING, i]
            x = x + mass * table[0, i]
            vx = vx + mass * table[VELOCITY, i]
            y = y + mass * table[1, i]
            vy = vy + mass * table[VELOCITY + 1, i]
            z = z + mass * table[2, i]
            vz = vz + mass * table[VELOCITY + 2, i]
            if first < root:
                box = (table[0, i], table[1, i], table[2, i], table[0, i], table[1, i], table[2, i])
            else:
                j = i - np.uint64(root)
                box = (
                    bounds[j, 0],
                    bounds[j, 1],
                    bounds[j, 2],
                    bounds[j, 3],
                    bounds[j, 4],
                    bounds[j, 5],
                )
            low_x, low_y, low_z = min(low_x, box[0]), min(low_y, box[1]), min(low_z, box[2])
            high_x, high_y, high_z = max(high_x, box[3]), max(high_y, box[4]), max(high_z, box[5])
        bounds[cell, 0], bounds[cell, 1], bounds[cell, 2] = low_x, low_y, low_z
        bounds[cell, 3] = high_x
        bounds[cell, 4] = high_y
        bounds[cell, 5] = high_z
        share = 1 / weight
        column = np.uint64(root + cell)
        x, y, z = x * share, y * share, z * share
        table[0, column], table[1, column], table[2, column] = x, y, z
        table[MASS, column] = weight
        table[SOFTENING, column] = softening * share
        table[VELOCITY, column] = vx * share
        table[VELOCITY + 1, column] = vy * share
        table[VELOCITY + 2, column] = vz * share
        table[OPENING_DISTANCE, column] = (
            max(x - low_x, high_x - x) ** 2
            + max(y - low_y, high_y - y) ** 2
            + max(z - low_z, high_z - z) ** 2
            + 1e-6  # so that rounding never makes a particle's own cell seem apart from it
        )
