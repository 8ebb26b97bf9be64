"""Blocks from lines that are not moved, and the narrow types that they are held in."""

import pickle

import numpy as np
import pyarrow as pa
import pytest
from hypothesis import given
from hypothesis import strategies as st

from hupnu_spark._core.data.blocks import pack, select
from hupnu_spark._core.data.grouped import ScatteredError, id_range, lie_apart, stretches, unpacked
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.narrow import NarrowBlock, NarrowLines, narrow_probabilities, wide_probabilities


def lines_with(ids):
    return Lines(pa.array(ids), pa.array(range(len(ids)), pa.int64()), np.arange(len(ids)), 0, None)


@given(st.lists(st.integers(1, 9), min_size=1, max_size=20), st.integers(1, 12), st.integers(1, 30), st.booleans())
def test_stretches_hold_every_line_once_and_no_transaction_in_two(lengths, batch, most, text):
    ids = [str(7 * number % 23) if text else number for number, length in enumerate(lengths) for _ in range(length)]
    lines = lines_with(ids)
    cut = list(stretches((select(lines, slice(at, at + batch)) for at in range(0, len(ids), batch)), most))
    assert [number for one in cut for part in one.batches for number in part.items.to_pylist()] == [*range(len(ids))]
    blocks = [pack(one.batches) for one in cut]
    assert sum(len(block.ids) for block in blocks) == len(lengths)
    edges = [block.ids.to_pylist() for one, block in zip(cut, blocks, strict=True) if one.at_edge]
    assert edges == [[own] for own in dict.fromkeys([ids[0], ids[-1]])]
    assert max(len(block.codes) for block in blocks) <= most + max(lengths)


def test_shuffled_lines_are_noticed_at_once():
    with pytest.raises(ScatteredError):
        next(stretches([lines_with(np.random.default_rng(0).integers(0, 50, 200))], 10))


def test_ranges_prove_only_what_is_so():
    assert lie_apart([(2, 4), (6, 9)], [(1, 1), (5, 5), (5, 5)])
    assert not lie_apart([(2, 4), (4, 9)], [])
    assert not lie_apart([(2, 9), (4, 5)], [])
    assert not lie_apart([(2, 4)], [(3, 3)])
    assert not lie_apart([id_range(pa.array([1.5]))], [id_range(pa.array([2.5]))])


@pytest.mark.parametrize(
    ("values", "size"),
    [
        ([0, 0.07, 1], 1),
        ([0.0003, 0.57], 2),
        ([0.123456789], 4),
        (np.float32([0.1, 1e-20]), 4),
        ([0.5] * 300 + [1 / 3], 8),
    ],
)
def test_probabilities_come_back_exactly(values, size):
    values = np.array(values, np.float64)
    narrow = narrow_probabilities(values)
    assert narrow.itemsize == size and wide_probabilities(narrow).tobytes() == values.tobytes()


@given(st.lists(st.integers(-(2**60), 2**60) | st.integers(-130, 70_000), min_size=1, max_size=4, unique=True))
def test_lines_and_blocks_come_back_in_their_own_types(numbers):
    items, probabilities = pa.array(range(len(numbers)), pa.uint32()), np.full(len(numbers), 0.25)
    lines = Lines(pa.array(sorted(numbers)), items, np.array(numbers), 2, probabilities)
    for back in (NarrowLines(lines).wide(), unpacked(pickle.loads(pickle.dumps(NarrowBlock(pack([lines])))).wide())):
        assert (back.transactions, back.items, back.decimals) == (lines.transactions, items, 2)
        assert back.utilities.dtype == np.int64 and back.utilities.tolist() == numbers
        assert back.probabilities.tolist() == probabilities.tolist()
