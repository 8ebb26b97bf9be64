"""Read neighbouring small CSV files as one. Judging and parsing each alone would cost far more than its bytes do."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace

from hupnu_spark._input.columns.layout import Layout
from hupnu_spark._input.formats.containers import BLOCK_BYTES, compression, unpacked
from hupnu_spark._input.lines.batches import Batch
from hupnu_spark._input.lines.findings import Origin
from hupnu_spark._options.reading import ReadOptions

SMALL_BYTES = 1 << 18


class SmallFiles:
    """A file joins those before it if it has the same header, and nothing in it could spoil another's rows."""

    def __init__(self, options: ReadOptions) -> None:
        self._options = options
        self._layouts: dict[bytes, Layout | None] = {}
        """By header. None where files must be read apart."""
        self._header = b""
        self._held: list[tuple[Origin, bytes]] = []
        self._size = 0

    def add(self, origin: Origin, content: bytes) -> Iterator[Batch]:
        from hupnu_spark._input.formats.text import stream

        text = b"".join(unpacked(origin.source, content)) if compression(content[:8]) else content
        header, _, body = text.replace(b"\r\n", b"\n").partition(b"\n")
        body += b"\n" * (body[-1:] not in (b"\n", b""))
        if not ((layout := self._layouts.get(header)) and _is_harmless(body, layout)):
            yield from self.flush()
            for batch in stream.batches([text], origin, self._options):
                if header not in self._layouts and body and batch.start.layout:
                    self._layouts[header] = batch.start.layout if _can_join(batch.start.layout) else None
                yield batch
            return
        if header != self._header or self._size + len(body) > BLOCK_BYTES // 4:
            yield from self.flush()
        self._header, self._size = header, self._size + len(body)
        self._held.append((origin, body))

    def flush(self) -> Iterator[Batch]:
        if self._held:
            from hupnu_spark._input.formats.text import stream

            held, self._held, self._size = self._held, [], 0
            starts, lines = [], 0
            for origin, body in held:
                starts.append((origin.source, lines))
                lines += body.count(b"\n")
            origin, text = replace(held[0][0], joined=tuple(starts)), b"".join(body for _, body in held)
            yield from stream.batches([text], origin, self._options, self._layouts[self._header])


def _can_join(layout: Layout) -> bool:
    """Rows with no key are numbered by their file."""
    plain_rows = layout.format in ("csv", "tsv") and layout.header_lines == 1 and not layout.mapping.lists
    return plain_rows and layout.encoding in (None, "utf-8")


def _is_harmless(body: bytes, layout: Layout) -> bool:
    """Its rows end where its lines do, it is UTF-8, and its first row is as wide as those of the others."""
    assert layout.delimiter
    if b"\r" in body or body.endswith(b"\x1a\n") or len(body) > BLOCK_BYTES:
        return False
    if not body.isascii() and body.decode(errors="ignore").encode() != body:
        return False
    if b'"' not in body:
        return not body or body.count(layout.delimiter.encode(), 0, body.find(b"\n")) == layout.width - 1
    from hupnu_spark._input.formats.text import quotes

    body = quotes.unpadded(body, layout.delimiter)
    ends, marks = (quotes.unquoted(body, mark, layout.delimiter) for mark in ("\n", layout.delimiter))
    return len(ends) > 0 and ends[-1] == len(body) - 1 and (marks < ends[0]).sum() == layout.width - 1
