"""Update the lab's caches in the background, so that a page does not wait for a rebuild."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from daq.cargo.document_types import REGISTERS
from daq.cargo.reports.search import ReportSearch
from daq.documents.calibration_search import CalibrationSearch
from daq.documents.certificates.search import CertificateSearch, SampleSearch
from daq.documents.status_index import StatusIndex
from daq.documents.verifications.register import VerificationSearch
from daq.findings.result_index import ResultIndex
from daq.lab.folder import Lab
from daq.samples.work_queues import WorkQueues
from db.errors import StoreError
from db.records import Records

SEARCH_INDEXES = (
    SampleSearch,
    CertificateSearch,
    ReportSearch,
    CalibrationSearch,
    VerificationSearch,
)
_POLL_S = 2.0
_TURN_S = 1.0  # between two checks whether the server is stopping


@contextmanager
def updating_indexes(lab: Lab) -> Iterator[None]:
    """Keep the indexes up to date in a thread, until the block ends."""
    stopping = threading.Event()
    thread = threading.Thread(target=_keep_up_to_date, args=(lab, stopping), name="indexes")
    thread.start()
    try:
        yield
    finally:
        stopping.set()
        thread.join()


def _keep_up_to_date(lab: Lab, stopping: threading.Event) -> None:
    indexed_seq, pause_s = 0, 0.0
    while not stopping.wait(pause_s):
        pause_s = _POLL_S
        with suppress(StoreError), lab.reading() as records:  # a page reports a storage fault
            if (seq := records.head().seq) == indexed_seq:
                continue
            if update_indexes(lab, records):
                indexed_seq = seq
            else:
                pause_s = 0.0


def update_indexes(lab: Lab, records: Records) -> bool:
    """Update the indexes for a few seconds at most. Return whether all are up to date."""
    statuses = [StatusIndex(lab, documents) for documents in REGISTERS]
    return (
        WorkQueues(lab).update(records, _TURN_S)  # the bench page waits for the work queues
        and not any(index.find(records, (), limit_s=_TURN_S).unknown_count for index in statuses)
        and all(search(lab).update(records, _TURN_S) for search in SEARCH_INDEXES)
        and ResultIndex(lab).update(records, _TURN_S)
    )
