"""Timing two things against each other."""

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
    """A function that runs a whole Python process."""
    command = [sys.executable, *map(str, arguments)]
    return lambda: subprocess.run(command, check=True, capture_output=True)


def pycnolab(*arguments):
    return python("-m", "daq", *arguments)


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def ratio(ours, baseline, rounds):
    """The best time of each, taken in turns so that both meet the same load."""
    times = [(seconds(ours), seconds(baseline)) for _ in range(rounds)]
    best_ours, best_baseline = map(min, zip(*times, strict=True))
    return best_ours / best_baseline


def peak_mb(*arguments):
    """The most memory that a pycnolab command takes."""
    command = [sys.executable, "-c", _PEAK_MEMORY, sys.executable, "-m", "daq", *arguments]
    return float(subprocess.check_output(command))
