"""Measure whether daily work is as fast in a large lab, and whether bulk work scales linearly."""

import csv
import random
import tempfile
from contextlib import ExitStack
from datetime import timedelta
from functools import partial
from pathlib import Path

from daq.lab.folder import Lab
from daq.lab.text import today
from drivers.sim.physics import LipkinPycnometerModel
from tests.benchmarks.timing import peak_mb, pycnolab, ratio, seconds
from tests.web.serving import client_of

SMALL, MEDIUM, LARGE = 100, 10_000, 100_000
ROUNDS = 31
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


def last_step_request(client):
    """Return a function that performs the last step of the next determination."""
    runs = []
    for number in range(ROUNDS):
        start = {"sample": f"new-{number}", "product": "toluene", "pycnometer": "P-0"}
        runs.append(f"/api/runs/{client.post('/api/determinations', json=start).json()['run']}")
        for turn, value in enumerate(("25.0000", "33.4530")):
            step = {"turn": turn, "value": value, "accept": "a benchmark"}
            client.post(f"{runs[-1]}/steps", json=step).raise_for_status()
    last = {"turn": 2, "left": "4.0", "right": "4.0", "value": "20.0"}
    return lambda: client.post(f"{runs.pop()}/steps", json=last).raise_for_status()


def get_request(path):
    return lambda client: lambda: client.get(path).raise_for_status()


DAILY_WORK = {
    "The bench page": get_request("/"),
    "A trace": get_request("/api/traces/S-7"),
    "A search by sample": get_request("/runs?sample=S-7"),
    "A search by date": get_request(f"/runs?since={today() - timedelta(days=2)}"),
    "A step": last_step_request,
}


def time_growth(work):
    """Return the time ratio of the large job to the medium job.

    The medium job runs before and after the large job, because a machine's speed drifts.
    """
    before, large, after = (seconds(partial(work, size)) for size in (MEDIUM, LARGE, MEDIUM))
    return large / ((before + after) / 2)


def measure():
    """Time daily work through the server, so that start-up time cannot hide a slow query."""
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        sheets = {size: Path(scratch, f"{size}.csv") for size in (SMALL, MEDIUM, LARGE)}
        labs, memory_mb = {}, {}

        def import_sheet(size):
            labs[size] = Path(tempfile.mkdtemp(dir=scratch))
            pycnolab("import", sheets[size], "--lab", labs[size])()

        def verify(size):
            memory_mb[size] = peak_mb("verify", "--lab", labs[size])

        for size, sheet in sheets.items():
            write_sheet(sheet, size)
        import_sheet(SMALL)
        yield f"`import`, {LARGE:,}", f"{MEDIUM:,}", time_growth(import_sheet), "at most 11"
        yield f"`verify`, {LARGE:,}", f"{MEDIUM:,}", time_growth(verify), "at most 11"
        memory_growth = memory_mb[LARGE] / memory_mb[MEDIUM]
        yield f"`verify`, {LARGE:,}, peak memory", f"{MEDIUM:,}", memory_growth, "at most 1.2"

        opened = [stack.enter_context(Lab.open(labs[size], "analyst")) for size in (LARGE, SMALL)]
        large, small = (stack.enter_context(client_of(lab)) for lab in opened)
        for description, work in DAILY_WORK.items():
            slowdown = ratio(work(large), work(small), ROUNDS)
            yield (
                f"{description}, in a lab of {LARGE:,}",
                f"a lab of {SMALL}",
                slowdown,
                "at most 1.5",
            )
