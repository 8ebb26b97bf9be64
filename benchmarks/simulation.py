"""Replay a run from Spark's event log on more cores, or with more data, than this machine has."""

from __future__ import annotations

import heapq
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

DISPATCH_SECONDS = 0.001
"""The driver hands out tasks one at a time. The log does not tell what that takes, so this is assumed."""
_FAN_IN, _LAST_PARTS = 8, 32
"""Sums are added in a tree: so many in a task, until so few are left."""


@dataclass(frozen=True)
class Stage:
    name: str
    before: float
    """Seconds in which only the driver worked, between the last stage and this one."""
    tasks: Sequence[float]
    """Each task's seconds from its launch until the driver had its result, in the order of their launches."""
    shuffled: bool = False
    """Its tasks read what earlier ones sent."""

    @property
    def grows(self) -> bool:
        """With the data: it passes over the blocks or searches their projections. Any other adds up sums, or plans."""
        return len(self.tasks) > 1 and self.name != "planning" and (self.name == "searching" or not self.shuffled)

    def seconds(self, cores: int) -> float:
        """Each task goes to the core that is free first."""
        free_at, dispatched = [0.0] * cores, 0.0
        for task in self.tasks:
            dispatched = max(dispatched, free_at[0]) + DISPATCH_SECONDS
            heapq.heapreplace(free_at, dispatched + task)
        return max(free_at)


@dataclass(frozen=True)
class Run:
    """Stages follow one another, even where Spark let two overlap."""

    stages: Sequence[Stage]
    after: float
    """The driver's seconds after the last stage."""
    pieces: int = 0
    """Of the projections: one from each block for each partition."""

    @property
    def driver_seconds(self) -> float:
        return sum(stage.before for stage in self.stages) + self.after

    @property
    def task_seconds(self) -> float:
        return sum(sum(stage.tasks) for stage in self.stages)

    @property
    def task_count(self) -> int:
        return sum(len(stage.tasks) for stage in self.stages)

    def seconds(self, cores: int) -> float:
        return self.driver_seconds + sum(stage.seconds(cores) for stage in self.stages)

    def grown(self, few: Run, many: Run, growth: float, scans: int, driver: float) -> Run:
        """On `growth` times the data, with so many tasks in a pass, and `driver` times the driver's seconds.

        `few` and `many` are the same search, planned for few cores and for many. What the passes of `many` took more is
        what tasks cost with no data. A pass's tasks keep their differences in seconds, and the search's in proportion.
        """
        of_many, of_few = (
            [task for stage in run.stages if stage.grows and stage.name != "searching" for task in stage.tasks]
            for run in (many, few)
        )
        fixed = max(sum(of_many) - sum(of_few), 0) / max(len(of_many) - len(of_few), 1)
        stages, more = [], 1.0
        for stage in self.stages:
            count, mean = len(stage.tasks), sum(stage.tasks) / len(stage.tasks)
            if stage.grows:
                more = max(scans / count, 1, growth * len(few.stages[-1].tasks) / count * stage.shuffled)
            wanted = round(count * more) if stage.grows or stage.shuffled else count
            tasks = [stage.tasks[number * count // wanted] for number in range(wanted)]
            if stage.grows:
                totals = self._grown_work(stage, few, many, growth, fixed)
                work, pieces = (total / wanted / len(self._like(stage)) for total in totals)
                tasks = [
                    pieces + (task / mean * (fixed + work) if stage.shuffled else max(task - mean + fixed, 0) + work)
                    for task in tasks
                ]
            stages.append(replace(stage, before=stage.before * driver, tasks=tasks))
            while not stage.grows and stage.shuffled and count <= _LAST_PARTS < len(tasks):
                stages.append(replace(stage, before=0, tasks=(tasks := tasks[::_FAN_IN])))
        return Run(stages, self.after * driver, self.pieces)

    def _like(self, stage: Stage) -> list[Stage]:
        return [one for one in self.stages if one.grows and (one.name, one.shuffled) == (stage.name, stage.shuffled)]

    def _grown_work(self, stage: Stage, few: Run, many: Run, growth: float, fixed: float) -> tuple[float, float]:
        """Seconds for data and for pieces, in all such stages. What `many` searches longer is put down to pieces."""
        own, other, most = (
            max(sum(task - fixed for one in run._like(stage) for task in one.tasks), 0) for run in (self, few, many)
        )
        if not few._like(stage):
            return growth * own, 0
        piece = max(most - other, 0) / max(many.pieces - few.pieces, 1) if stage.name == "searching" else 0
        pieces = max(few.pieces * growth**2, self.pieces * growth)
        return growth * max(other - piece * few.pieces, 0), piece * pieces


def logging_to(folder: Path) -> dict[str, str]:
    """The settings by which Spark writes a log that `events_in` can read."""
    folder.mkdir(parents=True, exist_ok=True)
    switches = {"enabled": "true", "dir": folder.as_uri(), "compress": "false", "rolling.enabled": "false"}
    return {f"spark.eventLog.{name}": value for name, value in switches.items()}


def events_in(folder: Path) -> Iterator[dict[str, Any]]:
    [log] = (path for path in folder.iterdir() if not path.name.startswith("."))
    with log.open(encoding="utf-8") as lines:
        yield from map(json.loads, lines)


def run_between(events: Iterable[dict[str, Any]], began: float, ended: float) -> Run:
    """What happened between two times. Every attempt at a task counts, since each took a core."""
    names: dict[int, str] = {}
    spans: dict[int, list[tuple[float, float]]] = defaultdict(list)
    shuffled = set()
    for event in events:
        if event["Event"] == "SparkListenerStageSubmitted":
            description = event.get("Properties", {}).get("spark.job.description") or "other"
            names[event["Stage Info"]["Stage ID"]] = description.removeprefix("hupnu: ")
        elif event["Event"] == "SparkListenerTaskEnd":
            launch, finish = (event["Task Info"][f"{moment} Time"] / 1000 for moment in ("Launch", "Finish"))
            if began <= launch < ended:
                spans[event["Stage ID"]].append((launch, finish))
                if event.get("Task Metrics", {}).get("Shuffle Read Metrics", {}).get("Total Records Read"):
                    shuffled.add(event["Stage ID"])
    stages, busy_until = [], began
    for number, tasks in sorted(spans.items(), key=lambda stage: min(stage[1])):
        tasks.sort()
        before = max(tasks[0][0] - busy_until, 0)
        stages.append(Stage(names[number], before, [end - start for start, end in tasks], number in shuffled))
        busy_until = max(busy_until, *(end for _, end in tasks))
    return Run(stages, max(ended - busy_until, 0))
