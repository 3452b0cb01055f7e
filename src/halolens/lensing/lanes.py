"""Two operations on eight floats at once, which numba does not find by itself in short loops.

They are LLVM vector code that runs on any processor, and fastest with AVX2. They are compiled into
`kernel.py`: after an edit here, touch that file to renew numba's cache.
"""

from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic as numba_intrinsic

LANES = 8
intrinsic: Any = numba_intrinsic  # its type hints keep the first argument, which callers leave out
_FLOATS, _INTEGERS = ir.VectorType(ir.FloatType(), LANES), ir.VectorType(ir.IntType(32), LANES)
_BITS = np.arange(2**LANES)[:, None] >> np.arange(LANES) & 1
# For each mask: the lanes that it keeps, moved to the front; and how many they are.
KEPT_LANES = np.argsort(1 - _BITS, axis=1, kind="stable").astype(np.int32).ravel()
KEPT_COUNT = _BITS.sum(axis=1)


@intrinsic
def screen(_: Any, rows: Any, start: Any, stride: Any, volume: Any) -> Any:
    """A mask of the eight points from `start` that lie in a volume about a ray.

    `rows` holds x, y and z, `stride` apart. `volume` is twelve float32: the ray's origin (3) and
    direction (3), near, far, and c₀ to c₃. With z along the ray and r from the origin, a point is
    inside if near < z < far and r² < c₀ + z max(c₁ z, c₂ + c₃ z).
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        def add(a: Any, b: Any) -> Any:
            return builder.fadd(a, b, flags=["fast"])

        def times(a: Any, b: Any) -> Any:
            return builder.fmul(a, b, flags=["fast"])

        def dot(a: list[Any], b: list[Any]) -> Any:
            return add(add(times(a[0], b[0]), times(a[1], b[1])), times(a[2], b[2]))

        def below(a: Any, b: Any) -> Any:
            return builder.fcmp_ordered("<", a, b)

        data = _data(context, builder, signature, arguments, 0)
        numbers = [_spread(builder, builder.extract_value(arguments[3], i)) for i in range(12)]
        near, far, *c = numbers[6:]
        place, offset = arguments[1], []
        for origin in numbers[:3]:
            offset.append(builder.fsub(_load(builder, data, place, _FLOATS), origin))
            place = builder.add(place, arguments[2])
        z = dot(offset, numbers[3:6])
        cone, tube = times(c[1], z), add(c[2], times(c[3], z))
        bound = add(c[0], times(z, builder.select(below(cone, tube), tube, cone)))
        inside = builder.and_(
            below(dot(offset, offset), bound), builder.and_(below(near, z), below(z, far))
        )
        return builder.zext(builder.bitcast(inside, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(rows, types.int64, types.int64, volume), generate


@intrinsic
def shuffle(_: Any, target: Any, to: Any, source: Any, start: Any, lanes: Any, first: Any) -> Any:
    """target[to + i] = source[start + lanes[first + i]], for eight i."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        output, values, order = (
            _data(context, builder, signature, arguments, i) for i in (0, 2, 4)
        )
        values, order = (
            _load(builder, values, arguments[3], _FLOATS),
            _load(builder, order, arguments[5], _INTEGERS),
        )
        if "+avx2" in context.codegen().magic_tuple()[2].split(","):
            form = ir.FunctionType(_FLOATS, [_FLOATS, _INTEGERS])
            permute = get_or_insert_function(builder.module, form, "llvm.x86.avx2.permps")
            result = builder.call(permute, [values, order])
        else:
            result = _FLOATS(ir.Undefined)
            for lane in map(ir.IntType(32), range(LANES)):
                picked = builder.extract_element(values, builder.extract_element(order, lane))
                result = builder.insert_element(result, picked, lane)
        address = builder.bitcast(builder.gep(output, [arguments[1]]), _FLOATS.as_pointer())
        builder.store(result, address, align=4)

    return types.void(target, types.int64, source, types.int64, lanes, types.int64), generate


def _data(context: Any, builder: Any, signature: Any, arguments: Any, place: int) -> Any:
    return context.make_array(signature.args[place])(context, builder, arguments[place]).data


def _load(builder: Any, data: Any, index: Any, kind: Any) -> Any:
    return builder.load(builder.bitcast(builder.gep(data, [index]), kind.as_pointer()), align=4)


def _spread(builder: Any, number: Any) -> Any:
    first = builder.insert_element(_FLOATS(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, _INTEGERS([0] * LANES))
