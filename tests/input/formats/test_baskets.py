"""The formats of SPMF, PAMI and FIMI."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from hupnu_spark import InputError
from hupnu_spark._input.formats.text import baskets, numeric_baskets
from hupnu_spark._input.formats.text.detect import detect
from hupnu_spark._input.lines.conventions import Conventions
from hupnu_spark._input.lines.findings import Findings, Origin
from hupnu_spark._input.lines.validation import Validation
from hupnu_spark._options.reading import ReadOptions
from tests.input.readers import Read, database, read_local


@pytest.mark.parametrize("copies", [1, 500])
def test_comments_signs_and_a_wrong_total(save, copies):
    content = "# shop\n% more\n@CONVERTED_FROM_TEXT\n1 2 :999: 2.5 -4 \r\n\n3:0:0\n"
    assert read_local(save(content * copies)).transactions == database([(1, 2.5), (2, -4)], [(3, 0)]) * copies


def test_item_names_may_come_anywhere(read, save):
    found = read(save("@ITEM=1=whole milk\n" + "1 2:3:1 2\n" * 4000 + "@ITEM=2=a=b\n3:1:1\n"))
    assert found.transactions == database([("whole milk", 1), ("a=b", 2)]) * 4000 + database([("3", 1)])


def test_items_that_share_a_name_stay_distinct(save):
    found = read_local(save("@ITEM=1=tea\n@ITEM=2=tea\n1 2:3:1 2\n"))
    assert found.transactions == database([("tea (1)", 1), ("tea (2)", 2)])
    assert "share a name" in found.notices


@pytest.mark.parametrize("copies", [1, 500])
def test_a_timestamp_is_never_a_probability(save, copies):
    found = read_local(save("1:5:5:0\n1 2:3:1 2:1\n" * copies))
    assert found.transactions == database([(1, 5)], [(1, 1), (2, 2)]) * copies
    assert "timestamps" in found.notices


def test_a_fourth_field_of_zeros_and_ones_needs_the_option(save):
    path = save("1:5:5:0\n2:3:3:1\n")
    with pytest.raises(InputError, match="--format spmf-probabilities or --format spmf-timestamps"):
        read_local(path)
    assert read_local(path, format="spmf-probabilities").transactions == database([(1, 5, 0)], [(2, 3)])
    assert read_local(path, format="spmf-timestamps").transactions == database([(1, 5)], [(2, 3)])


@pytest.mark.parametrize("first", ["1 2:3:1 2\n", "1 2:3:1 2:17\n"])
def test_probabilities_that_begin_late_are_not_ignored(save, first):
    with pytest.raises(InputError, match=r"line 1001: .* is not of the form"):
        read_local(save(first * 1000 + "1:5:5:0.5\n"))


def test_pami_items_may_hold_spaces(save):
    found = read_local(save("whole milk\ttea:3:1\t2\n#sale\ttea:3:1\t2\nrye bread:4:4\n"))
    assert found.transactions == database([("whole milk", 1), ("tea", 2)], [("rye bread", 4)])
    assert "1 of them look like data" in found.notices


def test_uncertain_baskets(read, save):
    found = read(save("1(0.5) 2(0.4)\n2(1)\n"), unit_utilities=save("1, 3\n2, -1\n", "units.txt"))
    assert found.transactions == database([(1, 3, 0.5), (2, -1, 0.4)], [(2, -1)])
    assert [path.rpartition("/")[2] for path in found.report.paths] == ["data.txt", "units.txt"]


def test_a_table_of_integers_is_not_taken_for_baskets(save):
    found = read_local(save("#tid\titem\tqty\n" + "1\t2\t3\n" * 3), unit_utilities={1: 1, 2: 10, 3: 1})
    assert found.transactions == database([(2, 30)] * 3)


@pytest.mark.parametrize(
    ("content", "options", "message"),
    [
        ("1 2\n", {}, "--unit-utilities"),
        ("1(0.5)\n", {}, "--unit-utilities"),
        ("1:2:2\n", {"unit_utilities": {1: 1}}, "has its own utilities"),
    ],
)
def test_where_utilities_come_from(save, content, options, message):
    with pytest.raises(InputError, match=message):
        read_local(save(content), **options)


NUMBERS = st.sampled_from(
    ["0", "1", "1", "0.5", "0.25", "12", "-3", "07", "1.", "1.5", "123456789012345", "9007199254740993"]
)
NOISE = st.sampled_from([*[""] * 12, " ", "\t", ":", "-", ".", "#", "x", "\n", "1 "])


@st.composite
def spmf_lines(draw):
    count = draw(st.integers(1, 3))
    fields = [
        " ".join(draw(values) for _ in range(count))
        for values in (st.sampled_from("0123"), NUMBERS, st.sampled_from(["1", "0.5"]))
    ]
    fourth = draw(st.sampled_from(["", f":{fields[2]}", ":17"]))
    line = f"{fields[0]}:{draw(NUMBERS)}:{fields[1]}{fourth}"
    cut = draw(st.integers(0, len(line)))
    kind = {"": "spmf", ":17": "spmf-timestamps"}.get(fourth, "spmf-probabilities")
    return kind, f"{line[:cut]}{draw(NOISE)}{line[cut:]}\n".encode() * 2


def test_the_scanner_agrees_with_the_general_parser_or_gives_up():
    outcomes = []

    @settings(max_examples=300)
    @given(case=spmf_lines())
    def compare(case):
        kind, data = case
        options = ReadOptions(format=kind)
        layout, results = detect(b"1:1:1\n", options), []
        for parse in (numeric_baskets.scan, baskets.split):
            findings = Findings(Origin(0, "data"), layout, data.count(b"\n"))
            rows = parse(data, layout, findings)
            if parse is numeric_baskets.scan:
                outcomes.append(rows is not None)
                if rows is None:
                    return
            lines = rows and Validation(rows, layout, Conventions(options, decimal="."), findings).lines()
            results.append((Read([lines] if lines else [], None).by_id, findings.bad_rows, bool(findings.fatal)))
        assert results[0] == results[1]

    compare()
    assert 50 < sum(outcomes) < len(outcomes) - 50
