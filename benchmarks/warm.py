"""Time `hupnu_spark.mine` in a process that has already run it once: python -m benchmarks.warm REPEATS JSON"""

import json
import shutil
import sys
import time

import hupnu_spark


def main(repeats: str, keywords: str) -> None:
    """Print each timed run as a line of JSON. The last result stays in the output folder."""
    options = json.loads(keywords)
    for run in range(1 + int(repeats)):
        shutil.rmtree(options["output"], ignore_errors=True)
        start = time.perf_counter()
        result = hupnu_spark.mine(**options, progress=False)
        seconds = time.perf_counter() - start
        if run:
            print(json.dumps({"seconds": seconds, "itemsets": len(result), "phases": result.summary["seconds"]}))
        result.close()


if __name__ == "__main__":
    main(*sys.argv[1:])
