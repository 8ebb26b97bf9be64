"""Read an input on either engine, into a form that tests can compare."""

import pickle
from collections import defaultdict
from dataclasses import dataclass
from decimal import Decimal

import pyarrow as pa

from hupnu_spark._core.data.lines import Lines
from hupnu_spark._input import local
from hupnu_spark._input.report import ReadReport
from hupnu_spark._options.reading import ReadOptions


@dataclass
class Read:
    batches: list
    report: ReadReport
    passes: int = 1

    @property
    def by_id(self):
        assert len({(lines.transactions.type, lines.items.type) for lines in self.batches}) <= 1
        transactions = defaultdict(list)
        for lines in self.batches:
            probabilities = [1.0] * len(lines) if lines.probabilities is None else lines.probabilities.tolist()
            utilities = [Decimal(value).scaleb(-lines.decimals) for value in lines.utilities.tolist()]
            columns = lines.transactions.to_pylist(), lines.items.to_pylist(), utilities, probabilities
            for transaction, *line in zip(*columns, strict=True):
                transactions[transaction].append(tuple(line))
        return {transaction: sorted(lines) for transaction, lines in transactions.items()}

    @property
    def transactions(self):
        """Each as a sorted list of (item, utility, probability), in the order of their ids."""
        return [lines for _, lines in sorted(self.by_id.items())]

    @property
    def notices(self):
        return "\n".join(self.report.notices)


def database(*transactions):
    """The expected form, from lines written (item, utility) or (item, utility, probability)."""
    return [
        sorted((item, Decimal(str(utility)), float(rest[0] if rest else 1)) for item, utility, *rest in lines)
        for lines in transactions
    ]


def read_local(data, **options):
    return Read(*local.read(data, ReadOptions(**options), 2))


def read_spark(spark, data, **options):
    from hupnu_spark._engines.spark.reading.opening import SparkInput, open_input

    state, passes = open_input(spark, data, ReadOptions(**options)), 0
    while isinstance(state, SparkInput):

        def task(batches, parse=state.parse):
            for found in parse(batches):
                yield pa.record_batch({"found": [pickle.dumps(found)]})

        found = [pickle.loads(row.found) for row in state.frame.mapInArrow(task, "found binary").collect()]
        state, passes = state.conclude([each for each in found if not isinstance(each, Lines)]), passes + 1
    return Read([each for each in found if isinstance(each, Lines)], state, passes)
