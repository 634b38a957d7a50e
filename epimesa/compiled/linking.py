"""Compiling many small functions as one program.

Left alone, numba optimises and assembles every function together with all that it calls, so a deep call
tree is compiled once for each level. Here kernels stay as unoptimised IR, and only an entry point is
optimised and assembled. That is several times quicker, and lets the optimiser see the whole.
"""

from typing import Any

import llvmlite.binding as llvm
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler, DefaultPassBuilder
from numba.core.compiler_machinery import PassManager

from epimesa.compiled.effort import compiling

# Kernels have no closures, array expressions or overloads to inline, and searching for them is slow.
_IDLE_PASSES = {"InlineClosureLikes", "NopythonRewrites", "InlineOverloads", "DeadBranchPrune", "WithLifting"}


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def finalize(self) -> None:
        self._finalized = True


class _EntryLibrary(JITCodeLibrary):
    _linking_libraries: list[Any]

    def finalize(self) -> None:
        for library in self._linking_libraries:  # grows as it goes, to all that the kernels call
            if isinstance(library, _KernelLibrary):
                self._linking_libraries += [
                    each for each in library._linking_libraries if each not in self._linking_libraries
                ]
        self._own_functions = {each.name for each in self._final_module.functions if not each.is_declaration}
        self._link_all()
        self._linking_libraries = []
        super().finalize()

    def _link_all(self) -> None:
        libraries = list(dict.fromkeys(self._linking_libraries))
        for library in libraries:
            if isinstance(library, _KernelLibrary):
                self._final_module.link_in(library._final_module, preserve=True)
        for library in libraries:
            if not isinstance(library, _KernelLibrary):
                self._final_module.link_in(library._get_module_for_linking(), preserve=True)
        for function in self._final_module.functions:
            if not function.is_declaration and function.name not in self._own_functions:
                function.linkage = llvm.Linkage.internal

    def _optimize_final_module(self) -> None:
        # Loops here run over a handful of states or channels, where vectors and unrolling only add set-up.
        tuning = llvm.create_pipeline_tuning_options(speed_level=2)
        tuning.loop_vectorization = tuning.slp_vectorization = tuning.loop_unrolling = False
        builder = llvm.create_pass_builder(self._codegen._tm, tuning)
        builder.getModulePassManager().run(self._final_module, builder)


class KernelCompiler(Compiler):
    library_class: type[JITCodeLibrary] = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        compiling.begin()
        self.state.library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        self.state.library.enable_object_caching()
        return super().compile_extra(function)

    def define_pipelines(self) -> list[PassManager]:
        pipeline = PassManager("kernel")
        usual = DefaultPassBuilder.define_nopython_pipeline(self.state).passes
        pipeline.passes.extend(each for each in usual if each[0].__name__ not in _IDLE_PASSES)
        pipeline.finalize()
        return [pipeline]


class EntryCompiler(KernelCompiler):
    library_class = _EntryLibrary
