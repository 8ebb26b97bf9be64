"""Real processes are killed and stalled while a real cluster mines. The result must not change."""

import json
import os
import signal
import subprocess
from contextlib import suppress
from pathlib import Path

import psutil
import pyarrow as pa
import pytest

import hupnu_spark
from benchmarks.standalone import SEVERAL_HOSTS, fetch, free_port, kill_tree, running, spark_environment, wait_for
from tests.support.commands import fingerprint, slow_to_search, stored

pytestmark = [pytest.mark.spark, pytest.mark.cluster]

MIN_UTIL = 13_000


class Application:
    def __init__(self, process, requests, port):
        self._process, self._port = process, port
        self._about = self.answer()
        self._requests = requests.open("w", buffering=1)

    def answer(self):
        return next(json.loads(line[7:]) for line in self._process.stdout if line.startswith("ANSWER "))

    def mine(self, data, output, **options):
        self._earlier = len(self.status("jobs"))
        print(json.dumps({"data": str(data), "output": str(output), **options}), file=self._requests)

    def interrupt(self):
        os.kill(self._about["pid"], signal.SIGINT)

    def status(self, path):
        return fetch(self._port, f"api/v1/applications/{self._about['app']}/{path}")

    def jobs(self):
        return [job for job in self.status("jobs") if job["jobId"] >= self._earlier]

    def tasks(self):
        wanted = {stage for job in self.jobs() for stage in job["stageIds"]}
        stages = [stage for stage in self.status("stages?details=true") if stage["stageId"] in wanted]
        return [task for stage in stages for task in stage["tasks"].values()]

    def wait_until_in(self, phase):
        """Until the phase's stage with a task per partition is well under way."""

        def under_way():
            stages = self.status("stages?status=active")
            own = [stage for stage in stages if stage.get("description") == f"hupnu: {phase}"]
            return any(stage["numTasks"] > 4 and stage["numCompleteTasks"] for stage in own)

        wait_for(under_way, phase)


@pytest.fixture(scope="module")
def application(cluster, dependencies_only, package_zip, tmp_path_factory):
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
    script = ["--py-files", package_zip, Path(__file__).with_name("driver.py"), folder / "requests"]
    command = cluster.submit(*script, python=dependencies_only, conf=conf)
    with running(command, cwd=folder, env=spark_environment(), stdout=subprocess.PIPE) as process:
        yield Application(process, folder / "requests", port)


@pytest.fixture(scope="module")
def workload(tmp_path_factory):
    """An input that is slow to search and slow to write, and the fingerprint of its result."""
    folder = tmp_path_factory.mktemp("workload")
    rich = {"transaction": [-1] * 21, "item": range(100, 121), "utility": [MIN_UTIL] * 21, "probability": [1.0] * 21}
    data = stored(pa.concat_tables([slow_to_search(4000, 20), pa.table(rich)]), folder / "lines.parquet")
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


def assert_unharmed(application, workload, output):
    summary = application.answer()
    assert isinstance(summary, dict), summary
    assert fingerprint(output) == workload[1]
    assert summary["itemsets"] == workload[1][0] == sum(one["itemsets"] for one in summary["partitions"])


def test_a_retried_task(cluster, application, workload, tmp_path):
    application.mine(workload[0], tmp_path / "result", min_util=MIN_UTIL, partitions=12)
    for phase in ("searching", "writing"):
        application.wait_until_in(phase)
        for worker in cluster.python_workers():  # all of them: one alone may be between two tasks
            kill_tree(worker.pid)
    assert_unharmed(application, workload, tmp_path / "result")
    assert sum(job["numFailedTasks"] for job in application.jobs())
    phases = {job.get("description") for job in application.jobs()}
    assert {f"hupnu: {name}" for name in ("reading", "counting items", "counting pairs", "planning")} <= phases


@pytest.mark.skipif(not SEVERAL_HOSTS, reason="Spark speculates only on another host")
def test_speculative_execution(cluster, application, workload, tmp_path):
    application.mine(workload[0], tmp_path / "result", min_util=MIN_UTIL, partitions=12)
    application.wait_until_in("searching")
    stalled = busy_worker(cluster)
    stalled.suspend()
    try:
        wait_for(lambda: any(t["speculative"] and t["status"] == "SUCCESS" for t in application.tasks()), "a copy")
    finally:
        with suppress(psutil.NoSuchProcess):
            stalled.resume()
    assert_unharmed(application, workload, tmp_path / "result")


def test_ctrl_c_cancels_the_jobs(application, tmp_path):
    endless = stored(slow_to_search(200, 60), tmp_path / "lines.parquet")
    application.mine(endless, tmp_path / "result", top_k=5, contains=[0])
    wait_for(lambda: any(job.get("description") == "hupnu: searching" for job in application.jobs()), "the search")
    application.interrupt()
    assert application.answer() == "KeyboardInterrupt()"
    wait_for(lambda: not any(one["activeTasks"] for one in application.status("executors")), "the tasks to end", 30)
    wait_for(lambda: all(job["status"] != "RUNNING" for job in application.jobs()), "the jobs to end", 30)
    wait_for(lambda: not application.status("storage/rdd"), "the cache to empty", 30)
    assert not list(tmp_path.glob("result*"))


def test_a_killed_executor(cluster, application, workload, tmp_path):
    application.mine(workload[0], tmp_path / "result", min_util=MIN_UTIL, partitions=12)
    application.wait_until_in("searching")  # it takes its part of every cache and shuffle with it
    kill_tree(cluster.executors()[0].pid)
    assert_unharmed(application, workload, tmp_path / "result")
    wait_for(lambda: any(not one["isActive"] for one in application.status("allexecutors")), "the loss to show", 20)
    assert sum(job["numFailedTasks"] for job in application.jobs())
