"""PU±-lists: build a first item's, project a node's rows onto its children, and deliver each row to those it holds."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, prefetch, signed, step
from hupnu_spark._core.data.database import Database, Entries, count_at
from hupnu_spark._core.data.reach import gain
from hupnu_spark._core.search.state import NOTHING, Record, Workspace

_AHEAD = 10
"""Rows are scattered in memory, so each is requested this many rows before its turn."""
_LINE = 8
"""Utilities or probabilities in a cache line."""


@step
def count_of(source: Entries, row: Record) -> int:
    """The transactions that a row stands for."""
    return 1 if len(source.probabilities) else signed(row["pro"])


@step
def first_child_entry(entries: Entries, row: Record, bystanders: int) -> int:
    """Where a projected row's children begin. It has at least one."""
    entry = signed(row["begin"])
    while bystanders and entries.items[at(entry)] < bystanders:
        entry += 1
    return entry


@step
def list_first_item(db: Database, rank: int, control: Record, rows: NDArray[Any], child: Record) -> None:
    """Build the PU±-list of a single item at the bottom of `rows`, and describe it in `child`."""
    utilities, probabilities, whole = db.entries.utilities, db.entries.probabilities, control["closed"]
    total = entries = count = support = 0
    expected = weighted = swing = bound = 0.0
    first, last = db.firsts[rank], db.firsts[rank + 1] - 1
    for number in range(first, last + 1):
        ahead = signed(db.occurrences[at(min(number + 2 * _AHEAD, last))]["entry"])
        prefetch(utilities, ahead)
        if len(probabilities):
            prefetch(probabilities, ahead)
        occurrence = db.occurrences[at(number)]
        entry, end = signed(occurrence["entry"]), signed(occurrence["end"])
        utility = utilities[at(entry)]
        pro = probabilities[at(entry)] if len(probabilities) else float(count_at(db, entry))
        support += count_at(db, entry)
        row, begin = rows[at(count)], signed(db.starts[at(number)]) if whole else entry + 1
        best = float(utility + occurrence["rest"]) if entry + 1 < end else NOTHING
        row["begin"], row["end"], row["pro"], row["utility"], row["best"] = begin, end, pro, utility, best
        total += utility
        expected += pro
        weighted += pro * utility
        swing += pro * abs(utility)
        bound += max(best, 0.0) * (pro if control["weighted"] else 1.0)
        entries += end - begin
        count += end > begin
    child["item"], child["utility"], child["pro"], child["weighted"] = rank, total, expected, weighted
    child["support"], child["swing"] = support, swing
    child["bound"], child["rows"], child["entries"], child["begin"], child["end"] = bound, count, entries, 0, count


@step
def request_row(source: Entries, rows: NDArray[Any], number: int, with_utilities: bool) -> None:
    """Prefetch a row whose turn comes soon after this one's. Common items come last, so its end matters most."""
    if number + _AHEAD < len(rows):
        row = rows[at(number + _AHEAD)]
        begin, last = signed(row["begin"]), signed(row["end"]) - 1
        before_last = max(begin, last - _LINE)
        prefetch(source.items, begin)
        prefetch(source.items, last)
        if len(source.probabilities):
            prefetch(source.probabilities, begin)
            prefetch(source.probabilities, before_last)
            prefetch(source.probabilities, last)
        if with_utilities:
            prefetch(source.utilities, begin)
            prefetch(source.utilities, before_last)
            prefetch(source.utilities, last)


@step
def skip_to(source: Entries, row: Record, candidate: int) -> int:
    """An entry shortly before the row's first that is not below the candidate. A long row's head is often all below."""
    begin, entry = signed(row["begin"]), signed(row["end"]) - 2 * _LINE
    while entry > begin and source.items[at(entry)] > candidate:
        entry -= 2 * _LINE
    return max(entry, begin)


@step
def project(work: Workspace, source: Entries, rows: NDArray[Any], shortest: int, frame: Record) -> None:
    """Copy the rows, with the frame's entries only, to the tops of the stacks. Shorter rows are of no use."""
    entries, slots, bystanders = work.entries, work.slots, frame["next"] - frame["first"]
    top, count, lowest = frame["entries_top"], frame["rows_top"], work.children[at(frame["first"])]["begin"]
    for number in range(len(rows)):
        row, begin = rows[number], top
        request_row(source, rows, number, True)
        for entry in range(at(skip_to(source, row, lowest)), at(row["end"])):
            slot = slots[source.items[entry]]  # every entry is copied, which spares a branch on which are kept
            entries.items[at(top)], entries.utilities[at(top)] = slot, source.utilities[entry]
            if len(source.probabilities):
                entries.probabilities[at(top)] = source.probabilities[entry]
            top += slot >= 0
        copy = work.rows[at(count)]
        copy["begin"], copy["end"], copy["utility"], copy["pro"] = begin, top, row["utility"], row["pro"]
        useful = top - begin >= shortest
        if bystanders and useful:
            useful = entries.items[at(top - shortest)] >= bystanders
        count += useful
        top = top if useful else begin
    frame["entries_top"], frame["rows_top"] = top, count


@step
def tally(entries: Entries, rows: NDArray[Any], children: NDArray[Any], bystanders: int) -> None:
    """Add up each child's utility and support, and what its extensions can reach."""
    for number in range(len(rows)):
        row = rows[number]
        last, best, support = signed(row["end"]) - 1, row["utility"], count_of(entries, row)
        child, utility = children[entries.items[at(last)]], entries.utilities[at(last)]
        child["utility"] += best + utility
        child["support"] += support
        for later in range(1, last - first_child_entry(entries, row, bystanders) + 1):
            best += gain(utility)
            child, utility = children[entries.items[at(last - later)]], entries.utilities[at(last - later)]
            child["utility"] += row["utility"] + utility
            child["support"] += support
            child["bound"] += gain(best + utility)
            child["rows"] += 1
            child["entries"] += later


@step
def deliver(work: Workspace, rows: NDArray[Any], children: NDArray[Any], bystanders: int, tightened: bool) -> None:
    """Write the PU±-lists of the children that will be expanded. Each starts empty, at its `begin`."""
    entries, whole = work.entries, work.control[0]["closed"]
    for number in range(len(rows)):
        row = rows[number]
        end = signed(row["end"])
        best = row["utility"] + (0 if whole else gain(entries.utilities[at(end - 1)]))
        for entry in range(end - 2 + whole, first_child_entry(entries, row, bystanders) - 1, -1):
            child, utility = children[entries.items[at(entry)]], entries.utilities[at(entry)]
            element = work.rows[at(child["end"])]  # the other children share one spare row, which spares a branch
            child["end"] += child["expand"]
            prefetch(work.rows, child["end"] + 4)
            element["begin"], element["end"] = signed(row["begin"]) if whole else entry + 1, end
            element["utility"] = row["utility"] + utility
            element["best"] = work.bests[at(entry)] if tightened else float(best + utility)
            element["pro"] = row["pro"] * entries.probabilities[at(entry)] if len(entries.probabilities) else row["pro"]
            best += gain(utility)
