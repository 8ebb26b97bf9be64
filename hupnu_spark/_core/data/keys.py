"""Items and ids of any type, written as text and read back from it."""

from __future__ import annotations

import re
from collections.abc import Sequence
from typing import Any
from uuid import UUID

import numpy as np
import pyarrow as pa

from hupnu_spark._core.data.vectors import cast_or_none, text_bytes, text_offsets, texts, texts_at

_HEX_DIGITS = np.frombuffer(bytes(range(256)).hex().encode(), np.uint16)
_HEX = re.compile(r"(?:[0-9a-fA-F]{2})+|[0-9a-fA-F]{8}(?:-[0-9a-fA-F]{4}){3}-[0-9a-fA-F]{12}")


def as_text(keys: pa.Array) -> pa.Array:
    """Different values give different text. Bytes are written in hexadecimal."""
    if not pa.types.is_binary(keys.type):
        return keys.cast(pa.string())
    offsets = text_offsets(keys).astype(np.int64)
    written = texts_at(_HEX_DIGITS[text_bytes(keys)], 2 * (offsets - offsets[0]))
    if not keys.null_count:
        return written
    return pa.Array.from_buffers(pa.string(), len(keys), [keys.is_valid().buffers()[1], *written.buffers()[1:]])


def as_words(keys: pa.Array) -> pa.Array:
    """The same, but bytes that are all UTF-8 are taken for the text that older Parquet writers store so."""
    decoded = cast_or_none(keys, pa.string()) if pa.types.is_binary(keys.type) else None
    return as_text(keys) if decoded is None else decoded


def as_keys(values: Sequence[Any], kind: pa.DataType) -> pa.Array:
    """From Python values or their text. Raises ArrowInvalid for one that is not of the type."""
    if pa.types.is_binary(kind):
        return pa.array([*map(_as_bytes, values)], kind)
    if pa.types.is_duration(kind) or pa.types.is_time(kind):  # Arrow parses neither
        return pa.array([_as_span(value, kind) for value in values], kind)
    written = texts([str(value).strip() for value in values])
    if pa.types.is_timestamp(kind) and kind.unit != "ns":  # Python writes six decimals, even for milliseconds
        written = written.cast(pa.timestamp("us", kind.tz))
    return written.cast(kind)


def _as_bytes(value: Any) -> bytes:
    if isinstance(value, bytes | bytearray | UUID):
        return value.bytes if isinstance(value, UUID) else bytes(value)
    text = str(value).strip()
    return bytes.fromhex(text.replace("-", "")) if _HEX.fullmatch(text) else text.encode()


def _as_span(value: Any, kind: pa.DataType) -> Any:
    """A duration, or a time of day, which is the time since midnight."""
    import pandas as pd

    text = str(value).strip()
    try:
        if text.lstrip("-").isdigit():  # as `as_text` writes a duration
            return int(text)
        return pa.array([pd.Timedelta(text).value], pa.duration("ns")).cast(pa.duration(kind.unit))[0].value
    except ValueError as error:
        raise pa.ArrowInvalid(str(error)) from None


def kind_of_keys(kind: pa.DataType) -> str:
    """To complete "the items are"."""
    if pa.types.is_timestamp(kind) and kind.tz:
        return "moments, which are written with a zone, as in '2024-11-03 01:30:00-05:00'"
    return "integers" if pa.types.is_integer(kind) else f"of type {kind}"
