"""SIMD vectors for numba, with one lane for each run.

A `Vector` is an LLVM vector, so `a * b` is the widest instruction that the processor has, and every
lane gets the same arithmetic to the last bit. Plain numbers mix in freely. The width is part of an
array's type, so one piece of code serves a single run and a map alike. Called from Python, with a
`Traced` vector, the same operations write LLVM code (see `tracing`).
"""

import operator
from collections.abc import Callable
from itertools import product
from typing import Any, Protocol, cast

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AbstractTemplate, infer_global
from numba.extending import lower_builtin, models, register_model, type_callable

from chainviz.model.arrays import Array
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
    """Allocate rows of zeros, placed so that no vector straddles two cache lines."""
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


def load(rows: Any, row: Any) -> Vector:
    return rows.load(int(row))


def store(rows: Any, row: Any, value: Vector) -> None:
    rows.store(int(row), value)


@type_callable(load)
def _type_of_load(_: Any) -> Any:
    return lambda rows, row: _VectorType(rows.dtype.size // 8)


@type_callable(store)
def _type_of_store(_: Any) -> Any:
    return lambda rows, row, value: types.void


@lower_builtin(load, types.Array, types.Integer)
def _load(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    return builder.load(_address(context, builder, signature, args), align=8)


@lower_builtin(store, types.Array, types.Integer, _VectorType)
def _store(context: Any, builder: Any, signature: Any, args: Any) -> Any:
    builder.store(args[2], _address(context, builder, signature, args), align=8)
    return context.get_dummy_value()


class Traced:
    """A vector in LLVM code that is being written."""

    __array_ufunc__ = None

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value


def _spread(builder: Any, value: Any, vector: Any) -> Any:
    if value.type == vector:
        return value
    index = ir.IntType(32)
    first = builder.insert_element(vector(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, vector.count)(None))


def _operation(build: Callable[..., Any], function: Any = None) -> Callable[..., Vector]:
    """Teach numba that `function`, given at least one `Vector`, is the LLVM code from `build`."""

    def emit(*operands: Any) -> Traced:
        first = next(operand for operand in operands if isinstance(operand, Traced))
        vector = first.value.type
        values = (
            operand.value
            if isinstance(operand, Traced)
            else vector([float(operand)] * vector.count)
            for operand in operands
        )
        return Traced(first.builder, build(first.builder, *values))

    if function:
        setattr(Traced, f"__{function.__name__}__", emit)
        setattr(Traced, f"__r{function.__name__}__", lambda right, left: emit(left, right))
    function = function or emit

    class Typing(AbstractTemplate):
        def generic(self, args: Any, _: Any) -> Any:
            lanes = [arg for arg in args if isinstance(arg, _VectorType)]
            widened = (arg if arg in lanes else types.float64 for arg in args)
            return lanes[0](*widened) if lanes else None

    def lower(_: Any, builder: Any, signature: Any, args: Any) -> Any:
        result_type = signature.return_type.vector
        return build(builder, *(_spread(builder, arg, result_type) for arg in args))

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
def floor(builder: Any, a: Any) -> Any:
    return _call(builder, "llvm.floor", a)


@_operation
def logarithm(builder: Any, a: Any) -> Any:
    """Take the logarithm lane by lane in the C library, as `power` also does."""
    return _call(builder, "llvm.log", a)


@_operation
def power(builder: Any, a: Any, b: Any) -> Any:
    return _call(builder, "llvm.pow", a, b)


@_operation
def is_at_most(builder: Any, a: Any, b: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered("<=", a, b), a.type)


@_operation
def magnitude(builder: Any, a: Any) -> Any:
    return _call(builder, "llvm.fabs", a)


@_operation
def larger(builder: Any, a: Any, b: Any) -> Any:
    """Pick the larger value, or `a` where either is NaN. `smaller` treats NaN in the same way."""
    return builder.select(builder.fcmp_ordered("<", a, b), b, a)


@_operation
def smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


@_operation
def select(builder: Any, test: Any, then: Any, otherwise: Any) -> Any:
    """Pick `then` in the lanes where `test` is not zero, and `otherwise` in the rest."""
    return builder.select(builder.fcmp_unordered("!=", test, test.type(None)), then, otherwise)


@_operation
def is_less(builder: Any, a: Any, b: Any) -> Any:
    return builder.uitofp(builder.fcmp_ordered("<", a, b), a.type)


@_operation
def low_bits_as_exponent(builder: Any, a: Any) -> Any:
    integers = ir.VectorType(ir.IntType(64), a.type.count)
    moved = builder.shl(builder.bitcast(a, integers), integers([52] * a.type.count))
    return builder.bitcast(moved, a.type)
