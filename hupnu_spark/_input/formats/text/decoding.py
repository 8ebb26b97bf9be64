"""From a text file's bytes to UTF-8 with plain line feeds."""

from __future__ import annotations

import codecs
from collections.abc import Iterable, Iterator

from hupnu_spark._errors import InputError
from hupnu_spark._input.lines.findings import UNDECODABLE, Findings

_MARK_ERRORS = "hupnu_spark.mark"
codecs.register_error(_MARK_ERRORS, lambda error: (UNDECODABLE, error.end))  # type: ignore[attr-defined]

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32-le"),
    (codecs.BOM_UTF32_BE, "utf-32-be"),
    (codecs.BOM_UTF16_LE, "utf-16-le"),
    (codecs.BOM_UTF16_BE, "utf-16-be"),
)


def encoding_of(start: bytes, given: str | None) -> str | None:
    """The encoding that the file marks, or the user gave, or that zero bytes give away. None for all others."""
    if marked := next((name for mark, name in _BYTE_ORDER_MARKS if start.startswith(mark)), None):
        return marked
    if given not in (None, "utf-16", "utf-32"):
        return given
    even, odd = start[0:400:2], start[1:400:2]
    for zeros, others, order in ((odd, even, "le"), (even, odd, "be")):
        if zeros.count(0) > len(zeros) / 2 and others.count(0) <= len(others) / 10:
            return f"utf-16-{order}"
    return given and f"{given}-le"


def is_wide(encoding: str | None) -> bool:
    """Whether a line feed is more than the one byte that Spark splits at."""
    return encoding is not None and b"a\n".decode(encoding, "replace") != "a\n"


def normalised(blocks: Iterable[bytes], encoding: str | None) -> Iterator[bytes]:
    """The blocks with every line ended by a line feed alone, in UTF-8 if the encoding is known."""
    decoder = codecs.getincrementaldecoder(encoding)(_MARK_ERRORS) if encoding else None
    after_return = False
    try:
        for position, block in enumerate(blocks):
            block = block if position else block.removeprefix(codecs.BOM_UTF8)
            block = decoder.decode(block).encode(errors="replace") if decoder else block
            block = block if position else block.removeprefix(codecs.BOM_UTF8)
            block, after_return = block.removeprefix(b"\n") if after_return else block, block.endswith(b"\r")
            yield block.replace(b"\r\n", b"\n").replace(b"\r", b"\n") if b"\r" in block else block
        if decoder:
            yield decoder.decode(b"", final=True).encode(errors="replace")
    except UnicodeError as error:
        raise InputError(f"The input cannot be read with --encoding {encoding}: {error}") from None


def to_utf8(data: bytes, findings: Findings | None = None) -> bytes:
    """Whole lines that are either UTF-8 or Windows-1252. The findings record which, so that a mix is found."""
    if data.isascii():
        return data
    try:
        data.decode()
    except UnicodeDecodeError as error:
        if findings is not None:
            # Windows-1252 forms a UTF-8 sequence now and then by chance, but not as often as it breaks one.
            readable = data.decode(errors="ignore")
            beyond_ascii = len(readable) - len(readable.encode("ascii", "ignore"))
            findings.utf8 = beyond_ascii >= len(data) - len(readable.encode())
            findings.not_utf8 = data.count(b"\n", 0, error.start) + 1
        return data.decode("cp1252", _MARK_ERRORS).encode()
    if findings is not None:
        findings.utf8 = True
    return data
