"""Just-in-time compilation with numba, and its disk cache."""

import hashlib
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar, cast

import numba
from numba.core.compiler import Compiler
from numba.extending import overload, register_jitable

from chainviz.solver.compiler.linking import KERNEL_PIPELINE, PART_PIPELINE

Function = TypeVar("Function", bound=Callable[..., Any])

# Division by zero gives infinity, and compiled code allocates nothing, so it counts no references.
_OPTIONS: dict[str, Any] = {"error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}

_PACKAGE = Path(__file__).parents[2]


@cache
def _digest(*folders: str) -> str:
    paths = sorted(path for folder in folders for path in (_PACKAGE / folder).rglob("*.py"))
    return hashlib.sha256(b"".join(path.read_bytes() for path in paths)).hexdigest()[:12]


def inlined(function: Function) -> Function:
    """Mark a small part of a kernel, which is pasted into its callers."""
    return cast(
        Function,
        register_jitable(forceinline=True, pipeline_class=PART_PIPELINE, **_OPTIONS)(function),
    )


def compiled(function: Function) -> Function:
    """Mark a part of a kernel that runs too seldom to be worth pasting in.

    Unlike `njit`, this does not compile the function again for each constant argument.
    """
    return cast(Function, register_jitable(pipeline_class=PART_PIPELINE, **_OPTIONS)(function))


def compiled_for(traced: Callable[..., Any]) -> Callable[[Function], Function]:
    """Mark a small part that takes the place of the function `traced` in compiled code."""
    options = {"forceinline": True, "pipeline_class": PART_PIPELINE, **_OPTIONS}
    return lambda function: overload(traced, jit_options=options, strict=False)(lambda *_: function)


def kernel(function: Function, pipeline: Any = KERNEL_PIPELINE) -> Function:
    """Compile a function that Python calls, and keep it on disk if any folder is writable.

    numba notices a change only in a kernel's own file, so the name under which it is kept also
    carries a digest of every file that it can draw on: the solver's, and its own folder's.
    """
    function.__qualname__ += "_" + _digest("solver", "/".join(function.__module__.split(".")[1:-1]))
    options = {"nogil": True, "pipeline_class": pipeline, **_OPTIONS}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def vectorised_kernel(function: Function) -> Function:
    """Compile a small kernel of plain loops, which LLVM is to turn into vector code."""
    return kernel(function, Compiler)
