"""Compare bulk operations with release 1.0.0, and measure how long concurrent writers wait."""

import multiprocessing
import statistics
import subprocess
import sys
import tempfile
import time
from functools import partial
from itertools import chain, count
from pathlib import Path

from daq.engine.start import RunSetup, start_determination
from daq.engine.steps import perform_step
from daq.lab.folder import Lab
from daq.runs.steps import StepEntry
from tests.benchmarks import releases
from tests.benchmarks.bulk import write_sheet
from tests.benchmarks.timing import pycnolab, python, ratio, seconds

ROWS, MANY_ROWS, WRITERS, RUNS_EACH = 3000, 10_000, 8, 12
STEPS = (
    StepEntry(value="25.0000"),
    StepEntry(value="33.4530"),
    StepEntry("4.0", "4.0", value="20.0"),
)


def timed_steps(folder, name, should_continue):
    """Run determinations in sequence, and return the duration of each start and step."""
    times = []
    with Lab.open(folder, "analyst") as lab:
        for number in count():
            if not should_continue(number):
                break
            began = time.perf_counter()
            run = start_determination(
                lab, f"{name}-{number}", "toluene", RunSetup(), pycnometer="P-0"
            )
            times.append(time.perf_counter() - began)
            for entry in STEPS:
                times.append(
                    seconds(partial(perform_step, lab, run.name, entry, accept={"*": "haste"}))
                )
    return times


def _time_concurrent_writer(folder, name, barrier):
    barrier.wait()
    return timed_steps(folder, name, lambda number: number < RUNS_EACH)[4:]  # after warm-up


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        labs = (Path(scratch, f"lab-{n}") for n in count())
        source = releases.check_out("1.0.0", Path(scratch, "release"))
        released = partial(python, *releases.python_arguments(source))
        sheets = {size: Path(scratch, f"{size}.csv") for size in (28, ROWS, MANY_ROWS)}
        for size, sheet in sheets.items():
            write_sheet(sheet, size)

        lab_folders = {}

        def import_spreadsheet(command, size):
            lab_folders[command] = next(labs)
            command("import", sheets[size], "--lab", lab_folders[command])()

        for size in (ROWS, MANY_ROWS):
            slower = ratio(
                *(partial(import_spreadsheet, build, size) for build in (released, pycnolab)), 2
            )
            yield f"`import`, {size:,}, rate", "1.0.0", slower, "at least 3"
            verifying = (
                build("verify", "--lab", lab_folders[build]) for build in (released, pycnolab)
            )
            yield f"`verify`, {size:,}, rate", "1.0.0", ratio(*verifying, 3), "at least 2"

        took_s = seconds(partial(import_spreadsheet, released, ROWS))
        import_spreadsheet(pycnolab, 28)
        sheets[ROWS].write_text(sheets[ROWS].read_text().replace("P-", "Q-").replace("S-", "T-"))
        command = [
            sys.executable,
            "-m",
            "daq",
            "import",
            sheets[ROWS],
            "--lab",
            lab_folders[pycnolab],
        ]
        with subprocess.Popen(
            command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL
        ) as other:
            times = timed_steps(
                lab_folders[pycnolab], "A", lambda _: time.sleep(0.1) or other.poll() is None
            )
        assert other.returncode == 0
        description = f"The longest step during an import of {ROWS:,}"
        yield description, "that import by 1.0.0", max(times) / took_s, "at most 0.15"

        with multiprocessing.Manager() as manager, multiprocessing.Pool(WRITERS) as pool:
            barrier = manager.Barrier(WRITERS)
            jobs = [(lab_folders[pycnolab], f"W{n}", barrier) for n in range(WRITERS)]
            times = list(chain.from_iterable(pool.starmap(_time_concurrent_writer, jobs, 1)))
        slowest = max(times) / statistics.median(times)
        yield f"The slowest step of {WRITERS} writers", "their median", slowest, "at most 6"
