"""`hupnu generate` for spark-submit, with the same options. It runs on Spark.

spark-submit jobs/generate.py kosarak.dat --output kosarak.parquet
"""

import sys

from hupnu_spark._cli import run
from hupnu_spark._cli.generate import generate

if __name__ == "__main__":
    run(generate, ["--engine", "spark", *sys.argv[1:]])
