"""Replay a run from Spark's event log on more cores, or with more data, than this machine has."""

from __future__ import annotations

import heapq
import json
from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

DISPATCH_SECONDS = 0.001
"""The driver hands out tasks one at a time. The log does not tell what that takes, so this is assumed."""


@dataclass(frozen=True)
class Stage:
    name: str
    before: float
    """Seconds in which only the driver worked, between the last stage and this one."""
    tasks: Sequence[float]
    """Each task's seconds from its launch until the driver had its result, in the order of their launches."""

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

    def grown(self, copies: float, size: float = 1, serial: float = 1, fewest: int = 1) -> Run:
        """On more data: each stage of several tasks has `copies` times as many, each with `size` times the work.

        The shortest task of the run is taken for the cost of a task with no work. A stage is cut finer to have at least
        `fewest` tasks. Stages of one task, and the driver's steps after the start, take `serial` times as long.
        """
        idle = min(min(stage.tasks) for stage in self.stages)

        def tasks(stage: Stage) -> list[float]:
            if len(stage.tasks) == 1:
                return [stage.tasks[0] * serial]
            count = max(round(len(stage.tasks) * copies), fewest)
            share = size * len(stage.tasks) * copies / count
            return [idle + (stage.tasks[n * len(stage.tasks) // count] - idle) * share for n in range(count)]

        stages = [Stage(one.name, one.before * (serial if n else 1), tasks(one)) for n, one in enumerate(self.stages)]
        return replace(self, stages=stages, after=self.after * serial)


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
    for event in events:
        if event["Event"] == "SparkListenerStageSubmitted":
            description = event.get("Properties", {}).get("spark.job.description") or "other"
            names[event["Stage Info"]["Stage ID"]] = description.removeprefix("hupnu: ")
        elif event["Event"] == "SparkListenerTaskEnd":
            launch, finish = (event["Task Info"][f"{moment} Time"] / 1000 for moment in ("Launch", "Finish"))
            if began <= launch < ended:
                spans[event["Stage ID"]].append((launch, finish))
    stages, busy_until = [], began
    for number, tasks in sorted(spans.items(), key=lambda stage: min(stage[1])):
        tasks.sort()
        stages.append(Stage(names[number], max(tasks[0][0] - busy_until, 0), [end - start for start, end in tasks]))
        busy_until = max(busy_until, *(end for _, end in tasks))
    return Run(stages, max(ended - busy_until, 0))


@dataclass(frozen=True)
class Recording:
    """A measured run, kept so that the suite `skew` can extrapolate it."""

    name: str
    transactions: int
    blocks: int
    worker_memory: str | None
    run: Run

    def save(self, output: Path) -> None:
        (output / "recordings").mkdir(exist_ok=True)
        (output / "recordings" / f"{self.name}.json").write_text(json.dumps(asdict(self)))

    @classmethod
    def all_in(cls, output: Path) -> Iterator[Recording]:
        for path in sorted(output.glob("recordings/*.json")):
            saved = json.loads(path.read_text())
            run = Run([Stage(**stage) for stage in saved["run"]["stages"]], saved["run"]["after"])
            yield cls(**saved | {"run": run})
