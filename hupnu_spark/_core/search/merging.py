"""Add up rows that hold the same children. For certain data only.

Every itemset below the node is in all such rows or in none, so they act as one. A bystander can cover such an itemset
only if all of them hold it, so the others are dropped.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, signed, step
from hupnu_spark._core.data.database import Entries
from hupnu_spark._core.search.lists import first_child_entry
from hupnu_spark._core.search.state import Record

_LENGTH_BITS = 21
"""A key's lowest bits are the row's length, and all 53 fit a float."""


@step
def _absorb(entries: Entries, twin: Record, row: Record, length: int) -> None:
    """Add a row to its twin. Their last `length` items are the same."""
    items, utilities = entries.items, entries.utilities
    mine, theirs = signed(twin["end"]) - length, signed(row["end"]) - length
    for offset in range(length):
        utilities[at(mine + offset)] += utilities[at(theirs + offset)]
    begin = mine
    while mine > twin["begin"] and theirs > row["begin"]:
        item, other = items[at(mine - 1)], items[at(theirs - 1)]
        if item == other:
            begin -= 1
            items[at(begin)], utilities[at(begin)] = item, utilities[at(mine - 1)] + utilities[at(theirs - 1)]
        mine -= item >= other
        theirs -= item <= other
    twin["begin"] = begin
    twin["utility"] += row["utility"]
    twin["pro"] += row["pro"]


@step
def merge_equal_rows(entries: Entries, rows: NDArray[Any], bystanders: int, free: NDArray[np.uint32]) -> int:
    """Returns how many rows are left. `free` is scratch space for a hash table, four times as long as `rows`."""
    items, size = entries.items, 4
    while size < 2 * len(rows):
        size *= 2
    for place in range(size):
        free[at(place)] = 0
    count = 0
    for number in range(len(rows)):
        row = rows[number]
        begin = first_child_entry(entries, row, bystanders)
        length, mixed = signed(row["end"]) - begin, 0
        for offset in range(length):
            mixed = (mixed + items[at(begin + offset)] + 1) * 0x2545F4914F6CDD1D
        place, key = (mixed >> 32) & (size - 1), float((mixed >> 32 << _LENGTH_BITS) + length)
        while free[at(place)]:
            twin = rows[at(free[at(place)] - 1)]
            if twin["best"] == key:
                other, differ = signed(twin["end"]) - length, False
                for offset in range(length):
                    differ |= items[at(other + offset)] != items[at(begin + offset)]
                if not differ:
                    _absorb(entries, twin, row, length)
                    break
            place = (place + 1) & (size - 1)
        else:
            kept = rows[at(count)]
            kept["begin"], kept["end"] = row["begin"], row["end"]
            kept["utility"], kept["pro"] = row["utility"], row["pro"]
            kept["best"] = key  # not needed as a bound until the row is delivered
            count += 1
            free[at(place)] = count
    return count
