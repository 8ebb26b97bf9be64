"""Where one itemset's utility comes from."""

from __future__ import annotations

from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from hupnu_spark._commands.inputs.names import did_you_mean, items_named, names_of
from hupnu_spark._commands.inputs.opening import started
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.items.scope import Scope, per_transaction
from hupnu_spark._core.items.statistics import positions_in
from hupnu_spark._core.search.goal import settled
from hupnu_spark._errors import InputError
from hupnu_spark._options.calls import Explain
from hupnu_spark._options.values import listed, whole
from hupnu_spark._ui.tables import Displayed, Section, Table, amount, money
from hupnu_spark._ui.wording import count, item_list, quoted, shown_names, written

_SHOWN = 10


@dataclass(frozen=True, repr=False)
class Explanation(Displayed):
    """What `explain` returns. Every figure is over the transactions that hold all the items.

    Attributes:
        weighted_utility: each transaction's utility times the itemset's probability in it, added up.
        other_utility: what the other lines of those transactions add up to.
        by_item: an Arrow table with `item`, `gains`, `losses` and `utility`, and `label` if names were asked for.
        transactions: an Arrow table with `transaction`, `utility` and `probability`, highest utility first.
    """

    __module__ = "hupnu_spark"

    items: list[Any]
    utility: float
    support: int
    expected_support: float
    weighted_utility: float
    other_utility: float
    by_item: pa.Table
    transactions: pa.Table

    @property
    def _names(self) -> list[Any]:
        labels = [self.by_item["label"].to_pylist()] if "label" in self.by_item.column_names else None
        return shown_names([self.items], labels)[0]

    def _sections(self, shown: int = _SHOWN) -> list[Section]:
        if not self.support:
            return [f"No transaction holds all of {item_list(self._names)}."]
        parts, certain = self.by_item.to_pydict(), self.expected_support == self.support
        figures = money([v for name in ("gains", "losses", "utility") for v in (*parts[name], sum(parts[name]))])
        names = [*(item_list([name]) for name in self._names), "together"]
        expected = "" if certain else f", with expected support {self.expected_support:,.6g}"
        sections: list[Section] = [
            f"{item_list(self._names)}: in {count(self.support, 'transaction')}{expected}.",
            Table(
                ["item", "gains", "losses", "utility"], [[n, *figures[i :: len(names)]] for i, n in enumerate(names)]
            ),
            self._verdict(),
        ]
        if not certain:
            sections.append(f"Weighted by probability, the utility is {amount(self.weighted_utility)}.")
        sections.append(
            f"The other lines of these transactions add {amount(self.other_utility)}, "
            f"for {amount(self.utility + self.other_utility)} in all."
        )
        listed = self.transactions.slice(0, shown).to_pydict()
        if listed["transaction"]:
            columns = {"transaction": [*map(written, listed["transaction"])], "utility": money(listed["utility"])}
            if not certain:
                columns["probability"] = [f"{probability:.4g}" for probability in listed["probability"]]
            rows = list(zip(*columns.values(), strict=True))
            sections.append(Table(list(columns), rows))
            if len(rows) < self.support:
                sections.append(f"Shown: {len(rows):,} of {self.support:,}, highest utility first.")
        return sections

    def _verdict(self) -> str:
        utilities = zip(self._names, self.by_item["utility"].to_pylist(), strict=True)
        losers = {name: utility for name, utility in utilities if utility < 0}
        whole = f"{'gains' if self.utility >= 0 else 'loses'} {amount(abs(self.utility))}"
        if not losers or len(losers) == len(self.items):
            return f"The itemset {whole}."
        covered = "cover" if self.utility >= 0 else "do not cover"
        lost = amount(-sum(losers.values()))
        return f"The other items {covered} the loss of {lost} on {item_list(losers)}: the itemset {whole}."


class _Share(NamedTuple):
    """One block's part of an explanation, in fixed point."""

    seen: set[Any]
    gains: NDArray[np.int64]
    losses: NDArray[np.int64]
    other: int
    support: int
    expected: float
    weighted: NDArray[np.float64]
    """The weighted utility, and its swing."""
    transactions: pa.Table


def _best(transactions: pa.Table, limit: int | None) -> pa.Table:
    ranked = transactions.sort_by([("utility", "descending"), ("transaction", "ascending")])
    return ranked if limit is None else ranked.take(np.arange(min(limit, len(ranked))))


def _measure(scope: Scope, limit: int | None, whole: Block) -> _Share:
    block = scope.apply(whole)
    place = positions_in(block.items, scope.required)[block.codes]
    own = place >= 0
    gains, losses = np.zeros((2, len(scope.required)), np.int64)
    np.add.at(gains, place[own], np.maximum(block.utilities[own], 0))
    np.add.at(losses, place[own], np.minimum(block.utilities[own], 0))
    utilities = per_transaction(block, block.utilities * own)
    probabilities = np.ones(len(utilities))
    if len(block.probabilities):
        probabilities = block.probabilities[own].reshape(-1, len(scope.required)).prod(axis=1)
    table = pa.table({"transaction": block.ids, "utility": utilities, "probability": probabilities})
    other, expected = int(block.utilities[~own].sum()), probabilities.sum()
    weighted = np.array([utilities, np.abs(utilities)]) @ probabilities
    return _Share(scope.seen_in(whole), gains, losses, other, len(table), expected, weighted, _best(table, limit))


def explain(call: Explain) -> Explanation:
    items, limit = listed(call.items), None if call.limit is None else whole("--limit", call.limit, least=0)
    if not items:
        raise InputError("Name at least one item to explain.")
    with started(call) as run:
        engine, loaded = run.engine, run.read()
        wanted = items_named("explain", items, loaded).sort()
        shares = engine.gather("explaining", partial(_measure, Scope(wanted, wanted[:0]), limit))
        if missing := [item for item in wanted.to_pylist() if not any(item in share.seen for share in shares)]:
            raise InputError(
                f"The item {quoted(missing[0])} is not in the input.{did_you_mean(engine, loaded, missing[0])}"
            )
    real = loaded.totals.real
    gains, losses = (np.sum([getattr(share, name) for share in shares], axis=0) for name in ("gains", "losses"))
    table = _best(pa.concat_tables([share.transactions for share in shares], promote_options="permissive"), limit)
    by_item = {"item": wanted, "gains": real(gains), "losses": real(losses), "utility": real(gains + losses)}
    return Explanation(
        wanted.to_pylist(),
        float(real(gains.sum() + losses.sum())),
        sum(share.support for share in shares),
        float(sum(share.expected for share in shares)),
        float(real(settled(*np.sum([share.weighted for share in shares], axis=0)))),
        real(sum(share.other for share in shares)),
        pa.table(by_item if (names := names_of(wanted, loaded)) is None else by_item | {"label": names}),
        table.set_column(1, "utility", pa.array(real(table["utility"].to_numpy()))),
    )
