"""The kinds of processor that machine code is made for."""

from __future__ import annotations

import os
import platform
import sys
from functools import cache

_V2 = {"cx16", "popcnt", "sahf", "sse3", "sse4.1", "sse4.2", "ssse3"}
_V3 = _V2 | {"avx", "avx2", "bmi", "bmi2", "f16c", "fma", "lzcnt", "movbe", "xsave"}
_V4 = _V3 | {"avx512bw", "avx512cd", "avx512dq", "avx512f", "avx512vl"}
_X86_LEVELS = {"x86-64-v4": _V4, "x86-64-v3": _V3, "x86-64-v2": _V2, "x86-64": set[str]()}
"""By LLVM's names, with the features that their code may use."""

_IS_X86 = platform.machine().lower() in ("x86_64", "amd64")
SYSTEM = f"{sys.platform}-{platform.machine().lower()}"


def levels_with(features: set[str]) -> list[str]:
    return [name for name, needed in _X86_LEVELS.items() if needed <= features] if _IS_X86 else ["generic"]


@cache
def usable_levels() -> list[str]:
    """Those whose code this processor runs, best first. HUPNU_CPU names the best that may be used."""
    import llvmlite.binding as llvm

    try:
        features = {name for name, present in llvm.get_host_cpu_features().items() if present}
    except RuntimeError:  # the system does not tell
        features = set()
    levels, wanted = levels_with(features), os.environ.get("HUPNU_CPU", "")
    return levels[levels.index(wanted) :] if wanted in levels else levels


def levels_to_ship() -> list[str]:
    """Those of the last ten years' processors, and that of this one."""
    return list(dict.fromkeys([*list(_X86_LEVELS)[: 2 * _IS_X86], usable_levels()[0]]))
