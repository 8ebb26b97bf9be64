"""The manifest, and finding or making each workload's file."""

from __future__ import annotations

import csv
import shlex
from dataclasses import dataclass, field
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from hupnu_spark import InputError
from hupnu_spark._generate.local import generate
from hupnu_spark._generate.values import Values


@dataclass(frozen=True)
class Workload:
    """A row of the manifest. README.md describes its columns."""

    name: str
    file: str
    fimi: str
    min_util: str
    min_pro: str
    uses: list[str]
    head: int | None
    note: str
    options: dict[str, object] = field(default_factory=dict)
    """Further keywords of `hupnu_spark.mine`."""


@dataclass(frozen=True)
class Input:
    workload: Workload
    path: Path
    note: str
    """What to say about the file wherever its figures are shown."""

    @property
    def name(self) -> str:
        return self.workload.name

    @property
    def thresholds(self) -> dict[str, str]:
        return {"min_util": self.workload.min_util, "min_pro": self.workload.min_pro}

    @property
    def question(self) -> dict[str, object]:
        return {**self.thresholds, **self.workload.options}

    def setting(self, use: str) -> str:
        """What follows the `=` of a use such as `scale=64m`."""
        return next(word.partition("=")[2] for word in self.workload.uses if word.partition("=")[0] == use)

    @property
    def notes(self) -> list[str]:
        return [f"`{self.name}` {self.note}."] if self.note else []


def read_manifest(path: Path) -> list[Workload]:
    workloads = []
    with path.open(newline="", encoding="utf-8-sig") as text:
        reader = csv.DictReader(text, restval="")
        for row in reader:
            place, cell = f"{path}, line {reader.line_num}", lambda column, row=row: row.get(column, "").strip()
            if not (cell("workload") and cell("min_util") and cell("uses") and (cell("file") or cell("fimi"))):
                raise InputError(f"{place}: workload, min_util, uses, and one of file and fimi are required.")
            if cell("head") and not cell("head").isdecimal():
                raise InputError(f"{place}: head is {cell('head')!r}, not a number of transactions.")
            workloads.append(
                Workload(
                    name=cell("workload"),
                    file=cell("file") or f"{cell('workload')}.parquet",
                    fimi=cell("fimi"),
                    min_util=cell("min_util"),
                    min_pro=cell("min_pro") or "0",
                    uses=cell("uses").split(),
                    head=int(cell("head") or 0) or None,
                    note=cell("note"),
                    options=_keywords(cell("options"), place),
                )
            )
    return workloads


def _keywords(flags: str, place: str) -> dict[str, object]:
    """`--max-length 5 --closed` as keywords."""
    keywords: dict[str, object] = {}
    name = None
    for word in shlex.split(flags):
        if word.startswith("--"):
            name = word[2:].replace("-", "_")
            keywords[name] = True
        elif name:
            keywords[name], name = int(word) if word.isdecimal() else word, None
        else:
            raise InputError(f"{place}: in options, {word!r} follows no flag.")
    return keywords


def as_flags(keywords: dict[str, object]) -> list[str]:
    return [f"--{name.replace('_', '-')}{'' if value is True else f'={value}'}" for name, value in keywords.items()]


def locate(workload: Workload, folders: list[Path], made: Path) -> Input | None:
    """Find the workload's file, or else make it in the folder `made` from its FIMI file."""
    if path := _find([workload.file], folders):
        return Input(workload, path, workload.note)
    source = _find([workload.fimi, f"{workload.fimi}.gz"], folders) if workload.fimi else None
    if source is None:
        return None
    lines = made / f"{source.name}.parquet"
    generate(str(source), Values(seed=0, loss_share=0.1), str(lines), overwrite=True)
    note = f"is {source.name} with values from `hupnu generate`"
    if workload.file.endswith(".parquet"):
        return Input(workload, lines, note)
    path = made / Path(workload.file).name
    _write_spmf(pq.read_table(lines), path, signed="negative" in path.name)
    return Input(workload, path, note)


def first_transactions(lines: pa.Table, count: int | None) -> pa.Table:
    return lines.filter(pc.is_in(lines["transaction"], pc.unique(lines["transaction"])[:count]))


def _find(names: list[str], folders: list[Path]) -> Path | None:
    paths = (folder / name for folder in folders for name in names)
    return next((path for path in paths if path.exists()), None)


def _write_spmf(lines: pa.Table, path: Path, *, signed: bool) -> None:
    """Drop the probabilities, which SPMF's miners do not read. FHN expects the total to sum only the gains."""
    utilities = lines["quantity"].to_numpy() * lines["unit_utility"].to_numpy()
    cuts = np.flatnonzero(np.diff(lines["transaction"].to_numpy())) + 1
    baskets = np.split(lines["item"].to_numpy(), cuts)
    with path.open("w") as text:
        for items, values in zip(baskets, np.split(utilities if signed else np.abs(utilities), cuts), strict=True):
            text.write(f"{' '.join(map(str, items))}:{values[values > 0].sum()}:{' '.join(map(str, values))}\n")
