"""Just-in-time compilation with numba, and its disk cache."""

import hashlib
import re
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

_ROOT = Path(__file__).parents[3]
_IMPORT = re.compile(
    r"^from (chainviz\.(?:solver|dynamics|classification)[\w.]*) import (\([^)]*|.*)", re.MULTILINE
)


@cache
def _source(module: str) -> str:
    path = _ROOT.joinpath(*module.split(".")).with_suffix(".py")
    return path.read_text(encoding="utf-8") if path.is_file() else ""


@cache
def _digest(module: str) -> str:
    """Return a digest of a module, and of all the numerical modules that it imports in turn."""
    found, waiting = {module}, [module]
    while waiting:
        for origin, names in _IMPORT.findall(_source(waiting.pop())):
            inside = (f"{origin}.{name}" for name in re.findall(r"\w+", names))
            imported = {origin} if _source(origin) else set(inside)
            waiting += imported - found
            found |= imported
    return hashlib.sha256("".join(map(_source, sorted(found))).encode()).hexdigest()[:12]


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
    carries a digest of every file that it can draw on.
    """
    function.__qualname__ += "_" + _digest(function.__module__)
    options = {"nogil": True, "pipeline_class": pipeline, **_OPTIONS}
    try:
        return cast(Function, numba.njit(cache=True, **options)(function))
    except RuntimeError:
        return cast(Function, numba.njit(**options)(function))


def vectorised_kernel(function: Function) -> Function:
    """Compile a small kernel of plain loops, which LLVM is to turn into vector code."""
    return kernel(function, Compiler)
