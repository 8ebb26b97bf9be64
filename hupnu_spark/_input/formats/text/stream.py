"""Cut a text file, or a split of one, into batches of whole rows."""

from __future__ import annotations

import contextlib
from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import partial
from itertools import chain

import numpy as np
import pyarrow as pa

from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.formats.text import decoding, quotes
from hupnu_spark._input.formats.text.detect import detect, is_delimited
from hupnu_spark._input.limits import MAX_LINE_BYTES
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.checks import ParsedRows
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Fault, Findings, Origin
from hupnu_spark._input.lines.shapes import count_lines
from hupnu_spark._input.report import placed
from hupnu_spark._options.reading import ReadOptions

_PREVIEW_BYTES = 1 << 15
_TOO_LONG = f"the line is longer than the limit of {MAX_LINE_BYTES >> 20} MiB"
_OPEN_QUOTE = "a quote opens here and is never closed"


def batches(
    blocks: Iterable[bytes], origin: Origin, options: ReadOptions, layout: Layout | None = None
) -> Iterator[Batch]:
    """Without a layout, the blocks begin at the start of the file, and the layout is detected."""
    if layout is not None:
        yield from _cut(decoding.normalised(blocks, layout.encoding), origin, layout)
        return
    encoding, head, rest = opened(blocks, options.encoding)
    try:
        layout = detect(head, options)
    except InputError as error:
        raise placed(origin.source, error) from None
    if layout is None:
        yield Batch(Findings(origin, None, head.count(b"\n")))
        return
    layout = replace(layout, encoding=encoding)
    body = b"".join(head.split(b"\n", layout.header_lines)[layout.header_lines :])
    origin = replace(origin, lines_before=layout.header_lines)
    yield from _cut(chain([body], rest), origin, layout)


def lines_per_byte(head: bytes, conventions: Conventions) -> float:
    """Measured on the start of a file. A line here is an item in a transaction."""
    whole = head[: head.rfind(b"\n") + 1] or head
    lines = max(whole.count(b"\n"), whole.count(b"\r"), 1)
    with contextlib.suppress(InputError, pa.ArrowException):  # reading will say what is wrong
        batch = next(batches([whole], Origin(0, ""), conventions.options))
        layout = batch.start.layout
        if layout and layout.mapping.lists and batch.load and (rows := batch.load(conventions, batch.start)):
            body = whole.split(b"\n", layout.header_lines)[-1]
            return max(count_lines(rows.columns, layout.mapping), 1) / max(len(body), 1)
    return lines / max(len(whole), 1)


def opened(blocks: Iterable[bytes], given: str | None) -> tuple[str | None, bytes, Iterator[bytes]]:
    """The encoding, enough text to tell the layout from, and the remaining blocks."""
    blocks = iter(blocks)
    first = next(blocks, b"")
    encoding = decoding.encoding_of(first, given)
    text = decoding.normalised(chain([first], blocks), encoding)
    head = b""
    for block in text:
        head += block
        if len(head) > MAX_LINE_BYTES or _has_data(head):
            return encoding, head, text
    return encoding, _ended(head), text


def _ended(last: bytes) -> bytes:
    """The end of a file, with a final line feed, and without the end-of-file mark of DOS."""
    last = last.removesuffix(b"\x1a\n").removesuffix(b"\x1a")
    return last + b"\n" if last and not last.endswith(b"\n") else last


def _has_data(head: bytes) -> bool:
    """Whether the text goes well past any comments at its top."""
    lines = head[-(1 << 20) :].rsplit(b"\n", 200)[1:-1]
    return sum(line[:1] not in b"#%@" for line in lines) >= 100


def _cut(blocks: Iterable[bytes], origin: Origin, layout: Layout) -> Iterator[Batch]:
    rest, before = b"", origin.lines_before

    def start(length: int = 0) -> Findings:
        return Findings(replace(origin, lines_before=before), layout, length)

    for block in chain(blocks, [None]):
        data, end = _whole_rows(_ended(rest) if block is None else rest + block, layout)
        if line := _line_too_long(data):
            yield Batch(replace(start(), fatal=Fault(line, _TOO_LONG)))
            return
        if end:
            whole = data[:end]
            findings = start(int(np.count_nonzero(np.frombuffer(whole, np.uint8) == ord("\n"))))
            yield Batch(
                findings, partial(_load, whole), _preview(whole, findings) if before == origin.lines_before else None
            )
            before += findings.length
        rest = data[end:]
        if len(rest) > MAX_LINE_BYTES:
            break
    yield Batch(replace(start(), fatal=Fault(1, _OPEN_QUOTE), open_quote=True) if rest else start())


def _line_too_long(data: bytes) -> int:
    """The number of the first line that is past the limit, or 0."""
    start = 0
    while len(data) - start > MAX_LINE_BYTES:
        end = data.rfind(b"\n", start, start + MAX_LINE_BYTES + 1)
        if end < 0:
            return data.count(b"\n", 0, start) + 1
        start = end + 1
    return 0


def _whole_rows(data: bytes, layout: Layout) -> tuple[bytes, int]:
    """The data as it is to be parsed, and where its last whole row ends."""
    if not ((is_delimited(layout) or layout.format == "baskets") and layout.delimiter and b'"' in data):
        return data, data.rfind(b"\n") + 1
    data = quotes.unpadded(data, layout.delimiter)
    ends = quotes.unquoted(data, "\n", layout.delimiter)
    return data, int(ends[-1]) + 1 if len(ends) else 0


def _preview(data: bytes, findings: Findings) -> Batch | None:
    assert findings.layout is not None
    data, end = _whole_rows(data[:_PREVIEW_BYTES], findings.layout)
    return Batch(findings, partial(_load, data[:end])) if end else None


def _load(data: bytes, conventions: Conventions, findings: Findings) -> ParsedRows | None:
    layout = findings.layout
    assert layout is not None
    if layout.encoding is None:
        data = decoding.to_utf8(data, findings)
    if is_delimited(layout):
        from hupnu_spark._input.formats.text.delimited import parse
    elif layout.format == "baskets":
        from hupnu_spark._input.formats.text.basket_rows import parse
    elif layout.format == "jsonl":
        from hupnu_spark._input.formats.text.json_lines import parse
    else:
        from hupnu_spark._input.formats.text.baskets import parse
    return parse(data, layout, conventions, findings)
