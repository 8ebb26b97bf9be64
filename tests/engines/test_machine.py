"""A container's limits, and the Java that Spark needs."""

import os
from types import SimpleNamespace

import psutil
import pytest

from hupnu_spark._engines import java, machine


@pytest.fixture
def container(tmp_path, monkeypatch):
    """Control groups as Linux shows them, on a machine with 64 cores and a terabyte."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(psutil, "virtual_memory", lambda: SimpleNamespace(available=10**12))
    monkeypatch.setattr(machine, "_GROUPS", tmp_path)
    monkeypatch.setattr(machine, "_MEMBERSHIP", tmp_path / "membership")

    def offers(files):
        for name, content in files.items():
            (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name).write_text(f"{content}\n")
        return machine.machine_cores(), machine.free_memory()

    return offers


def test_no_limits(container):
    assert container({}) == (64, 10**12)
    assert container({"membership": "0::/", "cpu.max": "max 100000", "memory.max": "max"}) == (64, 10**12)


def test_memory_in_use_counts_and_cached_files_do_not(container):
    files = {"membership": "0::/", "cpu.max": "250000 100000", "memory.max": 1000, "memory.current": 900}
    assert container(files | {"memory.stat": "anon 600\nactive_file 100\ninactive_file 200"}) == (3, 400)


def test_the_tightest_group_decides(container):
    files = {"membership": "0::/pod/job", "pod/cpu.max": "50000 100000", "pod/job/cpu.max": "800000 100000"}
    assert container(files | {"pod/memory.max": 900, "pod/job/memory.max": 500}) == (1, 500)


def test_version_1_where_the_container_sees_its_group_as_the_top(container):
    files = {"membership": "4:memory:/docker/a\n2:cpu,cpuacct:/docker/a", "cpu/cpu.cfs_period_us": 100000}
    files |= {"memory/memory.limit_in_bytes": 1000, "memory/memory.usage_in_bytes": 700}
    files |= {"memory/memory.stat": "inactive_file 1\ntotal_inactive_file 200"}
    assert container(files | {"cpu/cpu.cfs_quota_us": 400000}) == (4, 500)
    assert container({"cpu/cpu.cfs_quota_us": -1}) == (64, 500)


@pytest.mark.skipif(os.name != "posix", reason="the stand-in for Java is a shell script")
@pytest.mark.parametrize(
    ("spark", "version", "needed"),
    [
        ("3.5.6", "1.8.0", None),
        ("3.5.6", "17.0.9", None),
        ("3.5.6", "21.0.1", "Java 8 to 20"),
        ("4.0.1", "11.0.2", "Java 17 or later"),
        ("4.0.1", "21.0.1", None),
    ],
)
def test_the_java_that_each_spark_takes(tmp_path, monkeypatch, spark, version, needed):
    (tmp_path / "bin").mkdir()
    (tmp_path / "bin/java").write_text(f"#!/bin/sh\necho 'openjdk version \"{version}\"' >&2\n")
    (tmp_path / "bin/java").chmod(0o755)
    monkeypatch.setenv("JAVA_HOME", str(tmp_path))
    monkeypatch.setattr(java.metadata, "version", lambda _: spark)
    problem = java.java_problem()
    assert problem is None if needed is None else needed in problem
