"""Folders named `key=value`, as columns of the files below them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from urllib.parse import unquote

import pyarrow as pa

from hupnu_spark._core.data.vectors import cast_or_none, plain_integers, texts

Keys = dict[str, str]

_NULL = "__HIVE_DEFAULT_PARTITION__"


def keys_in(folders: Iterable[str]) -> Keys:
    named = (name.partition("=") for name in folders if "=" in name)
    return {unquote(key): unquote(value, errors="backslashreplace") for key, _, value in named}


@dataclass(frozen=True)
class FolderColumns:
    types: dict[str, pa.DataType] = field(default_factory=dict)

    @classmethod
    def of(cls, files: Sequence[Keys]) -> FolderColumns:
        names = dict.fromkeys(name for keys in files for name in keys)
        return cls({name: _type_of({keys.get(name, _NULL) for keys in files} - {_NULL}) for name in names})

    def values(self, keys: Keys) -> dict[str, pa.Array]:
        """One file's, as arrays of one."""
        return {
            name: pa.nulls(1, kind) if keys.get(name, _NULL) == _NULL else texts([keys[name]]).cast(kind)
            for name, kind in self.types.items()
        }


def _type_of(values: set[str]) -> pa.DataType:
    """Numbers only if each is written just as its number is. So `01` stays apart from `1`, and `1D` from `1F`."""
    written = texts(list(values))
    if "" not in values and (integers := plain_integers(written)) is not None:
        return pa.int64() if cast_or_none(integers, pa.int32()) is None else pa.int32()
    reals = cast_or_none(written, pa.float64())
    if reals is not None and {f"{real + 0.0:.15}" for real in reals.to_pylist()} == values - {"nan", "inf", "-inf"}:
        return pa.float64()
    return pa.string()
