"""A Spark application that mines on request, so that many faults can be tried on one start-up.

It reads the keywords of `mine` as a line of JSON, and answers with a line that starts with `ANSWER`.
Given a URL too, it is a client of Spark Connect.
"""

import json
import os
import sys

from pyspark.sql import SparkSession

import hupnu_spark

builder = SparkSession.builder
spark = (builder.remote(sys.argv[2]) if sys.argv[2:] else builder).getOrCreate()
print("ANSWER", json.dumps({"pid": os.getpid()}), flush=True)
with open(sys.argv[1]) as requests:  # noqa: PTH123
    for request in requests:
        try:
            answer = hupnu_spark.mine(**json.loads(request), spark=spark, progress=False).summary
        except (hupnu_spark.HupnuError, KeyboardInterrupt) as error:
            answer = repr(error)
        print("ANSWER", json.dumps(answer), flush=True)
