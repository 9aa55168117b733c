"""Compare the checker with `verify` on genuine documents, changed copies and forgeries."""

import re
import shutil
import sys
import tempfile
from pathlib import Path
from statistics import mean

from playwright.sync_api import sync_playwright

from daq.lab.folder import Lab
from tests.benchmarks.varied_labs import create_documents
from tests.checker import sample_documents
from tests.checker.customer import Customer, lab_with_release_key, released_documents, trusted_keys
from tests.checker.forging import random_forgeries, verifies
from tests.documents.fuzzing import changed_copies

LABS = 40
CHANGES_PER_DOCUMENT, FORGERIES_PER_DOCUMENT = 100, 100
# The checker says that it does not parse frames. These are what only a frame can contradict.
NEEDS_FRAME_PARSING = re.compile(
    r"records\.(readings\.\d+\.(received|sent|value|unit)|instruments\.\d+\.protocol"
    r"|steps\.\d+\.cell_c) "
    r"|runs\.\d+\.steps\.\d+\.(readings\.\d+\.(received|sent|value)|instrument\.\w+|cell_c) "
)


def measure():
    with tempfile.TemporaryDirectory() as scratch, sync_playwright() as playwright:
        browser = playwright.chromium.launch(executable_path=shutil.which("chromium"))
        yield measure_genuine_documents(browser, Path(scratch))
        with lab_with_release_key(Path(scratch, "lab")) as lab:
            shutil.copytree(lab.folder / "keys", Path(scratch, "new", "keys"))
            new = sample_documents.build(Path(scratch, "new"))
            documents = released_documents() | {f"new {name}": pdf for name, pdf in new.items()}
            yield measure_changed_copies(Customer.of(browser, lab), documents)
            yield measure_forgeries(Customer.of(browser, lab), lab, documents)


def measure_genuine_documents(browser, scratch):
    verdicts = []
    for seed in range(LABS):
        documents = create_documents(scratch / str(seed), seed)
        with Lab.open(scratch / str(seed), "analyst") as lab:
            customer = Customer.of(browser, lab)
        for name, pdf in documents.items():
            verdicts.append(customer.accepts(pdf))
            if not verdicts[-1]:
                print(seed, name, customer.text, file=sys.stderr)
        customer.page.context.close()
    description = "Genuine documents that the checker verifies"
    return description, f"{len(verdicts)} documents", mean(verdicts), "at least 1"


def measure_changed_copies(customer, documents):
    copies = (
        copy
        for name, pdf in documents.items()
        for _, copy in changed_copies(pdf, CHANGES_PER_DOCUMENT, name)
    )
    failed = [not customer.accepts(copy) for copy in copies]
    return (
        "Changed copies that the checker rejects",
        f"{len(failed)} copies",
        mean(failed),
        "at least 1",
    )


def measure_forgeries(customer, lab, documents):
    failed, stricter = [], 0
    for name, pdf in documents.items():
        for change, copy in random_forgeries(lab, pdf, FORGERIES_PER_DOCUMENT, name):
            by_verify, by_checker = verifies(copy, trusted_keys(lab)), customer.accepts(copy)
            if by_verify != by_checker:
                print(name, change, "passes", "verify" if by_verify else "it", file=sys.stderr)
            if not (by_verify or NEEDS_FRAME_PARSING.match(change)):
                failed.append(not by_checker)
            stricter += by_verify and not by_checker
    baseline = f"{len(failed)} that `verify` rejects; the checker rejects {stricter} more"
    return "Signed forgeries that the checker rejects", baseline, mean(failed), "at least 1"
