"""What this machine's Spark is set up for, as far as that shows without starting it. This does not import pyspark."""

from __future__ import annotations

import os
import re
import sys
from collections.abc import Iterable
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

from hupnu_spark._engines.java import java_problem

_SETTINGS_FOLDERS = ("SPARK_CONF_DIR", "HADOOP_CONF_DIR", "YARN_CONF_DIR", "HIVE_CONF_DIR")
_CONNECTOR = re.compile(r"hadoop-(aws|azure|gcp)|gcs-connector|emrfs")


def _home() -> Path:
    if home := os.environ.get("SPARK_HOME"):
        return Path(home)
    package = find_spec("pyspark")
    return Path(package.origin if package and package.origin else "").parent


def _has_settings(*names: str) -> bool:
    folders = [_home() / "conf", *(Path(os.environ[name]) for name in _SETTINGS_FOLDERS if os.environ.get(name))]
    return any((folder / name).exists() for folder in folders for name in names)


def names_a_metastore(settings: Iterable[str]) -> bool:
    """Without one, Hive support would only leave a new, empty metastore in the working folder."""
    named = any(re.search(r"hive\.metastore|javax\.jdo", key) for key in settings)
    return named or _has_settings("hive-site.xml") or any(map(os.path.exists, ("hive-site.xml", "metastore_db")))


def may_have_connectors() -> bool:
    """False for PySpark as pip installs it, which reaches no object store."""
    if "pyspark.sql" in sys.modules:
        with suppress(RuntimeError, ValueError):
            return bool(sys.modules["pyspark.sql"].SparkSession.active())
    if any(map(os.environ.get, ("PYSPARK_GATEWAY_PORT", "SPARK_REMOTE"))):
        return True
    extended = any(map(os.environ.get, ("PYSPARK_SUBMIT_ARGS", "SPARK_DIST_CLASSPATH")))
    extended |= any(_CONNECTOR.match(jar.name) for jar in _home().glob("jars/*"))
    return (extended or _has_settings("spark-defaults.conf", "spark-env.sh", "core-site.xml")) and not java_problem()
