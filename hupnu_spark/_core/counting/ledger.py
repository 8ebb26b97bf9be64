"""What each item gains and loses, and what the rest of its transactions brings."""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from hupnu_spark._core.compiling.jit import at, kernel
from hupnu_spark._core.counting.company import Company
from hupnu_spark._core.counting.tabulation import Piece, schema_of
from hupnu_spark._core.data.arrays import encode, from_numpy
from hupnu_spark._core.data.blocks import Block
from hupnu_spark._core.data.buckets import bucket_of
from hupnu_spark._core.data.totals import Totals
from hupnu_spark._core.data.vectors import filled, plain

_ACCOUNT = np.dtype([("gains", "i8"), ("losses", "i8"), ("other", "i8"), ("support", "i8"), ("expected", "f8")])

Part = tuple[pa.Array, NDArray[Any], Company | None]


class Balance(NamedTuple):
    """Of some items. Sums are in fixed point."""

    items: int
    losing: int
    """Those whose utility is below 0."""
    lost: int
    covered: int
    """The items that lose on their sales, but whose transactions, taken whole, lose nothing."""
    returned: int
    """The losing items that would lose nothing without their returns."""


class Compared(NamedTuple):
    """Of some losing items."""

    usual: pa.Table
    """For those that lose most: `item`, `utility`, what is `usual` for their transactions' sizes, and their `lead`."""
    leads: NDArray[np.float64]
    """Those that could be more than chance, of all the covered items."""


MOST_COMPARED = 5000


def least_lead(losing: int) -> float:
    """In standard errors. Among so many losing items, chance gives one such lead once in twenty times."""
    return math.sqrt(2 * math.log(20 * max(losing, 1)))


def ledger_schema(item_type: pa.DataType) -> pa.Schema:
    real = pa.float64()
    return schema_of(
        item=item_type,
        utility=real,
        gains=real,
        losses=real,
        support=pa.int64(),
        expected_support=real,
        other_utility=real,
    )


@dataclass(frozen=True)
class Ledger:
    totals: Totals
    only_losing: bool
    returns: pa.Table | None = None
    """`item`, and the `utility` of its returns."""

    def split(self, blocks: Iterable[Block], keys: int) -> Iterator[tuple[int, Part]]:
        return (part for block in blocks for part in self._of_block(block, keys))

    def _of_block(self, block: Block, keys: int) -> Iterator[tuple[int, Part]]:
        accounts = np.zeros(len(block.items), _ACCOUNT)
        starts, codes, utilities, probabilities = block.arrays()
        _post(starts, codes, utilities, probabilities, accounts)
        key_of = bucket_of(block.items, keys) if keys > 1 else 0
        company = Company.of(block) if self.only_losing else None
        for key in range(keys):
            own = np.flatnonzero((key_of == key) & (accounts["support"] > 0))
            yield (
                key,
                (block.items.take(from_numpy(own)), accounts[own], company and company.of_codes(own, len(accounts))),
            )

    def merge(self, parts: Iterable[Part]) -> Piece:
        named, posted, companies = zip(*parts, strict=True)
        (codes, items), given = encode(pa.concat_arrays(named)), np.concatenate(posted)
        sums = {name: np.zeros(len(items), _ACCOUNT[name]) for name in _ACCOUNT.names or ()}
        for name, total in sums.items():
            np.add.at(total, codes, given[name])
        utility, occurs, real = sums["gains"] + sums["losses"], sums["support"] > 0, self.totals.real
        losing = utility < 0
        returned = losing & (real(utility) >= returns_of(items, self.returns) * (1 + 1e-9))
        covered = losing & ~returned & (utility + sums["other"] >= 0)
        lost = int(utility[losing].sum())
        balance = Balance(int(occurs.sum()), int(losing.sum()), lost, int(covered.sum()), int(returned.sum()))
        amounts = real(utility), real(sums["gains"]), real(sums["losses"])
        columns = map(from_numpy, (*amounts, sums["support"], sums["expected"], real(sums["other"])))
        table = pa.Table.from_arrays([items, *columns], schema=ledger_schema(items.type))
        rows = np.flatnonzero(losing if self.only_losing else occurs)
        table, compared = table.take(from_numpy(rows)), None
        if self.only_losing:
            numbers = np.split(codes, np.cumsum([*map(len, named)])[:-1])
            parts_of = ((one, own) for one, own in zip(companies, numbers, strict=True) if one)
            usual, leads = Company.joined(parts_of).of_codes(rows, len(items)).compared(len(rows))
            leads = np.where(covered[rows], leads, 0)
            figures = [table["item"], table["utility"], from_numpy(real(usual)), from_numpy(leads)]
            worst = pa.Table.from_arrays(figures, ["item", "utility", "usual", "lead"])
            compared = Compared(largest_losses(worst), leads[leads > least_lead(1)])
        return Piece(table, (balance, compared))


def largest_losses(items: pa.Table) -> pa.Table:
    order = pc.sort_indices(items, [("utility", "ascending"), ("item", "ascending")])
    return items.take(order[:MOST_COMPARED])


def returns_of(items: pa.Array, returns: pa.Table | None) -> NDArray[np.float64]:
    if returns is None:
        return np.zeros(len(items))
    places = pc.index_in(items, value_set=plain(returns["item"]).cast(items.type))
    return filled(plain(returns["utility"]).take(places), 0)


@kernel
def _post(
    starts: NDArray[np.int64],
    codes: NDArray[np.int32],
    utilities: NDArray[np.int64],
    probabilities: NDArray[np.float64],
    accounts: Annotated[NDArray[Any], _ACCOUNT],
) -> None:
    for transaction in range(len(starts) - 1):
        begin, end = at(starts[transaction]), at(starts[transaction + 1])
        whole = 0
        for line in range(begin, end):
            whole += utilities[line]
        for line in range(begin, end):
            utility, account = utilities[line], accounts[at(codes[line])]
            gain = utility if utility > 0 else 0
            account["gains"] += gain
            account["losses"] += utility - gain
            account["other"] += whole - utility
            account["support"] += 1
            account["expected"] += probabilities[line] if len(probabilities) else 1.0
