"""Spares numba's compiler the work that no kernel needs, which is most of a first start."""

import gc
from types import SimpleNamespace
from typing import Any

from llvmlite.binding import create_new_function_pass_manager
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

_NO_ENGINE = SimpleNamespace(set_env=lambda name, environment: None)


class _KernelLibrary(JITCodeLibrary):  # type: ignore[misc]
    """numba would optimize each function fully, only to do so again for the whole module."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout
        builder, passes = self._codegen._pass_builder(), create_new_function_pass_manager()
        passes.add_sroa_pass()
        passes.add_simplify_cfg_pass()
        for function in module.functions:
            if not function.is_declaration:
                passes.run(function, builder)


class _LeanLibrary(_KernelLibrary):
    """For scalar loops that count no references, which gain nothing from the costly passes."""

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager(opt=1, loop_vectorize=False)
        passes.run(self._final_module, builder)


class _InlinedLibrary(_KernelLibrary):
    """numba would optimize a function and make its machine code, and again in every caller."""

    @property
    def codegen(self) -> Any:
        return _NO_ENGINE if self._finalized else self._codegen

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0


class KernelPipeline(Compiler):  # type: ignore[misc]
    """Compiles with the garbage collector off, as its rounds would take a tenth of the time."""

    library_class: type[_KernelLibrary] = _KernelLibrary

    def compile_extra(self, function: Any) -> Any:
        library = self.library_class(self.state.targetctx.codegen(), function.__qualname__)
        library.enable_object_caching()
        self.state.library = library
        collecting = gc.isenabled()
        gc.disable()
        try:
            return super().compile_extra(function)
        finally:
            if collecting:
                gc.enable()


class LeanPipeline(KernelPipeline):
    library_class = _LeanLibrary


class InlinedPipeline(KernelPipeline):
    """For functions that only ever run as part of a kernel."""

    library_class = _InlinedLibrary
