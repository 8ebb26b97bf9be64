"""A real standalone cluster on loopback, started from the classes in the pyspark package. Tests use it too."""

from __future__ import annotations

import json
import os
import socket
import subprocess
import sys
import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar
from urllib.request import ProxyHandler, build_opener

import psutil
import pyspark

SPARK_HOME = Path(pyspark.__file__).parent
REPOSITORY = Path(__file__).resolve().parent.parent
LOOPBACK = "127.0.0.1"
SEVERAL_HOSTS = sys.platform == "linux"
"""Linux answers on all of 127.0.0.0/8, so each worker can be a host of its own."""

T = TypeVar("T")


def free_port() -> int:
    with socket.socket() as probe:
        probe.bind((LOOPBACK, 0))
        return int(probe.getsockname()[1])


def wait_for(condition: Callable[[], T | None], what: str, seconds: float = 120) -> T:
    deadline = time.monotonic() + seconds
    while time.monotonic() < deadline:
        with suppress(OSError, ValueError):  # a server that is not up yet
            if value := condition():
                return value
        time.sleep(0.05)
    raise TimeoutError(f"Gave up waiting for {what}.")


def fetch(port: int, path: str) -> Any:
    with build_opener(ProxyHandler({})).open(f"http://{LOOPBACK}:{port}/{path}", timeout=20) as answer:
        return json.load(answer)


def spark_environment(**more: str) -> dict[str, str]:
    """This process's environment, without the settings by which an earlier session would leak into a new one."""
    inherited = {key: value for key, value in os.environ.items() if not key.startswith(("PYSPARK_", "PYTHONPATH"))}
    return inherited | {"SPARK_HOME": str(SPARK_HOME), "SPARK_LOCAL_IP": LOOPBACK} | more


@contextmanager
def running(command: list[Any], **options: Any) -> Iterator[subprocess.Popen[str]]:
    """A process that is ended afterwards, with all that it started."""
    with subprocess.Popen(list(map(str, command)), text=True, **options) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill_tree(process.pid)


def kill_tree(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        for process in [psutil.Process(pid), *psutil.Process(pid).children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


@dataclass(frozen=True)
class Cluster:
    url: str
    folder: Path
    workers: list[psutil.Process]

    def submit(
        self,
        *arguments: Any,
        python: Any = sys.executable,
        conf: Mapping[str, Any] | None = None,
        checkout: Path = REPOSITORY,
    ) -> list[str]:
        """A spark-submit command with conf/standalone.conf. `python` is the executors'."""
        settings = {
            "spark.driver.host": LOOPBACK,
            "spark.driver.bindAddress": LOOPBACK,
            "spark.cores.max": len(self.workers),
            "spark.ui.enabled": "false",
            "spark.pyspark.python": python,
            "spark.pyspark.driver.python": sys.executable,
            **(conf or {}),
        }
        command = [SPARK_HOME / "bin/spark-submit", "--properties-file", checkout / "conf/standalone.conf"]
        command += [
            "--master",
            self.url,
            *(word for item in settings.items() for word in ("--conf", f"{item[0]}={item[1]}")),
        ]
        return list(map(str, [*command, *arguments]))

    def executors(self) -> list[psutil.Process]:
        found = []
        for child in (child for worker in self.workers for child in worker.children()):
            with suppress(psutil.NoSuchProcess):  # a launch script's leftover counts as none
                found += [child] if any("ExecutorBackend" in word for word in child.cmdline()) else []
        return found

    def python_workers(self) -> list[psutil.Process]:
        """An executor starts a daemon, which forks them."""
        found = []
        for executor in self.executors():
            with suppress(psutil.NoSuchProcess):
                found += [worker for daemon in executor.children() for worker in daemon.children()]
        return found


@contextmanager
def standalone(
    folder: Path,
    workers: int = 2,
    apart: Callable[[Path], list[Any]] = lambda _: [],
    pinned: bool = False,
    **environment: str,
) -> Iterator[Cluster]:
    """A master and workers of one core each, which keep their logs in `folder`.

    Given a worker's own folder, `apart` says what its command is to be run by. If `pinned`, each is kept to its core.
    """
    port, web_port = free_port(), free_port()
    url = f"spark://{LOOPBACK}:{port}"
    settings = spark_environment(
        SPARK_DAEMON_MEMORY="512m",
        SPARK_DAEMON_JAVA_OPTS="-XX:+UseSerialGC -XX:TieredStopAtLevel=1 -Dspark.master.rest.enabled=false",
        **environment,
    )
    with ExitStack() as stack:

        def start(name: str, role: str, host: str, *arguments: Any) -> psutil.Process:
            log = stack.enter_context((folder / f"{name}.log").open("w"))
            (own := folder / name).mkdir(exist_ok=True)
            command = [SPARK_HOME / "bin/spark-class", f"org.apache.spark.deploy.{role}", "--host", host, *arguments]
            env = settings | {"SPARK_LOCAL_IP": host, "SPARK_LOCAL_DIRS": str(own / "local")}
            process = running([*apart(own), *command], cwd=own, env=env, stdout=log, stderr=log)
            return psutil.Process(stack.enter_context(process).pid)

        start("master", "master.Master", LOOPBACK, "--port", port, "--webui-port", web_port)
        wait_for(lambda: fetch(web_port, "json/"), "the master")
        started = []
        for number in range(workers):
            host = f"127.0.0.{number + 1}" if SEVERAL_HOSTS else LOOPBACK
            options = [
                "--cores",
                1,
                "--memory",
                "2g",
                "--webui-port",
                0,
                "--work-dir",
                folder / f"worker-{number}/work",
            ]
            started.append(start(f"worker-{number}", "worker.Worker", host, *options, url))
            if pinned and SEVERAL_HOSTS:
                cores = sorted(os.sched_getaffinity(0))
                for thread in started[-1].threads():
                    os.sched_setaffinity(thread.id, {cores[number % len(cores)]})
        wait_for(lambda: fetch(web_port, "json/")["aliveworkers"] == workers, "the workers")
        yield Cluster(url, folder, started)
