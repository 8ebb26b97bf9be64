"""Text and tables that fit a terminal. Lines break between words only, and figures are never cut."""

from __future__ import annotations

import os
import sys
import textwrap
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import IO

from hupnu_spark._ui.wording import printable

_GAP = 3
_NARROWEST_TEXT = 16


def width_of(file: IO[str]) -> int | None:
    """None for a file or a pipe, where a row or a sentence stays on one line."""
    if not file.isatty():
        return None
    with suppress(KeyError, ValueError):
        return max(int(os.environ["COLUMNS"]), 20)
    with suppress(OSError):
        return max(os.get_terminal_size(file.fileno()).columns or 80, 20)
    return 80


def wrapped(text: str, width: int | None) -> list[str]:
    if width is None or len(text) <= width:
        return [text]
    return textwrap.wrap(text, width, break_long_words=False, break_on_hyphens=False)


def write_prose(text: str, file: IO[str] | None = None) -> None:
    """To standard error by default."""
    file = file or sys.stderr
    print(*wrapped(printable(text), width_of(file)), sep="\n", file=file, flush=True)


def table_lines(headers: Sequence[str], rows: Sequence[Sequence[str]], texts: int, width: int | None) -> Iterator[str]:
    """The first `texts` columns are text, which wraps. Figures that do not fit beside it go into a table below."""
    columns = [[printable(cell) for cell in column] for column in zip(headers, *rows, strict=True)]
    widths = [max(map(_cells, column)) for column in columns]
    if width is None or _total(widths) <= width:
        yield from _lines(columns, widths, texts)
        return
    least = [
        max(
            _longest_word(column), min(whole, _NARROWEST_TEXT) if place < texts else max(map(_cells, column[1:] or "0"))
        )
        for place, (column, whole) in enumerate(zip(columns, widths, strict=True))
    ]
    figures = list(range(texts, len(columns)))
    while True:
        chosen = [*range(texts), *figures[:1]]
        for place in figures[1:]:
            if _total([least[one] for one in (*chosen, place)]) > width:
                break
            chosen.append(place)
        fitted = _widened([least[one] for one in chosen], widths[:texts], width)
        yield from _lines([columns[one] for one in chosen], fitted, texts)
        if not (figures := [place for place in figures if place not in chosen]):
            return
        yield ""


def _rule() -> str:
    """A table's text may be printed later, so this goes by standard output."""
    return "─" if "─".encode(getattr(sys.stdout, "encoding", None) or "utf-8", "ignore") else "-"


def _cells(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


def _total(widths: Sequence[int]) -> int:
    return sum(widths) + _GAP * (len(widths) - 1)


def _longest_word(column: Sequence[str]) -> int:
    return max((_cells(word) for cell in column for word in cell.split()), default=1)


def _widened(widths: list[int], wanted: Sequence[int], room: int) -> list[int]:
    """Share the spare room among the text columns."""
    while _total(widths) < room and (short := [place for place, one in enumerate(wanted) if widths[place] < one]):
        widths[min(short, key=widths.__getitem__)] += 1
    return widths


def _folded(cell: str, width: int) -> list[str]:
    lines = cell.split(" ")[:1]
    for word in cell.split(" ")[1:]:
        if _cells(joined := f"{lines[-1]} {word}") <= width:
            lines[-1] = joined
        elif word:
            lines.append(word)
    return lines


def _lines(columns: Sequence[Sequence[str]], widths: Sequence[int], texts: int) -> Iterator[str]:
    for number, row in enumerate(zip(*columns, strict=True)):
        cells = [_folded(cell, width) for cell, width in zip(row, widths, strict=True)]
        height = max(map(len, cells))
        blanks = [[""] * (height - len(cell)) for cell in cells]
        cells = [cell + blank if number else blank + cell for cell, blank in zip(cells, blanks, strict=True)]
        for parts in zip(*cells, strict=True):
            padded = []
            for place, (part, width) in enumerate(zip(parts, widths, strict=True)):
                padding = " " * (width - _cells(part))
                padded.append(part + padding if place < texts else padding + part)
            yield (" " * _GAP).join(padded).rstrip()
        if not number:
            yield _rule() * _total(widths)
