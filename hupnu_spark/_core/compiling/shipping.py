"""Compile the kernels for an install. The build calls this, and so may someone who has changed them in a clone."""

from __future__ import annotations

from pathlib import Path

from hupnu_spark._core.compiling.machine_code import SHIPPED, compiled, file_name, stored
from hupnu_spark._core.compiling.processors import levels_to_ship
from hupnu_spark._core.compiling.sources import PACKAGE, modules_with_kernels


def ship(folder: Path) -> None:
    """Leave in the folder the files for today's source, and no others."""
    modules, levels = modules_with_kernels(), levels_to_ship()
    files = {file_name(module, level): stored(module, level) for module in modules for level in levels}
    if missing := [module for module in modules if not all(files[file_name(module, level)] for level in levels)]:
        files |= compiled(missing, levels)
    folder.mkdir(exist_ok=True)
    for stale in (file for file in folder.iterdir() if file.name not in files):
        stale.unlink()
    for name, content in files.items():
        (folder / name).write_bytes(content or b"")


if __name__ == "__main__":
    import sys

    ship(Path(sys.argv[1] if sys.argv[1:] else PACKAGE + SHIPPED))
