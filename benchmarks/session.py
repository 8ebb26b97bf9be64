"""Call `mine` several times in one embedded Spark session, and print a line of JSON for each: session.py JSON

It uses only the public API, so that it runs on any release.
"""

import json
import sys
import time
from pathlib import Path
from typing import Any

from pyspark.sql import SparkSession

import hupnu_spark


def scheduler() -> Any:
    """The JVM's SparkContext, or None before the first call has started it."""
    spark: Any = SparkSession.getActiveSession()
    return spark and spark.sparkContext._jsc.sc()


def jobs_so_far() -> int:
    return int(context.dagScheduler().numTotalJobs()) if (context := scheduler()) else 0


def main(threads: int, conf: dict[str, str], calls: list[dict[str, Any]], package: str) -> None:
    if not Path(hupnu_spark.__file__).is_relative_to(package):
        sys.exit(f"{hupnu_spark.__file__} was imported in place of {package}.")
    for keywords in calls:
        cores = keywords.pop("cores", threads)
        if context := scheduler():
            context.conf().set("spark.default.parallelism", str(cores))
        jobs, began = jobs_so_far(), time.time()
        with hupnu_spark.mine(**keywords, engine="spark", threads=threads, conf=conf, progress=False) as result:
            call = {"began": began, "ended": time.time(), "summary": result.summary}
        print(json.dumps(call | {"jobs": jobs_so_far() - jobs}, default=str), flush=True)


if __name__ == "__main__":
    main(**json.loads(sys.argv[1]))
