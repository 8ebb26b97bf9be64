"""`hupnu mine` for spark-submit, with the same options. It always runs on Spark.

spark-submit jobs/mine.py INPUT --min-util U [--min-pro P] --output DIR
"""

import sys

if __name__ == "__main__":
    try:
        from hupnu_spark._cli.mine import submitted
    except ImportError as error:
        sys.exit(
            f"Error: the driver's Python ({sys.executable}) cannot import hupnu-spark: {error}. Install it there, "
            "set PYSPARK_DRIVER_PYTHON to a Python that has it, or see docs/cluster.md for how to ship it."
        )
    submitted()
