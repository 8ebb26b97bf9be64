"""What the partitions are to search, and what they report."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from typing import Any

from hupnu_spark._core.in_place.frontier import Frontier, Remainder
from hupnu_spark._core.partitioning.planning import Partition, Prober
from hupnu_spark._core.search.goal import Goal
from hupnu_spark._core.search.spans import Span
from hupnu_spark._core.search.state import Found
from hupnu_spark._core.task import Task
from hupnu_spark._options.search import too_many


@dataclass(frozen=True)
class Searched:
    """What the driver learns of a partition."""

    number: int
    itemsets: int
    best: Found
    seconds: float
    cpu_seconds: float
    entries: int
    shuffled_bytes: int
    spilled_bytes: int
    nodes: int
    rest: Span | None = None
    """Where it paused."""
    in_rest: int = 0
    """The itemsets there, and perhaps some that were counted in place."""
    gave_up: bool = False


@dataclass(frozen=True)
class Chosen:
    """What the driver learns of the k best."""

    itemsets: int
    best: Found
    last: Found


@dataclass(frozen=True)
class Plan:
    task: Task
    remainder: Remainder | None = None
    partitions: list[Partition] = field(default_factory=list)
    prober: Prober | None = None
    in_place: list[Found] = field(default_factory=list)
    judged: int = 0
    """The itemsets that were counted in place, qualifying or not."""
    passes: int = 0
    pause_at: int | None = None
    """Where a runaway is feared, a partition with more itemsets than this only counts the rest at first."""
    may_give_up: bool = False
    """A partition of a top-k search stops if it is stuck."""
    pending: dict[int, Span] = field(default_factory=dict)
    """What is still to be searched, by partition."""
    reports: list[Any] | None = None
    """None until the first search."""

    @classmethod
    def of(cls, task: Task, frontier: Frontier, partitions: list[Partition], prober: Prober) -> Plan:
        in_place, spans = (frontier.found, frontier.judged, frontier.passes), (one.span for one in partitions)
        return cls(task, frontier.remainder, partitions, prober, *in_place, pending=dict(enumerate(spans)))

    @property
    def is_pending(self) -> bool:
        return self.reports is None or bool(self.pending)

    @property
    def searched(self) -> list[Searched]:
        return [report for report in self.reports or () if isinstance(report, Searched)]

    @property
    def chosen(self) -> Chosen | None:
        return next((report for report in self.reports or () if isinstance(report, Chosen)), None)

    @property
    def gave_up(self) -> bool:
        return any(report.gave_up for report in self.searched)

    @property
    def floor(self) -> Goal:
        """The goal that the itemsets found by a top-k search allow."""
        if (chosen := self.chosen) and chosen.itemsets == self.task.top_k:
            return self.task.goal.raised_to(chosen.last.scores[0].item(), len(chosen.last.labels))
        return self.task.goal

    @property
    def count(self) -> int:
        if self.task.top_k:
            return self.chosen.itemsets if self.chosen else 0
        return sum(found.size for found in self.in_place) + sum(report.itemsets for report in self.searched)

    def after(self, reports: list[Any]) -> Plan:
        paused = [report for report in reports if isinstance(report, Searched) and report.rest]
        pending = {report.number: report.rest for report in paused if report.rest}
        plan = replace(self, pause_at=None, pending=pending, reports=[*(self.reports or ()), *reports])
        if plan.count + max(sum(report.in_rest for report in paused) - self.judged, 0) > self.task.max_itemsets:
            raise too_many(self.task.max_itemsets)
        return plan
