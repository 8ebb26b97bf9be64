"""Put the kernels' machine code into the wheel, so that no command has to compile."""

import subprocess
import sys
import tempfile
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface


class Kernels(BuildHookInterface):  # type: ignore[misc]
    """The wheel stays valid anywhere: a system that the code is not for compiles its own on first use."""

    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        command = [sys.executable, "-m", "hupnu_spark._core.compiling.shipping"]
        if version != "editable":  # which has them beside the source
            self._folder = tempfile.TemporaryDirectory()
            command.append(self._folder.name)
            build_data["force_include"][self._folder.name] = "hupnu_spark/_core/compiling/shipped"
        subprocess.run(command, cwd=self.root, check=True)
