"""Optimising the kernel once, as whole programs.

Numba optimises every function and turns it into machine code, and does both again in each of its
callers. It has no option against that, so this overrides private methods, and Numba is pinned.
"""

from types import SimpleNamespace
from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class KernelCompiler(Compiler):
    """Numba's own steps, with a function's code going into one of the libraries below."""

    def compile_extra(self, func: Any) -> Any:
        kind = _Part if self.state.flags.no_cpython_wrapper else _Program
        self.state.library = kind(self.state.targetctx.codegen(), func.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(func)


class _Unoptimised(JITCodeLibrary):
    def _optimize_functions(self, ll_module: Any) -> None:
        ll_module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        pass


class _Part(_Unoptimised):
    """A function that is only linked into others, and so needs no machine code of its own."""

    # Numba would write the address of the function's globals into that machine code.
    codegen = SimpleNamespace(set_env=lambda name, environment: None)

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _Program(_Unoptimised):
    """A function that Python calls, with all of its parts."""

    def _optimize_final_module(self) -> None:
        for function in self.get_defined_functions():
            if function.linkage == llvm.Linkage.linkonce_odr:
                function.linkage = llvm.Linkage.internal
            else:
                # The wrapper fills in the records, which the function takes to be constant.
                function.add_function_attribute("noinline")
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        # The loops are short. Unrolling them takes long and gains nothing.
        tuning.loop_unrolling = tuning.loop_interleaving = tuning.slp_vectorization = False
        tuning.loop_vectorization = True
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)
