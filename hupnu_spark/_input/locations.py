"""Where a path is: on this machine, or on a file system that Arrow knows."""

from __future__ import annotations

import os
import re
from functools import lru_cache
from typing import TYPE_CHECKING
from urllib.parse import unquote, urlparse

import pyarrow as pa

from hupnu_spark._errors import InputError

if TYPE_CHECKING:
    from pyarrow.fs import FileSystem

_URL = re.compile(r"(?s)(?P<scheme>[^:]+):(?://(?P<host>[^/?]*))?(?P<first>\?[^/]*)?(?P<path>.*?)(?P<last>\?\w+=.*)?")
_SETTINGS = ("AWS_", "AZURE_", "GOOGLE_", "CLOUD_STORAGE_", "HADOOP_")


def is_path(data: object) -> bool:
    return isinstance(data, str | os.PathLike)


def is_remote(path: str) -> bool:
    return bool(re.match(r"[A-Za-z][A-Za-z0-9+.-]+:/", path)) and not path.startswith("file:")


def scheme_of(url: str) -> str:
    return url.partition(":")[0].lower()


def is_store(url: str) -> bool:
    """Whether it is of a kind that Arrow reaches with nothing more installed, and Spark only with a connector."""
    return bool(re.fullmatch(r"s3[an]?|gc?s|abfss?|hf|fsspec\+.*", scheme_of(url)))


def in_arrows_spelling(path: str) -> str:
    return re.sub(r"(?i)^s3[an]:", "s3:", path)


def local_path(path: str) -> str:
    return unquote(urlparse(path).path) if path.startswith("file:/") else os.path.expanduser(path)  # noqa: PTH111


def extensible(url: str) -> str:
    """A URL to whose end names can be added. Arrow's options, as in `?region=eu-west-1`, move to before its path."""
    root, path = _split(url)
    return root + path


def _split(url: str) -> tuple[str, str]:
    """The file system, and the path in it. As in Hadoop, the path is taken as it is written."""
    if options := re.search(r"(?s)\?\w+=.*", url):  # the options may hold slashes, unless they have been moved
        moved = "/" not in url[: options.start()].partition("://")[2] and "://" not in options[0]
        url = url if moved else url[: options.start()] + options[0].replace("/", "%2F")
    parts = _URL.fullmatch(url)
    assert parts
    scheme, host = parts["scheme"], parts["host"] or ""
    if ":" in host.rpartition("@")[0]:
        raise InputError(
            f"The {scheme}:// URL holds a password, which messages and summaries would repeat. "
            "Give it by the environment, as in AWS_ACCESS_KEY_ID and AWS_SECRET_ACCESS_KEY."
        )
    return f"{scheme}://{host}{parts['first'] or parts['last'] or ''}", parts["path"].rstrip("/")


def locate(path: str) -> tuple[FileSystem, str]:
    """Arrow's file system for a path, and the path as that takes it."""
    from pyarrow import fs

    if not is_remote(path):
        return fs.LocalFileSystem(), local_path(path) if path.startswith("file:") else path
    root, inner = _split(path)
    settings = tuple(sorted(item for item in os.environ.items() if item[0].startswith(_SETTINGS)))
    try:
        system, top = _connected(root, settings)
    except (pa.ArrowException, OSError, ValueError, ImportError) as error:
        advice = "" if is_store(path) else " Use --engine spark."
        raise InputError(f"{path} cannot be reached without Spark ({str(error).rstrip('.')}).{advice}") from None
    return system, top.rstrip("/") + inner


@lru_cache(32)
def _connected(root: str, _settings: object) -> tuple[FileSystem, str]:
    """Connecting can take a request. It is done again if the environment's settings change."""
    from pyarrow import fs

    return fs.FileSystem.from_uri(in_arrows_spelling(root))  # type: ignore[no-any-return]


def open_file(path: str) -> pa.NativeFile:
    if not is_remote(path):
        return pa.OSFile(path)
    system, inner = locate(path)
    return system.open_input_file(inner)


def first_bytes(path: str) -> bytes:
    """Enough of a file to tell its kind."""
    return content_of(path, 8)


def content_of(path: str, most: int | None = None) -> bytes:
    try:
        with open_file(path) as file:
            return bytes(file.read(most))
    except OSError as error:
        raise unreadable(path, error) from None


def unreadable(path: str, error: OSError) -> InputError:
    return InputError(f"{path}: {os.strerror(error.errno) if error.errno else str(error).rstrip('.')}.")
