"""Keep a test certificate under review after a change that no reviewer authorised."""

from collections.abc import Callable, Collection, Sequence

from daq.documents.certificates.justifications import PENDING, store_warnings
from daq.documents.certificates.register import (
    CERTIFICATES,
    latest_certificate,
    unresolved_findings,
)
from daq.documents.guard import Guard
from daq.lab.findings import Finding
from daq.runs.run import Run
from db.ledger import Ledger
from db.records import Records
from db.schema import CertificateRow

# A change returns the runs that it affects directly. It returns None only if no finding can depend
# on it, and no document is then examined. A change may be called several times, so it must have
# no effect outside the ledger.
Change = Callable[[Ledger], Sequence[Run] | None]


class _CertificateGuard(Guard[CertificateRow]):
    register = CERTIFICATES

    def candidate_ids(self, records: Records, sample_ids: Collection[int]) -> list[int]:
        return [row.id for one in sample_ids if (row := latest_certificate(records, one))]

    def unresolved_findings(self, records: Records, row: CertificateRow) -> list[Finding]:
        return unresolved_findings(records, row)

    def store_pending(self, ledger: Ledger, row: CertificateRow, warning: Finding) -> None:
        store_warnings(ledger, row, {warning: PENDING})


CERTIFICATE_GUARD = _CertificateGuard()
