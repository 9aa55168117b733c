"""Compare the checker with `verify` on genuine documents, changed copies and forgeries."""

import re
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import mean

from playwright.sync_api import sync_playwright

from daq.lab.folder import Lab
from tests.benchmarks.varied_labs import papers_of
from tests.checker import sample_documents
from tests.checker.customer import Customer, lab_with_release_key, released_documents, trusted_keys
from tests.checker.forging import random_forgeries, verifies
from tests.documents.fuzzing import changed_copies

LABS = 40
CHANGED, FORGED = 100, 100  # of each document
# The checker says that it does not parse frames. These are what only a frame can contradict.
NEEDS_FRAME_PARSING = re.compile(
    r"records\.(readings\.\d+\.(received|sent|value|unit)|instruments\.\d+\.protocol"
    r"|steps\.\d+\.cell_c) "
    r"|runs\.\d+\.steps\.\d+\.(readings\.\d+\.(received|sent|value)|instrument\.\w+|cell_c) "
)


def measure():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield genuine(browser, Path(scratch))
        with lab_with_release_key(Path(scratch, "lab")) as lab:
            shutil.copytree(lab.folder / "keys", Path(scratch, "new", "keys"))
            new = sample_documents.build(Path(scratch, "new"))
            documents = released_documents() | {f"new {name}": pdf for name, pdf in new.items()}
            yield changed(Customer.of(browser, lab), documents)
            yield forgeries(Customer.of(browser, lab), lab, documents)


def genuine(browser, scratch):
    verdicts = []
    for seed in range(LABS):
        made = papers_of(scratch / str(seed), seed)
        with Lab.open(scratch / str(seed), "analyst") as lab:
            customer = Customer.of(browser, lab)
        for name, pdf in made.items():
            verdicts.append(customer.accepts(pdf))
            if not verdicts[-1]:
                print(seed, name, customer.text, file=sys.stderr)
        customer.page.context.close()
    what = "Honest papers that the checker verifies"
    return what, f"{len(verdicts)} papers", mean(verdicts), "at least 1"


def changed(customer, documents):
    copies = (
        copy for name, pdf in documents.items() for _, copy in changed_copies(pdf, CHANGED, name)
    )
    failed = [not customer.accepts(copy) for copy in copies]
    return "Changed copies that it fails", f"{len(failed)} copies", mean(failed), "at least 1"


def forgeries(customer, lab, documents):
    failed, stricter = [], 0
    for name, pdf in documents.items():
        for what, copy in random_forgeries(lab, pdf, FORGED, name):
            by_verify, by_checker = verifies(copy, trusted_keys(lab)), customer.accepts(copy)
            if by_verify != by_checker:
                print(name, what, "passes", "verify" if by_verify else "it", file=sys.stderr)
            if not (by_verify or NEEDS_FRAME_PARSING.match(what)):
                failed.append(not by_checker)
            stricter += by_verify and not by_checker
    baseline = f"{len(failed)} that `verify` fails; it fails {stricter} more"
    return "Signed forgeries that it fails", baseline, mean(failed), "at least 1"
