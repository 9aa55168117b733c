"""Remove a check liquid, and find the test certificates whose status changes as a result."""

from daq.documents.certificates import register
from daq.documents.certificates.register import CERTIFICATES, NEEDING_ATTENTION
from daq.documents.status_index import StatusIndex
from daq.lab.folder import Lab
from daq.quality.charts import remove_check_liquid
from daq.runs.run import Run
from db.ledger import Ledger


def remove_and_list_affected_runs(ledger: Ledger, lab: Lab, name: str, reason: str) -> list[Run]:
    """Remove the check liquid. Return the runs of the certificates that get a new status."""
    with lab.reading() as records:
        before = StatusIndex(lab, CERTIFICATES).find(records, NEEDING_ATTENTION).documents
    remove_check_liquid(ledger, name, reason)
    changed = (row for row, old in before if CERTIFICATES.status(ledger, row).state != old.state)
    return [run for row in changed for run in register.runs_of(ledger, row)]
