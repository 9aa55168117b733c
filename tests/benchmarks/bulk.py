"""Measure whether the import of a very large spreadsheet, and its verification, scale linearly."""

import csv
import random
import tempfile
from datetime import timedelta
from functools import partial
from pathlib import Path

from daq.lab.text import today
from drivers.sim.physics import LipkinPycnometerModel
from tests.benchmarks.timing import peak_mb, pycnolab, seconds

MEDIUM, LARGE = 10_000, 100_000
DETERMINATIONS_PER_DAY = 28  # so that the large lab is ten years old
PYCNOMETERS = {f"P-{n}": LipkinPycnometerModel(25 + n / 4, 9.7 + n / 50, 0.008) for n in range(10)}
HEADER = "date,pycnometer,sample,product,empty_g,filled_g,left,right,temperature_c"


def write_sheet(path, determinations):
    """Write simulated duplicate determinations, with each pycnometer calibrated twice a year."""
    rng, names = random.Random(5281), list(PYCNOMETERS)

    def row(day, name, sample, liquid, arm):
        pycnometer = PYCNOMETERS[name]
        filled_g = pycnometer.balance_reading_g(liquid, 2 * arm, 20) + rng.gauss(0, 0.00005)
        return (
            day,
            name,
            sample,
            liquid,
            f"{pycnometer.empty_g:.4f}",
            f"{filled_g:.4f}",
            arm,
            arm,
            20.0,
        )

    with path.open("w", newline="") as file:
        sheet = csv.writer(file)
        sheet.writerow(HEADER.split(","))
        for number in range(determinations):
            day = today() - timedelta(
                days=determinations // DETERMINATIONS_PER_DAY - number // DETERMINATIONS_PER_DAY
            )
            if number % (180 * DETERMINATIONS_PER_DAY) == 0:
                levels = (7.5, 5.2, 2.8, 0.5)
                sheet.writerows(
                    row(day, name, "", "water", arm) for name in names for arm in levels
                )
            arm = rng.randint(20, 60) / 10
            sheet.writerow(row(day, names[number % 10], f"S-{number // 2}", "toluene", arm))


def time_growth(work):
    """Return the time ratio of the large job to the medium job.

    The medium job runs before and after the large job, because a machine's speed drifts.
    """
    before, large, after = (seconds(partial(work, size)) for size in (MEDIUM, LARGE, MEDIUM))
    return large / ((before + after) / 2)


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        sheets = {size: Path(scratch, f"{size}.csv") for size in (MEDIUM, LARGE)}
        labs, memory_mb = {}, {}

        def import_sheet(size):
            labs[size] = Path(tempfile.mkdtemp(dir=scratch))
            pycnolab("import", sheets[size], "--lab", labs[size])()

        def verify(size):
            memory_mb[size] = peak_mb("verify", "--lab", labs[size])

        for size, sheet in sheets.items():
            write_sheet(sheet, size)
        yield f"`import`, {LARGE:,}", f"{MEDIUM:,}", time_growth(import_sheet), "at most 11"
        yield f"`verify`, {LARGE:,}", f"{MEDIUM:,}", time_growth(verify), "at most 11"
        memory_growth = memory_mb[LARGE] / memory_mb[MEDIUM]
        yield f"`verify`, {LARGE:,}, peak memory", f"{MEDIUM:,}", memory_growth, "at most 1.2"
