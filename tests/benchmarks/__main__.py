"""Run benchmarks and print each result as a ratio to a baseline from the same run.

Usage: `python -m tests.benchmarks [NAME ...]`. Each benchmark module has a function `measure` that
yields a description, a baseline, a ratio and a target.
"""

import os
import sys
from importlib import import_module

if __name__ == "__main__":
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)  # or every start would be timed compiling
    print("| What | Baseline | Ratio | Target |\n|---|---|---:|---|")
    for name in sys.argv[1:] or ("wire", "store", "batch", "load", "scale"):
        for description, baseline, ratio, target in import_module(
            f"tests.benchmarks.{name}"
        ).measure():
            comparison, limit = target.rsplit(" ", 1)
            met = ratio <= float(limit) if comparison == "at most" else ratio >= float(limit)
            verdict = "" if met else ": missed"
            print(f"| {description} | {baseline} | {ratio:.2f} | {target}{verdict} |")
            sys.stdout.flush()
