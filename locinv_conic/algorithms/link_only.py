"""A numba pipeline for functions that only other compiled code calls.

numba optimises every function together with all that it calls, and makes machine code of it. Deep
in a chain of calls, that work is done again at each level and only the kernel's is ever run. This
pipeline stops at LLVM's intermediate code, which the kernel then optimises once.

It rests on numba's internals, and where those differ it falls back on the usual pipeline.
"""

from typing import Any

from llvmlite import binding
from numba.core import codegen
from numba.core.compiler import Compiler

_NEEDED = ("_get_module_for_linking", "_optimize_final_module", "_finalize_final_module")


class _Library(codegen.JITCodeLibrary):
    _final_module: Any

    def _optimize_final_module(self) -> None:
        """Left to the kernel."""

    def _finalize_final_module(self) -> None:
        """Keep the code for linking, and load only the variable that numba will write to."""
        self._finalize_dynamic_globals()
        self._finalized = True
        self._get_module_for_linking()
        whole = self._final_module
        own = [str(found) for found in whole.global_variables if "NumbaEnv" in found.name]
        self._final_module = binding.parse_assembly("\n".join(own))
        self._final_module.triple, self._final_module.data_layout = whole.triple, whole.data_layout
        self._finalized = False
        super()._finalize_final_module()


class _LinkOnly(Compiler):
    def compile_extra(self, function: Any) -> Any:
        self.state.library = _Library(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


PIPELINE = _LinkOnly if all(hasattr(codegen.JITCodeLibrary, n) for n in _NEEDED) else Compiler
