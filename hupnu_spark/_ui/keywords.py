"""Messages are written with flags. For a Python caller they are reworded: `--top-k 10` becomes `top_k=10`."""

from __future__ import annotations

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import cache

from hupnu_spark._errors import HupnuError
from hupnu_spark._options.calls import Read
from hupnu_spark._options.declaring import Option, options_of

_FROM_PYTHON = ContextVar("from_python", default=False)

_QUOTED = r"""'(?:[^'\\]|\\.)*'|"(?:[^"\\]|\\.)*\""""
_NUMBER = r"-?\d+(?:,\d{3})*(?:\.\d+)?(?:[eE][-+]?\d+)?"
_MENTION = re.compile(
    # Quoted text is the user's own, and is matched only so that it is passed over.
    rf"(?<!\w)(?:{_QUOTED})(?!\w)"
    rf"|(?<![^\s(`])(?P<flag>--[a-z]+(?:-[a-z]+)*)(?![\w/-]|\.\w)"
    rf"(?: (?P<value>{_QUOTED}|{_NUMBER}%?(?!\w)|\d+[smhd]\b|[a-z][a-z0-9-]*\b|[,;|](?=\s|$)))?(?P<more> (?=--))?"
)
_REPEATED = re.compile(rf"(?<!\w)(?:{_QUOTED})(?!\w)|\b([a-z_]+)=(?:{_QUOTED})(?:, \1=(?:{_QUOTED}))+")
_WORDS = {"none", "tab", "space", "comma", "semicolon", ",", ";", "|"}
"""Values that are written bare after a flag, beside the option's own choices."""


@cache
def _options() -> dict[str, Option]:
    calls = [Read]
    for call in calls:
        calls += call.__subclasses__()
    return {option.name: option for call in calls for option in options_of(call)}


def _reworded(mention: re.Match[str]) -> str:
    option, value = _options().get(mention["flag"] or ""), mention["value"]
    if option is None:
        return mention[0]
    written = None
    if option.is_switch:
        written, value = f"{option.keyword}={not option.default}", value and f" {value}"
    elif value and re.fullmatch(_NUMBER, value):
        written, value = f"{option.keyword}={value.replace(',', '')}", None
    elif value and value[0] in "'\"":
        written, value = f"{option.keyword}={value}", None
    elif value and (
        value.endswith("%") or value[0].isdigit() or value in (*option.choices, *_WORDS) or _is_encoding(option, value)
    ):
        written, value = f'{option.keyword}="{value}"', None
    if written is None:
        return option.keyword + mention[0].removeprefix(mention["flag"])
    return written + (value or "") + ((" " if value else ", ") if mention["more"] else "")


def _is_encoding(option: Option, word: str) -> bool:
    return option.keyword == "encoding" and any(map(str.isdigit, word))


def as_keywords(text: str) -> str:
    return _REPEATED.sub(_as_list, _MENTION.sub(_reworded, text))


def _as_list(repeats: re.Match[str]) -> str:
    return f"{repeats[1]}=[{', '.join(re.findall(_QUOTED, repeats[0]))}]" if repeats[1] else repeats[0]


def for_the_caller() -> Callable[[str], str]:
    """How to word messages for whoever called. The function can be used from any thread."""
    return as_keywords if _FROM_PYTHON.get() else str


@contextmanager
def in_keywords() -> Iterator[None]:
    """Around a public function, or as its decorator: its errors and notices then name keywords."""
    token = _FROM_PYTHON.set(True)
    try:
        yield
    except HupnuError as error:
        error.args = (as_keywords(str(error)),)
        raise
    finally:
        _FROM_PYTHON.reset(token)
