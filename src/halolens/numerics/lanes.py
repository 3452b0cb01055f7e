"""A numba type for eight floats at once, which numba does not vectorise by itself in short loops.

Lanes take + − × /, `min`, `max`, `abs` and `math.sqrt`; `>` gives a mask, and masks take `&`. The
code runs on any processor, and fastest with AVX2.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core.cgutils import get_or_insert_function

LANES = 8

_FLOATS = ir.VectorType(ir.FloatType(), LANES)
_INTEGERS = ir.VectorType(ir.IntType(32), LANES)
# Its type hints keep the first argument, which callers leave out.
_intrinsic: Any = extending.intrinsic


class _VectorType(types.Type):
    def __init__(self, name: str, element: Any) -> None:
        super().__init__(name)
        self.layout = ir.VectorType(element, LANES)


@extending.register_model(_VectorType)
class _VectorModel(extending.models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _VectorType) -> None:
        super().__init__(manager, kind, kind.layout)


_LANES = _VectorType("lanes", ir.FloatType())
_MASK = _VectorType("mask", ir.IntType(1))


def _define(function: Any, result: Any, operands: tuple, emit: Callable) -> None:
    """Teach numba `function` for these types; `emit` takes a builder and the operands."""

    def one(a: Any) -> Any:
        return result if (a,) == operands else None

    def two(a: Any, b: Any) -> Any:
        return result if (a, b) == operands else None

    extending.type_callable(function)(lambda _: one if len(operands) == 1 else two)
    extending.lower_builtin(function, *operands)(lambda _, b, __, values: emit(b, *values))


def _call(builder: Any, name: str, *values: Any) -> Any:
    form = ir.FunctionType(_FLOATS, [value.type for value in values])
    return builder.call(get_or_insert_function(builder.module, form, f"llvm.{name}"), values)


_PAIR = _LANES, _LANES
_define(operator.add, _LANES, _PAIR, ir.IRBuilder.fadd)
_define(operator.sub, _LANES, _PAIR, ir.IRBuilder.fsub)
_define(operator.mul, _LANES, _PAIR, ir.IRBuilder.fmul)
_define(operator.truediv, _LANES, _PAIR, ir.IRBuilder.fdiv)
_define(min, _LANES, _PAIR, lambda b, x, y: b.select(b.fcmp_ordered("<", x, y), x, y))
_define(max, _LANES, _PAIR, lambda b, x, y: b.select(b.fcmp_ordered(">", x, y), x, y))
_define(abs, _LANES, (_LANES,), lambda b, x: _call(b, "fabs.v8f32", x))
_define(math.sqrt, _LANES, (_LANES,), lambda b, x: _call(b, "sqrt.v8f32", x))
_define(operator.gt, _MASK, _PAIR, lambda b, x, y: b.fcmp_ordered(">", x, y))
_define(operator.and_, _MASK, (_MASK, _MASK), ir.IRBuilder.and_)


@_intrinsic
def spread(_: Any, number: Any) -> Any:
    """The number in every lane."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        first = builder.insert_element(_FLOATS(ir.Undefined), values[0], ir.IntType(32)(0))
        return builder.shuffle_vector(first, first, _INTEGERS([0] * LANES))

    return _LANES(types.float32), generate


@_intrinsic
def load(_: Any, array: Any, start: Any) -> Any:
    """array[start : start + 8], unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature, values), align=4)

    return _LANES(array, types.int64), generate


@_intrinsic
def store(_: Any, array: Any, start: Any, lanes: Any) -> Any:
    """array[start : start + 8] = lanes, unchecked."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        builder.store(values[2], _address(context, builder, signature, values), align=4)

    return types.void(array, types.int64, _LANES), generate


@_intrinsic
def rough_inverse_root(_: Any, lanes: Any) -> Any:
    """1/√x to 0.04%, by one instruction where the processor has AVX, and exactly elsewhere."""

    def generate(context: Any, builder: Any, __: Any, values: Any) -> Any:
        _, _, features = context.codegen().magic_tuple()
        if "+avx" in features.split(","):
            return _call(builder, "x86.avx.rsqrt.ps.256", values[0])
        return builder.fdiv(_FLOATS([1.0] * LANES), _call(builder, "sqrt.v8f32", values[0]))

    return _LANES(_LANES), generate


@_intrinsic
def multiply_add(_: Any, a: Any, b: Any, c: Any) -> Any:
    """a × b + c, as one instruction where the processor has it."""
    return _LANES(*[_LANES] * 3), lambda _, b, __, values: _call(b, "fmuladd.v8f32", *values)


@_intrinsic
def permute(_: Any, lanes: Any, order: Any) -> Any:
    """lanes[order], where `order` holds the bits of eight integers from 0 to 7."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        result = _FLOATS(ir.Undefined)
        order = builder.bitcast(values[1], _INTEGERS)
        for lane in map(ir.IntType(32), range(LANES)):  # LLVM makes one instruction of this
            chosen = builder.extract_element(values[0], builder.extract_element(order, lane))
            result = builder.insert_element(result, chosen, lane)
        return result

    return _LANES(*_PAIR), generate


@_intrinsic
def keep(_: Any, mask: Any, lanes: Any) -> Any:
    """The lanes where the mask is set, and zero elsewhere."""
    return _LANES(_MASK, _LANES), lambda _, b, __, values: b.select(*values, _FLOATS(None))


@_intrinsic
def bits(_: Any, mask: Any) -> Any:
    """A mask as a number below 256."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(LANES)), ir.IntType(64))

    return types.uint64(_MASK), generate


@_intrinsic
def total(_: Any, lanes: Any) -> Any:
    """The sum of the lanes."""

    def generate(_: Any, builder: Any, __: Any, values: Any) -> Any:
        (partial,) = values
        for gap in (4, 2, 1):
            partners = _INTEGERS([lane ^ gap for lane in range(LANES)])
            partial = builder.fadd(partial, builder.shuffle_vector(partial, partial, partners))
        return builder.extract_element(partial, ir.IntType(32)(0))

    return types.float32(_LANES), generate


def _address(context: Any, builder: Any, signature: Any, values: Any) -> Any:
    """In the array that is the first argument, at the index that is the second."""
    data = context.make_array(signature.args[0])(context, builder, values[0]).data
    return builder.bitcast(builder.gep(data, [values[1]]), _FLOATS.as_pointer())
