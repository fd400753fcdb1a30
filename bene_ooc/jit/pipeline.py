"""A shorter way through numba, which takes less than half the time to compile.

numba would optimise each function three times and make machine code of it, and do all that again in every
caller up the chain. Here a function stays as LLVM's intermediate code until a kernel links it in.
"""

from types import SimpleNamespace
from typing import Any

from numba import types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler


class _Whole(JITCodeLibrary):
    """A kernel with all that it calls."""

    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        manager, builder = self._codegen._module_pass_manager()
        manager.run(self._final_module, builder)


class _Part(_Whole):
    """Code that is only ever linked into other code."""

    def _optimize_functions(self, module: Any) -> None:
        """Simplified before it is inlined, it runs a few percent faster."""
        super()._optimize_functions(module)
        for function in module.functions:
            if not function.is_declaration:
                manager, builder = self._codegen._function_pass_manager()
                manager.run(function, builder)

    def _optimize_final_module(self) -> None:
        """The kernel does that."""

    def _finalize_final_module(self) -> None:
        self._finalize_dynamic_globals()
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """numba would store a pointer in the machine code, of which there is none."""
        return SimpleNamespace(set_env=lambda name, environment: None)


class Pipeline(Compiler):
    """numba's compiler, less the work that it would repeat."""

    def define_pipelines(self) -> Any:
        state = self.state
        if not hasattr(state.targetctx.codegen(), "_pass_builder"):  # a numba with LLVM's older passes
            return super().define_pipelines()
        kind = _Part if state.flags.no_cpython_wrapper else _Whole
        state.library = kind(state.targetctx.codegen(), state.func_id.func_qualname)
        state.library.enable_object_caching()
        return super().define_pipelines()


def once_for_all_constants(dispatcher: Any) -> Any:
    """numba would compile a copy for each constant argument, even one that only starts a loop's variable."""
    template = dispatcher.get_call_template

    def general(arguments: Any, keywords: Any) -> Any:
        return template(tuple(map(types.unliteral, arguments)), keywords)

    dispatcher.get_call_template = general
    return dispatcher
