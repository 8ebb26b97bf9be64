"""Find the machine code of a module's kernels, and load it.

A file's name says which source, system and processor it is for, and its checksum covers that name. So stale, foreign
or damaged code is never run: it is compiled anew.
"""

from __future__ import annotations

import hashlib
import logging
import os
import pickle
import sys
import threading
from collections.abc import Sequence
from typing import Any

from hupnu_spark._core.compiling import cache
from hupnu_spark._core.compiling.processors import SYSTEM, usable_levels
from hupnu_spark._core.compiling.sources import PACKAGE, digest, modules_with_kernels, packaged
from hupnu_spark._errors import HupnuError

COMPILING = "HUPNU_COMPILING"
"""Set in the process that compiles."""
SHIPPED = "_core/compiling/shipped"

_CHECKSUM_BYTES = hashlib.sha256().digest_size

_loading = threading.Lock()
_engines: dict[str, Any] = {}
_fresh: dict[str, bytes] = {}
"""What this process has had compiled, by file name."""


def file_name(module: str, level: str) -> str:
    return f"{module.removeprefix('hupnu_spark.')}.{SYSTEM}.{level}.{digest(module)}.o"


def _sealed(name: str, code: bytes) -> bytes:
    return code + hashlib.sha256(name.encode() + code).digest()


def stored(module: str, level: str) -> bytes | None:
    """The file, if it is to be had and is whole."""
    name = file_name(module, level)
    for read in (lambda name: packaged(f"{SHIPPED}/{name}"), _fresh.get, cache.read):
        if (content := read(name)) and _sealed(name, content[:-_CHECKSUM_BYTES]) == content:
            return content
    return None


def _best_stored(module: str) -> bytes | None:
    return next(filter(None, (stored(module, level) for level in usable_levels())), None)


def compiled(modules: Sequence[str], levels: Sequence[str]) -> dict[str, bytes]:
    """The files for these modules, by name. Numba runs in a process of its own, whatever this one's settings are."""
    import subprocess

    settings = {name: value for name, value in os.environ.items() if not name.startswith("NUMBA_")}
    paths = os.pathsep.join([os.path.dirname(PACKAGE.rstrip(os.sep)), *filter(None, sys.path)])  # noqa: PTH120
    settings |= {COMPILING: "1", "NUMBA_OPT": "0", "PYTHONPATH": paths}
    command = [sys.executable, "-c", _COMPILE, ",".join(levels), *modules]
    done = subprocess.run(command, env=settings, stdin=subprocess.DEVNULL, capture_output=True, check=False)
    if done.returncode:
        said = done.stderr.decode(errors="replace").strip()
        cause = said if os.environ.get("HUPNU_DEBUG") else said.rpartition("\n")[2] or f"status {done.returncode}"
        raise HupnuError(f"The kernels could not be compiled for this machine: {cause}")
    return {name: _sealed(name, code) for name, code in pickle.loads(done.stdout).items()}


_COMPILE = (
    "import sys; sys.path = [*filter(None, sys.path)]; from hupnu_spark._core.compiling.compiler import main; main()"
)


def _compile_what_is_missing() -> None:
    with cache.alone():
        if missing := [module for module in modules_with_kernels() if not _best_stored(module)]:
            log = logging.getLogger("hupnu_spark")
            log.info("Compiling kernels for this machine. This takes about half a minute, on first use only.")
            _fresh.update(files := compiled(missing, usable_levels()[:1]))
            for name, content in files.items():
                cache.write(name, content)


def _loaded(code: bytes) -> Any:
    import llvmlite.binding as llvm

    llvm.initialize_native_target()
    llvm.initialize_native_asmprinter()
    machine = llvm.Target.from_triple(llvm.get_process_triple()).create_target_machine(jit=True)
    engine = llvm.create_mcjit_compiler(llvm.parse_assembly("", llvm.create_context()), machine)
    engine.add_object_file(llvm.ObjectFileRef.from_data(code))
    engine.finalize_object()
    return engine


def address_of(module: str, kernel: str) -> int:
    with _loading:
        if module not in _engines:
            if not (content := _best_stored(module)):
                _compile_what_is_missing()
            if not (content := content or _best_stored(module)):
                raise HupnuError("The source of hupnu-spark has changed while it was running. Start Python again.")
            _engines[module] = _loaded(content[:-_CHECKSUM_BYTES])
        address: int = _engines[module].get_function_address(f"hupnu{kernel}")
    assert address, kernel
    return address
