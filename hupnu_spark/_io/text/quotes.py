"""Which bytes of CSV text are inside quotes, by the rules of Arrow's parser, without a loop."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

_QUOTE, _LINE_FEED, _SPACE = b'"\n '


def unquoted(data: bytes, wanted: str, delimiter: str) -> NDArray[np.intp]:
    """The positions of a character outside quotes. The data begins at the start of a row.

    A run of an even number of quotes changes nothing. An odd run at the start of a cell opens or closes quotes.
    Anywhere else it closes them, or is a literal, as in `12" pizza`: either way what follows is outside.
    """
    raw = np.frombuffer(data, np.uint8)
    positions = np.flatnonzero(raw == ord(wanted))
    if b'"' not in data:
        return positions
    quotes = np.flatnonzero(raw == _QUOTE)
    firsts = np.flatnonzero(np.diff(quotes, prepend=-2) != 1)
    runs = quotes[firsts[np.diff(firsts, append=len(quotes)) % 2 == 1]]
    before = raw[runs - 1]
    toggles = (runs == 0) | (before == ord(delimiter)) | (before == _LINE_FEED)
    count = np.cumsum(toggles)
    inside = (count - np.maximum.accumulate(np.where(toggles, 0, count))) % 2 == 1
    return positions[~np.concatenate([[False], inside])[np.searchsorted(runs, positions)]]


def unpadded(data: bytes, delimiter: str) -> bytes:
    """Without the spaces between the start of a cell and its opening quote, which would make the quote a literal."""
    raw = np.frombuffer(data, np.uint8)
    spaces = np.flatnonzero(raw[1:] == _QUOTE)
    before = raw[np.maximum(spaces[raw[spaces] == _SPACE] - 1, 0)]
    if delimiter == " " or not np.isin(before, (_SPACE, _LINE_FEED, ord(delimiter))).any():
        return data
    cell = rb'(?<![^\n%b]) *("[^"]*(?:""[^"]*)*(?:"|\Z))' % re.escape(delimiter.encode())
    return re.sub(cell, rb"\1", data)
