"""Mine the paper's example: on Spark where Java is installed, and otherwise on the local engine."""

import sys
from pathlib import Path

from hupnu_spark._cli import hupnu, run
from hupnu_spark._engines.java import java_problem

if __name__ == "__main__":
    engine = "local" if java_problem() else "spark"
    if engine == "local":
        print("No Java that Spark can use was found, so the demo uses the local engine.", file=sys.stderr)
    data = Path(__file__).with_name("paper.csv")
    run(hupnu, ["mine", str(data), "--min-util", "20", "--min-pro", "0.25", "--engine", engine])
