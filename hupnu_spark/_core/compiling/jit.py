"""What kernels are written with.

A kernel is a Python function whose annotations give its types. Calling it runs machine code that Numba made earlier,
in another process: at install, or else on first use. Kernels never allocate and never raise, so that code needs
nothing of Numba or Python.

With NUMBA_BOUNDSCHECK=1, Numba compiles them in this process and checks every index. With NUMBA_DISABLE_JIT=1 they are
plain Python.
"""

from __future__ import annotations

import os
from collections.abc import Callable
from typing import Any, TypeVar, cast

import numpy as np

from hupnu_spark._core.compiling.calling import Kernel
from hupnu_spark._core.compiling.machine_code import COMPILING

F = TypeVar("F", bound=Callable[..., Any])

_INTERPRETED = os.environ.get("NUMBA_DISABLE_JIT") == "1"
WITH_NUMBA = not _INTERPRETED and "1" in (os.environ.get(COMPILING), os.environ.get("NUMBA_BOUNDSCHECK"))

OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy"}
"""Without reference counts, which would cost more than the work in small steps."""

at: Any = np.uint64
"""Marks an index as never negative, which spares the test that Python's wrap-around indexing needs."""
signed: Any = np.int64
"""Brings an unsigned field back to the type that the other integers have."""


def _compiled(function: F, **options: Any) -> F:
    if not WITH_NUMBA:
        return function
    import numba

    njit: Any = numba.njit
    return cast(F, njit(no_cfunc_wrapper=True, **OPTIONS, **options)(function))


def kernel(function: F) -> F:
    """A function that Python calls. It releases the GIL."""
    if WITH_NUMBA:
        compiled: Any = _compiled(function, nogil=True, no_cpython_wrapper=COMPILING in os.environ)
        compiled.is_kernel = True
        return cast(F, compiled)
    return function if _INTERPRETED else cast(F, Kernel(function))


def step(function: F) -> F:
    """A function that only kernels call. It is inlined into them."""
    return _compiled(function, forceinline=True, no_cpython_wrapper=True)


def vector_step(function: F) -> F:
    """A small loop over whole arrays. It may add floats in any order, which lets it use vector instructions."""
    return _compiled(function, fastmath={"reassoc", "contract"}, no_cpython_wrapper=True)


def instruction(function: F) -> F:
    """A step that `instructions` has in LLVM's own terms, under the same name. The Python says what it does."""
    if not WITH_NUMBA:
        return function
    from hupnu_spark._core.compiling import instructions

    return cast(F, getattr(instructions, function.__name__))


@instruction
def prefetch(array: Any, index: int) -> None:
    """Ask the processor to load that element soon. Any index is safe."""


@instruction
def lowest_bit(word: Any) -> int:
    """The position of the lowest set bit of a word that is not 0."""
    return (int(word) & -int(word)).bit_length() - 1


@instruction
def highest_bit(word: Any) -> int:
    """The same for the highest."""
    return (int(word) % 2**64).bit_length() - 1


@instruction
def bit_count(word: Any) -> int:
    return (int(word) % 2**64).bit_count()
