"""A result is put in place on a file system that fails, at every step in turn."""

import itertools
import os
from pathlib import Path

import pytest

from hupnu_spark import HupnuError, InputError
from hupnu_spark._output.file_systems import ArrowFiles
from hupnu_spark._output.staging import StagedFolder, staged_file

SUMMARY = {"format_version": 1, "itemsets": 0}


class Store(ArrowFiles):
    """A local folder, in which the changes numbered in `failing` fail."""

    def __init__(self, at_once=False, failing=()):
        self.at_once, self.failing, self.changes, self.copies = at_once, failing, 0, 0

    def _change(self):
        self.changes += 1
        if self.changes in self.failing:
            raise OSError("the store is away")

    def renames_at_once(self, path):
        return self.at_once

    def write(self, path, content):
        self._change()
        super().write(path, content)

    def remove(self, path):
        self._change()
        super().remove(path)

    def rename(self, path, target):
        self._change()
        self.copies += 1
        super().rename(path, target)


def add_parts(staged, content):
    for number in range(2):
        Path(staged.partial, f"part-{number}-{os.urandom(4).hex()}.parquet").write_text(content)


def store(files, target, content, overwrite=True):
    with StagedFolder(files, str(target), overwrite, []) as staged:
        add_parts(staged, content)
        staged.commit(SUMMARY)


def parts(folder):
    return sorted(part.read_text() for part in folder.rglob("part-*"))


def test_on_an_object_store_nothing_is_copied(tmp_path):
    files = Store()
    for content in ("old", "new"):
        store(files, tmp_path / "result", content)
        assert parts(tmp_path) == [content] * 2
    assert not files.copies
    assert sorted(path.name for path in tmp_path.glob("result/_*")) == ["_SUCCESS", "_summary.json"]


@pytest.mark.parametrize("at_once", [True, False])
@pytest.mark.parametrize("failures", [1, 99])
def test_after_any_failure_the_result_is_old_or_new_or_the_error_says_where(tmp_path, at_once, failures):
    for first in itertools.count(1):
        target = tmp_path / str(first) / "result"
        store(Store(at_once), target, "old")
        files = Store(at_once, range(first, first + failures))
        try:
            store(files, target, "new")
            said = ""
        except HupnuError as error:
            said = str(error)
        is_whole = (target / "_SUCCESS").exists() and (target / "_summary.json").exists()
        if not said or "is written" in said:
            assert is_whole and parts(target) == ["new"] * 2
        elif "could not be completed" in said:
            assert parts(target).count("new") == 2
            store(Store(), target, "again")
            assert parts(target) == ["again"] * 2
        elif "put back" in said:
            [aside] = target.parent.glob("result.replaced-*")
            assert str(aside) in said and (parts(aside) + parts(target)).count("old") == 2
        else:
            assert is_whole and parts(target) == ["old"] * 2, said
        if files.changes < first:
            break
    assert first > 4


def test_a_run_that_fails_in_place_leaves_things_as_they_were(tmp_path):
    store(Store(), tmp_path / "result", "old")
    before = sorted(tmp_path.rglob("*"))
    for name in ("result", "fresh"):
        with pytest.raises(KeyboardInterrupt), StagedFolder(Store(), str(tmp_path / name), True, []) as staged:
            add_parts(staged, "new")
            raise KeyboardInterrupt
    assert sorted(tmp_path.rglob("*")) == before


def test_a_run_that_was_killed_or_overtaken_in_place(tmp_path):
    target = tmp_path / "result"
    with StagedFolder(Store(), str(target), False, []) as first:
        add_parts(first, "first")
        (target / "_temporary/0").mkdir(parents=True)
        (target / "_temporary/0/part-9-a.parquet").write_text("first")
        with pytest.raises(InputError, match=r"has not finished\. Add --overwrite"):
            store(Store(), target, "second", overwrite=False)
        store(Store(), target, "second")
        with pytest.raises(HupnuError, match="Another run"):
            first.commit(SUMMARY)
    assert parts(target) == ["second"] * 2


@pytest.mark.parametrize("links", [True, False])
def test_the_slower_of_two_runs_leaves_the_file_alone(tmp_path, monkeypatch, links):
    if not links:
        monkeypatch.setattr(os, "link", lambda *_: Store(failing=[1])._change())
    path = str(tmp_path / "best.csv")
    with pytest.raises(InputError, match="written by another run"), staged_file(path, False, []) as slower:
        slower.write(b"slower")
        with staged_file(path, False, []) as faster:
            faster.write(b"faster")
    assert [file.read_text() for file in tmp_path.iterdir()] == ["faster"]


def test_the_slower_of_two_runs_leaves_the_folder_alone(tmp_path, monkeypatch):
    target = tmp_path / "result"
    with (
        pytest.raises(HupnuError, match="left as it was"),
        StagedFolder(ArrowFiles(), str(target), False, []) as slower,
    ):
        add_parts(slower, "slower")
        monkeypatch.setattr(slower, "_check_target", lambda: store(ArrowFiles(), target, "faster", overwrite=False))
        slower.commit(SUMMARY)
    assert parts(tmp_path) == ["faster"] * 2
