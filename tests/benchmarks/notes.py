"""Count the notes on the test certificates of a simulated month of correct work.

Usage: `python -m tests.benchmarks.notes`.
"""

from collections import Counter
from datetime import UTC, datetime, timedelta
from decimal import Decimal

from pypdf import PdfReader

from daq.documents.certificates import drafts, issuing
from daq.equipment import register
from daq.quality.charts import CheckLiquidRequest, set_check_liquid
from tests.benchmarks.manual_entry_lab import PYCNOMETERS, manual_entry_lab
from tests.benchmarks.mistakes import begin_day, measure

WORKING_DAYS = [day for day in range(28) if day % 7 < 5]


def calibrate_marginally(bench, name):
    """Calibrate with 0.5 mg more in one filling, retrying until the result is marginal."""
    while True:
        work = bench.calibration(name)
        work.steps[3]["value"] = str(Decimal(work.steps[3]["value"]) + Decimal("0.0005"))
        started = datetime.now(UTC)
        with bench.rolled_back():
            trial = bench.do(work)
        bench.clock.move_to(started)
        if trial.passed and trial.finished_result.warnings:
            bench.do(work)
            return


def simulated_month(*, marginal):
    """Certify one sample on each working day, and return the counts for the month."""
    counts = Counter()
    with manual_entry_lab(5281) as bench:
        with bench.lab.writing() as ledger:
            register.add_equipment(ledger, "W-50", "check-weight", nominal_g=Decimal(50))
            set_check_liquid(ledger, CheckLiquidRequest(sample="check", density="0.86684"))
        for day in WORKING_DAYS:
            begin_day(bench, day)
            for pycnometer in PYCNOMETERS if marginal and day == 0 else ():
                calibrate_marginally(bench, pycnometer)
            measure(bench, name := f"S-{day}", lambda run: None)
            bench.clock.shift(timedelta(minutes=5))
            with bench.lab.reading() as records:
                request = drafts.PreviewCertificateRequest(sample=name)
                findings = drafts.preview_certificate(records, request, bench.lab.settings)[
                    "findings"
                ]
            counts.update(f"findings: {finding['strength']}" for finding in findings)
            issued = issuing.issue_certificate(
                bench.lab, issuing.IssueCertificateRequest(sample=name)
            )
            counts["certificates"] += 1
            counts["printed notes"] += len(issued["notes"]) + len(issued["loosened"])
            counts["certificates of two pages"] += len(PdfReader(issued["path"]).pages) > 1
    return counts


if __name__ == "__main__":
    for marginal in (False, True):
        print(f"Marginal calibrations: {marginal}", dict(simulated_month(marginal=marginal)))
