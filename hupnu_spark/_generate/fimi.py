"""FIMI's format: a transaction on each line, as whole numbers between spaces."""

from __future__ import annotations

from dataclasses import dataclass

import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._errors import InputError
from hupnu_spark._generate.baskets import Baskets


@dataclass
class BadItem(Exception):
    line: int
    word: str

    def in_file(self, path: str) -> InputError:
        return InputError(
            f"{path}, line {self.line}: {self.word!r} is not an item. "
            "A FIMI file has whole numbers of up to 18 digits, with no sign or leading zero, between spaces."
        )


def parse(lines: pa.Array, first_line: int) -> Baskets:
    """A transaction's id is its line number. Blank lines, and comments that start with #, % or @, hold none."""
    lines = pc.if_else(pc.match_substring_regex(lines, r"^\s*[#%@]"), "", lines)
    lists = pc.ascii_split_whitespace(lines)
    words, rows = pc.list_flatten(lists), pc.list_parent_indices(lists)
    present = pc.not_equal(words, "")
    words, numbers = words.filter(present), rows.filter(present).to_numpy() + first_line
    bad = pc.index(pc.match_substring_regex(words, "^(0|[1-9][0-9]{0,17})$"), False).as_py()
    if bad >= 0:
        raise BadItem(int(numbers[bad]), words[bad].as_buffer()[:40].to_pybytes().decode(errors="replace"))
    return Baskets.of(numbers, words.cast(pa.int64()).to_numpy())


def not_a_file(path: str, *, is_folder: bool) -> InputError:
    return InputError(f"{path} is a folder, not a FIMI file." if is_folder else f"{path} does not exist.")


def empty_file(path: str) -> InputError:
    return InputError(f"{path} holds no transactions.")
