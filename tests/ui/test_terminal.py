"""What fits a narrow terminal."""

import io

import pytest
from hypothesis import given
from hypothesis import strategies as st

from hupnu_spark._ui.tables import Table, show
from hupnu_spark._ui.terminal import table_lines
from hupnu_spark._ui.wording import as_value
from tests.support.commands import run


class Terminal(io.StringIO):
    def isatty(self):
        return True


def test_prose_breaks_between_words_only(monkeypatch):
    monkeypatch.setenv("COLUMNS", "30")
    sentence = "The last has utility 1,234,567.89: --min-all-confidence 0.2 finds these again, with any that tie."
    show([sentence], screen := Terminal())
    assert screen.getvalue().split() == sentence.split()
    assert max(map(len, screen.getvalue().splitlines())) <= 30
    show([sentence, Table(["a", "b"], [["long " * 50, "1"]])], pipe := io.StringIO())
    assert len(pipe.getvalue().splitlines()) == 5


WORDS = st.lists(st.text("ab-", min_size=1, max_size=12), min_size=1, max_size=9).map(" ".join)


@given(st.lists(WORDS, min_size=1, max_size=4), st.integers(1, 11), st.integers(40, 100))
def test_a_table_fits_and_cuts_no_word_or_figure(names, figures, width):
    rows = [
        [name, *(f"{1234567 * (row + 1) + column:,}" for column in range(figures))] for row, name in enumerate(names)
    ]
    lines = list(table_lines(["items", *["expected support"] * figures], rows, 1, width))
    assert max(map(len, lines)) <= width
    assert {word for row in rows for cell in row for word in cell.split()} <= set(" ".join(lines).split())


@pytest.mark.parametrize("item", ["plain", "$(id)", "it's", "it's `id` $HOME", 7])
def test_an_item_in_advice_stays_text_in_a_shell(item):
    assert run(["bash", "-c", f"printf %s {as_value(item)}"]).stdout == str(item)
