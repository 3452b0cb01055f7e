"""The compiled sums over cone and tube.

For each experiment: list the blocks of eight particles in the grid rows that the volumes touch,
drop the blocks that lie wholly outside, and sum the rest without branches in single precision. The
few particles that single precision cannot settle (on a volume's surface, or next to the observer
or the target) are summed in double. So the counts are exactly those of a plain sum over all
particles, and the values agree to about 1e-6.

No loop with much arithmetic writes to an address that depends on it. Many processors would make
each later read wait for that address, and so run the turns one after another.
"""

from typing import Any

import numpy as np
from numba import njit

from halolens.lensing.kernel import blocks as block_module
from halolens.lensing.kernel import index as index_module
from halolens.lensing.kernel import terms as terms_module
from halolens.lensing.kernel.blocks import find_spans, list_blocks, screen_blocks
from halolens.lensing.kernel.index import Cover, ParticleIndex
from halolens.lensing.kernel.terms import COMPILED, HELPER, Geometry, Vector, line_of, terms_of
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
_N_CONE, _N_TUBE, _CONE, _CONE_SQUARES, _TUBE, _TUBE_SQUARES, _TUBE_MASS, _TUBE_ENERGY = range(8)

_BATCH = 384  # blocks summed in single precision at once
# A batch's *stage* holds each particle's tube term, and from this offset its (longest/t̂)⁴.
_RATIO_OFFSET = (_BATCH + 1) * LANES
_HISTOGRAM_COPIES = 4  # taken in turn, so that one addition need not wait for the last
_MANTISSA_BITS = 23  # of IEEE single precision
_EXPONENT_BIAS = 127
# numba's cache sees a change in this file alone, so this stands for the others.
_BORROWED = checksum_of(lanes, index_module, block_module, terms_module) + DURATION_BINS


@compiled(nogil=True, **COMPILED)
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
    is_wanted = np.empty(len(blocks), dtype=np.uint8)
    stage = np.zeros(2 * _RATIO_OFFSET, dtype=np.float32)
    stage_bits = stage.view(np.uint32)
    borderline = np.empty(_BATCH, dtype=np.uint8)  # for each block, a bit for each particle
    copies = np.zeros(_HISTOGRAM_COPIES * DURATION_BINS, dtype=np.float32)
    observer = np.empty(3)
    basis = np.empty((3, 3))
    totals = np.empty(len(SUMS))
    histogram = np.empty(DURATION_BINS)
    for i in chosen:
        for row in range(3):
            _combine(sky_basis[row], frames[i], basis[row])
        _combine(geometry.observer, basis, observer)
        totals.fill(0)
        histogram.fill(0)
        for cover in covers:
            if cover.near == cover.far:
                continue
            span_count = find_spans(index, cover, observer, basis[2], spans)
            listed = blocks[: list_blocks(spans[:span_count], blocks)]
            count = screen_blocks(index.places, listed, is_wanted, observer, basis, geometry, cover)
            for first in range(0, count, _BATCH):
                batch = blocks[first : min(first + _BATCH, count)]
                _add_clear(index, batch, basis, geometry, cover, totals, stage, borderline)
                _bin_staged(stage, stage_bits, len(batch), copies, histogram)
                _add_borderline(index, batch, borderline, basis, geometry, cover, totals, histogram)
        for column in range(len(SUMS)):
            sums[i, column] = totals[column]
        for column in range(DURATION_BINS):
            distribution[i, column] = histogram[column] * bin_factors[column]


@njit(**HELPER)
def _combine(weights: Any, rows: Array, result: Array) -> None:
    """result = weights @ rows, without allocating."""
    for i in range(3):
        result[i] = weights[0] * rows[0, i] + weights[1] * rows[1, i] + weights[2] * rows[2, i]


@njit(forceinline=True, **HELPER)
def _load_vectors(blocks: Array, first: int) -> Vector:
    return Vector(load(blocks, first), load(blocks, first + LANES), load(blocks, first + 2 * LANES))


@njit(**HELPER)
def _add_clear(
    index: ParticleIndex,
    blocks: Array,
    basis: Array,
    geometry: Geometry,
    cover: Cover,
    totals: Array,
    stage: Array,
    borderline: Array,
) -> None:
    """Sum the particles that single precision settles, and stage their terms. Mark the rest."""
    line = line_of(spread, basis, geometry, cover)
    places = index.places
    motions = index.motions
    # Generous bounds on the rounding of lengths and of squared radii.
    width = np.sqrt(geometry.opening) + 4 * geometry.opening
    length_error = spread(2e-6 * index.corner)
    squared_error = spread(4e-6 * index.corner * geometry.distance * width)
    # Nearer than this to the observer or the target, z (L − z) loses too many digits.
    least_product = spread(0.005 * index.corner * geometry.distance)
    highest_ratio = spread(2 ** (DURATION_BINS / 2 - 0.25))  # falls in the shortest bin
    zero = spread(0)
    one = spread(1)
    n_cone = n_tube = cone = cone_squares = tube = tube_squares = tube_mass = tube_energy = zero
    for j in range(len(blocks)):
        block = np.int64(blocks[j])
        position = _load_vectors(places, 3 * LANES * block)
        velocity = _load_vectors(motions, 4 * LANES * block)
        mass = load(motions, 4 * LANES * block + 3 * LANES)
        terms = terms_of(position, velocity, mass, line)

        may_be_in_span = terms.span_margin > zero - length_error
        may_be_in_volume = max(terms.cone_margin, terms.tube_margin) > zero - squared_error
        is_clear = (
            (terms.span_margin > length_error)
            & (min(abs(terms.cone_margin), abs(terms.tube_margin)) > squared_error)
            & (terms.distance_product > least_product)
        )
        borderline[j] = bits(may_be_in_span & may_be_in_volume) & ~bits(is_clear)

        is_in_cone = is_clear & (terms.cone_margin > zero)
        cone_term = keep(is_in_cone, terms.cone)
        n_cone = n_cone + keep(is_in_cone, one)
        cone = cone + cone_term
        cone_squares = cone_squares + cone_term * cone_term

        is_in_tube = is_clear & (terms.tube_margin > zero)
        tube_term = keep(is_in_tube, terms.tube)
        n_tube = n_tube + keep(is_in_tube, one)
        tube = tube + tube_term
        tube_squares = tube_squares + tube_term * tube_term
        tube_mass = tube_mass + keep(is_in_tube, mass)
        tube_energy = tube_energy + keep(is_in_tube, terms.energy)

        ratio = min(max(terms.duration_ratio, one), highest_ratio)
        store(stage, LANES * j, tube_term)
        store(stage, LANES * j + _RATIO_OFFSET, ratio * ratio)
    found = n_cone, n_tube, cone, cone_squares, tube, tube_squares, tube_mass, tube_energy
    for column in range(len(found)):
        totals[column] += total(found[column])


@njit(**HELPER)
def _bin_staged(
    stage: Array, stage_bits: Array, blocks: int, copies: Array, histogram: Array
) -> None:
    """Bins are a quarter of an octave wide, so a particle's is the exponent of (longest/t̂)⁴."""
    for block in range(blocks):
        first = LANES * block
        r = stage_bits[first + _RATIO_OFFSET :]
        ratio_bits = r[0], r[1], r[2], r[3], r[4], r[5], r[6], r[7]  # all read before any write
        for k in range(LANES):
            exponent = (ratio_bits[k] >> _MANTISSA_BITS) - _EXPONENT_BIAS
            copies[np.uint64(k % _HISTOGRAM_COPIES * DURATION_BINS + exponent)] += stage[first + k]
    for copy in range(_HISTOGRAM_COPIES):
        for exponent in range(DURATION_BINS):
            histogram[DURATION_BINS - 1 - exponent] += copies[copy * DURATION_BINS + exponent]
    for place in range(len(copies)):
        copies[place] = 0


@njit(**HELPER)
def _add_borderline(
    index: ParticleIndex,
    blocks: Array,
    borderline: Array,
    basis: Array,
    geometry: Geometry,
    cover: Cover,
    totals: Array,
    histogram: Array,
) -> None:
    """Add the marked particles in double precision, from the halo's own arrays."""
    line = line_of(np.float64, basis, geometry, cover)
    for j in range(len(blocks)):
        for k in range(LANES if borderline[j] else 0):
            if not borderline[j] >> k & 1:
                continue
            i = index.numbers[LANES * blocks[j] + k]
            position = Vector(index.position[i, 0], index.position[i, 1], index.position[i, 2])
            velocity = Vector(index.velocity[i, 0], index.velocity[i, 1], index.velocity[i, 2])
            terms = terms_of(position, velocity, index.mass[i], line)
            if terms.span_margin > 0 and terms.cone_margin > 0:
                totals[_N_CONE] += 1
                totals[_CONE] += terms.cone
                totals[_CONE_SQUARES] += terms.cone**2
            if terms.span_margin > 0 and terms.tube_margin > 0:
                totals[_N_TUBE] += 1
                totals[_TUBE] += terms.tube
                totals[_TUBE_SQUARES] += terms.tube**2
                totals[_TUBE_MASS] += index.mass[i]
                totals[_TUBE_ENERGY] += terms.energy
                exponent = int(2 * np.log2(max(terms.duration_ratio, 1.0)))
                histogram[max(DURATION_BINS - 1 - exponent, 0)] += terms.tube
