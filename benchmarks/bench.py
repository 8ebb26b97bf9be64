"""What a suite is given: the settings, the inputs, and a place to record what went wrong."""

from __future__ import annotations

import shutil
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

import click

from benchmarks.workloads import Input, Workload, locate


class Skip(Exception):
    """Something that a whole suite needs is absent. The message says what."""


@dataclass
class Bench:
    folders: list[Path]
    workloads: list[Workload]
    output: Path
    """Where reports and plots go."""
    scratch: Path
    """Removed after the suite."""
    threads: int
    repeats: int
    time_limit: float
    slow: bool = False
    """Also run what takes the release many minutes."""
    skipped: list[str] = field(default_factory=list)
    failures: list[str] = field(default_factory=list)

    def inputs(self, use: str) -> Iterator[Input]:
        """The workloads that the manifest gives this use. Those with no file are recorded as skipped."""
        for workload in self.workloads:
            if use not in [word.partition("=")[0] for word in workload.uses]:
                continue
            if found := locate(workload, self.folders, self.output / "inputs"):
                click.echo(f"{use}: {workload.name}", err=True)
                yield found
            else:
                wanted = " or ".join(filter(None, [workload.file, workload.fimi]))
                self.skipped.append(f"{workload.name} ({use}): there is no {wanted}.")

    def fresh(self, name: str) -> Path:
        """A path in the scratch folder, cleared of its last use."""
        path = self.scratch / name
        if path.is_dir():
            shutil.rmtree(path)
        path.unlink(missing_ok=True)
        return path
