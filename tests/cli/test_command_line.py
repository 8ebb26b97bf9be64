"""The commands, as real processes."""

import os
import pty
import shutil
import signal
import subprocess
import sys

import pytest

import hupnu_spark
from benchmarks.standalone import SPARK_HOME, kill_tree, running, spark_environment, wait_for
from tests.support.commands import (
    EXAMPLE,
    HUPNU,
    PAPER_THRESHOLDS,
    REPOSITORY,
    assert_fails,
    hupnu,
    one_long_transaction,
    run,
    slow_to_search,
    stored,
)

ENGINES = ["local", pytest.param("spark", marks=[pytest.mark.spark, pytest.mark.once, pytest.mark.slow])]


def imported_by(*arguments):
    done = run([sys.executable, "-X", "importtime", "-m", "hupnu_spark", *arguments])
    assert done.returncode == 0
    return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}


def test_help_imports_nothing_heavy():
    imported = imported_by("--help")
    assert "click" in imported and not imported & {"numpy", "pyarrow", "numba", "pyspark", "pandas", "rich"}


def test_the_local_engine_imports_no_spark_pandas_or_numba():
    imported = imported_by("mine", EXAMPLE, *PAPER_THRESHOLDS)
    assert "llvmlite" in imported and not imported & {"pyspark", "pandas", "numba"}


def test_mine_then_show(tmp_path):
    done = hupnu("mine", EXAMPLE, *PAPER_THRESHOLDS, "--output", "result", cwd=tmp_path)
    assert done.stdout.splitlines()[2].split() == ["d,", "e", "166", "2.220", "3"]
    assert "Engine: local" in done.stderr and "Engine" not in done.stdout
    shown = hupnu("show", "result", "--contains", "c", "--by", "support", "-n", 1, cwd=tmp_path).stdout
    assert shown.splitlines()[2].split() == ["c,", "e", "35", "2.225", "3"]


def test_top_k_to_csv(tmp_path):
    done = hupnu("mine", EXAMPLE, "--top-k", 3, "--exclude", "d", "--exclude", "c", "-o", "best.csv", cwd=tmp_path)
    assert "--min-util 103" in done.stdout
    assert [path.name for path in tmp_path.iterdir()] == ["best.csv"]
    assert len((tmp_path / "best.csv").read_text().splitlines()) == 4


def test_inspect_and_explain():
    assert "thresholds worth trying" in hupnu("inspect", EXAMPLE).stdout
    assert "cover the loss of 6 on c" in hupnu("explain", EXAMPLE, "a", "c").stdout


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["missing.csv", "--min-util", 1], "missing.csv"),
        ([EXAMPLE, "--min-util", 1, "--item-col", "sku"], "sku"),
        ([EXAMPLE, "--top-k", 0], "--top-k must be"),
        ([EXAMPLE, "--min-util", 1, "--conf", "novalue"], "KEY=VALUE"),
        ([EXAMPLE, "--min-util", 1, "--output", f"{EXAMPLE}/below"], "paper.csv/below"),
    ],
)
def test_bad_input_is_status_2(arguments, words):
    assert_fails(hupnu("mine", *arguments), 2, words)


@pytest.mark.slow
@pytest.mark.spark
def test_bad_input_under_spark_submit(tmp_path):
    (tmp_path / "lines.csv").write_text(EXAMPLE.read_text().replace("0.95", "1.3"))
    job = [SPARK_HOME / "bin/spark-submit", "--properties-file", REPOSITORY / "conf/local.conf"]
    job += [REPOSITORY / "jobs/mine.py", "lines.csv", "--min-util", 20, "--output", "result"]
    assert_fails(run(job, tmp_path, PYSPARK_PYTHON=sys.executable), 2, "lines.csv", "16", "probability", "1.3")
    assert not list(tmp_path.glob("result*"))


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (["mine"], "Give a path, or a query with --sql"),
        (["mine", EXAMPLE, "--sql", "select 1"], "either INPUT or --sql"),
        (["evaluate", EXAMPLE, "result", "--sql", "select 1"], "either INPUT or --sql"),
        (["items", "--sql", "select 1", "--engine", "local"], "--sql was given"),
    ],
)
def test_a_query_takes_the_place_of_the_input(arguments, words):
    assert_fails(hupnu(*arguments), 2, words)


def test_without_java(tmp_path):
    done = hupnu("mine", EXAMPLE, "--min-util", 1, "--engine", "spark", JAVA_HOME=str(tmp_path))
    assert_fails(done, 1, "Spark needs Java")
    demo = run([sys.executable, REPOSITORY / "examples/demo.py"], JAVA_HOME=str(tmp_path))
    assert "the demo uses the local engine" in demo.stderr and "10 itemsets" in demo.stdout


@pytest.mark.slow
def test_a_first_run_from_a_zip_with_no_home(tmp_path):
    shutil.copytree(REPOSITORY / "hupnu_spark", tmp_path / "source/hupnu_spark")
    for file in tmp_path.glob("source/**/shipped/_core.data.blocks.*"):
        file.unlink()
    package = shutil.make_archive(tmp_path / "package", "zip", tmp_path / "source", "hupnu_spark")
    nowhere = f"{package}/home"
    options = {"HOME": nowhere, "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": nowhere, "TMPDIR": str(tmp_path)}
    first, second = (
        hupnu("mine", EXAMPLE, *PAPER_THRESHOLDS, cwd=tmp_path, PYTHONPATH=package, **options) for _ in "12"
    )
    assert "10 itemsets" in first.stdout and first.stdout == second.stdout
    assert "Compiling" in first.stderr and "Compiling" not in second.stderr


def mining_for_ever(tmp_path, engine, **options):
    data = stored(slow_to_search(200, 60), tmp_path / "lines.parquet")
    command = [*HUPNU, "mine", data, "--top-k", 5, "--contains", 0, "--output", tmp_path / "result", "--engine", engine]
    return running(command, env=spark_environment(TERM="xterm"), **options)


@pytest.mark.parametrize("engine", ENGINES)
def test_ctrl_c_stops_a_search_that_logs_its_progress(tmp_path, engine):
    with mining_for_ever(tmp_path, engine, stderr=subprocess.PIPE) as process:
        assert "\x1b" not in next(line for line in process.stderr if "searching" in line)
        process.send_signal(signal.SIGINT)
        assert process.wait(60) == 130
        assert process.stderr.read().strip().endswith("Interrupted.")
    assert not list(tmp_path.glob("result*"))


def test_a_terminal_shows_progress_in_place(tmp_path):
    screen, terminal = pty.openpty()
    with mining_for_ever(tmp_path, "local", stderr=terminal):
        os.close(terminal)
        shown = b""
        while shown.count(b"searching") < 3:
            shown += os.read(screen, 4096)
    assert b"\r\x1b[2K" in shown


@pytest.mark.parametrize("engine", ENGINES)
def test_a_killed_driver_leaves_the_old_result_and_nothing_that_looks_complete(tmp_path, engine):
    output, data = tmp_path / "result", stored(one_long_transaction(23), tmp_path / "lines.parquet")
    hupnu_spark.mine(EXAMPLE, min_util=20, min_pro=0.25, output=output, engine="local")
    command = [*HUPNU, "mine", data, "--min-util", 1, "--output", output, "--overwrite", "--engine", engine]
    with running(command, env=spark_environment()) as process:
        wait_for(lambda: list(tmp_path.glob("result.partial-*/**/part-*")), "the first part")
        kill_tree(process.pid)
    assert len(hupnu_spark.load(output).itemsets) == 10
    assert list(tmp_path.glob("**/_SUCCESS")) == [output / "_SUCCESS"]


def test_help_is_grouped_and_ends_with_examples():
    lines = hupnu("mine", "--help").stdout.splitlines()
    titles = [line for line in lines if line.endswith(":") and not line.startswith(" ")]
    assert titles == [
        "What to find:",
        "Which items:",
        "Output:",
        "Columns:",
        "Shaping:",
        "Reading:",
        "Engine:",
        "Examples:",
    ]
    assert lines[-1].startswith("  hupnu mine ")


def test_no_option_is_dropped_without_a_word():
    done = hupnu("mine", EXAMPLE, "--top-k", 1, "--item-col", "quantity", "--item-col", "item", "--overwrite", "-q")
    assert "--item-col takes one value" in done.stderr and "no --output" in done.stderr
    assert done.stdout.splitlines()[2].startswith("d, e")
