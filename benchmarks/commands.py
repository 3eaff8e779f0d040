"""Wall time of whole commands, beside that of importing the libraries that a solve needs."""

import os
import subprocess
import sys
import tempfile
import time
from statistics import median

from benchmarks.tables import markdown, seconds

_LOCINV = sys.executable, "-m", "locinv_conic"


def table() -> str:
    with tempfile.TemporaryDirectory() as cache:
        env = os.environ | {"LOCINV_CACHE_DIR": cache}

        def timed(*command: str, repeats: int = 5) -> float:
            return median(_wall_time(command, env) for _ in range(repeats))

        solve = *_LOCINV, "solve", "instances/us88"
        imports = timed(sys.executable, "-c", "import numba, pandas")
        times = {
            "`locinv --help`": timed(*_LOCINV, "--help"),
            "`locinv solve instances/us88`, the first time": timed(*solve, repeats=1),
            "`locinv solve instances/us88`": timed(*solve),
            "`locinv solve instances/capacity`, the first time after that": timed(
                *_LOCINV, "solve", "instances/capacity", repeats=1
            ),
        }
    rows = [(name, seconds(value), f"{value / imports:.1f}×") for name, value in times.items()]
    return markdown(("Command", "Time", "÷ importing numba and pandas"), rows)


def _wall_time(command: tuple[str, ...], env: dict[str, str]) -> float:
    started = time.perf_counter()
    subprocess.run(command, env=env, capture_output=True, check=True)
    return time.perf_counter() - started
