"""An itemset as results give it: its labels, ascending. Among the cells, it stands between two sentinels."""

from __future__ import annotations

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, step
from hupnu_spark._core.compiling.lanes import at_least, either, filled, larger, load, store
from hupnu_spark._core.search.state import LANES

FIRST, LAST = 0, 2**31 - 1

Labels = NDArray[np.int32]


@step
def room_for(length: int) -> int:
    """The cells that an itemset takes. Whole vectors are read and written, so some after it must be spare."""
    return (length + 2 * LANES + 2) & -LANES


@step
def write_changed(cells: Labels, origin: int, length: int, label: int, change: int, target: Labels, place: int) -> None:
    """Write the itemset at `origin`, with a label put in or taken out so that it has `length`. There is no branch."""
    changed = filled(cells, label)
    for offset in range(0, length, LANES):
        same, moved = load(cells, origin + offset + 1), load(cells, origin + offset + 1 - change)
        store(target, place + offset, either(at_least(same, changed), larger(moved, changed), same))


@step
def keep_changed(cells: Labels, origin: int, length: int, label: int, change: int, place: int) -> None:
    """The same among the cells, with its sentinels."""
    write_changed(cells, origin, length, label, change, cells, place + 1)
    cells[at(place)], cells[at(place + length + 1)] = FIRST, LAST
