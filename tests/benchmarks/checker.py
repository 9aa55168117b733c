"""The checker against `verify`: on honest papers, and on altered copies of the released ones."""

import re
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import mean

from playwright.sync_api import sync_playwright

from daq.lab.folder import Lab
from tests.benchmarks.varied_labs import papers_of
from tests.checker.customer import Customer, released_papers, their_lab, trusted_by
from tests.checker.forging import random_forgeries, verifies
from tests.documents.fuzzing import changed_copies

LABS = 40
CHANGED, FORGED = 100, 100  # of each paper
# The checker says that it does not parse frames. These are what only a frame can contradict.
ONLY_A_FRAME_TELLS = re.compile(
    r"records\.(readings\.\d+\.(received|sent|value|unit)|instruments\.\d+\.protocol"
    r"|steps\.\d+\.cell_c) "
)


def measure():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield honest(browser, Path(scratch))
        with their_lab(Path(scratch, "lab")) as lab:
            yield changed(Customer.of(browser, lab))
            yield forgeries(Customer.of(browser, lab), lab)


def honest(browser, scratch):
    verdicts = []
    for seed in range(LABS):
        made = papers_of(scratch / str(seed), seed)
        with Lab.open(scratch / str(seed), "analyst") as lab:
            customer = Customer.of(browser, lab)
        for name, pdf in made.items():
            verdicts.append(customer.accepts(pdf))
            if not verdicts[-1]:
                print(seed, name, customer.reads, file=sys.stderr)
        customer.page.context.close()
    what = "Honest papers that the checker verifies"
    return what, f"{len(verdicts)} papers", mean(verdicts), "at least 1"


def changed(customer):
    copies = (
        copy
        for name, pdf in released_papers().items()
        for _, copy in changed_copies(pdf, CHANGED, name)
    )
    failed = [not customer.accepts(copy) for copy in copies]
    return "Changed copies that it fails", f"{len(failed)} copies", mean(failed), "at least 1"


def forgeries(customer, lab):
    failed, stricter = [], 0
    for name, pdf in released_papers().items():
        for what, copy in random_forgeries(lab, pdf, FORGED, name):
            by_verify, by_checker = verifies(copy, trusted_by(lab)), customer.accepts(copy)
            if by_verify != by_checker:
                print(name, what, "passes", "verify" if by_verify else "it", file=sys.stderr)
            if not (by_verify or ONLY_A_FRAME_TELLS.match(what)):
                failed.append(not by_checker)
            stricter += by_verify and not by_checker
    baseline = f"{len(failed)} that `verify` fails; it fails {stricter} more"
    return "Signed forgeries that it fails", baseline, mean(failed), "at least 1"
