"""`hupnu generate` as a Spark job, with the same options.

spark-submit jobs/generate.py kosarak.dat --output kosarak.parquet
"""

import sys

from hupnu_spark._cli import run
from hupnu_spark._cli.generate import generate

if __name__ == "__main__":
    run(generate, ["--engine", "spark", *sys.argv[1:]])
