"""Run a command, then write its time and peak memory as JSON: launcher.py REPORT TIME_LIMIT COMMAND ...

Linux starts a child's peak memory at its parent's size. So the parent is this small script, not the benchmark.
"""

import contextlib
import json
import os
import resource
import signal
import subprocess
import sys
import time
from pathlib import Path


def main(report: str, time_limit: str, *command: str) -> None:
    def give_up(*_: object) -> None:
        raise TimeoutError

    signal.signal(signal.SIGALRM, give_up)
    signal.signal(signal.SIGTERM, lambda *_: sys.exit(1))
    start = time.perf_counter()
    child = subprocess.Popen(command, start_new_session=True)
    status = None
    try:
        signal.setitimer(signal.ITIMER_REAL, float(time_limit))
        with contextlib.suppress(TimeoutError):
            status = child.wait()
        signal.setitimer(signal.ITIMER_REAL, 0)
        seconds = time.perf_counter() - start
    finally:
        if status is None:
            os.killpg(child.pid, signal.SIGKILL)
            child.wait()
    peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    Path(report).write_text(json.dumps({"status": status, "seconds": seconds, "megabytes": peak / 1e6}))


if __name__ == "__main__":
    main(*sys.argv[1:])
