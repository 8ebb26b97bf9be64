"""Numbers as people write them: `1.234,50 €`, `($12.50)`, `85%`."""

from __future__ import annotations

from collections import Counter

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._core.data.vectors import Mask, from_mask, matches, text_bytes, trimmed

_SPACE = "[ \u00a0\u202f\u2009]"
_CODES = "USD|EUR|GBP|JPY|CNY|CHF|CAD|AUD|NZD|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|ZAR|KRW|VND|IDR|RUB|TRY|SGD|HKD"
CURRENCY = rf"(?:[A-Z]{{0,2}}\p{{Sc}}|{_CODES}|kr\.?|zł|Kč|Rs\.?|Rp|円|元)"
_GROUPING = "'’ \u00a0\u202f\u2009"
_REWRITES = (
    ("[\u2212\u2013]", "-"),
    (rf"^([-+(]?){_SPACE}*{CURRENCY}{_SPACE}*", r"\1"),
    (rf"{_SPACE}*{CURRENCY}([-)]?)$", r"\1"),
    (rf"^\({_SPACE}*(.*?){_SPACE}*\)$", r"-\1"),
    (r"^(.*\d)-$", r"-\1"),
)
OTHER_MARK = {".": ",", ",": "."}


def _grammar(mark: str) -> str:
    group = f"[{OTHER_MARK[mark]}{_GROUPING}]"
    whole = rf"\d+|[1-9]\d{{0,2}}({group}\d{{3}})+|[1-9]\d?({group}\d\d)+{group}\d{{3}}"  # the last is India's
    return rf"^[-+]?(({whole})([{mark}]\d*)?|[{mark}]\d+)([eE][-+]?\d+)?$"


def _bare(written: pa.Array, *, percent: bool) -> pa.Array:
    """Without currency signs, and with a loss marked by a leading minus."""
    written = trimmed(written)
    if matches(written, r"[^0-9.,-]|-$").any():
        for pattern, replacement in (*_REWRITES, *([(f"{_SPACE}*%$", "e-2")] if percent else [])):
            written = pc.replace_substring_regex(written, pattern, replacement)
    return written


def standard(written: pa.Array, mark: str, *, percent: bool) -> pa.Array:
    """The numbers in the form that Arrow parses, and null for what is not a number."""
    bare = _bare(written, percent=percent)
    bare = pc.if_else(from_mask(matches(bare, _grammar(mark))), bare, pa.nulls(len(bare), pa.string()))
    return pc.replace_substring(pc.replace_substring_regex(bare, rf"^\+|[{OTHER_MARK[mark]}{_GROUPING}]", ""), ",", ".")


def has_marks(written: pa.Array) -> bool:
    raw = text_bytes(written)
    return bool(np.any((raw == ord(".")) | (raw == ord(","))))


def evidence(written: pa.Array) -> tuple[Counter[str], Mask]:
    """How many values are numbers under one decimal mark only, and which are other numbers under each (`1,234`)."""
    bare = _bare(written, percent=True)
    point, comma = matches(bare, _grammar(".")), matches(bare, _grammar(","))
    votes = Counter({".": int(np.sum(point & ~comma)), ",": int(np.sum(comma & ~point))})
    return +votes, point & comma & matches(bare, "[.,]")


def currencies(written: pa.Array) -> set[str]:
    found = pc.extract_regex(written, f"(?P<sign>{CURRENCY})").flatten()[0]
    return set(found.drop_null().unique().to_pylist())
