"""Workloads with options: the manifest's column, and the closed itemsets of SPMF."""

import pytest

from benchmarks import answers
from benchmarks.workloads import as_flags, read_manifest
from hupnu_spark import InputError


def options_of(tmp_path, flags):
    (tmp_path / "manifest.csv").write_text(f"workload,file,min_util,uses,options\none,one.txt,1,local,{flags}\n")
    return read_manifest(tmp_path / "manifest.csv")[0].options


def test_flags_become_keywords_and_flags_again(tmp_path):
    options = options_of(tmp_path, "--weighted --max-length 5 --min-support 0.5%")
    assert options == {"weighted": True, "max_length": 5, "min_support": "0.5%"}
    assert as_flags(options) == ["--weighted", "--max-length=5", "--min-support=0.5%"]
    with pytest.raises(InputError, match="line 2: in options, '6' follows no flag"):
        options_of(tmp_path, "--max-length 5 6")


def test_a_support_before_the_utility_is_passed_over(tmp_path):
    (tmp_path / "closed.txt").write_text("1 2 #SUP: 3 #UTIL: 7\n")
    (tmp_path / "plain.txt").write_text("2 1 #UTIL: 7\n")
    assert answers.of_spmf(tmp_path / "closed.txt") == answers.of_spmf(tmp_path / "plain.txt")
