"""Bulk work against release 1.0.0, and how long writers wait for it and for each other."""

import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import count
from pathlib import Path

from daq.engine.start import Setup, start_determination
from daq.engine.steps import do_step
from daq.lab.folder import Lab
from daq.runs.steps import Entry
from tests.benchmarks.scale import write_sheet
from tests.benchmarks.timing import pycnolab, python, ratio, seconds

RELEASE = "62584da57b70d1dc16c92d21bdea4cec838a3fd7"
ROWS, MANY_ROWS, WRITERS, RUNS_EACH = 3000, 10_000, 8, 12
STEPS = (Entry(value="25.0000"), Entry(value="33.4530"), Entry("4.0", "4.0", value="20.0"))


def timed_steps(folder, name, go_on):
    """How long each start and step of one determination after another takes."""
    times = []
    with Lab.open(folder, "analyst") as lab:
        for number in count():
            if not go_on(number):
                break
            began = time.perf_counter()
            run = start_determination(lab, f"{name}-{number}", "toluene", Setup(), pycnometer="P-0")
            times.append(time.perf_counter() - began)
            for entry in STEPS:
                times.append(seconds(partial(do_step, lab, run.name, entry, accept={"*": "haste"})))
    return times


def _one_of_many(folder, name, together):
    together.wait()
    return timed_steps(folder, name, lambda number: number < RUNS_EACH)[4:]  # once it is warm


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        old, labs = Path(scratch, "release"), (Path(scratch, f"lab-{n}") for n in count())
        subprocess.run(["git", "clone", "-q", Path(__file__).parents[2], old], check=True)
        subprocess.run(["git", "-C", old, "checkout", "-q", RELEASE], check=True)
        starter = f"import sys; sys.path.insert(0, {str(old)!r}); import daq.__main__"
        released = partial(python, "-c", starter)
        sheets = {size: Path(scratch, f"{size}.csv") for size in (28, ROWS, MANY_ROWS)}
        for size, sheet in sheets.items():
            write_sheet(sheet, size)

        made = {}

        def importing(command, size):
            made[command] = next(labs)
            command("import", sheets[size], "--lab", made[command])()

        for size in (ROWS, MANY_ROWS):
            slower = ratio(*(partial(importing, each, size) for each in (released, pycnolab)), 2)
            yield f"`import`, {size:,}, rate", "1.0.0", slower, "at least 3"
            verifying = (each("verify", "--lab", made[each]) for each in (released, pycnolab))
            yield f"`verify`, {size:,}, rate", "1.0.0", ratio(*verifying, 3), "at least 2"

        took_s = seconds(partial(importing, released, ROWS))
        importing(pycnolab, 28)
        sheets[ROWS].write_text(sheets[ROWS].read_text().replace("P-", "Q-").replace("S-", "T-"))
        command = [sys.executable, "-m", "daq", "import", sheets[ROWS], "--lab", made[pycnolab]]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as other:
            times = timed_steps(
                made[pycnolab], "A", lambda _: time.sleep(0.1) or other.poll() is None
            )
        assert other.returncode == 0
        what = f"The longest step during an import of {ROWS:,}"
        yield what, "that import by 1.0.0", max(times) / took_s, "at most 0.15"

        with multiprocessing.Manager() as manager, multiprocessing.Pool(WRITERS) as pool:
            together = manager.Barrier(WRITERS)
            jobs = [(made[pycnolab], f"W{n}", together) for n in range(WRITERS)]
            times = [each for own in pool.starmap(_one_of_many, jobs, 1) for each in own]
        slowest = max(times) / statistics.median(times)
        yield f"The slowest step of {WRITERS} writers", "their median", slowest, "at most 6"
