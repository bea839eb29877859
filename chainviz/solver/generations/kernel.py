"""The one compiled loop of difference equations: a tape whose outputs are its next variables.

Events, tangents and running statistics are all further formulas on that tape.
"""

import math
from collections.abc import Mapping, Sequence
from typing import Any, cast

import numpy as np
from llvmlite import ir

from chainviz.model.arrays import Array, Indices
from chainviz.model.expression import Expr
from chainviz.solver.compiler.elementary import _horner
from chainviz.solver.compiler.interpreter import Code, execute, is_traceable, new_registers
from chainviz.solver.compiler.jit import inlined, kernel
from chainviz.solver.compiler.simd import (
    LANES,
    Traced,
    Vector,
    VectorArray,
    _operation,
    is_less,
    load,
    multiply_add,
    new_vectors,
    select,
    store,
)
from chainviz.solver.compiler.tape import Op, assemble
from chainviz.solver.compiler.tracing import MachineCode, TracedRows, call_on_block
from chainviz.solver.specialising import MAX_INSTRUCTIONS
from chainviz.solver.stochastic.random_numbers import Streams, normal

BREAK_EVEN = 150_000  # So many steps on the tape cost as much as compiling it to machine code.

_ROOT_HALF_BITS = int(np.array(0.5**0.5).view(np.int64))
_ATANH = tuple(2 / power for power in range(21, 0, -2))
_LEAST_NORMAL = float(np.finfo(float).tiny)
_LN2 = math.log(2)
_NO_STREAMS = np.zeros(0, np.uint64)


class _WideRows(TracedRows):
    """Registers that are traced in all lanes at once, and whose work is never written to memory.

    A step is one long chain of operations, so fewer lanes would leave the processor waiting.
    """

    def _address(self, row: int) -> Any:
        wide = ir.VectorType(ir.DoubleType(), LANES)
        return self.builder.bitcast(super()._address(row), wide.as_pointer())

    def store(self, row: int, value: Traced) -> None:
        self.known[row] = value


class Recurrence:
    """Variables, each with the formula of its next value. `shocks` are drawn anew for each step."""

    def __init__(
        self, updates: Mapping[Expr, Expr], parameters: Sequence[Expr], shocks: Sequence[Expr] = ()
    ) -> None:
        self.count, self.shocks = len(updates), len(shocks)
        self.tape = assemble([*updates.values()], [*updates, *shocks], parameters)
        self._steps_on_tape = 0
        self._code: MachineCode | None = None

    def _fastest(self, steps: int) -> MachineCode | None:
        """Return machine code for the step, once it has been used enough. No result changes."""
        self._steps_on_tape += steps
        is_fit = is_traceable(self.tape) and len(self.tape.body) < MAX_INSTRUCTIONS
        if not self._code and self._steps_on_tape > BREAK_EVEN and is_fit:
            self._code = MachineCode(self._trace, [self.tape.registers])
        return self._code

    def _trace(self, registers: TracedRows) -> None:
        rows = _WideRows(registers.builder, registers.pointer, registers.count)
        _execute_with_quick_logs(self.tape.body, cast(VectorArray, rows))
        for i, value in enumerate([rows.load(place) for place in self.tape.outputs.tolist()]):
            TracedRows.store(rows, i, value)

    def __call__(
        self, values: Array, parameters: Array, stops: Array, streams: Streams = _NO_STREAMS
    ) -> Array:
        """Return each run's variables after each of its rising numbers of steps, the `stops`."""
        tape, runs = self.tape, len(values)
        inputs = np.hstack([values, np.zeros((runs, self.shocks)), parameters])
        counts = np.array(np.broadcast_to(stops, (runs, stops.shape[-1])), np.intp, order="C")
        found = np.empty((*counts.shape, self.count))
        code = self._fastest(int(counts[::LANES, -1:].sum()))
        iterate_lanes(
            tape.setup,
            tape.body,
            tape.outputs,
            new_registers(tape, LANES),
            new_vectors(self.count, LANES),
            np.ascontiguousarray(inputs),
            counts,
            found,
            np.zeros(LANES, np.intp),
            streams,
            self.shocks,
            code.address if code else 0,
        )
        return found


@kernel
def iterate_lanes(
    setup: Code,
    body: Code,
    outputs: Code,
    registers: VectorArray,
    following: VectorArray,
    inputs: Array,
    stops: Indices,
    found: Array,
    reached: Indices,
    streams: Streams,
    shocks: int,
    machine_code: int,
) -> None:
    """Fill `found`, taking a run in each lane and all the lanes in step."""
    count = len(outputs)
    for first in range(0, len(inputs), LANES):
        busy = min(LANES, len(inputs) - first)
        for lane in range(LANES):
            reached[lane] = 0
            for i in range(inputs.shape[1]):
                registers[i].lane[lane] = inputs[first + min(lane, busy - 1), i]
        execute(setup, registers)
        step = 0
        while True:
            next_stop = _record(
                registers, stops[first : first + busy], found[first:], reached, step
            )
            if next_stop < 0:
                break
            for _ in range(next_stop - step):
                for i in range(shocks):
                    for lane in range(busy):
                        registers[count + i].lane[lane] = normal(streams, first + lane)
                if machine_code:
                    call_on_block(machine_code, (registers,), 0)
                    continue
                _execute_with_quick_logs(body, registers)
                for i in range(count):
                    store(following, i, load(registers, outputs[i]))
                for i in range(count):
                    store(registers, i, load(following, i))
            step = next_stop


@inlined
def _record(rows: VectorArray, stops: Indices, found: Array, reached: Indices, step: int) -> int:
    """Record the runs that have a stop at this step. Return the next stop of any, or else -1."""
    next_stop = -1
    for lane in range(len(stops)):
        while reached[lane] < stops.shape[1] and stops[lane, reached[lane]] <= step:
            for i in range(found.shape[2]):
                found[lane, reached[lane], i] = rows[i].lane[lane]
            reached[lane] += 1
        if reached[lane] < stops.shape[1]:
            own = stops[lane, reached[lane]]
            next_stop = own if next_stop < 0 else min(next_stop, own)
    return next_stop


@inlined
def _execute_with_quick_logs(code: Code, rows: VectorArray) -> None:
    """Run the instructions. Every step takes logs, so those are not left to the C library."""
    done = 0
    for n in range(len(code)):
        if code[n, 0] == Op.LOG:
            execute(code[done:n], rows)
            store(rows, code[n, 1], _log(load(rows, code[n, 2])))
            done = n + 1
    execute(code[done:], rows)


def _binary_exponent(builder: Any, value: Any) -> tuple[Any, Any, Any]:
    """Return a vector's bits, the k for which it is 2ᵏ times about 1, and the shift of k's bits."""
    count = value.type.count
    integers = ir.VectorType(ir.IntType(64), count)
    bits, shift = builder.bitcast(value, integers), integers([52] * count)
    return bits, builder.ashr(builder.sub(bits, integers([_ROOT_HALF_BITS] * count)), shift), shift


@_operation
def _doublings(builder: Any, a: Any) -> Any:
    narrow = ir.VectorType(ir.IntType(32), a.type.count)
    return builder.sitofp(builder.trunc(_binary_exponent(builder, a)[1], narrow), a.type)


@_operation
def _significand(builder: Any, a: Any) -> Any:
    bits, doublings, shift = _binary_exponent(builder, a)
    return builder.bitcast(builder.sub(bits, builder.shl(doublings, shift)), a.type)


@inlined
def _log(x: Vector) -> Vector:
    """Compute log x as k·log 2 + 2·atanh((m - 1)/(m + 1)), where x = 2ᵏ·m and √½ ≤ m < √2."""
    near_one = _significand(x)
    ratio = (near_one - 1.0) / (near_one + 1.0)
    found = multiply_add(_doublings(x), _LN2, _horner(ratio * ratio, _ATANH) * ratio)
    of_nothing = select(is_less(x, 0.0), math.nan, -math.inf)
    return select(is_less(x, _LEAST_NORMAL), of_nothing, select(is_less(x, math.inf), found, x))
