"""Which bytes of CSV text are inside quotes, by the rules of Arrow's parser, without a loop."""

from __future__ import annotations

import re

import numpy as np
from numpy.typing import NDArray

_QUOTE, _LINE_FEED, _SPACE = b'"\n '
_MOST_SPACES = 200


def unquoted(data: bytes, wanted: str, delimiter: str) -> NDArray[np.intp]:
    """The positions of a character outside quotes. The data begins at the start of a row."""
    return _outside(data, np.flatnonzero(np.frombuffer(data, np.uint8) == ord(wanted)), delimiter)


def _outside(data: bytes, positions: NDArray[np.intp], delimiter: str) -> NDArray[np.intp]:
    """Those of the positions that are outside quotes.

    A run of an even number of quotes changes nothing. An odd run at the start of a cell opens or closes quotes.
    Anywhere else it closes them, or is a literal, as in `12" pizza`: either way what follows is outside.
    """
    if b'"' not in data or not len(positions):
        return positions
    raw = np.frombuffer(data, np.uint8)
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
    if delimiter == " " or not _is_padded(data, delimiter):
        return data
    cell = rb'(?<![^\n%b]) *("[^"]*(?:""[^"]*)*(?:"|\Z))' % re.escape(delimiter.encode())
    return re.sub(cell, rb"\1", data)


def _is_padded(data: bytes, delimiter: str) -> bool:
    """Whether spaces may lead from the start of some cell to a quote. This is far cheaper than removing them."""
    raw = np.frombuffer(data, np.uint8)
    before = np.flatnonzero(raw[1:] == _QUOTE)
    spaces, starts = before[raw[before] == _SPACE], [before[:0]]
    if len(spaces) and raw[0] == _SPACE:
        return True
    for _ in range(_MOST_SPACES):
        if not len(spaces):
            return len(_outside(data, np.concatenate(starts), delimiter)) > 0
        earlier = raw[spaces - 1]
        starts.append(spaces[(earlier == _LINE_FEED) | (earlier == ord(delimiter))] - 1)
        spaces = spaces[earlier == _SPACE] - 1
    return True
