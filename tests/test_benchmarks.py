"""The parts of the benchmarks that a wrong figure or a false "equal" could come from."""

import json
import sys

import pytest
from click.testing import CliRunner

from benchmarks import answers
from benchmarks.__main__ import main
from benchmarks.processes import measure
from hupnu_spark import mine
from tests.support.oracle import as_table


@pytest.mark.parametrize(
    ("text", "equal"),
    [
        ("4 3 #UTIL: 7\n1 2  #UTIL: 7\n", True),
        ("1 3 #UTIL: 7\n2 4 #UTIL: 7\n", False),
        ("1 2 #UTIL: 6\n3 4 #UTIL: 8\n", False),
        ("", False),
    ],
)
def test_answers_are_equal_only_if_every_itemset_and_utility_is(tmp_path, text, equal):
    lines = as_table([{1: (3, 1), 2: (4, 1)}, {3: (3, 1), 4: (4, 1)}])
    mine(lines, min_util=5, output=tmp_path / "ours", progress=False)
    (tmp_path / "theirs.txt").write_text(text)
    assert (answers.of_spmf(tmp_path / "theirs.txt") == answers.of_result(tmp_path / "ours")) == equal


def test_peak_memory_is_the_commands_own():
    assert measure([sys.executable, "-S", "-c", "pass"]).megabytes < 50
    assert 200 < measure([sys.executable, "-S", "-c", "b'x' * 200_000_000"]).megabytes < 250


def test_a_command_that_never_ends_is_reported_as_timed_out():
    assert measure([sys.executable, "-c", "import signal; signal.pause()"], time_limit=0.2).status is None


def test_a_fimi_file_is_enough_and_what_is_absent_is_skipped(tmp_path):
    (tmp_path / "small.dat").write_text("1 2 3\n2 3\n")
    manifest = tmp_path / "manifest.csv"
    manifest.write_text("workload,fimi,min_util,uses\nsmall,small.dat,1,topk\ngone,gone.dat,1,topk\n")
    words = [tmp_path, "topk", "--manifest", manifest, "--output", tmp_path / "out", "--repeats", 1]
    assert CliRunner().invoke(main, list(map(str, words)), catch_exceptions=False).exit_code == 0
    report = json.loads((tmp_path / "out" / "topk.json").read_text())
    assert [row["workload"] for row in report["tables"][0]["rows"]] == ["small"]
    assert report["skipped"] == ["gone (topk): there is no gone.parquet or gone.dat."]
