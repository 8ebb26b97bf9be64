"""What the counter is asked for, what it adds up, and the room that it works in."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import step
from hupnu_spark._core.counting.tiles import Tile, column_for
from hupnu_spark._core.data.reach import NO_LIMIT

Record = Any

PLACES = np.dtype([("figures", "i4"), ("bounded", "i4"), ("cells", "i8"), ("shares", "i8")])
"""Where a node's sums go, or -1. All of a family have figures or none, and they are bounded alike.

Its candidates are its later siblings, each added to it. Their cells follow one another, as do its items' shares.
"""
UNBOUNDED, LOOSELY, CLOSELY = range(3)
"""Close bounds heed the limit on the length, and are also added up for the candidates."""


def nowhere(nodes: int) -> NDArray[Any]:
    places = np.zeros(nodes, PLACES)
    places["figures"] = places["cells"] = places["shares"] = -1
    return places


class Sums(NamedTuple):
    """Those that are empty are not wanted."""

    support: NDArray[np.int64]
    expected: NDArray[np.float64]
    utility: NDArray[np.int64]
    weighted: NDArray[np.float64]
    swing: NDArray[np.float64]
    bound: NDArray[np.float64]
    """No itemset below the node scores more."""
    entries: NDArray[np.int64]
    """What the search below the node needs of the transactions."""
    shares: NDArray[np.float64]
    """Σ p(X, t) × u({y}, t), for each item y of a node X."""
    amounts: NDArray[np.float64]
    """Per cell, the candidate's support or expected support."""
    reaches: NDArray[np.float64]
    """Per cell, a bound for all itemsets below the node that have the candidate's item."""

    @classmethod
    def zeros(cls, **sizes: int) -> Sums:
        whole = ("support", "utility", "entries")
        return cls._make(np.zeros(sizes.get(name, 0), "i8" if name in whole else "f8") for name in cls._fields)

    def add(self, other: Sums) -> Sums:
        for own, more in zip(self, other, strict=True):
            np.add(own, more, out=own)
        return self


class Rules(NamedTuple):
    max_length: int = NO_LIMIT
    traced_from: int = 0
    """The least that a row must reach to meet the threshold by itself, if that is not positive.

    Such a row adds a trace at least to a bound. Where none does and none gains, all miss a threshold that is not
    positive, and so does any sum of them. So a bound of 0 always prunes.
    """
    weighted: bool = False
    """Bounds are for weighted utilities. More items never make a row likelier, so it gains at most pro × best."""
    by_support: bool = False
    """Weigh by support, rather than by expected support."""


class Job(NamedTuple):
    places: Annotated[NDArray[Any], PLACES]
    rules: Rules
    sums: Sums
    uncertain: bool
    dense_cost: float
    """Of a cell, over that of a row in the sparse way."""
    reals: int
    """From this spare column on, the utilities of the walk's items, as floats."""
    scratch: int
    """From this one on, `SCRATCH` more."""
    later_nodes: NDArray[np.int32]
    """Beside the tile's entries, the siblings that each row has shown so far; their probabilities; and their end.

    The dense way keeps four children and their dot products in the first two.
    """
    later_factors: NDArray[np.float64]
    later_ends: NDArray[np.int32]
    largest: NDArray[np.int64]
    """For `admit`, in each row."""


ONES, BEST, PRODUCT, AMOUNTS, WORTHS, SCRATCH = 0, 1, 2, 3, 7, 11
"""Among the scratch columns. `AMOUNTS` and `WORTHS` are four each."""


@step
def cells_of(tile: Tile, column: int) -> int:
    return column * tile.state[0]["stride"]  # type: ignore[no-any-return]


@step
def factors_of(tile: Tile, job: Job, node: int, by_probability: bool) -> int:
    """The cells with the probabilities of a node's last item, or else with ones."""
    return cells_of(tile, column_for(tile, node) if by_probability and job.uncertain else job.scratch + ONES)
