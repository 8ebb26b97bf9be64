"""The most that one transaction gives to each of a few itemsets."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.grouped import only
from hupnu_spark._core.items.scope import lines_of, own_lines, per_transaction


def peaks_in(itemsets: Sequence[pa.Array], weighted: bool, floor: float, block: Block) -> NDArray[np.float64]:
    """In fixed point. Transactions in which all these items together gain no more than `floor` are passed over."""
    gains = np.maximum(block.utilities, 0) * lines_of(block, pa.concat_arrays(itemsets))
    block = only(block, per_transaction(block, gains) > floor)
    return np.array([own_lines(block, items, weighted).sum(axis=1).max(initial=0) for items in itemsets])
