"""Compile steps only as far as inlining them takes.

Left alone, Numba optimises each step with all the steps below it, makes machine code of it, and does so again for each
constant that it is called with. None of that code ever runs. Skipping it shortens the first compilation.
This overrides private methods of Numba: where they are gone, steps are compiled in full, to the same effect.
"""

from __future__ import annotations

import gc
from types import SimpleNamespace
from typing import Any

from numba.core import codegen, compiler, types

_OVERRIDDEN = ("_optimize_final_module", "_finalize_final_module", "get_pointer_to_function", "codegen")
_Library: Any = getattr(codegen, "JITCodeLibrary", object)
_Compiler: Any = compiler.Compiler


class _OnlyForLinking(_Library):  # type: ignore[misc]
    def _optimize_final_module(self) -> None:
        """The kernel that it ends up in is optimised as a whole."""

    def _finalize_final_module(self) -> None:
        self._finalized = True

    def get_pointer_to_function(self, name: str) -> int:
        self._ensure_finalized()
        return 0

    @property
    def codegen(self) -> Any:
        """Once it is finished, there is no machine code to hand an environment to."""
        return SimpleNamespace(set_env=lambda *_: None) if self._finalized else self._codegen


class StepCompiler(_Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        if all(hasattr(_Library, name) for name in _OVERRIDDEN):
            self.state.library = _OnlyForLinking(self.state.targetctx.codegen(), function.__qualname__)
        return super().compile_extra(function)


class KernelCompiler(_Compiler):  # type: ignore[misc]
    def compile_extra(self, function: Any) -> Any:
        """Compiling makes millions of small objects. They are searched for garbage less often meanwhile."""
        thresholds = gc.get_threshold()
        gc.set_threshold(thresholds[0] and max(thresholds[0], 100_000))
        try:
            return super().compile_extra(function)
        finally:
            gc.set_threshold(*thresholds)


def for_any_constants(dispatcher: Any) -> Any:
    """Let one compilation of a step serve calls with any constant arguments."""
    if typed := getattr(dispatcher, "get_call_template", None):
        dispatcher.get_call_template = lambda args, kws: typed(tuple(map(types.unliteral, args)), kws)
    return dispatcher
