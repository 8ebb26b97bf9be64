"""The source that machine code is made from. It may be in a zip."""

from __future__ import annotations

import hashlib
import os
import re
from collections.abc import Iterator
from functools import cache
from typing import Any

PACKAGE = __file__.removesuffix(os.path.join("_core", "compiling", os.path.basename(__file__)))  # noqa: PTH118, PTH119

_IMPORT = re.compile(rb"^ *from (hupnu_spark\._core[\w.]*) import (\([^)]*\)|.*)", re.MULTILINE)
_COMPILER = "hupnu_spark._core.compiling.compiler"


def packaged(path: str) -> bytes:
    """A file of the package, or nothing if there is none."""
    loader: Any = __spec__.loader
    try:
        return loader.get_data(PACKAGE + path.replace("/", os.sep))  # type: ignore[no-any-return]
    except OSError:
        return b""


@cache
def _source(module: str) -> bytes:
    return packaged(module.removeprefix("hupnu_spark.").replace(".", "/") + ".py")


@cache
def _imported_by(module: str) -> list[str]:
    """The core's modules that it imports, among other names."""
    found = []
    for base, names in ((base.decode(), names.decode()) for base, names in _IMPORT.findall(_source(module))):
        found += [base] if _source(base) else [f"{base}.{name}" for name in re.findall(r"\w+", names)]
    return found


@cache
def _own_digest(module: str) -> bytes:
    return hashlib.sha256(_source(module)).digest()


@cache
def digest(module: str) -> str:
    """Of a module's source, and of all the core that it imports: its kernels inline steps and constants from there."""
    reached = [module, _COMPILER]
    for one in reached:
        reached += [name for name in dict.fromkeys(_imported_by(one)) if name not in reached]
    return hashlib.sha256(b"".join(map(_own_digest, sorted(reached)))).hexdigest()[:20]


def modules_with_kernels() -> list[str]:
    from importlib import resources

    def below(folder: Any, name: str) -> Iterator[str]:
        for entry in folder.iterdir():
            if entry.is_dir():
                yield from below(entry, f"{name}.{entry.name}")
            elif entry.name.endswith(".py") and re.search(rb"(?m)^@kernel\s", entry.read_bytes()):
                yield f"{name}.{entry.name[:-3]}"

    return sorted(below(resources.files("hupnu_spark"), "hupnu_spark"))
