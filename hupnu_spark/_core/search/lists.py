"""PU±-lists: build a first item's, project a node's rows onto its children, and deliver each row to those it holds."""

from __future__ import annotations

from typing import Any

from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, prefetch, signed, step
from hupnu_spark._core.data.database import Database, Entries
from hupnu_spark._core.data.reach import gain
from hupnu_spark._core.search.state import NOTHING, Record, Workspace

_AHEAD = 6
"""Rows are scattered in memory, so each is requested this many rows before its turn."""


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
    total = entries = count = 0
    expected = weighted = bound = 0.0
    for number in range(db.firsts[rank], db.firsts[rank + 1]):
        occurrence = db.occurrences[at(number)]
        entry, end = signed(occurrence["entry"]), signed(occurrence["end"])
        utility = utilities[at(entry)]
        pro = probabilities[at(entry)] if len(probabilities) else 1.0
        row, begin = rows[at(count)], signed(db.starts[at(number)]) if whole else entry + 1
        best = float(utility + occurrence["rest"]) if entry + 1 < end else NOTHING
        row["begin"], row["end"], row["pro"], row["utility"], row["best"] = begin, end, pro, utility, best
        total += utility
        expected += pro
        weighted += pro * utility
        bound += max(best, 0.0) * (pro if control["weighted"] else 1.0)
        entries += end - begin
        count += end > begin
    child["item"], child["utility"], child["pro"], child["weighted"] = rank, total, expected, weighted
    child["support"] = db.firsts[rank + 1] - db.firsts[rank]
    child["bound"], child["rows"], child["entries"], child["begin"], child["end"] = bound, count, entries, 0, count


@step
def request_row(source: Entries, rows: NDArray[Any], number: int, with_utilities: bool) -> None:
    """Prefetch both ends of a row whose turn comes soon after this one's."""
    row = rows[at(number + _AHEAD if number + _AHEAD < len(rows) else 0)]
    begin, last = signed(row["begin"]), signed(row["end"]) - 1
    prefetch(source.items, begin)
    prefetch(source.items, last)
    if len(source.probabilities):
        prefetch(source.probabilities, begin)
        prefetch(source.probabilities, (begin + last) >> 1)
        prefetch(source.probabilities, last)
    if with_utilities:
        prefetch(source.utilities, begin)
        prefetch(source.utilities, (begin + last) >> 1)
        prefetch(source.utilities, last)


@step
def project(work: Workspace, source: Entries, rows: NDArray[Any], shortest: int, frame: Record) -> None:
    """Copy the rows, with the frame's entries only, to the tops of the stacks. Shorter rows are of no use."""
    entries, slots, bystanders = work.entries, work.slots, frame["next"] - frame["first"]
    bottom = top = frame["entries_top"]
    count = frame["rows_top"]
    for number in range(len(rows)):  # first note where the entries are, with no branch on which are kept
        row, begin = rows[number], top
        request_row(source, rows, number, False)
        for entry in range(at(row["begin"]), at(row["end"])):
            entries.items[at(top)] = entry
            top += slots[source.items[entry]] >= 0
        copy = work.rows[at(count)]
        copy["begin"], copy["end"], copy["utility"], copy["pro"] = begin, top, row["utility"], row["pro"]
        useful = top - begin >= shortest
        if bystanders and useful:
            useful = slots[source.items[entries.items[at(top - shortest)]]] >= bystanders
        count += useful
        top = top if useful else begin
    for place in range(at(bottom), at(top)):
        origin = entries.items[place]
        entries.items[place] = slots[source.items[origin]]
        entries.utilities[place] = source.utilities[origin]
        if len(source.probabilities):
            entries.probabilities[place] = source.probabilities[origin]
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
            element["begin"], element["end"] = signed(row["begin"]) if whole else entry + 1, end
            element["utility"] = row["utility"] + utility
            element["best"] = work.bests[at(entry)] if tightened else float(best + utility)
            element["pro"] = row["pro"] * entries.probabilities[at(entry)] if len(entries.probabilities) else row["pro"]
            best += gain(utility)
