"""Machine code runs only if it is whole, made from today's source, and fit for this processor."""

import os
import shutil
import subprocess
import sys

import numpy as np
import pytest

from hupnu_spark._core.compiling import machine_code, processors, sources
from hupnu_spark._core.data import blocks
from tests.support.commands import REPOSITORY, run

pytestmark = pytest.mark.skipif(
    "1" in (os.environ.get("NUMBA_DISABLE_JIT"), os.environ.get("NUMBA_BOUNDSCHECK")), reason="none is loaded"
)
MODULE = "hupnu_spark._core.data.totals"
SUMS = (
    "import logging, sys, numpy; logging.basicConfig(level='INFO'); from hupnu_spark._core.data import totals;"
    "print(totals.signed_sums(numpy.array([5, -2]))['gains'], 'numba' in sys.modules)"
)
on_x86 = pytest.mark.skipif(processors.usable_levels() == ["generic"], reason="there is one level")


@pytest.fixture
def only(monkeypatch):
    """The files that are to be had, and the name and the content of a good one."""
    machine_code.address_of(MODULE, "_half_sums")
    level = next(level for level in processors.usable_levels() if machine_code.stored(MODULE, level))
    content, files = machine_code.stored(MODULE, level), {}
    monkeypatch.setattr(machine_code, "packaged", lambda path: files.get(path.rpartition("/")[2], b""))
    monkeypatch.setattr(machine_code.cache, "read", lambda name: b"")
    monkeypatch.setattr(machine_code, "_fresh", {})
    return files, level, content


@pytest.mark.parametrize(
    "damage",
    [lambda code: b"", lambda code: code[:-40], lambda code: code[::-1], lambda code: b"\0" + code[1:]],
    ids=["empty", "cut", "garbled", "one byte"],
)
def test_a_damaged_file_is_not_used(only, damage):
    files, level, content = only
    files[machine_code.file_name(MODULE, level)] = content
    assert machine_code.stored(MODULE, level)
    files[machine_code.file_name(MODULE, level)] = damage(content)
    assert not machine_code.stored(MODULE, level)


def test_a_file_under_the_name_of_another_processor_is_not_used(only):
    files, _, content = only
    files[machine_code.file_name(MODULE, "older")] = content
    assert not machine_code.stored(MODULE, "older")


@on_x86
def test_a_level_needs_every_one_of_its_features():
    levels = processors._X86_LEVELS
    assert processors.levels_with(set()) == ["x86-64"]
    for level, features in levels.items():
        assert processors.levels_with(features)[0] == level
        assert not any(level in processors.levels_with(features - {one}) for one in features)


def test_a_step_that_a_kernel_inlines_is_part_of_its_source(monkeypatch):
    walk, original = "hupnu_spark._core.search.walk", sources._own_digest
    for inlined in ("search.subsets", "search.labels", "data.reach", "compiling.instructions", "compiling.lanes"):
        monkeypatch.setattr(sources, "_own_digest", lambda name, own=inlined: original(name) + b"!" * (own in name))
        changed = sources.digest.__wrapped__(walk)
        monkeypatch.undo()
        assert changed != sources.digest(walk)


def test_an_array_of_the_wrong_kind_never_reaches_a_kernel():
    good = np.zeros(2, np.int64)
    for codes in (np.zeros(2, np.int64), np.zeros(4, np.int32)[::2]):
        with pytest.raises(TypeError, match="contiguous array of int32"):
            blocks._place(codes, good, good)


@pytest.mark.slow
def test_changed_source_is_compiled_once_and_cached(tmp_path):
    shutil.copytree(REPOSITORY / "hupnu_spark", tmp_path / "hupnu_spark")
    shutil.rmtree(tmp_path / "hupnu_spark/_core/search")
    shutil.rmtree(tmp_path / "hupnu_spark/_core/counting")
    source = tmp_path / "hupnu_spark/_core/data/totals.py"
    for file in tmp_path.rglob("*.py"):  # so that only one module's kernels are made
        if file != source:
            file.write_text(file.read_text().replace("@kernel\n", ""))
    source.write_text(source.read_text().replace("gain_low += gain &", "gain_low += 2 * gain &"))
    first, second = (run([sys.executable, "-c", SUMS], tmp_path, NUMBA_CACHE_DIR=str(tmp_path)) for _ in "12")
    assert first.stdout == second.stdout == "10 False\n", first.stderr
    assert "Compiling" in first.stderr and not second.stderr


@pytest.mark.slow
def test_a_wheel_needs_neither_numba_nor_a_cache(tmp_path):
    build = [sys.executable, "-m", "build", "--wheel", "--no-isolation", "--outdir", tmp_path, REPOSITORY]
    subprocess.run(build, check=True, capture_output=True)
    shutil.unpack_archive(next(tmp_path.glob("*.whl")), tmp_path, "zip")
    (tmp_path / "numba.py").write_text("raise ImportError")
    for level in processors.levels_to_ship():
        for command in ("mine", "rules", "items"):
            question = ["--min-util", "20"] * (command != "items")
            done = run(
                [sys.executable, "-m", "hupnu_spark", command, REPOSITORY / "examples/paper.csv", *question],
                tmp_path,
                NUMBA_CACHE_DIR=str(tmp_path / "cache"),
                HUPNU_CPU=level,
            )
            assert done.returncode == 0 and "Compiling" not in done.stderr, done.stderr
    assert not list(tmp_path.glob("cache/**/*.o"))


@pytest.mark.slow
@pytest.mark.parametrize(
    "setting", [{"HUPNU_CPU": "x86-64-v3"}, {"NUMBA_BOUNDSCHECK": "1"}], ids=["narrower vectors", "checked indexes"]
)
def test_the_kernels_agree_with_brute_force_when_compiled_otherwise(setting):
    tests = ["tests/core/search/test_bit_rows.py", "tests/core/counting", "tests/core/partitioning/test_in_place.py"]
    done = run([sys.executable, "-m", "pytest", "-q", "-x", "-p", "no:cacheprovider", *tests], REPOSITORY, **setting)
    assert done.returncode == 0, done.stdout[-3000:]


def test_the_source_runs_as_plain_python():
    command = [sys.executable, "-W", "ignore", "-m", "hupnu_spark", "rules", "examples/paper.csv", "--min-util", "20"]
    plain = run(command, REPOSITORY, NUMBA_DISABLE_JIT="1")
    assert plain.returncode == 0 and plain.stdout == run(command, REPOSITORY).stdout, plain.stderr
