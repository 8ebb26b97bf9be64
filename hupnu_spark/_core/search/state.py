"""The records that the search works on."""

from __future__ import annotations

from typing import Annotated, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, step
from hupnu_spark._core.data.database import Entries
from hupnu_spark._core.search.goal import NOISE

Record = Any

LANES = 16
"""The 32-bit numbers in a vector."""
MOST_LANES = 64

NOTHING = -1e300
"""The best score of a row's extensions, where it has none."""


def _record(**fields: str) -> np.dtype[Any]:
    return np.dtype(list(fields.items()), align=True)


ROW = _record(
    begin="u4",  # the entries of the transaction that come after the itemset; for closed itemsets, all of them
    end="u4",
    utility="i8",  # the paper's pu + nu
    best="f8",  # the most that any extension scores here: pu + nu + rpu or less; if weighted, to be taken times `pro`
    pro="f8",  # the probability; in certain data, the number of transactions merged into this row
)
"""One element of a PU±-list."""

CHILD = _record(
    item="i8",  # the rank of its last item
    utility="i8",
    pro="f8",
    support="i8",
    weighted="f8",
    swing="f8",  # see `NOISE`
    bound="f8",  # no extension scores more
    reach="i8",  # in a single row, the same as a whole number
    rows="i8",  # the rows in which it can be extended
    entries="i8",  # the entries that follow it in those rows
    begin="i8",  # where its PU±-list is, or its column, its entry in a single row, or its lane
    end="i8",
    probes="f8",  # see `probing`
    expand="?",
)
"""A node of the search tree, as its parent sees it."""

BIT_ROW = _record(
    mask="i8",  # a bit for each lane that it holds
    utility="i4",
    count="i4",  # the transactions merged into it
)
"""One element of a PU±-list in `bit_rows`."""

TOGGLE = _record(
    cost="i8",
    label="i4",
    change="i4",  # of the length: 1 to put the item in, -1 to take it out
    room="i8",  # how many of the later toggles put one in
    taken="i8",  # on the walk's own stack, the toggle at this depth
)
"""A way to change an itemset in `subsets`."""

LISTS, COLUMNS, SINGLE_ROW, BIT_ROWS = range(4)
"""The forms in which a frame holds its children's transactions."""

FRAME = _record(
    first="i8",  # its children; the items of its entries count from `first`
    next="i8",  # it starts past the bystanders
    end="i8",
    item="i8",
    min_support="i8",  # what the itemsets below it need
    min_length="i8",
    labels="i8",  # where the itemset is, among the cells; see `labels`
    entries_top="i8",  # what lies above is free
    rows_top="i8",
    cells_top="i8",
    bit_rows_top="i8",
    form="i8",
    height="i8",  # the length of its columns, or the number of its bit rows
    column="i8",  # its own utilities and probabilities, or the cells of its first bit row
    lanes="i8",  # those of its bit rows that are in use
    everywhere="i8",  # those of them that all its transactions hold, if they are taken out of their order
    pairs="i8",  # where the expected supports are of some children's children
    paired="i8",  # the first of those children
    weight="f8",  # see `probing`
    covered="?",  # see `covers`
    on_start="?",  # it is a proper prefix of the span's start
    on_stop="?",
)
"""An open node."""

CONTROL = _record(
    min_utility="i8",
    longer_utility="i8",  # for itemsets longer than `tie_length`
    min_score="f8",  # the same two for bounds, and for weighted utilities
    longer_score="f8",
    min_expected="f8",
    max_length="i8",
    tie_length="i8",
    weighted="?",  # never for certain data, where it changes nothing
    closed="?",
    count_supports="?",  # in the first scan of a node
    decay="f8",  # each further item divides a probability by at least e ** decay
    min_density="f8",  # columns are used from this share of filled cells
    min_fill="f8",  # bit rows are used from this many entries for each vector
    ordered="i8",  # the children of nodes shorter than this are always met in order
    probes="f8",  # per first item; 0 for a real search
    random="u8",
    counting="?",  # count the results, but do not write them
    depth="i8",
    next_first="i8",
    end_first="i8",
    found="i8",
    nodes="i8",
    work="i8",  # roughly, entries visited
    pause_at="i8",
    entries_wanted="i8",
    rows_wanted="i8",
    children_wanted="i8",
    cells_wanted="i8",
    bit_rows_wanted="i8",
    toggles="i8",  # the position of the walk in `subsets`: how many there are, or -1 while it is at rest
    next_toggle="i8",
    toggled="i8",
    subset_utility="i8",
    subset_length="i8",
    subset_support="i8",
)
"""The goal, the position, and the counters."""


class Weights(NamedTuple):
    """What the first scan of a node adds up for each candidate. All zero between nodes."""

    expected: NDArray[np.float64]
    bounds: NDArray[np.float64]
    supports: NDArray[np.int64]


class Workspace(NamedTuple):
    """All that one thread changes. From `children` to `bit_rows`, these are stacks that grow with the depth."""

    control: Annotated[NDArray[Any], CONTROL]
    frames: Annotated[NDArray[Any], FRAME]
    children: Annotated[NDArray[Any], CHILD]
    rows: Annotated[NDArray[Any], ROW]
    entries: Entries
    cells: NDArray[np.int32]
    bit_rows: Annotated[NDArray[Any], BIT_ROW]
    lane_ranks: NDArray[np.int32]
    """Per lane of the bit rows, its item."""
    lane_sums: NDArray[np.int32]
    toggles: Annotated[NDArray[Any], TOGGLE]
    bests: NDArray[np.float64]
    """Beside the entries; see `bounds`. Empty where that is not used."""
    largest: NDArray[np.int64]
    """Scratch space for `admit`."""
    weights: Weights
    slots: NDArray[np.int32]
    """Per candidate, its number among the children. All -1 between nodes."""
    labels: NDArray[np.int32]
    """Per rank, what results call the item."""
    min_supports: NDArray[np.int64]
    """Per rank, the least support of an itemset with it."""
    start: NDArray[np.int64]
    """The span, each end closed by -1."""
    stop: NDArray[np.int64]


class Found(NamedTuple):
    """Itemsets in Arrow's list layout."""

    offsets: NDArray[np.int32]
    labels: NDArray[np.int32]
    utilities: NDArray[np.int64]
    expected: NDArray[np.float64]
    supports: NDArray[np.int64]
    weighted: NDArray[np.float64] = np.empty(0)
    """Empty unless the goal is weighted."""

    @classmethod
    def allocate(cls, size: int, labels: int, weighted: bool) -> Found:
        offsets = np.empty(size + 1, np.int32)
        offsets[0] = 0
        figures = [np.empty(size, kind) for kind in ("i8", "f8", "i8")]
        return cls._make([offsets, np.empty(labels, np.int32), *figures, np.empty(size * weighted)])

    @property
    def size(self) -> int:
        return len(self.utilities)

    @property
    def scores(self) -> NDArray[Any]:
        return self.weighted if len(self.weighted) else self.utilities


@step
def needed_utility(control: Record, length: int) -> int:
    """The least utility that an itemset of this length must have."""
    return control["longer_utility"] if length > control["tie_length"] else control["min_utility"]


@step
def needed(control: Record, length: int) -> float:
    """What a bound must reach for an itemset of this length to be wanted."""
    return control["longer_score"] if length > control["tie_length"] else control["min_score"]


@step
def only_chance_prunes(control: Record, node: Record, figure: float, need: float) -> bool:
    """Whether a child that is as unlikely as min_pro allows can expect a share of the node's figure that is enough.

    Bounds would then prune little that min_pro does not, and cost as much again. Leaving one out is always safe.
    """
    return control["min_expected"] > 0 and figure * control["min_expected"] >= need * node["pro"]


@step
def add_weighted(child: Record, term: float) -> None:
    child["weighted"] += term
    child["swing"] += abs(term)


@step
def is_wanted(control: Record, frame: Record, child: Record, length: int) -> bool:
    """Whether a child is a result, unless it is covered. One with too little of either support never gets here."""
    if control["weighted"]:
        scores = child["weighted"] + NOISE * child["swing"] >= needed(control, length)
    else:
        scores = child["utility"] >= needed_utility(control, length)
    return scores & (length >= frame["min_length"]) & (child["support"] > 0)


@step
def has_room(work: Workspace, entries: int, rows: int, children: int) -> bool:
    """Whether the stacks reach these heights. If not, Python is told how far to grow them."""
    if entries <= len(work.entries.items) and rows <= len(work.rows) and children <= len(work.children):
        return True
    control = work.control[0]
    control["entries_wanted"], control["rows_wanted"], control["children_wanted"] = entries, rows, children
    return False


@step
def has_cells(work: Workspace, cells: int, bit_rows: int) -> bool:
    """The same for the other two."""
    if cells <= len(work.cells) and bit_rows <= len(work.bit_rows):
        return True
    work.control[0]["cells_wanted"], work.control[0]["bit_rows_wanted"] = cells, bit_rows
    return False


@step
def is_full(control: Record, found: Found, length: int) -> bool:
    """Whether there is no room to write an itemset of this length."""
    number = at(control["found"])
    return not control["counting"] and (
        number == at(len(found.utilities)) or found.offsets[number] + length + LANES > len(found.labels)
    )


@step
def decide_expansion(children: NDArray[Any], control: Record, frame: Record, length: int) -> int:
    """Mark the children, of `length` items, that may have a wanted extension. Returns how many do.

    `bound` adds max(0, best) over the rows where the child can be extended. An extension lies in some of
    those rows, and has at most `best` in each. That holds for any signs, and never exceeds the paper's bound.
    """
    need, expanded = needed(control, length + 1), 0
    for number in range(frame["next"], frame["end"]):
        child = children[at(number)]
        reachable = length + frame["end"] - 1 - number
        child["expand"] = (
            (child["rows"] > 0)
            & (child["bound"] >= need)
            & (length < control["max_length"])
            & (reachable >= frame["min_length"])
        )
        expanded += child["expand"]
    return expanded
