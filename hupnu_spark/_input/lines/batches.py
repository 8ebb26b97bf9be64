"""A batch that is yet to be parsed: the unit of work for a thread or an executor."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

import pyarrow as pa

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._errors import InputError
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Fault, Findings
from hupnu_spark._input.lines.validation import Validation

BATCH_ROWS = 1 << 19


@dataclass(frozen=True)
class Batch:
    start: Findings
    """What is known before parsing: the place, the layout, the length, and perhaps a fault."""
    load: Callable[[Conventions, Findings], ParsedRows | None] | None = None
    preview: Batch | None = None
    """Its first few rows. Parsing them first usually settles the conventions, which spares a second reading."""

    def parse(self, conventions: Conventions) -> tuple[Lines | None, Findings]:
        start = self.start
        findings = Findings(start.origin, start.layout, start.length, start.located, no_utilities=start.no_utilities)
        lines, findings.left_out, findings.met = None, start.left_out.copy(), set(start.met)
        try:
            if self.load and start.layout and (rows := self.load(conventions, findings)):
                lines = Validation(rows, start.layout, conventions, findings).lines()
        except InputError as error:
            findings.stop(Fault(0, str(error)))
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError, pa.ArrowTypeError, OSError, UnicodeError) as error:
            findings.stop(Fault(0, f"cannot be read: {str(error).partition(chr(10))[0][:200]}"))
        return lines, replace(findings, fatal=findings.fatal or start.fatal, open_quote=start.open_quote)
