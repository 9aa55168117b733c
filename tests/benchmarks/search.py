"""Compare the time of a search in a large lab with the time in a small lab."""

import random
import shutil
import tempfile
import time
from contextlib import ExitStack
from datetime import date, timedelta
from functools import partial
from pathlib import Path

from daq.lab.cache import CACHE_FOLDER
from daq.lab.folder import Lab
from daq.samples.details import Details, store_details
from daq.samples.work_queues import WorkQueues
from daq.web.index_worker import SEARCH_INDEXES
from tests.benchmarks.bulk import write_sheet
from tests.benchmarks.timing import peak_mb, pycnolab, ratio
from tests.web.serving import client_of

SMALL, LARGE, ROUNDS = 100, 100_000, 31
CUSTOMERS = [
    f"{place} {trade}" for place in ("Nordsee", "Δέλτα", "Kaspi") for trade in ("Oil", "AG")
]
MEASURED = SMALL // 2  # samples, in duplicate
SEARCHES = {
    "A search for an old name": "/api/samples?q=s-17",
    "A search for a part of a lot": "/api/samples?q=L-004217",
    "A search for a common customer": "/api/samples?q=NORDSEE&limit=5",
    "A search for a tank and a month": "/api/samples?q=tank+12+2016-01&limit=1",
    "A search that finds nothing": "/api/samples?q=zq",
    "A search for digits that finds nothing": "/api/samples?q=1234567",
    "A search for common words that never meet": "/api/samples?q=tank+12+kaspi+nordsee",
    "The page that finds anything": "/find?q=L-004217",
    "The bench page with its work list": "/",
}


def fill(folder, size):
    """Add simulated samples with details. Only the oldest samples are measured."""
    write_sheet(sheet := folder.with_suffix(".csv"), 2 * MEASURED)
    pycnolab("import", sheet, "--lab", folder)()
    dice = random.Random(5281)
    with Lab.open(folder, "analyst") as lab, lab.writing() as ledger:
        for number in range(size):
            details = Details(
                product="toluene",
                customer=dice.choice(CUSTOMERS),
                tank=str(number % 60),
                lot=f"L-{4217 if number == 3 else dice.randrange(10**4, 10**6):06}",
                sampled_on=date(2016, 1, 1) + timedelta(days=number // 28),
            )
            store_details(ledger, f"S-{number}" if number < MEASURED else f"TK{number:06}", details)


def fetch(client, path):
    client.get(path).raise_for_status()


def rebuild_seconds(lab):
    """Delete the caches, and return the CPU time of building them again."""
    shutil.rmtree(lab.folder / CACHE_FOLDER)
    start = time.process_time()
    with lab.reading() as records:
        for index in (WorkQueues, *SEARCH_INDEXES):
            index(lab).update(records)
    return time.process_time() - start


def measure(large=LARGE):
    with tempfile.TemporaryDirectory() as temporary_folder, ExitStack() as stack:
        labs, build_s, memory_mb = {}, {}, {}
        for size in (large, large // 10, SMALL):
            fill(folder := Path(temporary_folder, str(size)), size)
            memory_mb[size] = peak_mb("sample", "list", "--search", "zq", "--lab", folder)
            labs[size] = stack.enter_context(Lab.open(folder, "analyst"))
            build_s[size] = rebuild_seconds(labs[size])
        for description, values, unit, target in (
            ("Building the search indexes and work queues", build_s, "s", "at most 11"),
            ("Peak memory of a search that builds its index", memory_mb, "MB", "at most 1.3"),
        ):
            yield (
                f"{description}, for {large:,} samples ({values[large]:.1f} {unit})",
                f"for {large // 10:,}",
                values[large] / values[large // 10],
                target,
            )
        clients = [stack.enter_context(client_of(labs[size])) for size in (large, SMALL)]
        for description, path in SEARCHES.items():
            time_ratio = ratio(*(partial(fetch, client, path) for client in clients), ROUNDS)
            yield (
                f"{description}, among {large:,} samples",
                f"among {SMALL}",
                time_ratio,
                "at most 3",
            )
