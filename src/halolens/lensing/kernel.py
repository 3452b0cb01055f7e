"""The compiled sums over cone and tube.

For each experiment: walk the grid rows that the volumes touch, screen their particles in single
precision with a little slack, then decide and sum in double precision. The result is that of a
plain sum over all particles. All compiled code is here, since numba's cache does not notice edits
to another file; for the same reason the grid's proportions are worked out from its arrays.
"""

import numpy as np
from numba import njit

from halolens.lensing.index import ParticleIndex
from halolens.units import Array

# The sums, for z along the sight line, v⊥ across it in the tube's frame, and L the distance:
SUMS = (
    "n_cone",
    "n_tube",
    "cone",  # Σ m (L − z)/z
    "cone_squares",
    "tube",  # Σ m v⊥ / √(z (L − z))
    "tube_squares",
    "tube_mass",
    "tube_energy",  # Σ m v⊥², in the halo's frame
)
_BLOCK = 256  # particles that are unpacked at once; they stay in the nearest cache
_COMPILED = {"cache": True, "fastmath": True, "error_model": "numpy"}


@njit(nogil=True, **_COMPILED)
def measure_sums(
    index: ParticleIndex,
    covers: Array,
    bases: Array,
    geometry: Array,
    sums: Array,
    histogram: Array,
) -> None:
    """Fill `sums` (experiment, SUMS) and `histogram` (experiment, bin) of the tube's terms.

    `geometry` holds: the observer in the sight line's basis (3), L, (R/L)², the nearest and
    farthest z, the drift at z = 0 (2), its slope (2), and the factor that takes v⊥²/(z (L − z))
    to (longest duration / t̂)².
    """
    hits = np.empty(len(index.exact) + 16, dtype=np.uint32)
    spans = np.empty((index.rows**2, 2), dtype=np.uint32)
    flags = np.empty(1024 + 16, dtype=np.int32)
    block = np.empty(9 * _BLOCK)
    exponents = block[8 * _BLOCK :].view(np.int64)
    bins = histogram.shape[1]
    tally = np.empty(bins)
    observer = np.empty(3)
    for i in range(len(bases)):
        basis = bases[i]
        for axis in range(3):
            observer[axis] = (
                geometry[0] * basis[0, axis]
                + geometry[1] * basis[1, axis]
                + geometry[2] * basis[2, axis]
            )
        count = 0
        for cover in covers:
            found = _find_spans(index, cover, observer, basis[2], spans)
            count = _screen(
                index.rough, spans[:found], cover, observer, basis[2], geometry, flags, hits, count
            )
        for bin_ in range(bins):
            tally[bin_] = 0
        for first in range(0, count, _BLOCK):
            size = min(_BLOCK, count - first)
            _unpack(index.exact, hits[first : first + size], block)
            _add_block(block, size, basis, geometry, sums[i])
            for j in range(size):
                octave = (exponents[j] >> 52) - 1023
                tally[np.uint64(min(max(bins - 1 - octave, 0), bins - 1))] += block[7 * _BLOCK + j]
        for bin_ in range(bins):
            histogram[i, bin_] = tally[bin_]


@njit(**_COMPILED)
def _find_spans(
    index: ParticleIndex, cover: Array, observer: Array, along: Array, spans: Array
) -> int:
    """The slice of particles in each grid row that meets the covering spheroid."""
    rows, starts = index.rows, index.starts
    columns = (len(starts) - 1) // rows**2
    # From here on lengths are in rows, and row j has its middle at j.
    x0 = (observer[0] + cover[2] * along[0] + index.corner) / index.width
    y0 = (observer[1] + cover[2] * along[1] + index.corner) / index.width - 0.5
    z0 = (observer[2] + cover[2] * along[2] + index.corner) / index.width - 0.5
    length, radius = cover[3] / index.width, cover[4] / index.width

    # The spheroid is pᵀS⁻¹p ≤ 1. Widening it by a disc of half a row's diagonal, h, gives a body
    # inside the ellipsoid of (1 + k) S + (1 + 1/k) h² for any k, so row middles can stand for rows.
    k = np.sqrt(0.5) / radius
    ball, spike = (1 + k) * radius**2, (1 + k) * (length**2 - radius**2)
    disc = (1 + 1 / k) * 0.5
    dx, dy, dz = along[0], along[1], along[2]
    z_half = np.sqrt(ball + disc + spike * dz * dz)
    y_per_z, x_per_z = spike * dy * dz / z_half, spike * dx * dz / z_half
    y_half = np.sqrt(ball + disc + spike * dy * dy - y_per_z**2)
    x_per_y = (spike * dx * dy - x_per_z * y_per_z) / y_half
    x_half = np.sqrt(ball + spike * dx * dx - x_per_z**2 - x_per_y**2)

    found, split = 0, columns / rows
    for row_z in range(max(int(np.ceil(z0 - z_half)), 0), min(int(z0 + z_half) + 1, rows)):
        w = (row_z - z0) / z_half
        y_middle, y_reach = y0 + y_per_z * w, y_half * np.sqrt(max(1 - w * w, 0.0))
        first_y = max(int(np.ceil(y_middle - y_reach)), 0)
        for row_y in range(first_y, min(int(y_middle + y_reach) + 1, rows)):
            v = (row_y - y_middle) / y_half
            x_middle = x0 + x_per_z * w + x_per_y * v
            x_reach = x_half * np.sqrt(max(1 - w * w - v * v, 0.0))
            row = (row_z * rows + row_y) * columns
            low = min(max(int((x_middle - x_reach) * split), 0), columns)
            high = min(max(int((x_middle + x_reach) * split) + 1, 0), columns)
            first, end = starts[np.uint64(row + low)], starts[np.uint64(row + high)]
            spans[found, 0], spans[found, 1] = first, end
            found += end > first
    return found


@njit(**_COMPILED)
def _screen(
    rough: Array,
    spans: Array,
    cover: Array,
    observer: Array,
    along: Array,
    geometry: Array,
    flags: Array,
    hits: Array,
    count: int,
) -> int:
    """Append to `hits` every particle of `spans` that may lie in the cone or the tube."""
    f = np.float32
    ox, oy, oz = f(observer[0]), f(observer[1]), f(observer[2])
    dx, dy, dz = f(along[0]), f(along[1]), f(along[2])
    near, far, distance, opening = f(cover[0]), f(cover[1]), f(geometry[3]), f(geometry[4])
    slack = f(1e-5 * (cover[1] ** 2 + geometry[0] ** 2 + geometry[1] ** 2 + geometry[2] ** 2))
    slot = np.uint64(count)
    for span in range(len(spans)):
        first, end = np.uint64(spans[span, 0]), np.uint64(spans[span, 1])
        while first < end:
            size = min(end - first, np.uint64(1024))
            for j in range((size + np.uint64(7)) & ~np.uint64(7)):
                px, py, pz = (
                    rough[0, first + j] - ox,
                    rough[1, first + j] - oy,
                    rough[2, first + j] - oz,
                )
                z = px * dx + py * dy + pz * dz
                widest = opening * z * max(z, f(4) * (distance - z))
                within = px * px + py * py + pz * pz - z * z < widest + slack
                flags[j] = within & (z >= near) & (z < far)
            for j in range(size):
                hits[slot] = first + j
                slot += np.uint64(flags[j])
            first += size
    return np.int64(slot)


@njit(**_COMPILED)
def _unpack(exact: Array, hits: Array, block: Array) -> None:
    for j in range(len(hits)):
        for column in range(7):
            block[column * _BLOCK + j] = exact[hits[j], column]


@njit(**_COMPILED)
def _add_block(block: Array, size: int, basis: Array, geometry: Array, sums: Array) -> None:
    """Add a block's terms to `sums`; leave each tube term, and (longest/t̂)⁴, in its last rows."""
    ax, ay, az = basis[0, 0], basis[0, 1], basis[0, 2]
    bx, by, bz = basis[1, 0], basis[1, 1], basis[1, 2]
    dx, dy, dz = basis[2, 0], basis[2, 1], basis[2, 2]
    oa, ob, od, distance, opening, near, far, wa, wb, slope_a, slope_b, quickness = geometry
    n_cone = n_tube = cone = cone_squares = tube = tube_squares = tube_mass = tube_energy = 0.0
    for j in range(size):
        x, y, h = block[j], block[_BLOCK + j], block[2 * _BLOCK + j]
        vx, vy, vh = block[3 * _BLOCK + j], block[4 * _BLOCK + j], block[5 * _BLOCK + j]
        mass = block[6 * _BLOCK + j]
        z = x * dx + y * dy + h * dz - od
        off_axis = (x * ax + y * ay + h * az - oa) ** 2 + (x * bx + y * by + h * bz - ob) ** 2
        lever = z * (distance - z)
        between = (z > near) & (z <= far) & (lever > 0)
        in_cone = 1.0 if between & (off_axis < opening * z * z) else 0.0
        in_tube = 1.0 if between & (off_axis < 4 * opening * lever) else 0.0
        per_lever = 1 / max(lever, 1e-30)
        va, vb = vx * ax + vy * ay + vh * az, vx * bx + vy * by + vh * bz
        crossing = ((va - wa - slope_a * z) ** 2 + (vb - wb - slope_b * z) ** 2) * per_lever
        cone_term = in_cone * mass * (distance - z) ** 2 * per_lever
        tube_term = in_tube * mass * np.sqrt(crossing)
        n_cone += in_cone
        n_tube += in_tube
        cone += cone_term
        cone_squares += cone_term * cone_term
        tube += tube_term
        tube_squares += tube_term * tube_term
        tube_mass += in_tube * mass
        tube_energy += in_tube * mass * (va * va + vb * vb)
        block[7 * _BLOCK + j] = tube_term
        block[8 * _BLOCK + j] = (quickness * crossing) ** 2
    totals = n_cone, n_tube, cone, cone_squares, tube, tube_squares, tube_mass, tube_energy
    for column in range(len(totals)):
        sums[column] += totals[column]
