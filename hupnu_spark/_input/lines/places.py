"""Say where a fault is."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import groupby

from hupnu_spark._errors import TRY
from hupnu_spark._input.lines.findings import Fault, Findings


class Places:
    """True line numbers, from the lengths of the splits that come before."""

    def __init__(self, all_findings: Sequence[Findings]) -> None:
        self.before: dict[tuple[str, int], int] = {}
        for source, of_file in groupby(all_findings, lambda findings: findings.origin.source):
            total = 0
            for split, of_split in groupby(of_file, lambda findings: findings.origin.split):
                self.before[source, split] = total
                total += max(findings.origin.lines_before + findings.length for findings in of_split)

    def describe(self, findings: Findings, fault: Fault) -> str:
        origin, place = findings.origin, findings.origin.source
        if fault.line and origin.joined:
            place, before = next(each for each in reversed(origin.joined) if each[1] < origin.lines_before + fault.line)
            place += f", line {origin.lines_before + fault.line - before + 1}"
        elif fault.line and findings.located:
            line = self.before[origin.source, origin.split] + origin.lines_before + fault.line
            place += f", {findings.layout.unit if findings.layout else 'line'} {line}"
        if fault.transaction not in (None, "''") and not (findings.layout and findings.layout.from_text):
            place += f", transaction {fault.transaction}"
        said = fault.detail or fault.cause
        return f"{place}: {said}" if TRY in said else f"{place}: {said.rstrip('.')}."
