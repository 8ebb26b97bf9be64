"""How kernels are compiled.

Kernels never allocate: their callers hand them arrays. That lets us turn off Numba's reference counting, which
otherwise costs more than the work in small steps, and lets a cached kernel load without Numba's runtime.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic
from numpy.typing import NDArray

from hupnu_spark._core.compiling.cache import KernelCache
from hupnu_spark._core.compiling.inlining import KernelCompiler, StepCompiler, for_any_constants

F = TypeVar("F", bound=Callable[..., Any])

_njit: Any = numba.njit
_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_STEP_OPTIONS = {**_OPTIONS, "no_cpython_wrapper": True, "pipeline_class": StepCompiler}

at: Any = np.uint64
"""Marks an index as never negative, which spares the test that Python's wrap-around indexing needs."""
signed: Any = np.int64
"""Brings an unsigned field back to the type that the other integers have."""


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    dispatcher: Any = _njit(pipeline_class=KernelCompiler, **_OPTIONS)(function)
    if not numba.config.DISABLE_JIT:  # type: ignore[attr-defined]
        dispatcher._cache = KernelCache.where_possible(function)
    return cast(F, dispatcher)


def step(function: F) -> F:
    """Compile a function that only kernels call. It is inlined into them."""
    return cast(F, for_any_constants(_njit(forceinline=True, **_STEP_OPTIONS)(function)))


def vector_step(function: F) -> F:
    """Compile a small loop over whole arrays. It may add floats in any order, which lets it use vector instructions."""
    return cast(F, for_any_constants(_njit(fastmath={"reassoc", "contract"}, **_STEP_OPTIONS)(function)))


def frozen(array: NDArray[Any], dtype: Any) -> NDArray[Any]:
    """A read-only, contiguous form of the array. Arrow's arrays are read-only, and one form means one compilation."""
    view = np.ascontiguousarray(array, dtype).view()
    view.flags.writeable = False
    return view


@intrinsic
def _prefetch(_: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        byte_pointer, int32 = ir.IntType(8).as_pointer(), ir.IntType(32)
        data = context.make_array(signature.args[0])(context, builder, args[0]).data
        address = builder.bitcast(builder.gep(data, [args[1]]), byte_pointer)
        kind = ir.FunctionType(ir.VoidType(), [byte_pointer, int32, int32, int32])
        for_reading, keep_close, is_data = int32(0), int32(3), int32(1)
        function = builder.module.declare_intrinsic("llvm.prefetch", [byte_pointer], kind)
        builder.call(function, [address, for_reading, keep_close, is_data])
        return context.get_dummy_value()

    return numba.void(array, numba.int64), generate


@intrinsic
def _lowest_bit(_: Any, word: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.cttz(args[0], ir.IntType(1)(1))

    return numba.int64(numba.int64), generate


_INTERPRETED = numba.config.DISABLE_JIT  # type: ignore[attr-defined]

lowest_bit: Any = (lambda word: (int(word) & -int(word)).bit_length() - 1) if _INTERPRETED else _lowest_bit
"""The position of the lowest set bit of a word that is not 0."""
prefetch: Any = (lambda array, index: None) if _INTERPRETED else _prefetch
"""prefetch(array, index) asks the processor to load that element soon. Any index is safe."""
