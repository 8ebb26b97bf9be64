"""Whether Spark can start here. This does not import pyspark."""

from __future__ import annotations

import os
import re
import shutil
import subprocess
from importlib import metadata
from pathlib import Path


def java_problem() -> str | None:
    """One sentence on why Java cannot run the installed Spark, or None if it can."""
    oldest, newest = _versions_that_work()
    home = os.environ.get("JAVA_HOME")
    java = shutil.which("java", path=str(Path(home, "bin")) if home else None)
    where = f"in JAVA_HOME ({home})" if home else "on the PATH"
    version = _major_version(java) if java else None
    if version is not None and oldest <= version <= (newest or version):
        return None
    needed = f"{oldest} or later" if newest is None else f"{oldest} to {newest} in this version,"
    found = f"there is none {where}" if version is None else f"the one {where} is Java {version}"
    return f"Spark needs Java {needed} and {found}: install it, or mine without Spark by `--engine local`."


def _versions_that_work() -> tuple[int, int | None]:
    try:
        spark = int(metadata.version("pyspark").partition(".")[0])
    except metadata.PackageNotFoundError:  # Spark came with the cluster
        return 8, None
    return (17, None) if spark >= 4 else (8, 20)  # Spark 3.5 starts on Java 21, but its Arrow fails there


def _major_version(java: str) -> int | None:
    try:
        answer = subprocess.run([java, "-version"], capture_output=True, text=True, check=False).stderr
    except OSError:
        return None
    match = re.search(r'version "(?:1\.)?(\d+)', answer)
    return int(match[1]) if match else None
