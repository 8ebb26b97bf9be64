"""How kernels are compiled.

Kernels never allocate: their callers hand them arrays. That lets us turn off Numba's reference counting, which
otherwise costs more than the work in small steps, and a third of the compile time.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, TypeVar, cast

import numba

F = TypeVar("F", bound=Callable[..., Any])

_OPTIONS: dict[str, Any] = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls. It releases the GIL, and is cached on disk."""
    return cast(F, numba.njit(cache=True, **_OPTIONS)(function))


def step(function: F) -> F:
    """Compile a function that only kernels call. It is inlined into them."""
    return cast(F, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))
