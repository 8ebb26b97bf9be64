"""The examples in docs/input.md all hold the same two transactions."""

import re
from pathlib import Path

from tests.input.readers import database, read_local


def test_every_example(save):
    page = (Path(__file__).parents[2] / "docs" / "input.md").read_text(encoding="utf-8")
    examples = re.findall(r"```(?:csv|jsonl|spmf)\n(.*?)```", page, re.DOTALL)
    expected = database([("bread", 3, 0.9), ("milk", -0.25, 0.6)], [("bread", 1.5)])
    assert [read_local(save(example)).transactions for example in examples] == [expected] * 4
