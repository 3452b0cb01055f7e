"""The compiled sums over cone and tube.

For each experiment: find the grid rows that the volumes touch, copy the particles that pass a
quick screen side by side, and sum them in one branch-free loop in single precision. The few that
single precision cannot settle (on a volume's surface, or next to the observer or the target) are
summed in double. So the counts are exactly those of a plain sum over all particles, and the values
agree to about 1e-6.
"""

from typing import Any

import numpy as np
from numba import njit

from halolens.lensing.index import STAGED, ParticleIndex
from halolens.lensing.lanes import KEPT_COUNT, KEPT_LANES, LANES, screen, shuffle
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
_BLOCK = 512  # particles staged at once; they stay in the nearest cache
_ROW = _BLOCK + 2 * LANES  # off a power of two, so that the rows do not share cache sets
# The index's last row; then each tube term; (longest/t̂)⁴, or −1 if in doubt; and the bin.
_NUMBER, _TERM, _SHORTNESS, _BIN = range((STAGED - 1) * _ROW, (STAGED + 3) * _ROW, _ROW)
_COMPILED: dict[str, Any] = {"cache": True, "fastmath": True, "error_model": "numpy"}
# Helpers allocate nothing, so they skip reference counts; and Python never calls them.
_HELPER: dict[str, Any] = _COMPILED | {
    "cache": False,
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


@njit(nogil=True, **_COMPILED)
def measure_sums(
    index: ParticleIndex,
    covers: Array,
    bases: Array,
    geometry: Array,
    sums: Array,
    histogram: Array,
) -> None:
    """Add to `sums` (experiment, SUMS) and to `histogram` (experiment, bin) of the tube's terms.

    `geometry` holds: the observer in the sight line's basis (3), L, (R/L)², the nearest and
    farthest z, the drift at z = 0 (2), its slope (2), and the factor that takes v⊥²/(z (L − z))
    to (longest duration / t̂)².
    """
    spans = np.empty((index.rows**2, 2), dtype=np.uint32)
    octets = np.empty((len(index.rough) // STAGED // LANES + len(spans), 2), dtype=np.uint32)
    stage = np.zeros((STAGED + 3) * _ROW, dtype=np.float32)
    bits = stage.view(np.int32)
    observer = np.empty(3)
    for i in range(len(bases)):
        basis = bases[i]
        for axis in range(3):
            observer[axis] = (
                geometry[0] * basis[0, axis]
                + geometry[1] * basis[1, axis]
                + geometry[2] * basis[2, axis]
            )
        for j in range(len(covers)):
            cover = covers[j]
            found = _find_spans(index, cover, observer, basis[2], spans)
            count = _screen(index.rough, spans[:found], observer, basis, geometry, cover, octets)
            done = 0
            while done < count:
                taken, size = _stage(index.rough, octets[done:count], stage)
                _add_staged(stage, size, basis, geometry, cover, index.corner, sums[i])
                if _bin_staged(stage, bits, size, histogram[i]):
                    _settle_doubts(bits, size, index, basis, geometry, cover, sums[i], histogram[i])
                done += taken


@njit(**_HELPER)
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


@njit(**_HELPER)
def _screen(
    rough: Array,
    spans: Array,
    observer: Array,
    basis: Array,
    geometry: Array,
    cover: Array,
    octets: Array,
) -> int:
    """For every eight particles in `spans`, list the first and a mask of those that may be inside.

    This is a pass of its own so that no address in the next one waits on arithmetic.
    """
    f, distance, opening = np.float32, geometry[3], geometry[4]
    slack = 1e-5 * (cover[1] ** 2 + geometry[0] ** 2 + geometry[1] ** 2 + geometry[2] ** 2)
    blur = 1e-5 * cover[1] + 1e-2 * np.sqrt(slack)
    origin = f(observer[0]), f(observer[1]), f(observer[2])
    ray = f(basis[2, 0]), f(basis[2, 1]), f(basis[2, 2]), f(cover[0] - blur), f(cover[1] + blur)
    widths = f(slack), f(1 + opening), f(4 * opening * distance), f(1 - 4 * opening)
    volume, stride, count = (*origin, *ray, *widths), len(rough) // STAGED, np.uint64(0)
    for span in range(len(spans)):
        first, end = int(np.int64(spans[span, 0])), int(np.int64(spans[span, 1]))
        while first < end:
            left = min(end - first, LANES)
            octets[count, 0] = first
            octets[count, 1] = screen(rough, first, stride, volume) & ((1 << left) - 1)
            count += np.uint64(1)
            first += LANES
    return int(np.int64(count))


@njit(**_HELPER)
def _stage(rough: Array, octets: Array, stage: Array) -> tuple[int, int]:
    """Copy masked particles until the stage is full. Returns the octets used, and the particles."""
    stride, size = len(rough) // STAGED, 0
    for octet in range(len(octets)):
        if size > _BLOCK - LANES:
            return octet, size
        first, mask = np.int64(octets[octet, 0]), np.int64(octets[octet, 1])
        if mask:
            for row in range(STAGED):
                shuffle(
                    stage, row * _ROW + size, rough, row * stride + first, KEPT_LANES, LANES * mask
                )
            size += KEPT_COUNT[np.uint64(mask)]
    return len(octets), size


@njit(forceinline=True, **_HELPER)
def _constants(f: Any, basis: Array, geometry: Array, cover: Array) -> Any:
    """What `_terms` needs, in the precision `f`. The covers share out the distances."""
    b, g = basis, geometry
    return (
        (f(b[0, 0]), f(b[0, 1]), f(b[0, 2]), f(g[0]), f(g[7]), f(g[9])),
        (f(b[1, 0]), f(b[1, 1]), f(b[1, 2]), f(g[1]), f(g[8]), f(g[10])),
        (f(b[2, 0]), f(b[2, 1]), f(b[2, 2]), f(g[2]), f(g[3]), f(g[4])),
        (f(max(g[5], cover[0])), f(min(g[6], cover[1])), f(g[11]), f(1), f(4), f(1e-12)),
    )


@njit(forceinline=True, **_HELPER)
def _terms(particle: Any, constants: Any) -> Any:
    """How deep a particle lies inside the span, the cone and the tube; and its terms."""
    x, y, h, vx, vy, vh, mass = particle
    (ax, ay, az, oa, wa, slope_a), (bx, by, bz, ob, wb, slope_b) = constants[0], constants[1]
    (dx, dy, dz, od, distance, opening), (near, far, quickness, one, four, tiny) = (
        constants[2],
        constants[3],
    )
    z = x * dx + y * dy + h * dz - od
    a, b = x * ax + y * ay + h * az - oa, x * bx + y * by + h * bz - ob
    va, vb = vx * ax + vy * ay + vh * az, vx * bx + vy * by + vh * bz
    ua, ub = va - wa - slope_a * z, vb - wb - slope_b * z
    left = distance - z
    lever, off_axis = z * left, a * a + b * b
    per_lever = one / max(lever, tiny)
    crossing = (ua * ua + ub * ub) * per_lever
    shortness = quickness * crossing
    return (
        (
            min(z - near, far - z),
            opening * z * z - off_axis,
            four * opening * lever - off_axis,
            lever,
        ),
        (
            mass * left * left * per_lever,
            mass * np.sqrt(crossing),
            mass * (va * va + vb * vb),
            shortness * shortness,
        ),
    )


@njit(**_HELPER)
def _add_staged(
    stage: Array,
    size: int,
    basis: Array,
    geometry: Array,
    cover: Array,
    extent: float,
    totals: Array,
) -> None:
    """Sum the staged particles that are not in doubt, and fill the stage's last two rows."""
    f = np.float32
    constants = _constants(f, basis, geometry, cover)
    # Generous bounds on the rounding of lengths and of squared radii.
    blur = f(2e-6 * extent)
    blur_squared = f(
        4e-6 * extent * (np.sqrt(geometry[4]) * geometry[3] + 4 * geometry[4] * geometry[3])
    )
    short_lever = f(0.01 * extent * geometry[3])
    zero, one = f(0), f(1)
    n_cone = n_tube = cone = cone_squares = tube = tube_squares = tube_mass = tube_energy = zero
    for j in range((size + 31) & -32):  # whole unrolled vectors; the padding has no weight
        mass = stage[6 * _ROW + j]
        particle = (
            stage[j],
            stage[_ROW + j],
            stage[2 * _ROW + j],
            stage[3 * _ROW + j],
            stage[4 * _ROW + j],
            stage[5 * _ROW + j],
            mass,
        )
        (in_span, in_cone, in_tube, lever), (cone_term, tube_term, energy, shortness) = _terms(
            particle, constants
        )
        possible = (
            (np.int32(j) < np.int32(size))
            & (in_span > -blur)
            & (max(in_cone, in_tube) > -blur_squared)
        )
        clear = (
            (in_span > blur)
            & (min(abs(in_cone), abs(in_tube)) > blur_squared)
            & (lever > short_lever)
        )
        cone_weight = one if possible & clear & (in_cone > zero) else zero
        tube_weight = one if possible & clear & (in_tube > zero) else zero
        cone_term, tube_term = cone_weight * cone_term, tube_weight * tube_term
        n_cone += cone_weight
        n_tube += tube_weight
        cone += cone_term
        cone_squares += cone_term * cone_term
        tube += tube_term
        tube_squares += tube_term * tube_term
        tube_mass += tube_weight * mass
        tube_energy += tube_weight * energy
        stage[_TERM + j] = tube_term
        stage[_SHORTNESS + j] = -one if possible & ~clear else shortness
    found = n_cone, n_tube, cone, cone_squares, tube, tube_squares, tube_mass, tube_energy
    for column in range(len(found)):
        totals[column] += found[column]


@njit(**_HELPER)
def _bin_staged(stage: Array, bits: Array, size: int, tally: Array) -> int:
    """Bin the tube terms, and count the particles in doubt."""
    last, doubts, padded = np.int32(len(tally) - 1), 0, (size + LANES - 1) & -LANES
    for j in range(padded):  # a float's exponent is its octave, which spares a logarithm
        code = bits[_SHORTNESS + j]
        bits[_BIN + j] = min(max(np.int32(last + 127 - (code >> 23)), np.int32(0)), last)
        doubts += code < 0
    for four in range(padded // 4):  # read ahead of the writes, or each read waits for the last
        j = 4 * four
        bins = bits[_BIN + j], bits[_BIN + j + 1], bits[_BIN + j + 2], bits[_BIN + j + 3]
        for k in range(4):
            tally[np.uint32(bins[k])] += stage[_TERM + j + k]
    return doubts


@njit(**_HELPER)
def _settle_doubts(
    bits: Array,
    size: int,
    index: ParticleIndex,
    basis: Array,
    geometry: Array,
    cover: Array,
    totals: Array,
    tally: Array,
) -> None:
    constants = _constants(np.float64, basis, geometry, cover)
    x, v = index.position, index.velocity
    for j in range(size):
        if bits[_SHORTNESS + j] >= 0:
            continue
        i = np.uint32(bits[_NUMBER + j])
        particle = x[i, 0], x[i, 1], x[i, 2], v[i, 0], v[i, 1], v[i, 2], index.mass[i]
        (in_span, in_cone, in_tube, _), (cone_term, tube_term, energy, shortness) = _terms(
            particle, constants
        )
        if in_span > 0 and in_cone > 0:
            totals[0] += 1
            totals[2] += cone_term
            totals[3] += cone_term**2
        if in_span > 0 and in_tube > 0:
            totals[1] += 1
            totals[4] += tube_term
            totals[5] += tube_term**2
            totals[6] += particle[6]
            totals[7] += energy
            octave = int(np.log2(max(shortness, 1.0)))
            tally[max(len(tally) - 1 - octave, 0)] += tube_term
