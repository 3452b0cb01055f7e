"""The compiled sums over cone and tube.

For each experiment: list the blocks of eight particles in the grid rows that the volumes touch,
drop the blocks that lie wholly outside, and sum the rest without branches in single precision. The
few particles that single precision cannot settle (on a volume's surface, or next to the observer
or the target) are summed in double. So the counts are exactly those of a plain sum over all
particles, and the values agree to about 1e-6.

No loop with much arithmetic writes to an address that depends on it. Many processors would make
each later read wait for that address, and so run the turns one after another.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit

from halolens.lensing.kernel import index as indexing
from halolens.lensing.kernel.index import Cover, ParticleIndex
from halolens.lensing.lenses import DURATION_BINS
from halolens.numerics import lanes
from halolens.numerics.compiling import checksum_of, compiled
from halolens.numerics.lanes import LANES, bits, keep, load, spread, store, total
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
_BATCH = 384  # blocks summed in single precision at once
_SHORTNESS = (_BATCH + 1) * LANES  # where the stage's tube terms end and their (longest/t̂)⁴ begin
_TALLIES = 4  # taken in turn, so that one addition need not wait for the last
_BORROWED = checksum_of(lanes, indexing) + DURATION_BINS
_FAST = {"contract", "reassoc", "nnan", "ninf", "nsz"}  # but no approximate division
_COMPILED: dict[str, Any] = {"fastmath": _FAST, "error_model": "numpy"}
# Helpers allocate nothing, so they skip reference counts; and Python never calls them.
_HELPER: dict[str, Any] = _COMPILED | {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}


class Geometry(NamedTuple):
    """What all sight lines to one target share. Vectors are in the sight line's basis."""

    observer: tuple[float, float, float]  # kpc from the halo's centre
    distance: float  # L, kpc
    opening: float  # (R/L)², for a target of radius R
    near: float  # the distances between which particles count, kpc
    far: float
    drift: tuple[float, float]  # the tube's own velocity at z = 0, km/s
    drift_slope: tuple[float, float]  # its change for each kpc of z
    quickness: float  # takes v⊥²/(z (L − z)) to (longest duration / t̂)²


@compiled(nogil=True, **_COMPILED)
def measure_sums(
    index: ParticleIndex,
    covers: tuple[Cover, Cover],
    frames: Array,
    chosen: Array,
    sky_basis: Array,
    geometry: Geometry,
    bin_factors: Array,
    sums: Array,
    distribution: Array,
    borrowed: int = _BORROWED,
) -> None:
    """For the `chosen` experiments, fill `sums` (experiment, SUMS) and `distribution`.

    That is the histogram (experiment, bin) of the tube's terms, times `bin_factors`. `sky_basis`
    is the sight line's basis in each of the Galactic `frames`.
    """
    blocks = np.empty(len(index.numbers) // LANES + 2 * LANES, dtype=np.uint32)
    spans = np.empty((index.rows**2, 2), dtype=np.uint32)
    wanted = np.empty(len(blocks), dtype=np.uint8)
    stage = np.zeros(2 * _SHORTNESS, dtype=np.float32)
    codes = stage.view(np.uint32)
    doubts = np.empty(_BATCH, dtype=np.uint8)
    tallies = np.zeros(_TALLIES * DURATION_BINS, dtype=np.float32)
    observer, basis = np.empty(3), np.empty((3, 3))
    totals, histogram = np.empty(len(SUMS)), np.empty(DURATION_BINS)
    for i in chosen:
        for row in range(3):
            _combine(sky_basis[row], frames[i], basis[row])
        _combine(geometry.observer, basis, observer)
        totals.fill(0)
        histogram.fill(0)
        for cover in covers:
            if cover.near == cover.far:
                continue
            count = _find_spans(index, cover, observer, basis[2], spans)
            count = _list_blocks(spans[:count], blocks)
            count = _screen(index.places, blocks[:count], wanted, observer, basis, geometry, cover)
            for first in range(0, count, _BATCH):
                batch = blocks[first : min(first + _BATCH, count)]
                _add(index, batch, basis, geometry, cover, totals, stage, doubts)
                _bin_staged(stage, codes, len(batch), tallies, histogram)
                _settle(index, batch, doubts, basis, geometry, cover, totals, histogram)
        for column in range(len(SUMS)):
            sums[i, column] = totals[column]
        for column in range(DURATION_BINS):
            distribution[i, column] = histogram[column] * bin_factors[column]


@njit(**_HELPER)
def _combine(weights: Any, rows: Array, result: Array) -> None:
    for i in range(3):
        result[i] = weights[0] * rows[0, i] + weights[1] * rows[1, i] + weights[2] * rows[2, i]


@njit(**_HELPER)
def _find_spans(
    index: ParticleIndex, cover: Cover, observer: Array, along: Array, spans: Array
) -> int:
    """The slice of particles in each grid row that meets the cover; returns their number."""
    rows, starts = index.rows, index.starts
    columns = (len(starts) - 1) // rows**2
    # From here on lengths are in rows, and row j has its middle at j.
    x0 = (observer[0] + cover.centre * along[0] + index.corner) / index.width
    y0 = (observer[1] + cover.centre * along[1] + index.corner) / index.width - 0.5
    z0 = (observer[2] + cover.centre * along[2] + index.corner) / index.width - 0.5
    length, radius = cover.semi_length / index.width, cover.radius / index.width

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

    count, split = 0, columns / rows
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
            spans[np.uint64(count), 0] = starts[np.uint64(row + low)]
            spans[np.uint64(count), 1] = starts[np.uint64(row + high)]
            count += 1
    return count


@njit(**_HELPER)
def _list_blocks(spans: Array, blocks: Array) -> int:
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


@njit(**_HELPER)
def _screen(
    places: Array,
    blocks: Array,
    wanted: Array,
    observer: Array,
    basis: Array,
    geometry: Geometry,
    cover: Cover,
) -> int:
    """Move the blocks that may have a particle inside to the front; return their number."""
    distance, opening = geometry.distance, geometry.opening
    slack = 1e-5 * (cover.far**2 + observer[0] ** 2 + observer[1] ** 2 + observer[2] ** 2)
    blur = 1e-5 * cover.far + 1e-2 * np.sqrt(slack)
    x0, y0, h0 = spread(observer[0]), spread(observer[1]), spread(observer[2])
    dx, dy, dh = spread(basis[2, 0]), spread(basis[2, 1]), spread(basis[2, 2])
    near, far, least = spread(cover.near - blur), spread(cover.far + blur), spread(slack)
    cone, tube, taper = spread(1 + opening), spread(4 * opening * distance), spread(1 - 4 * opening)
    for j in range(len(blocks)):
        first = 3 * LANES * np.int64(blocks[j])
        x, y = load(places, first) - x0, load(places, first + LANES) - y0
        h = load(places, first + 2 * LANES) - h0
        z = x * dx + y * dy + h * dh
        bound = least + z * max(cone * z, tube + taper * z)  # on the distance from the observer
        wanted[j] = bits((bound > x * x + y * y + h * h) & (z > near) & (far > z)) != 0
    count, step = 0, wanted[0]
    for j in range(len(blocks)):
        following = wanted[j + 1]
        blocks[np.uint64(count)] = blocks[j]
        count, step = count + step, following
    return count


@njit(forceinline=True, **_HELPER)
def _constants(f: Any, basis: Array, geometry: Geometry, cover: Cover) -> Any:
    """What `_terms` needs, in the precision `f`. The covers share out the distances."""
    b, observer, drift, slope = basis, geometry.observer, geometry.drift, geometry.drift_slope
    distance, opening = f(geometry.distance), f(geometry.opening)
    near, far = max(geometry.near, cover.near), min(geometry.far, cover.far)
    return (
        (f(b[0, 0]), f(b[0, 1]), f(b[0, 2]), f(observer[0]), f(drift[0]), f(slope[0])),
        (f(b[1, 0]), f(b[1, 1]), f(b[1, 2]), f(observer[1]), f(drift[1]), f(slope[1])),
        (f(b[2, 0]), f(b[2, 1]), f(b[2, 2]), f(observer[2]), distance, opening),
        (f(near), f(far), f(geometry.quickness), f(1), f(4), f(1e-12)),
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
    return (
        (
            min(z - near, far - z),
            opening * z * z - off_axis,
            four * opening * lever - off_axis,
            lever,
        ),
        (
            mass * left * left * per_lever,
            mass * math.sqrt(crossing),
            mass * (va * va + vb * vb),
            quickness * crossing,
        ),
    )


@njit(**_HELPER)
def _add(
    index: ParticleIndex,
    blocks: Array,
    basis: Array,
    geometry: Geometry,
    cover: Cover,
    totals: Array,
    stage: Array,
    doubts: Array,
) -> None:
    """Sum the particles that are not in doubt; stage the tube's terms, and mask the doubts."""
    constants = _constants(spread, basis, geometry, cover)
    distance, opening, places, motions = (
        geometry.distance,
        geometry.opening,
        index.places,
        index.motions,
    )
    # Generous bounds on the rounding of lengths and of squared radii.
    blur = spread(2e-6 * index.corner)
    blur_squared = spread(4e-6 * index.corner * distance * (np.sqrt(opening) + 4 * opening))
    short_lever = spread(0.005 * index.corner * distance)
    zero, one, shortest = spread(0), spread(1), spread(2 ** (DURATION_BINS / 2 - 0.25))
    n_cone = n_tube = cone = cone_squares = tube = tube_squares = tube_mass = tube_energy = zero
    for j in range(len(blocks)):
        x, v = 3 * LANES * np.int64(blocks[j]), 4 * LANES * np.int64(blocks[j])
        mass = load(motions, v + 3 * LANES)
        particle = (
            load(places, x),
            load(places, x + LANES),
            load(places, x + 2 * LANES),
            load(motions, v),
            load(motions, v + LANES),
            load(motions, v + 2 * LANES),
            mass,
        )
        depths, (cone_term, tube_term, energy, shortness) = _terms(particle, constants)
        in_span, in_cone, in_tube, lever = depths
        possible = (in_span > zero - blur) & (max(in_cone, in_tube) > zero - blur_squared)
        clear = (
            (in_span > blur)
            & (min(abs(in_cone), abs(in_tube)) > blur_squared)
            & (lever > short_lever)
        )
        is_cone, is_tube = clear & (in_cone > zero), clear & (in_tube > zero)
        cone_term, tube_term = keep(is_cone, cone_term), keep(is_tube, tube_term)
        cone, cone_squares = cone + cone_term, cone_squares + cone_term * cone_term
        tube, tube_squares = tube + tube_term, tube_squares + tube_term * tube_term
        tube_mass, tube_energy = (
            tube_mass + keep(is_tube, mass),
            tube_energy + keep(is_tube, energy),
        )
        n_cone, n_tube = n_cone + keep(is_cone, one), n_tube + keep(is_tube, one)
        shortness = min(max(shortness, one), shortest)
        store(stage, LANES * j, tube_term)
        store(stage, LANES * j + _SHORTNESS, shortness * shortness)
        doubts[j] = bits(possible) & ~bits(clear)
    found = n_cone, n_tube, cone, cone_squares, tube, tube_squares, tube_mass, tube_energy
    for column in range(len(found)):
        totals[column] += total(found[column])


@njit(**_HELPER)
def _bin_staged(stage: Array, codes: Array, blocks: int, tallies: Array, histogram: Array) -> None:
    """A float's exponent is its octave, which spares a logarithm. `codes` are the stage's bits."""
    for block in range(blocks):
        j, c = LANES * block, codes[LANES * block + _SHORTNESS :]
        read_ahead = c[0], c[1], c[2], c[3], c[4], c[5], c[6], c[7]
        for k in range(LANES):
            octave = (read_ahead[k] >> 23) - 127
            tallies[np.uint64(k % _TALLIES * DURATION_BINS + octave)] += stage[j + k]
    for k in range(_TALLIES):
        for octave in range(DURATION_BINS):
            histogram[DURATION_BINS - 1 - octave] += tallies[k * DURATION_BINS + octave]
    for place in range(len(tallies)):
        tallies[place] = 0


@njit(**_HELPER)
def _settle(
    index: ParticleIndex,
    blocks: Array,
    doubts: Array,
    basis: Array,
    geometry: Geometry,
    cover: Cover,
    totals: Array,
    histogram: Array,
) -> None:
    """Add the doubtful particles, from the halo's own arrays."""
    constants = _constants(np.float64, basis, geometry, cover)
    x, v = index.position, index.velocity
    for j in range(len(blocks)):
        for k in range(LANES if doubts[j] else 0):
            if not doubts[j] >> k & 1:
                continue
            i = index.numbers[LANES * blocks[j] + k]
            particle = x[i, 0], x[i, 1], x[i, 2], v[i, 0], v[i, 1], v[i, 2], index.mass[i]
            depths, (cone_term, tube_term, energy, shortness) = _terms(particle, constants)
            in_span, in_cone, in_tube, _ = depths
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
                octave = int(2 * np.log2(max(shortness, 1.0)))
                histogram[max(DURATION_BINS - 1 - octave, 0)] += tube_term
