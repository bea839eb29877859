"""Compiling a kernel's parts once, together.

numba optimises every function and turns it into machine code, and does so again inside each of its
callers. For parts that only a kernel calls, that is most of the time of a first start. This
pipeline leaves them as LLVM code until the kernel is put together.
"""

from types import SimpleNamespace
from typing import Any

import numba
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

CHECKED_VERSIONS = ((0, 68),)  # The methods below are private. Other versions take the slow way.


class _PartLibrary(JITCodeLibrary):
    codegen = SimpleNamespace(set_env=lambda *_: None)  # No part needs Python objects.

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0


class _PartCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), "part")
        return super().define_pipelines()


PART_PIPELINE = _PartCompiler if numba.version_info.short in CHECKED_VERSIONS else Compiler
