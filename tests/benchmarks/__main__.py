"""`python -m tests.benchmarks [NAME ...]`: each figure as a ratio to its baseline in this run.

A benchmark's `measure` gives what was measured, the baseline, the ratio and the target.
"""

import os
import sys
from importlib import import_module

if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start would be timed compiling
    print("| What | Baseline | Ratio | Target |\n|---|---|---:|---|")
    for name in sys.argv[1:] or ("wire", "store", "batch", "load", "scale", "search", "lims"):
        for what, baseline, ratio, target in import_module(f"tests.benchmarks.{name}").measure():
            side, limit = target.rsplit(" ", 1)
            met = ratio <= float(limit) if side == "at most" else ratio >= float(limit)
            print(f"| {what} | {baseline} | {ratio:.2f} | {target}{'' if met else ': missed'} |")
            sys.stdout.flush()
