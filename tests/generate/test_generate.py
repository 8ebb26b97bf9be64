"""`hupnu generate`: the paper's values, the same lines however the work is cut, and refusals."""

import gzip
import subprocess
import sys
from collections import defaultdict

import numpy as np
import pyarrow.parquet as pq
import pytest
from click.testing import CliRunner

import hupnu_spark
from hupnu_spark import InputError
from hupnu_spark._cli.generate import generate
from hupnu_spark._generate import local, synthetic
from hupnu_spark._generate.synthetic import Synthetic
from hupnu_spark._generate.values import Values
from tests.support.oracle import assert_same, brute_force

VALUES = Values(seed=3, loss_share=0.1)
UNTIDY = "\ufeff@CONVERTED\r\n7 3\t5 \r\n\r\n 3 3 0\r\n# 1 2\r9\n" + "".join(
    f"{n % 7} {10 + n % 13}\n" for n in range(300)
)


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.fixture
def fimi(tmp_path):
    path = tmp_path / "baskets.dat"
    path.write_bytes(UNTIDY.encode())
    return path


def hupnu_generate(*words):
    return CliRunner().invoke(generate, [str(word) for word in words], catch_exceptions=False)


def lines_of(path):
    return pq.read_table(path).sort_by([("transaction", "ascending"), ("item", "ascending")]).to_pydict()


def test_a_fimi_file_keeps_its_items_and_line_numbers(fimi):
    result = hupnu_generate(fimi, "--output", "out.parquet")
    lines = lines_of("out.parquet")
    assert lines["transaction"][:7] == [2, 2, 2, 4, 4, 6, 7]
    assert lines["item"][:7] == [3, 5, 7, 0, 3, 9, 0]
    assert "already had them: 1." in result.stderr
    assert "606 lines of 303 transactions" in result.stderr


def test_the_values_are_the_papers():
    hupnu_generate("--transactions", 20_000, "--items", 20_000, "--loss-share", 0.25, "--output", "out.parquet")
    lines = pq.read_table("out.parquet").to_pandas()
    assert set(lines.transaction) == set(range(1, 20_001))
    assert len(lines) / 20_000 == pytest.approx(10, rel=0.05)
    assert not lines.duplicated(["transaction", "item"]).any()
    assert lines.quantity.value_counts(normalize=True).to_dict() == pytest.approx(
        dict.fromkeys([1, 2, 3, 4, 5], 0.2), abs=0.01
    )
    assert 0 < lines.probability.min() < 0.001 and 0.999 < lines.probability.max() < 1
    assert abs(lines.quantity.corr(lines.probability)) < 0.01

    assert lines.groupby("item").unit_utility.nunique().max() == 1
    units = lines.groupby("item").unit_utility.first()
    assert units.abs().between(1, 1000).all()
    assert (units < 0).mean() == pytest.approx(0.25, abs=0.02)
    logs = np.log(units.abs())
    assert (logs.mean(), logs.std()) == pytest.approx((np.log(50), 1), abs=0.05)


def test_the_seed_decides_the_lines_and_the_size_of_the_pieces_does_not(fimi, monkeypatch):
    def both(seed):
        for source in ([fimi], ["--transactions", 100]):
            hupnu_generate(*source, "--seed", seed, "--output", "out.parquet", "--overwrite")
            yield lines_of("out.parquet")

    whole = list(both(1))
    monkeypatch.setattr(local, "_CHARACTERS_AT_ONCE", 50)
    monkeypatch.setattr(synthetic, "_LINES_AT_ONCE", 70)
    assert list(both(1)) == whole
    assert all(other["probability"] != lines["probability"] for other, lines in zip(both(2), whole, strict=True))


def test_gzip_gives_the_same_lines(fimi, tmp_path):
    (tmp_path / "baskets.dat.gz").write_bytes(gzip.compress(fimi.read_bytes()))
    hupnu_generate(fimi, "--output", "plain.parquet")
    hupnu_generate("baskets.dat.gz", "--output", "packed.parquet")
    assert lines_of("packed.parquet") == lines_of("plain.parquet")


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("bad.dat", b"1 2\n\n3 milk\n", "bad.dat, line 3: 'milk' is not an item"),
        ("bad.dat", b"1 2:30:10 20\n", "line 1: '2:30:10'"),
        ("bad.dat", b"7 007\n", "'007'"),
        ("bad.dat", b"1 -1\n", "'-1'"),
        ("bad.dat", b"9223372036854775808\n", "'9223372036854775808'"),
        ("bad.dat", b"1\n\xff\xfe\n", "line 2"),
        ("bad.dat", b"", "holds no transactions"),
        ("bad.dat", b"\n# nothing\n", "holds no transactions"),
        ("bad.gz", gzip.compress(b"1 2 3\n" * 1000)[:-12], "cannot be read"),
    ],
    ids=range(9),
)
def test_a_bad_file_leaves_the_old_output_and_nothing_else(tmp_path, name, content, message):
    (tmp_path / name).write_bytes(content)
    (tmp_path / "out.parquet").write_text("old")
    with pytest.raises(InputError, match=message):
        hupnu_generate(name, "--output", "out.parquet", "--overwrite")
    assert (tmp_path / "out.parquet").read_text() == "old"
    assert {path.name for path in tmp_path.iterdir()} == {name, "out.parquet"}


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--output out", "Give a FIMI file, or --transactions"),
        ("absent.dat --output out", "absent.dat does not exist"),
        ("baskets.dat --items 5 --output out", "--items is for made-up"),
        ("--transactions 5 --items 3 --output out", "--length 10 is more than --items 3"),
        ("--transactions 5 --output baskets.dat", "Add --overwrite"),
        ("baskets.dat --output ./baskets.dat --overwrite", "is the input"),
        ("baskets.dat --output . --overwrite", "is a folder"),
        ("--transactions 5 --output baskets.dat/out", "Cannot write"),
        ("baskets.dat --output out --loss-share nan", "between 0 and 1"),
        ("baskets.dat --output out --engine local --master local[1]", "need Spark"),
        ("--transactions 0 --output out", "--transactions must be from 1"),
        ("baskets.dat", "Give --output"),
    ],
)
def test_bad_options_are_refused(fimi, words, message):
    with pytest.raises(InputError, match=message):
        hupnu_generate(*words.split())
    assert fimi.read_bytes() == UNTIDY.encode()


def test_what_is_generated_can_be_mined(fimi):
    hupnu_generate(fimi, "--output", "out.parquet")
    want = defaultdict(dict)
    for line in pq.read_table("out.parquet").to_pylist():
        want[line["transaction"]][line["item"]] = line["quantity"] * line["unit_utility"], line["probability"]
    rows = hupnu_spark.mine("out.parquet", min_util=1000, min_pro=0.003, progress=False).itemsets.to_pylist()
    got = {tuple(row["items"]): (row["utility"], row["expected_support"], row["support"]) for row in rows}
    assert len(got) > 20
    assert_same(got, brute_force(list(want.values()), 1000, 0.003))


def test_the_local_path_does_not_import_spark():
    program = (
        "import sys; from hupnu_spark._cli.generate import generate; assert 'numpy' not in sys.modules;"
        "generate(['--transactions', '5', '--output', 'out'], standalone_mode=False);"
        "assert 'pyspark' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", program], check=True)


@pytest.fixture
def on_spark(spark):
    """The Spark generator, with splits and batches so small that they cut each other."""
    from hupnu_spark._generate.spark import generate

    small = {
        "spark.sql.files.maxPartitionBytes": "500",
        "spark.sql.files.openCostInBytes": "0",
        "spark.sql.execution.arrow.maxRecordsPerBatch": "17",
    }
    before = {key: spark.conf.get(key) for key in small}
    for key, value in small.items():
        spark.conf.set(key, value)
    yield lambda source, output, overwrite=False: generate(spark, source, VALUES, str(output), overwrite=overwrite)
    for key, value in before.items():
        spark.conf.set(key, value)


@pytest.mark.spark
@pytest.mark.once
def test_spark_writes_the_same_lines(on_spark, fimi, tmp_path):
    for source in (str(fimi), Synthetic(transactions=300, items=50, length=5, seed=3)):
        written = on_spark(source, tmp_path / "spark", overwrite=True)
        assert written == local.generate(source, VALUES, "local.parquet", overwrite=True)
        assert len(list((tmp_path / "spark").glob("*.parquet"))) > 2
        assert lines_of("spark") == lines_of("local.parquet")
    summary = hupnu_spark.mine("spark", top_k=1, progress=False).summary
    assert (summary["lines"], summary["notices"]) == (written.lines, [])
    with pytest.raises(InputError, match="Add --overwrite"):
        on_spark(str(fimi), tmp_path / "spark")
    (tmp_path / "spark" / "notes.txt").write_text("mine")
    with pytest.raises(InputError, match=r"holds notes\.txt"):
        on_spark(str(fimi), tmp_path / "spark", overwrite=True)


@pytest.mark.spark
def test_spark_refuses_bad_input_before_it_writes(on_spark, fimi, tmp_path):
    with pytest.raises(InputError, match="is not generated data"):
        on_spark(str(fimi), tmp_path.parent, overwrite=True)
    with pytest.raises(InputError, match="does not exist"):
        on_spark(str(tmp_path / "absent.dat"), tmp_path / "out")
    fimi.write_bytes(UNTIDY.encode() + b"1 caf\xe9\n")
    with pytest.raises(InputError, match="line 307: 'caf"):
        on_spark(str(fimi), tmp_path / "out")
    assert list(tmp_path.iterdir()) == [fimi]
