"""Show that a capacity table imports in linear time and memory, and that a look-up is fast."""

import tempfile
import tracemalloc
from decimal import Decimal
from functools import partial
from itertools import count
from pathlib import Path

from daq.cargo.tank_registration import add_tank
from daq.lab.folder import Lab
from daq.methods.tanks.lengths import Level
from daq.spreadsheets.source import Upload
from daq.tanks.register import find_tank
from daq.tanks.requests import AddTankRequest
from tests.benchmarks.timing import ratio

SMALL, LARGE = 3_000, 30_000
_NUMBERS = count()


def register(lab, rows):
    """Register a simulated tank with a diameter of 20 m, and return its name."""
    table = "".join(f"{mm},{12 + 0.314159 * mm:.3f}\n" for mm in range(rows))
    file = Upload("table.csv", f"Innage (mm),Volume (m3)\n{table}".encode())
    return add_tank(lab, AddTankRequest(name=f"T-{next(_NUMBERS)}", table=file))["name"]


def peak_bytes(work):
    tracemalloc.start()
    work()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak


def look_up(lab, name, rows):
    """Look up 20 levels, each in a new transaction, so that no page is cached."""
    for step in range(20):
        with lab.reading() as records:
            level = Level("innage", step * rows // 20 + Decimal("0.5"))
            find_tank(records, name).look_up(level)


def read_all(lab, name):
    with lab.reading() as records:
        return list(find_tank(records, name).table.rows)


def measure():
    with tempfile.TemporaryDirectory() as folder, Lab.create(Path(folder), "analyst") as lab:
        small, large = partial(register, lab, SMALL), partial(register, lab, LARGE)
        small_name, large_name = small(), large()
        baseline = "The same for 3,000 rows"
        yield "Time to import 30,000 rows", baseline, ratio(large, small, 5), "at most 13"
        memory = peak_bytes(large) / peak_bytes(small)
        yield "Peak memory to import 30,000 rows", baseline, memory, "at most 13"
        in_large = partial(look_up, lab, large_name, LARGE)
        in_small = partial(look_up, lab, small_name, SMALL)
        yield (
            "Time of a look-up in 30,000 rows",
            baseline,
            ratio(in_large, in_small, 9),
            "at most 2",
        )
        scan = 20 * ratio(partial(read_all, lab, large_name), in_large, 5)
        yield "Time to read all 30,000 rows", "One look-up in those rows", scan, "at least 20"
