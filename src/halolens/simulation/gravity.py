"""Softened gravity from octrees, with one walk for each group of neighbouring particles.

A pair's squared Plummer softening is the mean of the two particles' own, so forces stay mutual.
"""

import math
from collections.abc import Sequence

import numpy as np
from numba import njit, typed

from halolens.numerics import lanes
from halolens.numerics.compiling import checksum_of, compiled
from halolens.numerics.lanes import (
    LANES,
    bits,
    load,
    multiply_add,
    permute,
    rough_inverse_root,
    spread,
    store,
    total,
)
from halolens.numerics.threads import map_chunks
from halolens.simulation import tree as trees
from halolens.simulation.tree import (
    LINK,
    LINK_BASE,
    MASS,
    OPENING_DISTANCE,
    SOFTENING,
    VELOCITY,
    Opening,
    Tree,
    build_tree,
    row_length,
)
from halolens.units import Array

_BORROWED = checksum_of(lanes, trees)
_GROUP_SIZE = 48
_TASK_SIZE = 32_768  # particles that one thread takes at a time
# A group whose list of sources outgrows this, over the cubed opening angle, is spread too widely.
_LONG_LIST = 900
_ROUGH_ANGLE = 0.5  # from here up, the tree's own error hides that of a rough square root
# For each mask of eight bits: how many are set, and the order that brings those lanes to the front.
_IS_SET = np.arange(256)[:, None] >> np.arange(LANES) & 1
_SET_COUNT = _IS_SET.sum(axis=1)
_SET_FIRST = np.argsort(-_IS_SET, axis=1, kind="stable").astype(np.int32).ravel()


def gravity(
    position: Array,
    mass: Array,
    softening: Array,
    opening: Opening,
    threads: int | None = None,
) -> tuple[Array, Array]:
    """Acceleration (particle, 3) and potential (particle,) of particles at one time."""
    tree = build_tree(np.arange(len(mass)), position, 0 * position, mass, softening, opening)
    acceleration = np.empty((len(mass), 3))
    potential = np.empty(len(mass))
    gravity_on(tree, [tree], [0.0], 1.0, opening, acceleration, potential, threads)
    return acceleration, potential


def gravity_on(
    target: Tree,
    sources: Sequence[Tree],
    lags: Sequence[float],
    softening_scale: float,
    opening: Opening,
    acceleration: Array,
    potential: Array,
    threads: int | None,
) -> None:
    """Write the gravity of all `sources` into `target`'s rows of `acceleration` and `potential`.

    Each source tree is taken as it was its `lag` before the time for which it was built.
    `target` must be among them, with no lag.
    """
    source_list = typed.List(sources)
    lag_array = np.array(lags, dtype=np.float32)
    squared_scale = np.float32(softening_scale**2)
    angle = opening.typical or opening.angle
    long_list = int(_LONG_LIST / angle**3)
    is_rough = angle >= _ROUGH_ANGLE

    def pull_on_part(part: slice) -> None:
        _sum_gravity(
            part.start,
            part.stop,
            target,
            source_list,
            lag_array,
            squared_scale,
            long_list,
            is_rough,
            acceleration,
            potential,
        )

    map_chunks(pull_on_part, len(target.members), _TASK_SIZE, threads, label=None)


@compiled(nogil=True, fastmath=True, error_model="numpy")
def _sum_gravity(
    start: int,
    stop: int,
    target: Tree,
    sources: Sequence[Tree],
    lags: Array,
    softening_scale: float,
    long_list: int,
    rough: bool,
    acceleration: Array,
    potential: Array,
    borrowed: int = _BORROWED,
) -> None:
    """Halve the run of particles from `start` to `stop` until each group is small and compact."""
    capacity = 0
    for tree in sources:
        capacity += tree.table.shape[1]
    capacity = row_length(capacity)
    listed = np.empty(5 * capacity, dtype=np.float32)  # five rows: x, y, z, G × mass and softening
    queue = np.empty(capacity, dtype=np.int32)
    box = np.empty(6, dtype=np.float32)
    keys = target.keys
    particles = target.table
    waiting = [(start, stop)]
    while waiting:
        first, end = waiting.pop()
        differing = keys[first] ^ keys[end - 1]
        count = -1
        if end - first <= _GROUP_SIZE or not differing:
            _bound(particles, first, end, box)
            count = 0
            most = long_list if differing else capacity
            for number, tree in enumerate(sources):
                if count >= 0:
                    count = _walk(
                        box, tree, lags[number], softening_scale, queue, listed, count, most
                    )
        if count < 0:
            bit = 0
            while differing >> (bit + 1):
                bit += 1
            middle = first + np.searchsorted(keys[first:end], keys[end - 1] >> bit << bit)
            waiting.append((middle, end))
            waiting.append((first, middle))
            continue
        while count % LANES:  # massless padding fills the last vector
            for row in range(5):
                listed[row * capacity + count] = row != 3
            count += 1
        for i in range(first, end):
            softening = softening_scale * particles[SOFTENING, i]
            x, y, z = particles[0, i], particles[1, i], particles[2, i]
            member = target.members[i]
            if rough:
                sums = _sum_list(listed, count, x, y, z, softening, True)
            else:
                sums = _sum_list(listed, count, x, y, z, softening, False)
            acceleration[member, 0], acceleration[member, 1], acceleration[member, 2], depth = sums
            potential[member] = particles[MASS, i] / math.sqrt(2 * softening) - depth


@njit(fastmath=True)
def _bound(particles: Array, first: int, end: int, box: Array) -> None:
    """Write the centre and the half-widths of the box round these particles."""
    for axis in range(3):
        low = high = particles[axis, first]
        for i in range(first, end):
            low = min(low, particles[axis, i])
            high = max(high, particles[axis, i])
        box[axis] = (high + low) / 2
        box[3 + axis] = (high - low) / 2


@njit(fastmath=True, error_model="numpy")
def _walk(
    box: Array,
    tree: Tree,
    lag: float,
    softening_scale: float,
    queue: Array,
    listed: Array,
    count: int,
    most: int,
) -> int:
    """Add to the list the sources that act on a box. Returns its length, or -1 beyond `most`.

    The queue holds the links of cells to open. Each turn sorts one cell's children, without a
    branch, into those that join the list and those that join the queue.
    """
    table = tree.table
    row = tree.table.shape[1]
    capacity = len(listed) // 5
    centre_x, centre_y, centre_z = spread(box[0]), spread(box[1]), spread(box[2])
    half_x, half_y, half_z = spread(box[3]), spread(box[4]), spread(box[5])
    back = spread(-lag)
    scale = spread(softening_scale)
    zero = spread(np.float32(0))
    queue[0] = len(tree.members) * LINK_BASE + 1  # the root alone
    done = 0
    queued = 1
    while done < queued:
        link = np.int64(queue[np.uint64(done)])
        first = link >> 4
        children = (1 << (link & (LINK_BASE - 1))) - 1
        done += 1
        x = multiply_add(back, load(table, VELOCITY * row + first), load(table, first))
        y = multiply_add(back, load(table, (VELOCITY + 1) * row + first), load(table, row + first))
        z = multiply_add(
            back, load(table, (VELOCITY + 2) * row + first), load(table, 2 * row + first)
        )
        gap_x = max(abs(x - centre_x) - half_x, zero)
        gap_y = max(abs(y - centre_y) - half_y, zero)
        gap_z = max(abs(z - centre_z) - half_z, zero)
        gap = multiply_add(gap_z, gap_z, multiply_add(gap_y, gap_y, gap_x * gap_x))
        far = np.int64(bits(gap > load(table, OPENING_DISTANCE * row + first))) & children
        order = load(_SET_FIRST, LANES * far)
        store(listed, count, permute(x, order))
        store(listed, capacity + count, permute(y, order))
        store(listed, 2 * capacity + count, permute(z, order))
        store(listed, 3 * capacity + count, permute(load(table, MASS * row + first), order))
        store(
            listed,
            4 * capacity + count,
            permute(scale * load(table, SOFTENING * row + first), order),
        )
        count += _SET_COUNT[np.uint64(far)]
        near = children ^ far
        store(
            queue, queued, permute(load(table, LINK * row + first), load(_SET_FIRST, LANES * near))
        )
        queued += _SET_COUNT[np.uint64(near)]
        if count > most:
            return -1
    return count


@njit(inline="always")
def _sum_list(
    listed: Array, count: int, x: float, y: float, z: float, softening: float, rough: bool
) -> tuple[float, float, float, float]:
    """The acceleration at a point, and the depth of the potential there."""
    capacity = len(listed) // 5
    at_x = spread(x)
    at_y = spread(y)
    at_z = spread(z)
    own_softening = spread(softening)
    ax = ay = az = depth = spread(np.float32(0))
    for j in range(0, count, LANES):
        dx = load(listed, j) - at_x
        dy = load(listed, capacity + j) - at_y
        dz = load(listed, 2 * capacity + j) - at_z
        squared = multiply_add(dx, dx, load(listed, 4 * capacity + j) + own_softening)
        squared = multiply_add(dz, dz, multiply_add(dy, dy, squared))
        inverse = (
            rough_inverse_root(squared) if rough else spread(np.float32(1)) / math.sqrt(squared)
        )
        potential = load(listed, 3 * capacity + j) * inverse
        per_length = potential * (inverse * inverse)
        ax = multiply_add(per_length, dx, ax)
        ay = multiply_add(per_length, dy, ay)
        az = multiply_add(per_length, dz, az)
        depth = depth + potential
    return total(ax), total(ay), total(az), total(depth)
