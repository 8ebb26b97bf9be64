"""`--sql`, and a real table by every way in."""

import sys

import pytest
from click.testing import CliRunner

import hupnu_spark
from benchmarks.standalone import SPARK_HOME
from hupnu_spark import InputError
from hupnu_spark._cli import hupnu
from tests.support.commands import EXAMPLE, REPOSITORY, run
from tests.support.core_steps import as_dict

pytestmark = pytest.mark.spark

RETAIL = REPOSITORY.parent / "shared/data/tables/online_retail.csv.gz"
STORE = """
import sys
from pyspark.sql import SparkSession
spark = SparkSession.builder.enableHiveSupport().getOrCreate()
spark.read.parquet(sys.argv[1]).write.saveAsTable("retail")
"""


def command(*words):
    done = CliRunner().invoke(hupnu, list(map(str, words)), catch_exceptions=False)
    assert done.exit_code == 0, done.output
    return done.output


@pytest.fixture
def query(spark):
    spark.read.csv(str(EXAMPLE), header=True, inferSchema=True).createOrReplaceTempView("paper")
    return ["--sql", "with own as (select *, '{x}' as note from paper) select * from own -- all of it\n;"]


def test_the_other_arguments_move_up(query, tmp_path):
    (tmp_path / "itemsets.txt").write_text("d, e\n")
    assert "the itemset gains 50" in command("explain", *query, "a", "c")
    assert "166" in command("evaluate", tmp_path / "itemsets.txt", *query)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("drop view paper", "takes one query"),
        ("select 1; drop view paper", "takes one query"),
        ("paper", r"SELECT \* FROM paper"),
        ("select nothing from paper", "`nothing` cannot be resolved"),
        ("select * from absent", "`absent` cannot be found.*no Hive metastore"),
        ("select 1 as a", "the query: no transaction or item column"),
    ],
)
def test_a_bad_query_is_explained_and_a_command_is_not_run(spark, query, text, message):
    with pytest.raises(InputError, match=message):
        command("items", "--sql", text)
    assert spark.catalog.tableExists("paper")


@pytest.mark.slow
@pytest.mark.once
@pytest.mark.skipif(not RETAIL.exists(), reason="the data is not part of the repository")
def test_online_retail_as_spark_types_it(spark, tmp_path):
    ask = {"min_util": 40_000, "max_length": 3, "progress": False}
    want = as_dict(hupnu_spark.mine(RETAIL, engine="local", **ask).itemsets)
    frame = spark.read.csv(str(RETAIL), header=True, inferSchema=True, escape='"')
    assert "timestamp" in dict(frame.dtypes).values() and len(want) > 100
    frame.write.parquet(str(tmp_path / "retail"))
    for data, engine in [(frame, "spark"), (tmp_path / "retail", "spark"), (tmp_path / "retail", "local")]:
        with hupnu_spark.mine(data, engine=engine, **ask) as result:
            assert as_dict(result.top(len(want) + 1)) == want

    (tmp_path / "store.py").write_text(STORE)
    submit = [SPARK_HOME / "bin/spark-submit", "--properties-file", REPOSITORY / "conf/local.conf"]
    job = [REPOSITORY / "jobs/mine.py", "--sql", "SELECT * FROM retail", "--min-util", 40_000, "--max-length", 3]
    for words in (["store.py", "retail"], [*job, "--output", "result"]):
        done = run([*submit, *words], tmp_path, PYSPARK_PYTHON=sys.executable)
        assert done.returncode == 0, done.stdout + done.stderr
    result = hupnu_spark.load(tmp_path / "result")
    assert as_dict(result.itemsets) == want and result.summary["input"]["sql"] == "SELECT * FROM retail"
