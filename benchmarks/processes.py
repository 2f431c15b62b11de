"""Time and memory of a fresh Python process with all its children."""

import subprocess
import sys
import time
from contextlib import suppress
from pathlib import Path

import psutil


def measure(*arguments):
    """Seconds, and the peak of the summed resident memory in MB. Frequent sampling would take a share of a core."""
    start, peak = time.perf_counter(), 0
    process = subprocess.Popen(
        [sys.executable, *map(str, arguments)], cwd=Path(__file__).parents[1], stdout=subprocess.DEVNULL
    )
    while process.poll() is None:
        with suppress(psutil.Error):
            root = psutil.Process(process.pid)
            peak = max(peak, sum(each.memory_info().rss for each in (root, *root.children(recursive=True))))
        with suppress(subprocess.TimeoutExpired):
            process.wait(0.5)
    assert process.returncode == 0
    return time.perf_counter() - start, peak / 1e6
