"""One particle's terms in the sums, and whether it lies in the cone and in the tube.

With z along the sight line, L the target's distance and R its radius (Widrow & Dubinski 1998, §3):

    the cone    x² + y² < (R/L)² z²             adds  m (L − z)/z            to τ
    the tube    x² + y² < 4 (R/L)² z (L − z)    adds  m v⊥ / √(z (L − z))    to Γ

The same functions serve eight particles at once in single precision, and one in double.
"""

import math
from typing import Any, NamedTuple

from numba import njit

from halolens.lensing.kernel.index import Cover
from halolens.units import Array

_FAST = {"contract", "reassoc", "nnan", "ninf", "nsz"}  # but no approximate division
COMPILED: dict[str, Any] = {"fastmath": _FAST, "error_model": "numpy"}
# Helpers allocate nothing, so they skip reference counts; and Python never calls them.
HELPER: dict[str, Any] = COMPILED | {
    "_nrt": False,
    "no_cpython_wrapper": True,
    "no_cfunc_wrapper": True,
}

Number = Any  # a float, or a vector of eight


class Geometry(NamedTuple):
    """What all sight lines to one target share. Vectors are in the sight line's basis."""

    observer: tuple[float, float, float]  # kpc from the halo's centre
    distance: float  # L, kpc
    opening: float  # (R/L)², for a target of radius R
    near: float  # the distances between which particles count, kpc
    far: float
    drift: tuple[float, float]  # the tube's own velocity at z = 0, km/s
    drift_slope: tuple[float, float]  # its change for each kpc of z
    duration_scale: float  # takes v⊥²/(z (L − z)) to (longest duration / t̂)²


class Vector(NamedTuple):
    x: Number
    y: Number
    z: Number


class Line(NamedTuple):
    """One sight line, in the precision of the sum. Its `Geometry` has the meanings."""

    east: Vector  # the basis, along the halo's axes
    north: Vector
    along: Vector
    observer: Vector
    drift: tuple[Number, Number]
    drift_slope: tuple[Number, Number]
    distance: Number
    opening: Number
    near: Number
    far: Number
    duration_scale: Number
    # Plain numbers cannot be mixed with vectors of eight.
    one: Number
    four: Number
    tiny: Number


class Terms(NamedTuple):
    """A margin is above zero inside its volume."""

    span_margin: Number  # kpc, from the nearer end of the distances that count
    cone_margin: Number  # kpc²
    tube_margin: Number  # kpc²
    distance_product: Number  # z (L − z)
    cone: Number
    tube: Number
    energy: Number  # m v⊥², in the halo's frame
    duration_ratio: Number  # (longest duration / t̂)²


@njit(forceinline=True, **HELPER)
def line_of(cast: Any, basis: Array, geometry: Geometry, cover: Cover) -> Line:
    """`cast` takes a float to the sum's precision. The covers share out the distances."""
    return Line(
        _vector(cast, basis[0]),
        _vector(cast, basis[1]),
        _vector(cast, basis[2]),
        _vector(cast, geometry.observer),
        (cast(geometry.drift[0]), cast(geometry.drift[1])),
        (cast(geometry.drift_slope[0]), cast(geometry.drift_slope[1])),
        cast(geometry.distance),
        cast(geometry.opening),
        cast(max(geometry.near, cover.near)),
        cast(min(geometry.far, cover.far)),
        cast(geometry.duration_scale),
        cast(1),
        cast(4),
        cast(1e-12),
    )


@njit(forceinline=True, **HELPER)
def terms_of(position: Vector, velocity: Vector, mass: Number, line: Line) -> Terms:
    x = _dot(position, line.east) - line.observer.x
    y = _dot(position, line.north) - line.observer.y
    z = _dot(position, line.along) - line.observer.z
    to_target = line.distance - z
    distance_product = z * to_target
    inverse_product = line.one / max(distance_product, line.tiny)
    off_axis_squared = x * x + y * y

    v_east = _dot(velocity, line.east)
    v_north = _dot(velocity, line.north)
    relative_east = v_east - line.drift[0] - line.drift_slope[0] * z
    relative_north = v_north - line.drift[1] - line.drift_slope[1] * z
    speed_squared = relative_east * relative_east + relative_north * relative_north
    crossing_rate_squared = speed_squared * inverse_product  # goes as 1/t̂²

    return Terms(
        span_margin=min(z - line.near, line.far - z),
        cone_margin=line.opening * z * z - off_axis_squared,
        tube_margin=line.four * line.opening * distance_product - off_axis_squared,
        distance_product=distance_product,
        cone=mass * to_target * to_target * inverse_product,
        tube=mass * math.sqrt(crossing_rate_squared),
        energy=mass * (v_east * v_east + v_north * v_north),
        duration_ratio=line.duration_scale * crossing_rate_squared,
    )


@njit(forceinline=True, **HELPER)
def _vector(cast: Any, components: Any) -> Vector:
    return Vector(cast(components[0]), cast(components[1]), cast(components[2]))


@njit(forceinline=True, **HELPER)
def _dot(first: Vector, second: Vector) -> Number:
    return first.x * second.x + first.y * second.y + first.z * second.z
