"""Compiling a kernel's parts once, together.

numba optimises every function and turns it into machine code, and does so again inside each of its
callers. For parts that only a kernel calls, that is most of the time of a first start. These
pipelines leave them as LLVM code until the kernel is put together, and then optimise once.
"""

from types import SimpleNamespace
from typing import Any, ClassVar

import numba
from llvmlite import binding
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

CHECKED_VERSIONS = ((0, 68),)  # The methods below are private. Other versions take the slow way.


class _PartLibrary(JITCodeLibrary):
    codegen = SimpleNamespace(set_env=lambda *_: None)  # No part needs Python objects.

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, _: str) -> int:
        self._ensure_finalized()
        return 0


class _KernelLibrary(JITCodeLibrary):
    def _optimize_final_module(self) -> None:
        """Optimise the whole kernel, without LLVM's search for vectors, since ours are explicit.

        Parts are kept private: another process may have given the same name to other types.
        """
        for function in self._final_module.functions:
            if function.linkage == binding.Linkage.linkonce_odr:
                function.linkage = binding.Linkage.internal
        tuning = binding.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.slp_vectorization = False
        tuning.loop_unrolling = tuning.loop_interleaving = False
        builder = binding.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class _PartCompiler(Compiler):
    # numba would compile a part again for each caller that has other options.
    compiled: ClassVar[dict[Any, Any]] = {}

    def define_pipelines(self) -> Any:
        self.state.library = _PartLibrary(self.state.targetctx.codegen(), "part")
        return super().define_pipelines()

    def compile_extra(self, function: Any) -> Any:
        key = function, tuple(self.state.args)
        if key not in self.compiled:
            self.compiled[key] = super().compile_extra(function)
        return self.compiled[key]._replace(metadata={})


class _KernelCompiler(Compiler):
    def define_pipelines(self) -> Any:
        self.state.library = _KernelLibrary(self.state.targetctx.codegen(), "kernel")
        self.state.library.enable_object_caching()
        return super().define_pipelines()


_IS_CHECKED = numba.version_info.short in CHECKED_VERSIONS
PART_PIPELINE, KERNEL_PIPELINE = (
    (_PartCompiler, _KernelCompiler) if _IS_CHECKED else (Compiler, Compiler)
)
