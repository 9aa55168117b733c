"""The checker against `verify`, on altered copies of the released papers."""

import re
import shutil
import sys
import tempfile
from pathlib import Path

from playwright.sync_api import sync_playwright

from tests.certificates.fuzzing import changed_copies
from tests.checker.customer import Customer, released_papers, their_lab, trusted_by
from tests.checker.forging import random_forgeries, verifies

CHANGED, FORGED = 100, 100  # of each paper
# The checker says that it does not parse frames. These are what only a frame can contradict.
ONLY_A_FRAME_TELLS = re.compile(
    r"records\.(readings\.\d+\.(received|sent|value|unit)|instruments\.\d+\.protocol"
    r"|steps\.\d+\.cell_c) "
)


def measure():
    with (
        tempfile.TemporaryDirectory() as scratch,
        their_lab(Path(scratch)) as lab,
        sync_playwright() as playwright,
    ):
        customer = Customer.of(
            playwright.chromium.launch(executable_path=shutil.which("chromium")), lab
        )
        refused, missed, stricter, passed, tried = 0, 0, 0, 0, 0
        for name, pdf in released_papers().items():
            for _, copy in changed_copies(pdf, CHANGED, name):
                tried, passed = tried + 1, passed + customer.accepts(copy)
            for what, copy in random_forgeries(lab, pdf, FORGED, name):
                by_verify, by_checker = verifies(copy, trusted_by(lab)), customer.accepts(copy)
                if by_verify != by_checker:
                    print(
                        name,
                        what,
                        "passes",
                        "verify" if by_verify else "the checker",
                        file=sys.stderr,
                    )
                if not (by_verify or ONLY_A_FRAME_TELLS.match(what)):
                    refused, missed = refused + 1, missed + by_checker
                stricter += by_verify and not by_checker
    yield (
        "Changed copies that the checker fails",
        f"{tried} copies",
        1 - passed / tried,
        "at least 1",
    )
    baseline = f"{refused} that `verify` fails; the checker fails {stricter} more"
    yield "Signed forgeries that the checker fails", baseline, 1 - missed / refused, "at least 1"
