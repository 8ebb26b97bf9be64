"""Find the header in the first rows of a CSV file or a sheet, below any title."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import pyarrow as pa

from hupnu_spark._core.data.vectors import texts
from hupnu_spark._input.columns import headers
from hupnu_spark._input.columns.layout import ColumnMapping
from hupnu_spark._input.columns.mapping import map_columns
from hupnu_spark._input.columns.sample import SAMPLE_ROWS, Sample
from hupnu_spark._options.reading import ReadOptions

HEADER_WITHIN = 50
"""Rows that are not blank."""
_WIDEST = 20_000

Grid = Sequence[Sequence[str]]


def is_blank(row: Sequence[str]) -> bool:
    return not "".join(row).strip()


def find_header(rows: Grid, options: ReadOptions) -> tuple[int, int]:
    """How many roles the likeliest header fills, and its position. Of equally good rows, the first."""
    filled = [position for position, row in enumerate(rows) if not is_blank(row)]
    usual_width = Counter(len(rows[position]) for position in filled).most_common(1)[0][0] if filled else 0
    best, best_position = (-1, False), 0
    for position in filled[:HEADER_WITHIN]:
        row = rows[position]
        roles = headers.roles_in(row[:_WIDEST], options)
        if "item" in roles and len(roles) >= 2 and len(row) >= usual_width - 1:
            return len(roles), position
        rank = (len(roles), 2 * sum(bool(cell.strip()) for cell in row) > usual_width)
        if rank > best:
            best, best_position = rank, position
    return max(best[0], 0), best_position


def map_grid(header: Sequence[str], rows: Grid, options: ReadOptions) -> ColumnMapping:
    return map_columns(sample_of(header, rows), options)


def sample_of(header: Sequence[str], rows: Grid) -> Sample:
    whole = [row for row in rows if len(row) >= len(header)][:SAMPLE_ROWS]
    return Sample([pa.field(name, pa.string()) for name in header], lambda place: texts([row[place] for row in whole]))


def title_notices(above: Grid) -> tuple[str, ...]:
    filled = [row for row in above if not is_blank(row)]
    if not filled:
        return ()
    first = next(cell.strip() for cell in filled[0] if cell.strip())
    return (f"What stands above the header was left out: {first[:60]!r}{' and more' * (len(filled) > 1)}.",)
