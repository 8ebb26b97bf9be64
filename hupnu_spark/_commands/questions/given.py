"""The itemsets that `evaluate` is given, and the baskets that `recommend` is, in any of their forms."""

from __future__ import annotations

import os
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from hupnu_spark._commands.answers.result import Result
from hupnu_spark._commands.answers.stored import open_result
from hupnu_spark._commands.answers.table_result import SPREADSHEET_ROWS, TableResult
from hupnu_spark._commands.inputs.names import items_named
from hupnu_spark._core.data.keys import as_keys, as_text, kind_of_keys
from hupnu_spark._core.data.vectors import (
    is_list,
    is_text,
    list_lengths,
    lists_of,
    matches,
    plain,
    plain_integers,
    split_words,
    texts,
    trimmed,
)
from hupnu_spark._engines.base import Loaded
from hupnu_spark._engines.choice import as_path, is_spark_frame
from hupnu_spark._engines.reach import files_at
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.sample import is_single_value
from hupnu_spark._input.formats.parquet_files import ParquetFile
from hupnu_spark._output.file_systems import ArrowFiles, absolute, is_remote
from hupnu_spark._output.itemset_text import parse_file
from hupnu_spark._ui.wording import written

_EXAMPLE = "such as [['milk', 'eggs'], ['bread']]"
_NO_ITEMSETS = (
    "The itemsets are a stored result, or a file with one on each line. "
    "To name one, write `--itemset 'milk, eggs'` on the command line, or [['milk', 'eggs']] in Python."
)
_NO_BASKETS = "A file of baskets has one on each line. For one basket, give a list of its items, such as ['milk']."


@dataclass(frozen=True)
class Given:
    item_type: pa.DataType
    lists: Iterable[pa.Array]
    whole: bool = True
    """Whether `lists` is one array, which may be read twice."""
    earlier: Result | None = None
    """The result that they come from."""
    paths: list[str] = field(default_factory=list)
    column: str = ""
    """Of a Spark DataFrame."""

    def unlabelled(self, loaded: Loaded, subject: str = "evaluate") -> Given:
        """With items in place of the names of `--label-col`, where someone wrote those."""
        if loaded.report.labels is None or self.earlier is not None or not self.whole or not is_text(self.item_type):
            return self
        [lists] = self.lists
        words = lists.flatten().dictionary_encode()
        names = set(loaded.report.labels["label"].to_pylist())
        meant = [
            written(items_named(subject, [word], loaded)[0].as_py()) if word in names else word
            for word in words.dictionary.to_pylist()
        ]
        return replace(self, lists=[lists_of(texts(meant).take(words.indices), list_lengths(lists))])

    def split_for(self, item_type: pa.DataType) -> Given:
        """Where the input's items are integers, `1 2` can only mean two of them."""
        if not (pa.types.is_integer(item_type) and self.whole and self.earlier is None and is_text(self.item_type)):
            return self
        [lists] = self.lists
        joined = pc.binary_join(lists, texts([" "])[0])
        return replace(self, lists=[split_words(joined)]) if matches(joined, r"^\d[\d\s]*$").all() else self

    def typed_for(self, item_type: pa.DataType) -> Given:
        """With items of a type that can be compared with the input's. Where nothing else fits both, that is text."""
        lists, common = self.lists, pa.string()
        if item_type == self.item_type:
            common = item_type
        elif _lacks_zone(self.item_type, item_type):
            raise InputError(f"The itemsets' times have no zone, but the input's items are {kind_of_keys(item_type)}.")
        elif pa.types.is_integer(item_type) and (pa.types.is_integer(self.item_type) or self._are_integers()):
            common = pa.uint64() if pa.uint64() in (item_type, self.item_type) else pa.int64()
        elif self.whole and not pa.types.is_integer(item_type) and self._castable(item_type):
            common = item_type
        return Given(common, (_cast(one, common) for one in lists), False, self.earlier, self.paths)

    def _are_integers(self) -> bool:
        if not self.whole:
            return False
        if is_text(self.item_type):
            return all(not len(one) or plain_integers(one.flatten()) is not None for one in self.lists)
        return self._castable(pa.int64())

    def _castable(self, item_type: pa.DataType) -> bool:
        try:
            for one in self.lists:
                _converted(one.flatten(), item_type)
        except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
            return False
        return True


def _lacks_zone(given: pa.DataType, own: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(given) and pa.types.is_timestamp(own) and own.tz and not given.tz)


def _converted(items: pa.Array, item_type: pa.DataType) -> pa.Array:
    if not is_text(items.type) or is_text(item_type):
        return as_text(items) if is_text(item_type) else items.cast(item_type)
    encoded = items.dictionary_encode()
    return as_keys(encoded.dictionary.to_pylist(), item_type).take(encoded.indices)


def _cast(lists: pa.Array, item_type: pa.DataType) -> pa.Array:
    try:
        return lists_of(_converted(lists.flatten(), item_type), list_lengths(lists))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError) as error:
        raise InputError(f"The items of the itemsets cannot be compared with the input's: {error}.") from None


def given_itemsets(itemsets: Any, spark: Any) -> Given:
    """`spark` is the run's session, if it has one."""
    if (path := as_path(itemsets)) is not None:
        return _from_path(path, spark)
    if isinstance(itemsets, Result):
        return _from_result(itemsets)
    if isinstance(itemsets, TableResult):
        itemsets = itemsets.to_arrow()
    if is_spark_frame(itemsets):
        return _from_spark(itemsets)
    itemsets = _column_of(itemsets, "itemsets")
    if isinstance(itemsets, pa.Array | pa.ChunkedArray):
        return _whole(_checked(plain(itemsets)))
    return _whole(_from_lists(itemsets))


def given_baskets(baskets: Any, spark: Any) -> Given:
    """The same forms, or one basket by itself. A basket may be empty. Those of a Spark DataFrame are not fetched."""
    if is_spark_frame(baskets):
        from hupnu_spark._engines.spark.types import arrow_type, fields_of

        kinds = {one.name: one.dataType for one in fields_of(baskets)}
        name = _column_among(list(kinds), "baskets")
        return Given(_baskets(pa.nulls(0, arrow_type(kinds[name]))).type.value_type, [], column=name)
    if (path := as_path(baskets)) is not None:
        return _from_path(path, spark, _NO_BASKETS)
    if isinstance(baskets, Result | TableResult):
        return given_itemsets(baskets, spark)
    baskets = _column_of(baskets, "baskets")
    if isinstance(baskets, pa.Array | pa.ChunkedArray):
        if is_list(baskets.type):
            return _whole(_baskets(plain(baskets)))
        baskets = baskets.to_pylist()
    if not isinstance(baskets, Iterable):
        raise InputError(f"The baskets must be a list of items, or lists of items {_EXAMPLE}; got {baskets!r}.")
    baskets = list(baskets)
    if not any(map(_is_collection, baskets)):
        baskets = [baskets]
    return _whole(_baskets(_as_lists([[] if one is None else one for one in baskets], "basket")))


def _baskets(lists: pa.Array) -> pa.Array:
    if not is_list(lists.type) or not is_single_value(lists.type.value_type):
        raise InputError(f"Each basket must be a list of items, {_EXAMPLE}; these are of type {lists.type}.")
    if lists.flatten().null_count:
        raise InputError("One of the baskets has a null in place of an item.")
    return lists_of(plain(lists.flatten()), np.maximum(list_lengths(lists), 0))


def _column_of(table: Any, noun: str) -> Any:
    """Anything but a table stays as it is."""
    if not (isinstance(table, Mapping) or hasattr(table, "columns")):
        return table
    return table[_column_among(list(getattr(table, "column_names", None) or getattr(table, "columns", table)), noun)]


def _whole(lists: pa.Array, **more: Any) -> Given:
    return Given(lists.type.value_type, [lists], **more)


def _column_among(names: list[Any], noun: str = "itemsets") -> str:
    for name in ("items", "itemsets"):  # as in MLlib, and as in mlxtend
        if name in names:
            return name
    raise InputError(f"A table of {noun} needs a column 'items' of lists. This one has {', '.join(map(repr, names))}.")


def _from_path(path: str, spark: Any, advice: str = _NO_ITEMSETS) -> Given:
    if not is_remote(path) and Path(absolute(path)).is_dir():
        return _from_result(open_result(path, None, None))
    elsewhere = is_remote(path) or (spark is not None and not Path(absolute(path)).exists())  # on Spark's file system
    files = files_at(path, spark if elsewhere else None)
    resolved = files.resolve(path)
    try:
        if elsewhere and not files.is_file(resolved):
            return _from_result(open_result(path, None if type(files) is ArrowFiles else spark, None))
        content = files.read(resolved) if elsewhere else Path(resolved).read_bytes()
    except FileNotFoundError:
        raise InputError(f"{path} does not exist. {advice}") from None
    except OSError as error:
        raise InputError(f"{path} cannot be read: {error.strerror or error}.") from None
    if not content.startswith(b"PAR1"):
        return _whole(_from_lists(parse_file(path, content)), paths=[resolved])
    try:
        table = ParquetFile(pa.BufferReader(content)).read()
    except (OSError, pa.ArrowInvalid) as error:
        raise InputError(f"{path} cannot be read: {error}") from None
    return _whole(_checked(plain(table[_column_among(table.column_names)])), paths=[resolved])


def _from_result(result: Result) -> Given:
    """Best first if a spreadsheet could hold them; more are streamed as they come."""
    source = result._source
    if len(result) < SPREADSHEET_ROWS:
        return _whole(plain(result.top(max(len(result), 1))["items"]), earlier=result, paths=list(source.paths))
    lists = (batch["items"] for batch in result.batches())
    return Given(source.schema.field("items").type.value_type, lists, False, result, list(source.paths))


def _from_spark(frame: Any) -> Given:
    from hupnu_spark._engines.spark.rows import lists_in
    from hupnu_spark._engines.spark.types import fields_of

    kind, batches = lists_in(frame, _column_among([one.name for one in fields_of(frame)]))
    return Given(_checked(pa.nulls(0, kind)).type.value_type, map(_checked, batches), whole=False)


def _from_lists(itemsets: Any) -> pa.Array:
    if not isinstance(itemsets, Iterable):
        raise InputError(f"The itemsets must be a result, its path, or lists of items, {_EXAMPLE}; got {itemsets!r}.")
    return _checked(_as_lists(itemsets, "itemset"))


def _as_lists(itemsets: Iterable[Any], noun: str) -> pa.Array:
    lists = list(_each_as_list(itemsets, noun))
    values = [item.item() if isinstance(item, np.generic) else item for items in lists for item in items]
    if any(getattr(value, "nanosecond", 0) for value in values):  # Arrow would keep only microseconds
        values = [None if value is None else str(value) for value in values]
    try:
        items = pa.array(values)
    except (pa.ArrowInvalid, pa.ArrowTypeError, OverflowError):  # of mixed types
        items = pa.array([None if value is None else written(value) for value in values])
    return lists_of(items, np.array([len(one) for one in lists], np.int32))


def _is_collection(value: Any) -> bool:
    return isinstance(value, Iterable) and not isinstance(value, str | bytes | os.PathLike)


def _each_as_list(itemsets: Iterable[Any], noun: str) -> Iterator[list[Any]]:
    for items in itemsets:
        if not _is_collection(items):
            raise InputError(f"Each {noun} must be a list of items, {_EXAMPLE}; one is {items!r}.")
        yield list(items)


def _checked(lists: pa.Array) -> pa.Array:
    """With text as the readers leave it."""
    if not is_list(lists.type) or not is_single_value(lists.type.value_type):
        raise InputError(f"Each itemset must be a list of items, {_EXAMPLE}; these are of type {lists.type}.")
    lengths, items = list_lengths(lists), plain(lists.flatten())
    if np.any(lengths <= 0):
        raise InputError("One of the itemsets is empty. Each needs at least one item.")
    if pc.is_null(items, nan_is_null=True).true_count:
        raise InputError("One of the itemsets has a null in place of an item.")
    return lists_of(trimmed(items) if is_text(items.type) else items, lengths)
