"""Measure whether the change feed and the LIMS outbox slow a lab with many certificates."""

import tempfile
from contextlib import ExitStack
from pathlib import Path

from daq.lab.folder import Lab
from daq.lims import change_detection
from tests.benchmarks.scale import ROUNDS, get_request, last_step_request, write_sheet
from tests.benchmarks.timing import pycnolab, ratio
from tests.lims.random_lab import certify_unsigned
from tests.web.serving import client_of

SMALL, LARGE = 50, 5000  # certificates
DAILY_WORK = {
    "A step": last_step_request,
    "The bench page": get_request("/"),
    "The feed": get_request("/api/changes?limit=1"),
}


def create_lab(folder, certificates):
    write_sheet(sheet := folder.with_suffix(".csv"), 2 * certificates)
    pycnolab("import", sheet, "--lab", folder)()
    with (folder / "lab.toml").open("a") as settings:
        settings.write('[lims]\noutbox = "outbox"\nlayout = "senaite"\n')
    lab = Lab.open(folder, "analyst")
    for number in range(certificates):
        certify_unsigned(lab, f"S-{number}")
    change_detection.record_new_changes(lab, float("inf"))
    return lab


def measure():
    with tempfile.TemporaryDirectory() as scratch, ExitStack() as stack:
        labs = [stack.enter_context(create_lab(Path(scratch, str(n)), n)) for n in (LARGE, SMALL)]
        large, small = (stack.enter_context(client_of(lab)) for lab in labs)
        for description, work in DAILY_WORK.items():
            slowdown = ratio(work(large), work(small), ROUNDS)
            yield (
                f"{description}, with an outbox and {LARGE:,} certificates",
                f"{SMALL}",
                slowdown,
                "at most 1.5",
            )
