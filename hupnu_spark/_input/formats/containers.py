"""What a file's first bytes say that it is."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from hupnu_spark._errors import InputError
from hupnu_spark._input.locations import (
    open_file,
)
from hupnu_spark._options.reading import SHAPES, ReadOptions

BLOCK_BYTES = 4 << 20
_CODECS = {"gzip": rb"\x1f\x8b", "bz2": rb"BZh[1-9]1AY", "zstd": rb"\x28\xb5\x2f\xfd"}


def container(start: bytes, options: ReadOptions) -> str:
    """`parquet`, `xlsx` or `text`."""
    if options.format not in (None, *SHAPES):
        return str(options.format) if options.format in ("parquet", "xlsx") else "text"
    if start.startswith(b"PAR1") and not start[4:5].isalnum():
        return "parquet"
    return "xlsx" if start.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")) else "text"


def compression(start: bytes) -> str | None:
    return next((codec for codec, magic in _CODECS.items() if re.match(magic, start)), None)


def unpacked(name: str, file: Any, size: int = BLOCK_BYTES) -> Iterator[bytes]:
    """The blocks of a file, given as its path or its bytes, decompressed if need be."""
    try:
        with open_file(file) if isinstance(file, str) else pa.BufferReader(file) as raw:
            codec = compression(raw.read(8))
            raw.seek(0)
            stream = pa.CompressedInputStream(raw, codec) if codec else raw
            while block := stream.read(size):
                yield block
    except (OSError, pa.ArrowException) as error:
        raise InputError(f"{name} cannot be read: {error}") from None
