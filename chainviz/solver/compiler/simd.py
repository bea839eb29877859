"""SIMD vectors for numba, with one lane for each run.

A `Vector` is an LLVM vector, so `a * b` is the widest instruction that the processor has, and every
lane gets the same arithmetic to the last bit. Plain numbers mix in freely. The width is part of an
array's type, so one piece of code serves a single run and a map alike.
"""

import math
import operator
from collections.abc import Callable
from itertools import product
from typing import Any, Protocol, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, models, register_model

from chainviz.model.arrays import Array
from chainviz.solver.compiler.jit import inlined
from chainviz.solver.compiler.records import Records


class Vector(Protocol):
    """One float for each lane. It exists only in compiled code."""

    def __add__(self, other: "Vector | float", /) -> "Vector": ...
    def __sub__(self, other: "Vector | float", /) -> "Vector": ...
    def __mul__(self, other: "Vector | float", /) -> "Vector": ...
    def __truediv__(self, other: "Vector | float", /) -> "Vector": ...
    def __rtruediv__(self, other: float, /) -> "Vector": ...
    def __neg__(self) -> "Vector": ...


class Row(Protocol):
    lane: Array


VectorArray = Records[Row]
"""An array with a `Vector` in each row. One number of it is `rows[row].lane[lane]`."""

LANES = 32  # Enough to hide the cost of reading the tape; more would spill from the fastest cache.
_CACHE_LINE = 64


def new_vectors(count: int, width: int) -> VectorArray:
    """Rows of zeros, placed so that no vector straddles two cache lines."""
    size = count * width * 8
    memory = np.zeros(size + _CACHE_LINE, np.uint8)
    skip = -memory.ctypes.data % _CACHE_LINE
    return cast(VectorArray, memory[skip : skip + size].view([("lane", np.float64, (width,))]))


class _VectorType(types.Type):
    def __init__(self, width: int) -> None:
        self.vector = ir.VectorType(ir.DoubleType(), width)
        super().__init__(f"Lanes({width})")


@register_model(_VectorType)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, lanes: _VectorType) -> None:
        super().__init__(manager, lanes, lanes.vector)


def _address(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    rows = context.make_array(signature.args[0])(context, builder, args[0])
    row = context.cast(builder, args[1], signature.args[1], types.intp)
    vector = _VectorType(signature.args[0].dtype.size // 8).vector
    return builder.bitcast(builder.gep(rows.data, [row]), vector.as_pointer())


@intrinsic
def load(_: Any, rows: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load(_address(context, builder, signature, args), align=8)

    return _VectorType(rows.dtype.size // 8)(rows, row), generate


@intrinsic
def store(_: Any, rows: Any, row: Any, value: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> None:
        builder.store(args[2], _address(context, builder, signature, args), align=8)

    return types.void(rows, row, value), generate


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    if value.type == vector:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(vector(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, vector.count)(None))


def _operation(build: Callable[..., Any], function: Any = None) -> Callable[..., Vector]:
    """Teach numba that `function`, given at least one `Vector`, is the LLVM code from `build`."""
    function = function or build

    class Typing(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            lanes = [arg for arg in args if isinstance(arg, _VectorType)]
            widened = (arg if arg in lanes else types.float64 for arg in args)
            return lanes[0](*widened) if lanes else None

    def lower(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        return build(
            builder, *(_spread(builder, arg, signature.return_type.vector) for arg in args)
        )

    infer_global(function, types.Function(type("Typing", (Typing,), {"key": function})))
    for kinds in product((_VectorType, types.Float), repeat=build.__code__.co_argcount - 1):
        if _VectorType in kinds:
            lower_builtin(function, *kinds)(lower)
    return function


def _call(builder: Any, name: str, *args: Any) -> Any:
    vector = args[0].type
    kind = ir.FunctionType(vector, [vector] * len(args))
    function = cgutils.get_or_insert_function(builder.module, kind, f"{name}.v{vector.count}f64")
    return builder.call(function, args)


_operation(lambda builder, a, b: builder.fadd(a, b), operator.add)
_operation(lambda builder, a, b: builder.fsub(a, b), operator.sub)
_operation(lambda builder, a, b: builder.fmul(a, b), operator.mul)
_operation(lambda builder, a, b: builder.fdiv(a, b), operator.truediv)
_operation(lambda builder, a: builder.fneg(a), operator.neg)


@_operation
def multiply_add(builder: Any, a: Any, b: Any, c: Any) -> Any:
    return _call(builder, "llvm.fmuladd", a, b, c)


@_operation
def square_root(builder: Any, a: Any) -> Any:
    return _call(builder, "llvm.sqrt", a)


@_operation
def magnitude(builder: Any, a: Any) -> Any:
    return _call(builder, "llvm.fabs", a)


@_operation
def larger(builder: Any, a: Any, b: Any) -> Any:
    """Where either is NaN this gives `a`, as does `smaller`."""
    return builder.select(builder.fcmp_ordered("<", a, b), b, a)


@_operation
def smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


@_operation
def select(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """`then` in the lanes where `test` is not zero."""
    return builder.select(builder.fcmp_unordered("!=", test, test.type(None)), then, otherwise)


@_operation
def is_less(builder: Any, a: Any, b: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered("<", a, b), a.type)


@_operation
def _low_bits_as_exponent(builder: Any, a: Any) -> Any:
    integers = ir.VectorType(ir.IntType(64), a.type.count)
    moved = builder.shl(builder.bitcast(a, integers), integers([52] * a.type.count))
    return builder.bitcast(moved, a.type)


# Adding it leaves a whole number, biased as an exponent, in the low bits.
_ROUNDER = 1.5 * 2**52 + 1023
_LOG2_E = 1 / math.log(2)
_LN2_HIGH, _LN2_LOW = 0.6931471805599453, 2.3190468138462996e-17
_TAYLOR = tuple(1 / math.factorial(power) for power in range(11, -1, -1))
_LAST_TERM = 1 / math.factorial(12)


@inlined
def exp(x: Vector) -> Vector:
    """eˣ as 2ᵏ·eʳ with |r| ≤ ln 2/2. It is exactly 0 below -709.

    It stops rising at 700, so that an inflow that is switched off is 0·e⁷⁰⁰ and not 0·∞.
    """
    x = smaller(larger(x, -709.1), 700.0)
    rounded = multiply_add(x, _LOG2_E, _ROUNDER)
    k = rounded - _ROUNDER
    r = multiply_add(k, -_LN2_LOW, multiply_add(k, -_LN2_HIGH, x))
    series = multiply_add(r, _LAST_TERM, _TAYLOR[0])
    for term in range(1, len(_TAYLOR)):
        series = multiply_add(series, r, _TAYLOR[term])
    return series * _low_bits_as_exponent(rounded)
