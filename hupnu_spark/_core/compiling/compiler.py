"""Make object files of kernels. This runs in a process of its own, which `machine_code` starts.

Numba translates each kernel to LLVM's code, behind a C function, and is told not to optimise. That is done here, once
for each kind of processor, so that nothing of this machine's own gets in.
"""

from __future__ import annotations

import gc
import importlib
import itertools
import os
import pickle
import re
import sys
from collections.abc import Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import llvmlite.binding as llvm
import numba
import numpy as np

from hupnu_spark._core.compiling.calling import Group, Shape, signature_of
from hupnu_spark._core.compiling.instructions import array_at
from hupnu_spark._core.compiling.jit import OPTIONS
from hupnu_spark._core.compiling.machine_code import file_name

_MOST_PROCESSES = 4
_FROM_THE_SYSTEM = re.compile(r"llvm\..*|log|exp|exp2|pow|sqrt|ceil|floor|ldexp|mem(set|cpy|move)")
"""All that machine code may call. Anything else would be Numba's, which a kernel needs only if it can raise."""


def _argument(shape: Shape, places: Iterator[int], names: dict[str, Any]) -> str:
    """The source that rebuilds a value from the row of words."""
    if isinstance(shape, type):
        place = next(places)
        return f"reals[{place}]" if shape is float else f"integers[{place}]" + " != 0" * (shape is bool)
    names[name := f"kind{len(names)}"] = shape.kind if isinstance(shape, Group) else shape
    if isinstance(shape, np.dtype):
        return f"array_at(integers[{next(places)}], integers[{next(places)}], {name})"
    return f"{name}({', '.join(_argument(field, places, names) for field in shape.fields)})"


def _entry(kernel: Any) -> Any:
    """The C function that calls a kernel."""
    (given, result), places = signature_of(kernel.py_func), itertools.count()
    names = {"kernel": kernel, "array_at": array_at, "__name__": __name__}
    lines = ["def entry(integers, reals):"]
    lines.append(f"result = kernel({', '.join(_argument(shape, places, names) for shape in given.fields)})")
    for place, shape in enumerate(result.fields if isinstance(result, Group) else [result] if result else []):
        value = f"result[{place}]" if isinstance(result, Group) else "result"
        lines.append(f"{'reals' if shape is float else 'integers'}[{place}] = {value}")
    exec("\n    ".join(lines), names)
    pointers = (numba.types.CPointer(kind) for kind in (numba.int64, numba.float64))
    return numba.cfunc(numba.void(*pointers), **OPTIONS)(names["entry"])


def _optimised(entries: dict[str, Any], level: str) -> bytes:
    target = llvm.Target.from_triple(llvm.get_process_triple())
    machine = target.create_target_machine(
        cpu=level, features="-prefer-256-bit" * level.endswith("v4"), opt=3, codemodel="jitdefault", jit=True
    )
    module, *others = (llvm.parse_assembly(entry.inspect_llvm()) for entry in entries.values())
    for other in others:
        module.link_in(other)
    public = {entry.native_name: f"hupnu{name}" for name, entry in entries.items()}
    for value in (*module.functions, *module.global_variables):
        if value.name in public:
            value.name = public[value.name]
        elif not value.is_declaration and not value.name.startswith("llvm."):
            value.linkage = "internal"
    builder = llvm.create_pass_builder(machine, llvm.create_pipeline_tuning_options(speed_level=3))
    builder.getModulePassManager().run(module, builder)
    needed = [value.name for value in (*module.functions, *module.global_variables) if value.is_declaration]
    if foreign := [name for name in needed if not _FROM_THE_SYSTEM.fullmatch(name)]:
        raise RuntimeError(f"The kernels {', '.join(entries)} need {', '.join(foreign)}.")
    return machine.emit_object(module)  # type: ignore[no-any-return]


def _files_of(module: str, levels: list[str]) -> dict[str, bytes]:
    gc.set_threshold(100_000)  # compiling makes millions of small objects
    members = vars(importlib.import_module(module)).items()
    own = {name: one for name, one in members if getattr(one, "is_kernel", False) and one.__module__ == module}
    entries = {name: _entry(kernel) for name, kernel in own.items()}
    return {file_name(module, level): _optimised(entries, level) for level in levels}


def main() -> None:
    """The arguments are the levels, between commas, and the modules. Prints the files by name, pickled."""
    levels, *modules = sys.argv[1:]
    modules.sort(key=lambda module: ".search." not in module)  # the largest first
    with ProcessPoolExecutor(min(os.cpu_count() or 1, _MOST_PROCESSES, len(modules))) as pool:
        parts = pool.map(_files_of, modules, itertools.repeat(levels.split(",")))
        sys.stdout.buffer.write(pickle.dumps({name: code for part in parts for name, code in part.items()}))
