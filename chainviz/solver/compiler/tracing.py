"""Machine code for one model, by partial evaluation.

A kernel's parts are plain Python too. Called with `TracedRows` for their arrays, their loops unroll
and the tape's interpreter falls away, and what is left is written as LLVM code. It does the same
arithmetic as the kernel, to the last bit.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from llvmlite import binding, ir
from numba import types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target
from numba.extending import intrinsic

from chainviz.solver.compiler.simd import LANES, Traced

BLOCK = 8  # Lanes in one call. More would spill from the registers, and serve few runs badly.

_VECTOR, _POINTER = ir.VectorType(ir.DoubleType(), BLOCK), ir.DoubleType().as_pointer()


class TracedRows:
    """A stand-in for a `VectorArray`, whose loads and stores write LLVM code."""

    def __init__(self, builder: Any, pointer: Any, count: int, stride: int = LANES) -> None:
        self.builder, self.pointer, self.count, self.stride = builder, pointer, count, stride
        self.known: dict[int, Traced] = {}
        self.subroutines: dict[bytes, Any] = {}

    def __len__(self) -> int:
        return self.count

    def _address(self, row: int) -> Any:
        place = self.builder.gep(self.pointer, [ir.IntType(64)(row * self.stride)])
        return self.builder.bitcast(place, _VECTOR.as_pointer())

    def load(self, row: int) -> Traced:
        if row in self.known:
            return self.known[row]
        return Traced(self.builder, self.builder.load(self._address(row), align=8))

    def store(self, row: int, value: Traced) -> None:
        self.builder.store(value.value, self._address(row), align=8)

    @contextmanager
    def copy_to_stack(self, read: Iterable[int], written: Iterable[int]) -> Iterator["TracedRows"]:
        """Work on a compact copy of the block's rows, and then copy the `written` ones back.

        Spread among the other lanes, the rows would compete for a quarter of the fastest cache.
        """
        memory = self.builder.alloca(_VECTOR, self.count)
        own = TracedRows(self.builder, self.builder.bitcast(memory, _POINTER), self.count, BLOCK)
        for row in read:
            own.store(row, self.load(row))
        yield own
        for row in written:
            self.store(row, own.load(row))

    def call(self, key: bytes, work: Callable[["TracedRows"], None], kept: Sequence[int]) -> None:
        """Call `work` as a subroutine, which is written only the first time that `key` is seen."""
        if key not in self.subroutines:
            function = _new_function(self.builder.module, f"part{len(self.subroutines)}", 1)
            function.linkage, self.subroutines[key] = "internal", function
            builder = ir.IRBuilder(function.append_basic_block())
            inner = _InRegisters(builder, function.args[0], self.count, self.stride)
            work(inner)
            for row in inner.known.keys() & {*kept}:
                TracedRows.store(inner, row, inner.known[row])
            inner.builder.ret_void()
        self.builder.call(self.subroutines[key], [self.pointer])


class _InRegisters(TracedRows):
    def store(self, row: int, value: Traced) -> None:
        self.known[row] = value


def _new_function(module: Any, name: str, count: int) -> Any:
    function = ir.Function(module, ir.FunctionType(ir.VoidType(), [_POINTER] * count), name)
    for argument in function.args:
        argument.add_attribute("noalias")
    return function


class MachineCode:
    """`work`, compiled for arrays with these `counts` of rows. It lasts as long as this object."""

    def __init__(self, work: Callable[..., None], counts: Sequence[int]) -> None:
        module = ir.Module()
        function = _new_function(module, "work", len(counts))
        builder = ir.IRBuilder(function.append_basic_block())
        arrays = zip(function.args, counts, strict=True)
        work(*(TracedRows(builder, pointer, count) for pointer, count in arrays))
        builder.ret_void()
        triple, processor, features = cpu_target.target_context.codegen().magic_tuple()
        module.triple = triple
        with global_compiler_lock:
            target = binding.Target.from_triple(triple)
            machine = target.create_target_machine(processor, features, opt=1, jit=True)
            parsed = binding.parse_assembly(str(module))
            self._engine = binding.create_mcjit_compiler(parsed, machine)
            self._engine.finalize_object()
            self.address: int = self._engine.get_function_address("work")


@intrinsic
def call_on_block(_: Any, address: Any, arrays: Any, first: Any) -> Any:
    """Call machine code for the block of lanes that begins at `first`, in a tuple of arrays."""

    def generate(context: Any, builder: Any, _: Any, args: Any) -> None:
        pointers = []
        for index, kind in enumerate(arrays):
            array = builder.extract_value(args[1], index)
            data = context.make_array(kind)(context, builder, array).data
            pointers.append(builder.gep(builder.bitcast(data, _POINTER), [args[2]]))
        kind = ir.FunctionType(ir.VoidType(), [_POINTER] * len(pointers))
        builder.call(builder.inttoptr(args[0], kind.as_pointer()), pointers)

    return types.void(address, arrays, first), generate
