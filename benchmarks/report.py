"""A suite's results, as Markdown and as JSON."""

from __future__ import annotations

import json
import platform
import re
from dataclasses import asdict, dataclass, field
from importlib.metadata import version
from pathlib import Path
from typing import Any

import psutil


@dataclass
class Table:
    title: str
    notes: list[str] = field(default_factory=list)
    """Paragraphs under the table: the method, what the figures show, and plots as Markdown images."""
    rows: list[dict[str, Any]] = field(default_factory=list)

    def markdown(self) -> str:
        columns = list(dict.fromkeys(column for row in self.rows for column in row))
        cells = [columns, ["---"] * len(columns), *([_cell(row.get(name)) for name in columns] for row in self.rows)]
        grid = "\n".join(f"| {' | '.join(line)} |" for line in cells)
        return "\n\n".join([f"## {self.title}", grid, *self.notes])


@dataclass
class Report:
    suite: str
    skipped: list[str]
    failures: list[str]
    tables: list[Table] = field(default_factory=list)

    def markdown(self) -> str:
        parts = [f"# {self.suite}", _machine(), *(table.markdown() for table in self.tables)]
        for title, lines in (("Skipped", self.skipped), ("Failures", self.failures)):
            if lines:
                parts += [f"## {title}", "\n".join(f"- {line}" for line in lines)]
        return "\n\n".join(parts) + "\n"

    def save(self, folder: Path, seconds: float) -> None:
        record = {"machine": _machine(), "seconds": seconds, **asdict(self)}
        (folder / f"{self.suite}.json").write_text(json.dumps(record, indent=1) + "\n")
        (folder / f"{self.suite}.md").write_text(self.markdown(), encoding="utf-8")


def _cell(value: object) -> str:
    if isinstance(value, float):
        return f"{value:,.0f}" if abs(value) >= 100 else f"{value:.3g}"
    if isinstance(value, int):
        return f"{value:,}"
    return "" if value is None else str(value)


def _machine() -> str:
    cpuinfo = Path("/proc/cpuinfo")
    model = re.search(r"model name\s*: (.+)", cpuinfo.read_text()) if cpuinfo.exists() else None
    packages = ", ".join(f"{name} {version(name)}" for name in ("hupnu-spark", "numba", "pyarrow", "pyspark"))
    return (
        f"{model[1] if model else platform.machine()}, {psutil.cpu_count()} logical cores, "
        f"{psutil.virtual_memory().total / 2**30:.0f} GiB, {platform.system()}. "
        f"Python {platform.python_version()}, {packages}."
    )
