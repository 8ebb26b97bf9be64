"""Whatever is wrong with the cache of kernels, it costs a compilation and no more."""

import logging
import sys

import numba
import numpy as np
import pytest

from hupnu_spark._core.compiling import cache
from hupnu_spark._core.compiling.jit import kernel

pytestmark = pytest.mark.skipif(numba.config.DISABLE_JIT, reason="nothing is compiled")


def twice_the_first(values):
    return 2 * values[0]


def was_compiled(dtype=np.int64):
    """Run the kernel as a new process would."""
    fresh = kernel(twice_the_first)
    assert fresh(np.array([21], dtype)) == 42
    return not fresh.stats.cache_hits


def flipped(content, place):
    return content[:place] + bytes([content[place] ^ 1]) + content[place + 1 :]


@pytest.fixture(autouse=True)
def own_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(cache, "_root", lambda: tmp_path)


@pytest.mark.parametrize("ending", ["nbi", "nbc"])
@pytest.mark.parametrize(
    "damage",
    [
        lambda content: b"",
        lambda content: content[: len(content) // 2],
        lambda content: content[::-1],
        lambda content: flipped(content, len(content) // 4),
    ],
    ids=["empty", "cut", "garbled", "one bit"],
)
def test_a_damaged_file_is_compiled_again_and_mended(tmp_path, ending, damage):
    assert was_compiled() and not was_compiled()
    [file] = tmp_path.rglob(f"*.{ending}")
    file.write_bytes(damage(file.read_bytes()))
    assert was_compiled() and not was_compiled()


def test_code_for_another_signature_is_never_run(tmp_path):
    assert was_compiled(np.int64) and was_compiled(np.float64)
    first, second = sorted(tmp_path.rglob("*.nbc"))
    first.write_bytes(second.read_bytes())
    assert was_compiled(np.int64) and not was_compiled(np.float64)


def test_numbas_choice_of_locators_changes_nothing(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_LOCATOR_CLASSES", "InTreeCacheLocator", raising=False)
    assert was_compiled() and list(tmp_path.rglob("*.nbc"))


def test_a_numba_without_the_private_classes_still_runs(monkeypatch, caplog):
    monkeypatch.delattr(numba.core.caching, "CompileResultCacheImpl")
    monkeypatch.delitem(sys.modules, "hupnu_spark._core.compiling.stored", raising=False)
    cache._announce_no_cache.cache_clear()
    with caplog.at_level(logging.WARNING, "hupnu_spark"):
        assert was_compiled() and was_compiled()
    assert caplog.text.count("every run compiles them") == 1
