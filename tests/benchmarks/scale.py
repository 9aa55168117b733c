"""Measure daily and occasional work in simulated labs with up to ten years of daily work."""

import shutil
import tempfile
from collections import defaultdict
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from statistics import mean

from daq.lab.cache import CACHE_FOLDER
from daq.lab.folder import Lab
from daq.lims.change_detection import record_new_changes
from daq.web.index_worker import update_indexes
from tests.benchmarks import releases
from tests.benchmarks.aged_labs import ONE_YEAR, SIX_MONTHS, TEN_YEARS, copy_of_aged_lab, serving
from tests.benchmarks.timing import pycnolab, ratio, seconds

THIS_BUILD = ("-m", "daq")
COMPARED_DAYS = 650
DAILY_PAGES = {
    "The to-do list": "/api/status",
    "The check liquid's page": "/sample?name=check",
    "The certificate list": "/certificates",
    "The sample list": "/samples",
    "The run list": "/runs",
    "The review queue": "/review",
    "The review of a sample": "/review?sample=S-253",
    "The equipment list": "/equipment",
    "The control charts": "/quality",
    "A certificate's page": "/certificates/C-000040",
    "A search": "/find?q=customer+3",
    "The change feed": "/api/changes?limit=1",
}
IMPACT = {"`impact` of the balance": "/api/impacts/balance"}
SPEED_TARGETS = {
    "The bench page": 10,
    "The to-do list": 10,
    "The check liquid's page": 10,
    "The certificate list": 5,
    "`impact` of the balance": 5,
    "Changing a location": 30,
}


def measure():
    with tempfile.TemporaryDirectory() as scratch:
        source = releases.check_out("1.1.0", Path(scratch, "release"))
        aged_lab = partial(copy_of_aged_lab, release_source=source, scratch=scratch)
        yield from compare_with_release(aged_lab, releases.python_arguments(source))
        yield from compare_daily_work(aged_lab)
        yield from compare_whole_lab_work(aged_lab)


def compare_with_release(aged_lab, release):
    pages = {name: path for name, path in (DAILY_PAGES | IMPACT).items() if name in SPEED_TARGETS}
    with (
        serving(release, aged_lab(COMPARED_DAYS)) as old,
        serving(THIS_BUILD, with_indexes(aged_lab(COMPARED_DAYS))) as new,
    ):
        time_ratios = time_ratios_of_daily_work(old, new, pages, days=4)
    for name, target in SPEED_TARGETS.items():
        yield f"{name}, speed", "release 1.1.0", time_ratios[name], f"at least {target}"


def compare_daily_work(aged_lab):
    with ExitStack() as stack:
        large, small = (
            stack.enter_context(serving(THIS_BUILD, with_indexes(with_outbox(aged_lab(days)))))
            for days in (TEN_YEARS, SIX_MONTHS)
        )
        time_ratios = time_ratios_of_daily_work(large, small, DAILY_PAGES, days=10)
        memory_ratio = large.peak_memory_mb() / small.peak_memory_mb()
    for name, time_ratio in time_ratios.items():
        yield f"{name}, time at ten years", "six months", time_ratio, "at most 1.5"
    yield "The server's peak memory at ten years", "six months", memory_ratio, "at most 1.3"


def compare_whole_lab_work(aged_lab):
    folders = [with_indexes(aged_lab(days)) for days in (TEN_YEARS, ONE_YEAR)]
    rebuilding = time_ratio_of_rebuilds(*folders)
    yield "Rebuilding all indexes, time at ten years", "one year", rebuilding, "at most 11"
    for name, work in {
        "`impact` of the balance": partial(pycnolab, "impact", "balance", "--json", "--lab"),
        "`verify`": partial(pycnolab, "verify", "--lab"),
    }.items():
        yield f"{name}, time at ten years", "one year", ratio(*map(work, folders), 2), "at most 11"


def time_ratio_of_rebuilds(large, small):
    """Compare mean times, in a sequence that spends about as long on each lab.

    The best time would favour the small lab, because a short run is disturbed less often.
    """
    times = defaultdict(list)
    for folder in [*[small] * 5, large, *[small] * 5] * 2:
        times[folder].append(seconds(partial(rebuild_indexes, folder)))
    return mean(times[large]) / mean(times[small])


def time_ratios_of_daily_work(first, second, pages, days):
    """Repeat a working day on two servers in turn, and compare the mean time of each task.

    As in a browser, the bench page is fetched after every step. The other pages are fetched once a
    day. The first day is not timed, because a server loads its code and templates on first use.
    """
    times = defaultdict(list)
    for day in range(days + 1):
        for server in (first, second):
            for name, task in daily_tasks(server, day, pages):
                elapsed_s = seconds(task)
                times[server, name] += [elapsed_s] if day else []
    return {name: mean(times[first, name]) / mean(times[second, name]) for _, name in times}


def daily_tasks(server, day, pages):
    for task in server.bench_work(f"new-{day}"):
        yield task
        yield "The bench page", partial(server.get, "/")
    for name, path in pages.items():
        yield name, partial(server.get, path)
    move = {"location": f"Bench {day}", "reason": "moved", "dry_run": True}
    yield "Changing a location", partial(server.post, "/equipment/balance/correct", **move)


def with_outbox(folder):
    with (folder / "lab.toml").open("a") as settings:
        settings.write('[lims]\noutbox = "outbox"\nlayout = "senaite"\n')
    return folder


def with_indexes(folder):
    """Upgrade a lab and build its indexes, as a server does in the background after an upgrade."""
    with Lab.open(folder, "analyst") as lab:
        record_new_changes(lab, float("inf"))
        with lab.reading() as records:
            while not update_indexes(lab, records):
                pass
    return folder


def rebuild_indexes(folder):
    shutil.rmtree(folder / CACHE_FOLDER)
    with_indexes(folder)
