"""Time a function against a baseline, and measure the peak memory of a command."""

import subprocess
import sys
import time

IMPORT_SQLALCHEMY = ["-c", "import sqlalchemy"]
_PEAK_MEMORY = """
import resource, subprocess, sys
subprocess.run(sys.argv[1:], check=True, stdout=subprocess.DEVNULL)
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak / 1e6 if sys.platform == "darwin" else peak * 1024 / 1e6)
"""


def python(*arguments):
    """Return a function that runs a Python process with these arguments."""
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def pycnolab(*arguments):
    return python("-m", "daq", *arguments)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(measured, baseline, rounds):
    """Return the ratio of the best times. The functions alternate, so both meet the same load."""
    times = [(seconds(measured), seconds(baseline)) for _ in range(rounds)]
    best_measured, best_baseline = map(min, zip(*times, strict=True))
    return best_measured / best_baseline


def peak_mb(*arguments):
    """Return the peak memory of a pycnolab command, in MB."""
    command = [sys.executable, "-c", _PEAK_MEMORY, sys.executable, "-m", "daq", *arguments]
    return float(subprocess.check_output(command))
