"""Which blocks of eight particles a sight line has to sum: three cuts, each finer than the last.

Indices are cast to unsigned, which spares numba's check for a negative one.
"""

import numpy as np
from numba import njit

from halolens.lensing.kernel.index import Cover, ParticleIndex
from halolens.lensing.kernel.terms import HELPER, Geometry
from halolens.numerics.lanes import LANES, bits, load, spread
from halolens.units import Array


@njit(**HELPER)
def find_spans(
    index: ParticleIndex, cover: Cover, observer: Array, along: Array, spans: Array
) -> int:
    """The slice of particles in each grid row that meets the cover; returns their number."""
    rows = index.rows
    columns = (len(index.starts) - 1) // rows**2
    columns_per_row = columns / rows
    # From here on lengths are in rows, and row j has its middle at j.
    x0 = (observer[0] + cover.centre * along[0] + index.corner) / index.width
    y0 = (observer[1] + cover.centre * along[1] + index.corner) / index.width - 0.5
    z0 = (observer[2] + cover.centre * along[2] + index.corner) / index.width - 0.5
    length = cover.semi_length / index.width
    radius = cover.radius / index.width

    # The spheroid is pᵀS⁻¹p ≤ 1. Widening it by a disc of half a row's diagonal, h, gives a body
    # inside the ellipsoid of (1 + k) S + (1 + 1/k) h² for any k, so row middles can stand for rows.
    k = np.sqrt(0.5) / radius
    isotropic = (1 + k) * radius**2
    elongation = (1 + k) * (length**2 - radius**2)
    widening = (1 + 1 / k) * 0.5

    # That ellipsoid's Cholesky factor gives its extent in z, then in y at each z, then in x.
    dx, dy, dz = along[0], along[1], along[2]
    z_half = np.sqrt(isotropic + widening + elongation * dz * dz)
    y_per_z = elongation * dy * dz / z_half
    x_per_z = elongation * dx * dz / z_half
    y_half = np.sqrt(isotropic + widening + elongation * dy * dy - y_per_z**2)
    x_per_y = (elongation * dx * dy - x_per_z * y_per_z) / y_half
    x_half = np.sqrt(isotropic + elongation * dx * dx - x_per_z**2 - x_per_y**2)

    count = 0
    for row_z in range(max(int(np.ceil(z0 - z_half)), 0), min(int(z0 + z_half) + 1, rows)):
        w = (row_z - z0) / z_half
        y_middle = y0 + y_per_z * w
        y_half_chord = y_half * np.sqrt(max(1 - w * w, 0.0))
        first_y = max(int(np.ceil(y_middle - y_half_chord)), 0)
        for row_y in range(first_y, min(int(y_middle + y_half_chord) + 1, rows)):
            v = (row_y - y_middle) / y_half
            x_middle = x0 + x_per_z * w + x_per_y * v
            x_half_chord = x_half * np.sqrt(max(1 - w * w - v * v, 0.0))
            first_cell = (row_z * rows + row_y) * columns
            low = min(max(int((x_middle - x_half_chord) * columns_per_row), 0), columns)
            high = min(max(int((x_middle + x_half_chord) * columns_per_row) + 1, 0), columns)
            spans[np.uint64(count), 0] = index.starts[np.uint64(first_cell + low)]
            spans[np.uint64(count), 1] = index.starts[np.uint64(first_cell + high)]
            count += 1
    return count


@njit(**HELPER)
def list_blocks(spans: Array, blocks: Array) -> int:
    """The blocks that the spans touch, each once; returns their number."""
    count = done = 0
    for j in range(len(spans)):
        first = max(spans[j, 0] // LANES, done)
        done = (spans[j, 1] + LANES - 1) // LANES
        listed = 0
        while True:  # eight at a time, so that most spans take one turn
            for k in range(LANES):
                blocks[np.uint64(count + listed + k)] = first + listed + k
            listed += LANES
            if first + listed >= done:
                break
        count += done - first
    return count


@njit(**HELPER)
def screen_blocks(
    places: Array,
    blocks: Array,
    is_wanted: Array,
    observer: Array,
    basis: Array,
    geometry: Geometry,
    cover: Cover,
) -> int:
    """Move the blocks that may have a particle inside to the front; return their number.

    With r the distance from the observer, the cone is r² < (1 + R²/L²) z², and the tube is
    r² < 4 R² z/L + (1 − 4 R²/L²) z².
    """
    # Generous bounds on single precision's rounding, of squared distances and of distances.
    squared_error = 1e-5 * (cover.far**2 + observer[0] ** 2 + observer[1] ** 2 + observer[2] ** 2)
    length_error = 1e-5 * cover.far + 1e-2 * np.sqrt(squared_error)
    x0, y0, z0 = spread(observer[0]), spread(observer[1]), spread(observer[2])
    along_x, along_y, along_z = spread(basis[2, 0]), spread(basis[2, 1]), spread(basis[2, 2])
    near = spread(cover.near - length_error)
    far = spread(cover.far + length_error)
    margin = spread(squared_error)
    cone_quadratic = spread(1 + geometry.opening)
    tube_linear = spread(4 * geometry.opening * geometry.distance)
    tube_quadratic = spread(1 - 4 * geometry.opening)
    for j in range(len(blocks)):
        first = 3 * LANES * np.int64(blocks[j])
        dx = load(places, first) - x0
        dy = load(places, first + LANES) - y0
        dz = load(places, first + 2 * LANES) - z0
        z = dx * along_x + dy * along_y + dz * along_z
        bound = margin + z * max(cone_quadratic * z, tube_linear + tube_quadratic * z)
        is_wanted[j] = bits((bound > dx * dx + dy * dy + dz * dz) & (z > near) & (far > z)) != 0

    # Each flag is read one turn early, so that the read need not wait for the write before it.
    count = 0
    this_is_wanted = is_wanted[0]
    for j in range(len(blocks)):
        next_is_wanted = is_wanted[j + 1]
        blocks[np.uint64(count)] = blocks[j]
        count += this_is_wanted
        this_is_wanted = next_is_wanted
    return count
