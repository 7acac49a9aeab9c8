"""The time and memory that one `kalman-localization` process takes, start-up included."""

import subprocess
import sys
from pathlib import Path
from typing import NamedTuple

# A process inherits its parent's peak memory as its own, so a bare interpreter stands between.
_METER = """
import os, sys, time
start = time.perf_counter()
_, status, usage = os.wait4(os.spawnv(os.P_NOWAIT, sys.argv[1], sys.argv[1:]), 0)
print(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024)
sys.exit(status != 0)
"""


class Cost(NamedTuple):
    """Of one process. On a quiet machine, `seconds` is close to `cpu_seconds`."""

    seconds: float
    cpu_seconds: float
    peak_megabytes: float


def measure(*arguments: object, checkout: Path | None = None) -> Cost:
    """Run the command line with these arguments. If it fails, exit with its message.

    It runs in `checkout` if there is one, so that Python takes the package from there.
    """
    command = [sys.executable, "-m", "kalman_localization.cli", *map(str, arguments)]
    meter = [sys.executable, "-S", "-c", _METER]
    process = subprocess.run(
        [*meter, *command], capture_output=True, text=True, check=False, cwd=checkout
    )
    if process.returncode:
        sys.exit(process.stderr)
    return Cost(*map(float, process.stdout.splitlines()[-1].split()))
