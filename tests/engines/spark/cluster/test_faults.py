"""Real processes are killed and stalled while a real cluster mines. The result must not change."""

import json
import os
import signal
import socket
import subprocess
import sys
from contextlib import ExitStack, suppress
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pytest

import hupnu_spark
from benchmarks.standalone import (
    LOOPBACK,
    SEVERAL_HOSTS,
    SPARK_HOME,
    fetch,
    free_port,
    kill_tree,
    running,
    spark_environment,
    wait_for,
)
from tests.support.commands import fingerprint, slow_to_search, stored

pytestmark = [pytest.mark.spark, pytest.mark.slow]

MIN_UTIL = 13_000


class Application:
    def __init__(self, process, requests, port):
        self._process, self._port = process, port
        self._about = self.answer()
        self._id = fetch(port, "api/v1/applications")[0]["id"]
        self._requests = requests.open("w", buffering=1)

    def answer(self):
        return next(json.loads(line[7:]) for line in self._process.stdout if line.startswith("ANSWER "))

    def mine(self, data, output, **options):
        self._earlier = len(self.status("jobs"))
        print(json.dumps({"data": str(data), "output": str(output), **options}), file=self._requests)

    def interrupt(self):
        os.kill(self._about["pid"], signal.SIGINT)

    def status(self, path):
        return fetch(self._port, f"api/v1/applications/{self._id}/{path}")

    def jobs(self):
        return [job for job in self.status("jobs") if job["jobId"] >= self._earlier]

    def tasks(self):
        wanted = {stage for job in self.jobs() for stage in job["stageIds"]}
        stages = [stage for stage in self.status("stages?details=true") if stage["stageId"] in wanted]
        return [task for stage in stages for task in stage["tasks"].values()]

    def jobs_in(self, phase):
        """Classic Spark has the phase in a job's description, and Connect in a tag."""
        names = f"hupnu: {phase}", f"hupnu-{phase.replace(' ', '-')}-"
        return [
            job for job in self.jobs() if any(name in f"{job.get('description')} {job['jobTags']}" for name in names)
        ]

    def wait_until_in(self, phase, tasks=2, done=0):
        """Until a stage of the phase, with so many tasks or more, has so many done."""

        def under_way():
            own = {stage for job in self.jobs_in(phase) for stage in job["stageIds"]}
            stages = [stage for stage in self.status("stages?status=active") if stage["stageId"] in own]
            return any(s["numTasks"] >= tasks and s["numCompleteTasks"] >= done and s["numActiveTasks"] for s in stages)

        wait_for(under_way, phase)

    def failures_in(self, phase):
        return sum(job["numFailedTasks"] for job in self.jobs_in(phase))


_NO_SERVER = pytest.mark.skipif(not list(SPARK_HOME.glob("jars/spark-connect*")), reason="3.5 ships no Connect server")


@pytest.fixture(scope="module", params=["classic", pytest.param("connect", marks=_NO_SERVER)])
def application(request, cluster, dependencies_only, package_zip, tmp_path_factory):
    folder, port = tmp_path_factory.mktemp("driver"), free_port()
    os.mkfifo(folder / "requests")
    conf = {
        "spark.ui.enabled": "true",
        "spark.ui.port": port,
        "spark.ui.liveUpdate.period": "0",
        "spark.log.level": "OFF",
        "spark.speculation.quantile": 0.5,
        "spark.task.maxFailures": 8,  # each killed idle worker can fail a task too
        "spark.locality.wait": "0",
    }
    script, environment = [Path(__file__).with_name("driver.py"), folder / "requests"], spark_environment()
    with ExitStack() as stack:
        if request.param == "classic":
            command = cluster.submit("--py-files", package_zip, *script, python=dependencies_only, conf=conf)
        else:
            address = LOOPBACK, free_port()
            conf |= {"spark.connect.grpc.binding.address": LOOPBACK, "spark.connect.grpc.binding.port": address[1]}
            conf |= {"spark.executorEnv.PYTHONPATH": package_zip}
            server = ["--class", "org.apache.spark.sql.connect.service.SparkConnectServer", "spark-internal"]
            settings = spark_environment(PYSPARK_PYTHON=str(dependencies_only))
            stack.enter_context(running(cluster.submit(*server, conf=conf), cwd=folder, env=settings))
            wait_for(lambda: socket.create_connection(address).close() is None, "the Connect server")
            command = [sys.executable, *script, "sc://{}:{}".format(*address)]
            environment["PYTHONPATH"] = package_zip
        process = stack.enter_context(running(command, cwd=folder, env=environment, stdout=subprocess.PIPE))
        yield Application(process, folder / "requests", port)


@pytest.fixture(scope="module")
def workload(mount):
    """An input and the fingerprint of its result. It is read in place, with a transaction across the two tasks.

    Ten items are too common for a worker. Others are slow to search, and yet others slow to write.
    """
    folder, rng, lines = mount, np.random.default_rng(0), 700_000
    rich = {"transaction": [-1] * 19, "item": range(100, 119), "utility": [MIN_UTIL] * 19, "probability": [1.0] * 19}
    common = {"transaction": 10_000 + np.arange(lines) // 10, "item": 200 + np.arange(lines) % 10}
    common |= {"utility": rng.integers(-3, 9, lines), "probability": rng.uniform(0.5, 1, lines)}
    table = pa.concat_tables([pa.table(rich), slow_to_search(3000, 19), pa.table(common)])
    (data := folder / "lines").mkdir()
    for number, half in enumerate([table[: len(table) // 2], table[len(table) // 2 :]]):
        stored(half, data / f"{number}.parquet")
    hupnu_spark.mine(data, min_util=MIN_UTIL, output=folder / "result", engine="local", progress=False)
    return data, fingerprint(folder / "result")


def busy_worker(cluster):
    def find():
        for worker in cluster.python_workers():
            with suppress(psutil.NoSuchProcess):
                if worker.status() == psutil.STATUS_RUNNING:
                    return worker
        return None

    return wait_for(find, "a busy Python worker")


def start(application, workload, output):
    application.mine(workload[0], output, min_util=MIN_UTIL, partitions=12, worker_memory="256m")


def assert_unharmed(application, workload, output):
    summary = application.answer()
    assert isinstance(summary, dict), summary
    assert fingerprint(output) == workload[1]
    assert summary["grouped_input"] and summary["in_place"]["passes"]
    shipped = sum(one["itemsets"] for one in summary["partitions"])
    assert summary["itemsets"] == workload[1][0] == shipped + summary["in_place"]["itemsets"]


def test_a_retried_task(cluster, application, workload, shared):
    start(application, workload, shared / "result")
    for phase, *progress in [("reading",), ("counting in place",), ("searching", 5, 1)]:
        application.wait_until_in(phase, *progress)
        busy_worker(cluster)
        for worker in cluster.python_workers():  # all of them: one alone may be between two tasks
            kill_tree(worker.pid)
    assert_unharmed(application, workload, shared / "result")
    assert application.failures_in("counting in place") and application.failures_in("searching")


@pytest.mark.skipif(not SEVERAL_HOSTS, reason="Spark speculates only on another host")
def test_speculative_execution(cluster, application, workload, shared):
    def copies():
        return sum(task["speculative"] and task["status"] == "SUCCESS" for task in application.tasks())

    start(application, workload, shared / "result")
    for phase, *progress in [("counting in place",), ("searching", 5, 1)]:
        application.wait_until_in(phase, *progress)
        stalled, before = busy_worker(cluster), copies()
        stalled.suspend()
        try:
            wait_for(lambda before=before: copies() > before, "a copy")
        finally:
            with suppress(psutil.NoSuchProcess):
                stalled.resume()
    assert_unharmed(application, workload, shared / "result")


def test_ctrl_c_cancels_the_jobs(application, shared):
    endless = stored(slow_to_search(200, 60), shared / "lines.parquet")
    application.mine(endless, shared / "result", top_k=5, contains=[0])
    wait_for(lambda: application.jobs_in("searching"), "the search")
    application.interrupt()
    assert application.answer() == "KeyboardInterrupt()"
    wait_for(lambda: not any(one["activeTasks"] for one in application.status("executors")), "the tasks to end", 30)
    wait_for(lambda: all(job["status"] != "RUNNING" for job in application.jobs()), "the jobs to end", 30)
    wait_for(lambda: not application.status("storage/rdd"), "the cache to empty", 30)
    assert not list(shared.glob("result*"))


def test_a_killed_executor(cluster, application, workload, shared):
    start(application, workload, shared / "result")
    for phase, *progress in [("counting in place",), ("searching", 5, 1)]:
        application.wait_until_in(phase, *progress)
        oldest = min(cluster.executors(), key=psutil.Process.create_time)
        kill_tree(oldest.pid)  # it takes its part of every cache and shuffle with it
    assert_unharmed(application, workload, shared / "result")
    wait_for(lambda: any(not one["isActive"] for one in application.status("allexecutors")), "the loss to show", 20)
    assert sum(job["numFailedTasks"] for job in application.jobs())
