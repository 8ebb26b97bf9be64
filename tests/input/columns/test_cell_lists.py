"""Lists in a cell, and names that only look like them."""

import pytest

from hupnu_spark import InputError
from tests.input.readers import database, read_local
from tests.input.writers import delimited


def items(save, header, cells, ids=None, **options):
    rows = [[ids[n] if ids else n, cell] for n, cell in enumerate(cells)]
    found = read_local(save(delimited([["order", header], *rows])), **(options or {"default_unit_utility": 1}))
    return [[item for item, _, _ in lines] for lines in found.transactions], found.notices


@pytest.mark.parametrize(
    "cells",
    [
        ["['a b', 'c']", "['c']"],
        ['["a b","c"]', '["c"]'],
        ["['a b' 'c']", "['c']"],
        ["('a b', 'c')", "('c',)"],
        ["frozenset({'a b', 'c'})", "frozenset({'c'})"],
        ["[np.str_('a b'), np.str_('c')]", "[np.str_('c'), nan]"],
        ["{a b,c}", "{c}"],
        ["[a b, c]", "[c]"],
        ["a b, c", "c"],
        ["a b|c", "c"],
        ["a b;c", "c"],
    ],
    ids=lambda cells: cells[0],
)
def test_lists(save, cells):
    assert items(save, "product", cells) == ([["a b", "c"], ["c"]], "")


def test_quotes_and_escapes_in_a_literal(save):
    names = ["baker's, best", 'say "é"', "a\\b"]
    assert items(save, "product", [repr(names), ascii(names)])[0] == [sorted(names)] * 2


@pytest.mark.parametrize(
    ("header", "cells"),
    [
        ("product", ["Chair, red", "Chair, blue", "Desk, red"]),
        ("product", ["Milch 1,5%", "Milch 3,5%", "Brot"]),
        ("product", ["[A1]", "[B2]", "[C3]"]),
        ("product", ["(other)", "(none)", "tea"]),
    ],
)
def test_names_that_are_not_lists(save, header, cells):
    assert items(save, header, cells) == ([[cell] for cell in cells], "")


def test_a_plural_header_above_a_row_per_line(save):
    cells = ["Hot chocolate", "Chair, red", "Hot soup", "Jam"]
    assert items(save, "Items", cells, [1, 1, 2, 2]) == ([sorted(cells[:2]), sorted(cells[2:])], "")


def test_the_table_of_prices_settles_a_doubt(save):
    assert items(save, "items", ["a,b", "b"], unit_utilities={"a,b": 1, "b": 1}) == ([["a,b"], ["b"]], "")
    assert items(save, "product", ["a, b"], unit_utilities={"a": 1, "b": 1}) == ([["a", "b"]], "")


def test_a_doubt_is_said(save):
    found = read_local(save('order,product,profit\n1,"tea, jam",5\n2,"tea, bun",3\n3,tea,2\n'))
    assert "'tea, jam' are each read as one item" in found.notices


def test_a_decimal_comma_beside_a_name_with_a_comma(save):
    found = read_local(save("order;product;profit\n1;Chair, red;2,5\n2;Desk, oak;3,5\n"))
    assert found.transactions == database([("Chair, red", 2.5)], [("Desk, oak", 3.5)])


@pytest.mark.parametrize(
    ("cells", "message"),
    [
        (["['a', 'b']", "['a']", "['a', 'b"], "line 4: .* is a list that is cut short"),
        (["{'a': 2}", "{'b': 1}"], "paired with quantities"),
        (["a:2,b:1", "b:1"], "paired with quantities"),
    ],
)
def test_lists_that_cannot_be_read(save, cells, message):
    with pytest.raises(InputError, match=message):
        items(save, "items", cells)
