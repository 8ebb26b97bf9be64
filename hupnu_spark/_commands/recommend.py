"""What to offer to one basket or many, with no threshold."""

from __future__ import annotations

import math
from collections.abc import Iterable
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from hupnu_spark._commands.answers.table_result import TableResult, about, answered
from hupnu_spark._commands.inputs.names import did_you_mean, items_named, names_of
from hupnu_spark._commands.inputs.opening import Run
from hupnu_spark._commands.questions.given import given_baskets
from hupnu_spark._core.chance.model import Chance
from hupnu_spark._core.data.arrays import from_numpy
from hupnu_spark._core.data.vectors import plain
from hupnu_spark._core.items.commonest import Commonest
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.offers.baskets import Offering
from hupnu_spark._core.offers.learning import MOST_ITEMS, MOST_LINES, Baskets, learn
from hupnu_spark._core.offers.weights import Weights, offer_schema
from hupnu_spark._engines.choice import as_path, is_spark_frame
from hupnu_spark._errors import InputError
from hupnu_spark._input.columns.sample import is_single_value
from hupnu_spark._options.decisions import Listed, Recommend
from hupnu_spark._options.values import listed, whole
from hupnu_spark._output.rows import Ranking, RowSource, labelled
from hupnu_spark._ui.figures import named, rounded, table_of
from hupnu_spark._ui.tables import Section
from hupnu_spark._ui.wording import count, quoted

_NAMED = 5
_UNORDERED = (
    "A DataFrame's rows may come in another order each time. To join the offers to it, give id_col= with its key."
)


class Offers(TableResult):
    """What `recommend` returns: the offers to each basket, best first.

    Its columns are `basket` (its place among those given, from 0), `item`, `score`, and `because` (the basket's item
    that weighs most).
    """

    __module__ = "hupnu_spark"
    _KIND = "offers"
    _FIGURES = ("score", "basket")
    _ORDER = Ranking((("basket", "ascending"), ("score", "descending"), ("item", "ascending")))

    @property
    def items(self) -> list[Any]:
        """The items alone, of all baskets in turn."""
        return list(self.to_arrow()["item"].to_pylist())

    def _listing(self, listed: Listed) -> tuple[pa.Table, str | None]:
        return super()._listing(Listed(limit=max(len(self), 1)) if self.summary["baskets"] == 1 else listed)

    def _described(self, shown: pa.Table, order: str | None) -> list[Section]:
        baskets, served = self.summary["baskets"], self.summary["served_baskets"]
        if not len(self):
            which = "this basket" if baskets == 1 else f"any one of the {baskets:,} baskets"
            return [f"There is nothing to offer to {which}: no item that earns is known to go with what it holds."]
        names, many = named(shown, "item", "because"), baskets > 1
        columns = {"basket": [*map(str, shown["basket"].to_pylist())]} if many else {}
        columns |= {"offer": names[: len(shown)], "because of": names[len(shown) :]}
        size = f"{count(len(self), 'offer')}, to {served:,} of {baskets:,} baskets."
        return [
            table_of(columns | {"score": rounded(shown["score"].to_pylist())}, texts=2 + many),
            *[size + self._part_shown(shown, order or "basket by basket")] * many,
            "The score ranks an item by how likely the basket makes it, and by what it earns. It has no unit.",
        ]


def weights_of(run: Run, exclude: Iterable[Any] = ()) -> tuple[Weights, dict[str, Any]]:
    """With what the summary says of them."""
    loaded, engine, commonest = run.read(), run.engine, Commonest(MOST_ITEMS)
    items, supports = commonest.conclude(engine.reduce("counting items", commonest.split, commonest.merge))
    excluded, one_in = (
        items_named("--exclude", [*exclude], loaded),
        math.ceil(items.stats["support"].sum() / MOST_LINES),
    )
    if one_in > 1:
        run.progress.notice(f"The offers are learned from a sample: one transaction in {one_in:,}.")
    baskets = Baskets.joined(engine.gather("learning offers", partial(Baskets.of, items.items, one_in)))
    with run.progress.phase("learning offers"):
        offered = positions_in(items.items, excluded) < 0
        weights, findings = learn(items, offered, baskets, Chance(loaded.totals.sizes, supports))
    if not findings:
        run.progress.notice(
            "Nothing is beyond chance: no two items were found to go together. Any offers follow only what sells and "
            "earns."
        )
    learned = {
        "items": supports.total(),
        "learned_items": len(items),
        "one_in": one_in,
        "exclude": excluded.to_pylist(),
    }
    _name_unknown(run, learned, "--exclude names", _outside(excluded, weights), "It would never be offered anyway")
    return weights, learned


def _outside(items: pa.Array, weights: Weights) -> list[Any]:
    return items.take(from_numpy(np.flatnonzero(positions_in(items, weights.items) < 0))).to_pylist()  # type: ignore[no-any-return]


def _name_unknown(run: Run, learned: dict[str, Any], subject: str, unknown: list[Any], fate: str) -> None:
    if not unknown:
        return
    loaded, shown = run.read(), pa.array(unknown[:_NAMED])
    names = (names_of(shown, loaded) if shown.type == loaded.item_type else None) or shown
    some = ", ".join(map(quoted, names.to_pylist())) + " and more" * (len(unknown) > _NAMED)
    place, hint = "in the input", ""
    if learned["items"] > learned["learned_items"]:
        place = f"among the {learned['learned_items']:,} commonest items of the input"
    if "," in str(unknown[0]):
        hint = " Give each item by itself, not as one text with commas."
    elif len(unknown) <= _NAMED:
        hint = did_you_mean(run.engine, loaded, unknown[0])
        hint *= hint != f" Did you mean {unknown[0]!r}?"
    run.progress.notice(f"{subject} what is not {place}: {some}. {fate}.{hint}")


def _ids(baskets: Any, name: str | None) -> pa.Array | None:
    """Of a Spark DataFrame, only their type."""
    if name is None:
        return None
    if name not in (names := list(getattr(baskets, "column_names", getattr(baskets, "columns", [])))):
        raise InputError(f"id_col needs a table of baskets with a column {name!r}. This has {names or 'no columns'}.")
    if is_spark_frame(baskets):
        from hupnu_spark._engines.spark.types import arrow_type, fields_of

        ids = pa.nulls(0, arrow_type(fields_of(baskets)[names.index(name)].dataType))
    else:
        ids = plain(baskets[name] if isinstance(baskets, pa.Table) else pa.array(baskets[name]))
    if ids.null_count or not is_single_value(ids.type):
        raise InputError(f"The column {name!r} of id_col must hold one value in each row.")
    return ids


def recommend(call: Recommend) -> Offers:
    n = whole("The number of offers", call.n)

    def find(run: Run) -> Offers:
        on_spark = is_spark_frame(call.baskets)
        given = given_baskets(call.baskets, getattr(run.engine, "spark", None))
        ids, loaded = _ids(call.baskets, call.id_col), run.read()
        weights, learned = weights_of(run, listed(call.exclude))
        offering, finish = Offering(weights, n), partial(labelled, loaded.report.labels)
        empty = pa.Table.from_batches([], offer_schema(loaded.item_type))
        schema = finish(empty if ids is None else empty.append_column("id", ids[:0])).schema
        with run.progress.phase("offering"):
            if on_spark:
                from hupnu_spark._engines.spark.offers import offered_on_spark

                columns = [given.column, *filter(None, [call.id_col])]
                if not call.id_col and len(call.baskets.columns) > 1:
                    run.progress.notice(_UNORDERED)
                rows, served = offered_on_spark(call.baskets, columns, offering, finish, schema, call.scratch)
            else:
                given = given.unlabelled(loaded, "The baskets").split_for(loaded.item_type)
                table, served = offering.serve(pa.concat_arrays(given.lists), ids)
                rows = RowSource(schema, [finish(table)])
        subject = "The basket holds" if served.baskets == 1 else "The baskets hold"
        _name_unknown(run, learned, subject, served.unknown, "That counts for nothing")
        summary: dict[str, Any] = about(run) | learned
        summary |= {"n": n, "baskets": served.baskets, "served_baskets": served.served}
        summary["input_paths"] += given.paths
        return Offers(rows, summary)

    return answered(call, find, [*filter(None, [as_path(call.baskets)])])
