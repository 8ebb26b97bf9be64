"""Drive the compiled walk from Python: give it memory, take its results, and split its work."""

from __future__ import annotations

import math
from collections.abc import Iterator
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from hupnu_spark._core.data.database import MAX_ENTRIES, Database, Entries
from hupnu_spark._core.data.memory import Memory
from hupnu_spark._core.data.reach import new_places
from hupnu_spark._core.search import walk
from hupnu_spark._core.search.bit_rows import LANE_SUMS
from hupnu_spark._core.search.goal import NO_LIMIT, Goal
from hupnu_spark._core.search.labels import FIRST, LAST
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import (
    BIT_ROW,
    CHILD,
    CONTROL,
    FRAME,
    LANES,
    MOST_LANES,
    ROW,
    TOGGLE,
    Found,
    Weights,
    Workspace,
)
from hupnu_spark._errors import InputError

_BEYOND_ALL = 2**63 - 1
_NEARLY_CERTAIN = 0.99


def _decay(probabilities: NDArray[np.float64]) -> float:
    """Minus the logarithm of the highest probability, or 0 if that is too small to limit the depth."""
    if not len(probabilities) or probabilities[: 1 << 12].max() > _NEARLY_CERTAIN:
        return 0.0
    likeliest = max(probabilities.max(), 1e-300)
    return -math.log(likeliest) * (likeliest <= _NEARLY_CERTAIN)


class Searcher:
    """One thread's miner. Several may share a database.

    Args:
        labels: what results call each rank. An itemset lists its labels in ascending order.
        least_supports: for each rank, the least support of an itemset with it. All-confidence is ignored without it.
        batch: the most itemsets that are handed out at once.
        stride: the work between two returns to Python; a unit is about a nanosecond.
        min_density: how full a node's rows must be for dense columns to pay.
        min_fill: how many entries a node's rows must have, for each vector of theirs, for bit rows to pay.
        ordered: itemsets of up to this length are met in dictionary order. The work can be divided only among those.
    """

    def __init__(
        self,
        db: Database,
        labels: NDArray[np.int32],
        goal: Goal,
        least_supports: NDArray[np.int64] | None = None,
        *,
        batch: int = 1 << 16,
        stride: int = 1 << 22,
        min_density: float = 0.25,
        min_fill: float = 4.0,
        ordered: int = 2,
        memory: Memory | None = None,
    ) -> None:
        self._db, self._batch, self._stride, self._memory = db, batch, stride, memory or Memory()
        self._growth = 2 if memory else 4  # pages cost nothing until they are touched, unless a budget counts them
        self._weighted = goal.weighted
        assert not goal.closed or len(db.starts) == len(db.occurrences), "closed itemsets need whole rows"
        min_supports = np.maximum(
            np.ones(db.ranks, np.int64) if least_supports is None else least_supports, goal.min_support
        )
        decay = _decay(db.entries.probabilities) if goal.min_expected else 0.0
        tightens = goal.weighted or decay > 0 or goal.max_length < db.ranks
        self._work = Workspace(
            control=np.zeros(1, CONTROL),
            frames=np.zeros(db.ranks + 2, FRAME),
            children=np.zeros(1, CHILD),
            rows=np.empty(0, ROW),
            entries=Entries.allocate(2, db.uncertain, self._memory),
            cells=np.array([FIRST, LAST, *[0] * (2 * LANES - 2)], np.int32),
            bit_rows=np.empty(0, BIT_ROW),
            lane_ranks=np.zeros(MOST_LANES, np.int32),
            lane_sums=Memory().empty(LANE_SUMS, np.int32),
            toggles=np.zeros(MOST_LANES + 1, TOGGLE),
            bests=np.empty(2 * tightens),
            largest=new_places(),
            weights=Weights(np.zeros(db.ranks), np.zeros(db.ranks), np.zeros(db.ranks, np.int64)),
            slots=np.full(db.ranks, -1, np.int32),
            labels=np.array(labels, np.int32),
            min_supports=min_supports.astype(np.int64),
            start=np.empty(0, np.int64),
            stop=np.empty(0, np.int64),
        )
        self._control = self._work.control[0]
        self._control["min_density"], self._control["min_expected"] = min_density, goal.min_expected
        self._control["weighted"], self._control["closed"] = goal.weighted and db.uncertain, goal.closed
        self._control["decay"], self._control["min_fill"], self._ordered = decay, min_fill, ordered
        self._control["count_supports"] = goal.closed or min_supports.max(initial=1) > 1
        self._control["max_length"], self._work.frames[0]["min_length"] = goal.max_length, goal.min_length
        self._found = self._new_output()
        self.aim(goal)

    @property
    def nodes(self) -> int:
        """The itemsets of two items or more that were evaluated."""
        return int(self._control["nodes"])

    @property
    def work(self) -> int:
        return int(self._control["work"])

    @property
    def waiting(self) -> int:
        """How many itemsets `flush` would give."""
        return int(self._control["found"])

    @property
    def first_item(self) -> int:
        """The rank at which the search is."""
        return max(int(self._control["next_first"]) - 1, 0)

    @property
    def ahead(self) -> Span | None:
        """What is left of the span, from the start of the first item at hand. Any thread may ask."""
        start, stop = (tuple(end[:-1].tolist()) for end in (self._work.start, self._work.stop))
        start = max(start, (self.first_item,))
        return Span(start, stop) if start < stop else None

    def aim(self, goal: Goal) -> None:
        """Set the least score. During a search it may only rise."""
        self._control["tie_length"] = goal.tie_length
        for name, length in (("min", 1), ("longer", NO_LIMIT)):
            least = goal.least_score(length)
            whole = min(max(math.ceil(least), -_BEYOND_ALL), _BEYOND_ALL)
            self._control[f"{name}_utility"] = whole
            # Sums of whole numbers are exact in a float up to 2 ** 53. Beyond that, a bound may have been rounded down.
            self._control[f"{name}_score"] = (
                least if self._control["weighted"] else whole * (1 - 1e-6 * (whole > 2**53))
            )

    def search(self, span: Span) -> Iterator[Found | None]:
        """Yield full batches of the span's PHUIs, and None at each pause. `flush` gives the last, partial batch."""
        return self._run(span, "search")

    def count(self, span: Span) -> Iterator[int]:
        """Yield, at each pause, how many more PHUIs were found."""
        for _ in self._run(span, "count"):
            count, self._control["found"] = int(self._control["found"]), 0
            yield count

    def probe(self, span: Span, probes: float, seed: int) -> Iterator[Found]:
        """Yield a weighted sample of the span's nodes, with about `probes` descents from each first item.

        A node's utility is the work of opening it, its expected support the nodes that it stands for, its support the
        results that opening it revealed, and its weighted utility its true support.
        """
        self._control["random"], self._weighted = seed, True
        self.flush()
        yield from filter(None, self._run(span, "probe", probes))
        yield self.flush()

    def flush(self) -> Found:
        count, full = int(self._control["found"]), self._found
        self._control["found"], self._found = 0, self._new_output()
        offsets = full.offsets[: count + 1]
        parts: list[Any] = [offsets, full.labels[: offsets[-1]], *(column[:count] for column in full[2:])]
        return Found(*(parts if count * 2 > self._batch else [part.copy() for part in parts]))

    def give_away(self) -> Span | None:
        """At a pause, stop the search earlier and return the part cut off: about half of the top level that is left."""
        work, control = self._work, self._control
        stop = tuple(work.stop[:-1].tolist())
        path: tuple[int, ...] = ()
        for depth, frame in enumerate(work.frames[: control["depth"] + 1]):
            if frame["everywhere"]:  # the rest is not met in order
                break
            if depth:
                path += (int(frame["item"]),)
                left = work.children[frame["next"] : frame["end"]]
                items, sizes = left["item"][left["expand"]], left["entries"][left["expand"]]
            else:
                items = np.arange(control["next_first"], control["end_first"])
                sizes = np.diff(self._db.firsts)[items]
            inside = np.ones(len(items), bool)
            if frame["on_start"]:
                inside &= items > work.start[depth]
            if frame["on_stop"]:
                inside &= items < work.stop[depth] + (len(stop) > depth + 1)
            if inside.any():
                reach = np.cumsum(sizes[inside])
                cut = (*path, int(items[inside][np.searchsorted(reach, reach[-1] / 2)]))
                self._work = work._replace(stop=np.array([*cut, -1], np.int64))
                work.frames["on_stop"][: control["depth"] + 1] = np.arange(control["depth"] + 1) <= depth
                control["end_first"] = cut[0] + (depth > 0)
                return Span(cut, stop)
        return None

    def _run(self, span: Span, mode: Literal["search", "count", "probe"], probes: float = 0) -> Iterator[Found | None]:
        control, root = self._control, self._work.frames[0]
        self._work = self._work._replace(start=np.array([*span.start, -1]), stop=np.array([*span.stop, -1]))
        control["counting"], control["probes"], control["depth"] = mode == "count", probes, 0
        control["next_first"], control["end_first"] = span.start[0], min(span.first_items.stop, self._db.ranks)
        control["toggles"], control["ordered"] = -1, NO_LIMIT if probes else self._ordered
        root["next"], root["end"], root["cells_top"], root["weight"] = 1, 1, 2 * LANES, 1
        root["on_start"] = root["on_stop"] = True
        status = walk.PAUSED
        while status != walk.DONE:
            control["pause_at"] = control["work"] + self._stride
            status = walk.advance(self._db, self._work, self._found)
            if status == walk.NEEDS_ROOM:
                self._grow()
            else:
                yield self.flush() if status == walk.OUTPUT_FULL else None

    def _new_output(self) -> Found:
        return Found.allocate(self._batch, 16 * self._batch + self._db.ranks + 2 * LANES, self._weighted)

    def _grow(self) -> None:
        work, control = self._work, self._control
        frame = work.frames[control["depth"]]
        if control["entries_wanted"] > MAX_ENTRIES:
            raise InputError("A part of the search is too large for one process. Use Spark, with more partitions.")

        def grown(stack: NDArray[Any], wanted: int, used: int) -> NDArray[Any]:
            if wanted <= len(stack):
                return stack
            larger = self._memory.empty(min(max(self._growth * int(wanted), 1 << 12), MAX_ENTRIES), stack.dtype)
            larger[:used] = stack[:used]
            return larger

        entries: list[Any] = [
            grown(a, control["entries_wanted"], frame["entries_top"]) if len(a) else a for a in work.entries
        ]
        self._work = work._replace(
            entries=Entries(*entries),
            bests=grown(work.bests, control["entries_wanted"], 0) if len(work.bests) else work.bests,
            rows=grown(work.rows, control["rows_wanted"], min(frame["rows_top"], len(work.rows))),
            cells=grown(work.cells, control["cells_wanted"], frame["cells_top"]),
            bit_rows=grown(work.bit_rows, control["bit_rows_wanted"], frame["bit_rows_top"]),
            children=grown(work.children, control["children_wanted"], frame["end"]),
        )
