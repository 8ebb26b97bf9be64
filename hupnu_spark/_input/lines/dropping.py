"""Leave out whole transactions, once all the batches that may hold their lines are at hand."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.blocks import select
from hupnu_spark._core.data.lines import Lines
from hupnu_spark._core.data.vectors import plain, to_mask
from hupnu_spark._input.report import DROP, DROPPED


def without(batches: list[Lines], dropped: Sequence[pa.Array]) -> tuple[list[Lines], Counter[str]]:
    """The batches that still have lines, and how much was left out."""
    ids = pa.concat_arrays(list(dropped)).unique()
    gone = to_mask(
        plain(pc.is_in(pa.chunked_array([lines.transactions for lines in batches], ids.type), value_set=ids))
    )
    own = np.split(gone, np.cumsum([len(lines) for lines in batches], dtype=int))
    kept = [
        select(lines, np.flatnonzero(~each)) if each.any() else lines for lines, each in zip(batches, own, strict=False)
    ]
    return [lines for lines in kept if len(lines)], Counter({DROP: int(gone.sum()), DROPPED: len(ids)})
